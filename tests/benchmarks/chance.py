"""How often pairs are marked as coupled between the channels of different people."""

import numpy as np

from skeeg import RidgePhaseLocking
from skeeg.networks import CoupledPairs
from tests import protocols

from .cohorts import load
from .timing import header, row


def run():
    eegmat = load("eegmat")
    header(
        "Pairs marked between different people",
        "Record",
        "rho > 0.1, 2-25 Hz",
        "Surrogates at 0.05",
    )
    broad = RidgePhaseLocking(sfreq=500, bands=(2, 25), n_freqs=40)
    options = {"threshold": "surrogate", "correction": None, "n_surrogates": 19, "random_state": 0}
    test = CoupledPairs(RidgePhaseLocking(sfreq=500, n_jobs=2), **options)
    for seconds, n_samples in ((2, 40), (4, 40), (10, 15), (15, 10), (60, 6)):
        X = protocols.strangers(eegmat.enrol, n_samples, 500 * seconds)
        row(
            f"{seconds} s",
            f"{np.mean(broad.fit_transform(X) > 0.1):.1%}",
            f"{test.fit_transform(X).mean():.1%}",
        )
