"""The ready-made pipelines beside pyRiemann and band power, on the recordings in SKEEG_DATA."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pyriemann.estimation import Shrinkage
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skeeg import RidgePhaseLocking
from skeeg.evaluation import evaluate_classification, evaluate_identification, permutation_test
from skeeg.networks import CoupledPairs
from skeeg.pipelines import make_classification_pipeline, make_identification_pipeline
from tests import protocols

from .timing import header, row

BANDS = [(1, 4), (4, 8), (8, 13), (13, 20), (20, 30)]


def log_band_power(X, sfreq):
    freqs, power = signal.welch(X, sfreq, nperseg=int(sfreq))
    power = power.mean(axis=1) if X.ndim == 4 else power
    return np.log(
        np.hstack([power[..., (freqs >= lo) & (freqs < hi)].mean(-1) for lo, hi in BANDS])
    )


def covariances(X):
    return np.array([np.cov(np.hstack(x) if x.ndim == 3 else x) for x in 1e6 * X])


def models(make, sfreq, cache):
    ours = make(sfreq=sfreq, memory=cache)
    yield "skeeg", ours
    for name, _ in ours["blocks"].transformer_list:
        others = {f"blocks__{n}": "drop" for n, _ in ours["blocks"].transformer_list if n != name}
        yield f"skeeg, {name} block alone", clone(ours).set_params(**others)
    yield "skeeg without its power block", clone(ours).set_params(blocks__power="drop")
    classifier = StandardScaler(), LogisticRegression(max_iter=5000)
    power = FunctionTransformer(log_band_power, kw_args={"sfreq": sfreq})
    yield "Log band power", make_pipeline(power, *classifier)
    for shrinkage in (0.001, 0.01, 0.1):
        tangent = FunctionTransformer(covariances), Shrinkage(shrinkage), TangentSpace()
        yield f"pyRiemann, shrinkage {shrinkage}", make_pipeline(*tangent, *classifier)


def run():
    if not os.environ.get("SKEEG_DATA"):
        print("\nAccuracy needs real EEG: set SKEEG_DATA to the folder that holds it.")
        return
    data_dir = Path(os.environ["SKEEG_DATA"])
    eegmat, moscow = protocols.eegmat(data_dir), protocols.moscow(data_dir)
    table, shuffled, rng = {}, [], np.random.default_rng(0)
    with TemporaryDirectory() as cache:
        for visits in (eegmat, protocols.eegmmidb(data_dir)):
            enrol, people, probe, _ = epochs = visits.epochs()
            for name, model in models(make_identification_pipeline, visits.sfreq, cache):
                result = evaluate_identification(model, *epochs)
                table.setdefault(name, []).append(result.rank())
                if name == "skeeg":
                    print(result)
                    scores = [
                        model.fit(enrol, rng.permutation(people)).score(probe, people)
                        for _ in range(10)
                    ]
                    shuffled.append(f"{np.mean(scores):.2f} (chance {1 / len(visits.enrol):.2f})")
        for name, model in models(make_classification_pipeline, 128, cache):
            result = evaluate_classification(model, *moscow, cv=LeaveOneGroupOut(), n_jobs=2)
            table[name].append(result.balanced_accuracy)
            if name == "skeeg":
                print(result)
                null = permutation_test(model, *moscow, n_permutations=20, n_jobs=2).null
                shuffled.append(f"{null.mean():.2f} (chance 0.50)")
    header("Accuracy", "Model", "eegmat, rank-1", "eegmmidb, rank-1", "Moscow, balanced accuracy")
    for name, cells in (table | {"skeeg, shuffled labels": shuffled}).items():
        row(name, *cells)
    chance_coupling(eegmat)


def chance_coupling(eegmat):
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
