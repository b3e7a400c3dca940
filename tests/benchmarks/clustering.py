"""Grouping unlabelled recordings, and the warning of one person under two IDs."""

import os
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

from skeeg.evaluation._clustering_twins import same_people
from skeeg.pipelines import make_clustering_pipeline
from tests import protocols

from .timing import header, row

N_CLOUDS = 20
CLOUDS = {
    "Gaussian, 30 x 2": lambda rng: rng.normal(size=(30, 2)),
    "Gaussian with one strong factor, 30 x 80": lambda rng: (
        2 * rng.normal(size=(30, 1)) * rng.normal(size=80) + rng.normal(size=(30, 80))
    ),
    "Uniform, 60 x 2": lambda rng: rng.random((60, 2)),
    "Log-normal, 40 x 2": lambda rng: rng.lognormal(0, 0.7, (40, 2)),
}


def clouds():
    header("One simulated cloud", "Rows x features", f"Taken for clusters, of {N_CLOUDS}")
    rng, clusterer = np.random.default_rng(0), make_clustering_pipeline()[-1]
    for name, draw in CLOUDS.items():
        row(name, sum(clusterer.fit(draw(rng)).n_clusters_ > 1 for _ in range(N_CLOUDS)))


def people(name, visits):
    n = len(visits.enrol)
    model = make_clustering_pipeline(sfreq=visits.sfreq, ch_names=visits.ch_names, on_invalid="nan")
    table, ids = model[:-1].fit_transform([*visits.enrol, *visits.probe]), np.tile(np.arange(n), 2)
    labels = model[-1].fit_predict(table)
    # Each person's second recording in turn gets a new ID: among all, and among first recordings.
    renamed = [np.where(np.arange(2 * n) == n + k, n, ids) for k in range(n)]
    among_all = sum((k, n) in same_people(table, renamed[k]) for k in range(n))
    among_first = sum(
        (k, n) in same_people(table[np.r_[:n, n + k]], np.arange(n + 1)) for k in range(n)
    )
    false = sum(
        len(same_people(table[part], ids[part])) for part in (slice(None), slice(n), slice(n, None))
    )
    score = f"{adjusted_rand_score(ids, labels):.2f}"
    row(name, n, labels.max() + 1, score, among_all, among_first, false)


def run():
    clouds()
    if not os.environ.get("SKEEG_DATA"):
        print("\nGrouping people needs real EEG: set SKEEG_DATA to the folder that holds it.")
        return
    found = "Second IDs found, two recordings each", "Second IDs found, one each", "False warnings"
    header("Grouping people", "Cohort", "People", "Clusters", "Adjusted Rand index", *found)
    for load in (protocols.eegmat, protocols.eegmmidb, protocols.depression_visits):
        people(load.__name__, load(Path(os.environ["SKEEG_DATA"])))
