"""Identification on eegmat with spoilt probes."""

import warnings
from functools import partial

import numpy as np

from skeeg.datasets import add_fault, make_second_visit

from .cohorts import load, pipeline
from .timing import header, row


def spoilers(visits):
    fault = partial(add_fault, sfreq=visits.sfreq, ch_names=visits.ch_names, random_state=0)
    visit = partial(make_second_visit, ch_names=visits.ch_names, random_state=0)
    return {
        "Nothing": np.asarray,
        "Hum of 500 uV": partial(fault, fault="hum", amplitude=500e-6),
        "Drift of 1 mV": partial(fault, fault="drift", amplitude=1e-3),
        "Two noisy channels": partial(fault, fault="noisy"),
        "Two loose channels": partial(fault, fault="loose"),
        "Two flat channels": partial(fault, fault="flat"),
        "Blinks": partial(fault, fault="blinks"),
        "Muscle": partial(fault, fault="muscle"),
        "Cz as the reference": partial(visit, shift=0, gain=0, reference="Cz"),
        "Cap moved, other gains, average reference": partial(visit, reference="average"),
    }


def run():
    warnings.simplefilter("ignore")
    visits = load("eegmat")
    enrol, people, _, _ = visits.epochs()
    models = [pipeline("eegmat"), pipeline("eegmat").set_params(clean="passthrough")]
    models = [model.fit(enrol, people) for model in models]
    header("Rank-1 with spoilt probes", "Added to the probes", "Pipeline", "Without its Cleaner")
    for name, spoil in spoilers(visits).items():
        probe = np.concatenate(spoil(visits.probe))
        row(name, *(f"{model.score(probe, people):.3f}" for model in models))
