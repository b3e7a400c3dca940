"""How long a fitted pipeline takes to answer for one new epoch."""

import numpy as np

from skeeg.pipelines import make_classification_pipeline, make_identification_pipeline

from .cohort import load, rest_files
from .study import timed
from .timing import header, row


def run():
    cohort = load(rest_files())
    signals = np.array([recording.load()[:10] for recording in cohort.recordings])
    train, new = np.concatenate(signals[:, :6]), np.concatenate(signals[:, 6:])
    header("One new epoch of 4 s, 19 channels at 500 Hz", "Pipeline", "Median ms", "Slowest 5%")
    for name, make, y in (
        ("Identification", make_identification_pipeline, cohort.groups),
        ("Classification", make_classification_pipeline, cohort.y),
    ):
        model = make(sfreq=cohort.sfreq, ch_names=cohort.ch_names).fit(train, y.repeat(6))
        seconds = [timed(model.predict, epoch[None])[0] for epoch in new]
        row(name, *(f"{1e3 * each:.1f}" for each in np.percentile(seconds[1:], [50, 95])))
