"""How often the 95% intervals hold the truth, in simulated cohorts that are really cross-validated.

``python -m tests.evaluation.coverage`` prints every setting. The truth is the score that the same
training procedure reaches on new people, averaged over cohorts.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin

from skeeg.evaluation import evaluate_identification
from skeeg.evaluation._splits import _folds_by_value
from skeeg.evaluation._targets import Labels, Quantity

N_NEW = 200


class Centroids(ClassifierMixin, BaseEstimator):
    """Nearest mean on some of the columns: a real learner without the cost of input checks."""

    def __init__(self, start=0, step=1):
        self.start, self.step = start, step

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        used = X[:, self.start :: self.step]
        self.means_ = np.array([used[y == label].mean(axis=0) for label in self.classes_])
        return self

    def decision_function(self, X):
        return X[:, self.start :: self.step] @ self.means_.T - np.sum(self.means_**2, axis=1) / 2


class Cosines(Centroids):
    def decision_function(self, X):
        lengths = np.outer(np.linalg.norm(X, axis=1), np.linalg.norm(self.means_, axis=1))
        return X @ self.means_.T / lengths


class Ridge(RegressorMixin, BaseEstimator):
    def __init__(self, start=0, step=1):
        self.start, self.step = start, step

    def fit(self, X, y):
        used = X[:, self.start :: self.step]
        centred = used - used.mean(axis=0)
        damped = centred.T @ centred + used.shape[1] * np.eye(used.shape[1])
        self.coef_ = np.linalg.solve(damped, centred.T @ y)
        self.intercept_ = y.mean() - used.mean(axis=0) @ self.coef_
        return self

    def predict(self, X):
        return X[:, self.start :: self.step] @ self.coef_ + self.intercept_


def label_scores(model, X, y):
    """Balanced accuracy, AUC and each label's recall, literally."""
    method = getattr(model, "predict_proba", None) or model.decision_function
    scores, labels = method(X), np.unique(y)
    recalls = [np.mean(scores[y == k].argmax(axis=1) == k) for k in labels]
    scores = scores - scores[:, ::-1] if len(labels) == 2 else scores
    aucs = [np.mean(1 + np.sign(scores[y == k, k, None] - scores[y != k, k])) / 2 for k in labels]
    names = ["specificity", "sensitivity"] if len(labels) == 2 else [f"recall_{k}" for k in labels]
    main = {"balanced_accuracy": np.mean(recalls), "auc": np.mean(aucs)}
    return main | dict(zip(names, recalls, strict=True))


def value_scores(model, X, y):
    predicted = model.predict(X)
    squared = np.mean((predicted - y) ** 2)
    return {
        "mae": np.mean(abs(predicted - y)),
        "rmse": np.sqrt(squared),
        "r2": 1 - squared / y.var(),
        "correlation": np.corrcoef(predicted, y)[0, 1],
    }


def labelled(rng, n, *, effect, features=20, pattern=(0, 1), within=False, atypical=0.0):
    """``effect`` is the distance between the groups; ``atypical`` patients look like controls."""
    groups = np.arange(n).repeat(2 if within else 1)
    y = np.resize(pattern, len(groups))
    directions = np.cos(np.pi * np.outer(np.unique(pattern), np.arange(features) // 2 + 0.5) / 2)
    shown = y * (rng.random(n) >= atypical)[groups]
    X = rng.standard_normal((len(y), features))
    if within:
        X = (X + rng.standard_normal((n, features))[groups]) / np.sqrt(2)
    return X + effect * directions[shown] / np.linalg.norm(directions[1] - directions[0]), y, groups


def valued(rng, n, *, effect, features=6, skewed=False):
    y = rng.gamma(4, 0.5, n) if skewed else rng.standard_normal(n)
    X = effect * y[:, None] / np.sqrt(features) + rng.standard_normal((n, features))
    return X, y, np.arange(n)


def deal(y, groups, cv, rng):
    """Each sample's fold, stratified by people."""
    own = y[np.unique(groups, return_index=True)[1]]
    if y.dtype.kind == "f":
        return _folds_by_value(own, np.arange(len(own)), cv, rng)[groups]
    return (np.argsort(np.lexsort([rng.random(len(own)), own])) % cv)[groups]


def by_hand(model, X, y, groups, *, cv, n_repeats, random_state):
    """What the evaluations return, several times sooner, from a bare loop over the folds."""
    labels, rows, repeats = y.dtype.kind == "i", np.arange(len(y)), []
    for _ in range(n_repeats):
        fold = deal(y, groups, cv, random_state)
        respond = model.decision_function if labels else model.predict
        parts = []
        for k in range(cv):
            model.fit(X[fold != k], y[fold != k])
            parts.append(respond(X[fold == k]))
        values = np.concatenate(parts)[np.argsort(np.lexsort([rows, fold]))]
        target = Labels(np.unique(y), 1 if y.max() == 1 else None, False) if labels else Quantity()
        if labels:  # these models predict their highest score
            highest = np.eye(values.shape[1])[values.argmax(axis=1)]
            values = np.stack([values, highest, highest], axis=1)
        repeats.append(target.result(groups, y, values, best_params=[]))
    return repeats[0] if n_repeats == 1 else replace(repeats[0], repeats=tuple(repeats))


def cross_validated(rng, n, draw, model=None, evaluate=by_hand, n_repeats=1, **setting):
    """One cohort's estimates, and what a model of a fold's size scores on new people."""
    kind, literal = (Ridge, value_scores) if draw is valued else (Centroids, label_scores)
    X, y, groups = draw(rng, n, **setting)
    new = draw(rng, N_NEW, **setting)[:2]
    cv = 5 if draw is valued else min(5, int(np.bincount(y).min()))
    train = deal(y, groups, cv, rng) != rng.integers(cv)
    # A pair is all the columns against a third of them, on the same folds.
    models, seed = [kind(), kind(0, 3)] if model == "pair" else [model or kind()], rng.integers(1e9)
    options = {"cv": cv, "n_repeats": n_repeats}
    results = [
        evaluate(each, X, y, groups, random_state=np.random.default_rng(seed), **options)
        for each in models
    ]
    truth, *other = (literal(each.fit(X[train], y[train]), *new) for each in models)
    if not other:
        return estimates_of(results[0]), truth
    ours, theirs = (result._scores() for result in results)
    estimates = {name: ours[name].minus(theirs[name])[0] for name in truth}
    return estimates, {name: truth[name] - other[0][name] for name in truth}


def identified(rng, n, *, noise, drift=0.5, n_probes=8, rate=None):
    """People differ in how far they drift between visits, so their probes fail together."""
    y, faces = np.arange(n).repeat(n_probes), rng.standard_normal((n, 20))
    moved = faces + drift * rng.lognormal(0, 0.6, (n, 1)) * rng.standard_normal(faces.shape)
    enrol, probe = (f[y] + noise * rng.standard_normal((len(y), 20)) for f in (faces, moved))
    result = evaluate_identification(Cosines(), enrol, y, probe, y, false_accept_rate=rate)
    estimates = estimates_of(result.open_set or result)
    # Nobody probed has shaped their own score, so the mean over cohorts is the truth.
    return estimates, {name: estimate.value for name, estimate in estimates.items()}


def estimates_of(result):
    return {name: score.estimate() for name, score in result._scores().items()}


classified = partial(cross_validated, draw=labelled)
regressed = partial(cross_validated, draw=valued)
SETTINGS = {
    "two groups, no effect": partial(classified, effect=0),
    "two groups, few features": partial(classified, effect=1, features=3),
    "two groups, many features": partial(classified, effect=3, features=100),
    "two groups, strong": partial(classified, effect=4),
    "atypical patients": partial(classified, effect=8, atypical=0.2),
    "three patients in ten": partial(classified, effect=2, pattern=(0, 0, 1) * 3 + (0,)),
    "three groups": partial(classified, effect=2, pattern=(0, 1, 2)),
    "within people": partial(classified, effect=1, within=True),
    "three repeats": partial(classified, effect=1, n_repeats=3),
    "two classifiers, no effect": partial(classified, effect=0, model="pair"),
    "two classifiers": partial(classified, effect=3, model="pair"),
    "regression, no effect": partial(regressed, effect=0),
    "regression": partial(regressed, effect=1),
    "regression, strong": partial(regressed, effect=4),
    "regression, skewed": partial(regressed, effect=1, skewed=True),
    "two regressors, no effect": partial(regressed, effect=0, model="pair"),
    "two regressors": partial(regressed, effect=1.5, model="pair"),
    "identification, easy": partial(identified, noise=0.5),
    "identification, hard": partial(identified, noise=1.0, drift=1.5),
    "identification, one probe": partial(identified, noise=0.7, n_probes=1),
    "open set, easy": partial(identified, noise=0.5, rate=0.05),
    "open set, hard": partial(identified, noise=1.0, drift=1.0, rate=0.1),
}


def coverage(simulate, n_people, n_cohorts, seed=0):
    """For each score: the truth, the share of intervals that hold it, and their mean width."""
    rng, limits, truths = np.random.default_rng(seed), defaultdict(list), defaultdict(list)
    for _ in range(n_cohorts):
        estimates, truth = simulate(rng, n_people)
        for name, (_, low, high) in estimates.items():
            limits[name].append((low, high))
            truths[name].append(truth[name])
    found = {}
    for name, pairs in limits.items():
        (low, high), truth = np.transpose(pairs), np.mean(truths[name])
        found[name] = truth, np.mean((low <= truth) & (truth <= high)), np.mean(high - low)
    return found


if __name__ == "__main__":
    n_cohorts, wanted = int(sys.argv[1]) if sys.argv[1:] else 400, sys.argv[2:] or [""]
    for title, simulate in SETTINGS.items():
        for n in (10, 40) * any(word in title for word in wanted):
            found = coverage(simulate, n, n_cohorts).items()
            cells = (f"{k} {t:.2f}: {c:.1%} of width {w:.2f}" for k, (t, c, w) in found)
            print(f"{title}, {n} people", *cells, sep=" | ", flush=True)
