"""A grid search from a cold cache: 5 folds, 3 ridge settings and 4 penalties."""

from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import RidgePhaseLocking

from .timing import header, race, row, times, workloads

GRID = {"ridge__n_freqs": [8, 16, 24], "classify__alpha": [0.1, 1, 10, 100]}


def search(X, sfreq, scores, cached):
    with TemporaryDirectory() as folder:
        ridge = RidgePhaseLocking(sfreq=sfreq, memory=folder if cached == "skeeg" else None)
        steps = [("ridge", ridge), ("scale", StandardScaler()), ("classify", RidgeClassifier())]
        model = Pipeline(steps, memory=folder if cached == "pipeline" else None)
        grid = GridSearchCV(model, GRID, cv=5, scoring="roc_auc", refit=False)
        scores[cached] = grid.fit(X, np.arange(len(X)) % 2).cv_results_["mean_test_score"]


def run():
    header(
        "Grid search",
        "Workload",
        "Over no cache",
        "Over Pipeline(memory=)",
        "Same scores",
    )
    name, X, sfreq = next(workloads())
    RidgePhaseLocking(sfreq=sfreq).fit_transform(X[:2])
    scores = {}
    searches = (partial(search, X, sfreq, scores, cached) for cached in ("skeeg", None, "pipeline"))
    ours, without, pipeline = race(*searches, rounds=1, warm_up=False)
    same = all(np.array_equal(scores["skeeg"], other) for other in scores.values())
    row(name, times(without / ours), times(pipeline / ours), same)
