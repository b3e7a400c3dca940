"""The five tasks on real EEG, and one way to score any model on them."""

import os
import sys
import warnings
from functools import cache
from pathlib import Path

from skeeg.evaluation import evaluate_classification, evaluate_identification
from skeeg.pipelines import make_classification_pipeline, make_identification_pipeline
from tests import protocols

IDENTIFICATION = {
    "eegmat": protocols.eegmat,
    "eegmmidb": protocols.eegmmidb,
    "depression, open to closed": protocols.depression_visits,
    "imagery": protocols.imagery,
}
CLASSIFICATION = {
    "Moscow": protocols.moscow,
    "adhd": protocols.adhd,
    "depression, closed": protocols.depression,
}
TASKS = IDENTIFICATION | CLASSIFICATION


@cache
def load(task):
    if not os.environ.get("SKEEG_DATA"):
        sys.exit("This needs real EEG: set SKEEG_DATA to the folder that holds it.")
    return TASKS[task](Path(os.environ["SKEEG_DATA"]))


def pipeline(task, **options):
    make = make_identification_pipeline if task in IDENTIFICATION else make_classification_pipeline
    return make(sfreq=load(task).sfreq, **options)


def evaluate(task, model, features=lambda X: X):
    """The default call, with three seeds of its five folds. ``features`` must not use labels."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # hum and drift are in the recordings, for every model
        if task in CLASSIFICATION:
            X, y, people = load(task).study()
            return evaluate_classification(
                model, features(X), y, people, positive=y[0], n_repeats=3
            )
        enrol, people, probe, _ = load(task).epochs()
        return evaluate_identification(model, features(enrol), people, features(probe), people)


def score(result):
    return result.rank() if hasattr(result, "rank") else result.balanced_accuracy
