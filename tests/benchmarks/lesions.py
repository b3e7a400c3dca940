"""Simulated lesions in real healthy EEG: the default classifier's AUC, and one person's peak."""

import warnings

import numpy as np

from skeeg._data.positions import HEAD_RADIUS, directions
from skeeg.datasets import add_fault, add_lesion
from skeeg.evaluation import evaluate_classification
from skeeg.pipelines import make_classification_pipeline
from skeeg.report._person import assess, measure

from .cohorts import load
from .timing import header, row

N_DRAWS = 5
NEIGHBOUR = 0.08  # metres
LESIONS = {
    "Slow waves, size 1": {"kind": "slowing", "size": 1},
    "Slow waves, size 2": {"kind": "slowing", "size": 2},
    "Slow waves, size 4": {"kind": "slowing", "size": 4},
    "Slow waves at T7, size 3, width 2 cm": {
        "kind": "slowing",
        "size": 3,
        "site": "T7",
        "width": 0.02,
    },
    "Bursts at T7, size 6": {"kind": "bursts", "site": "T7"},
    "Bursts, size 6": {"kind": "bursts"},
    "Theta waves, size 1, width 6 cm": {
        "kind": "slowing",
        "size": 1,
        "band": "theta",
        "width": 0.06,
    },
    "Spikes": {"kind": "spikes"},
    "Breach rhythm": {"kind": "breach"},
    "Attenuation": {"kind": "attenuation"},
    "Loss of coupling": {"kind": "decoupling"},
    "Nothing": {"kind": "slowing", "size": 0},
    "No lesion, two loose electrodes": {"fault": "loose"},
    "No lesion, two noisy electrodes": {"fault": "noisy"},
}


def healthy():
    """Each cohort's healthy people, with their rate and channels."""
    for name in ("imagery", "Moscow", "eegmat"):
        X, y, ch_names, sfreq = load(name)
        yield (
            name,
            X[y == "control"] if name == "Moscow" else X,
            {"sfreq": sfreq, "ch_names": ch_names},
        )


def auc(X, layout, options, draw):
    """With the lesion in a random half of the people."""
    X, y = X.copy(), np.random.default_rng(draw).permutation(len(X)) % 2
    plant = add_fault if "fault" in options else add_lesion
    X[y == 1] = plant(X[y == 1], random_state=draw, **options, **layout)
    model = make_classification_pipeline(**layout)
    return evaluate_classification(model, X, y, np.arange(len(y))).auc.value


def one_by_one(X, layout, draw):
    """Each person against the rest: as they are, and with slow waves of size 2 at any channel."""
    names, places = layout["ch_names"], directions(layout["ch_names"])
    sites = np.random.default_rng(draw).choice(names, len(X)).tolist()
    planted = add_lesion(X, "slowing", site=sites, random_state=draw, **layout)
    values, parts, cleaner = measure([*X, *planted], **layout)
    for person, site in enumerate(sites):
        others = np.delete(values[: len(X)], person, axis=0)
        control, patient = (
            assess(np.vstack([own, others]), np.ones((len(X), 1)), parts, cleaner).ranked()[0]
            for own in values[person :: len(X)]
        )
        apart = HEAD_RADIUS * np.linalg.norm(places - places[names.index(site)], axis=1)
        near = np.array(names)[apart < NEIGHBOUR].tolist()
        yield patient.channel in near, patient.pvalue <= 0.05, control.pvalue <= 0.05


def run():
    warnings.simplefilter("ignore")
    cohorts = list(healthy())
    columns = "Peak at the site or a neighbour", "Patients called", "Controls called"
    header("One person against the other controls, at the 5% level", "Cohort", *columns)
    for name, *own in cohorts:
        found = [each for draw in range(N_DRAWS) for each in one_by_one(*own, draw)]
        row(name, *(f"{share:.0%}" for share in np.mean(found, axis=0)))
    header(f"AUC, mean of {N_DRAWS} draws", "Planted", *(name for name, *_ in cohorts))
    for name, options in LESIONS.items():
        scores = [[auc(*own, options, draw) for draw in range(N_DRAWS)] for _, *own in cohorts]
        row(name, *(f"{mean:.2f}" for mean in np.mean(scores, axis=1)))
