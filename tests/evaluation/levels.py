"""The level and power of `beyond_confounds`: ``python -m tests.evaluation.levels``.

Each study gives features, labels and confounds. In `NULLS`, the features know the labels only
through the confounds.
"""

import sys
import warnings

import numpy as np
from scipy.special import expit, ndtri

from skeeg.evaluation import beyond_confounds
from skeeg.evaluation._classification import ClassificationResult
from skeeg.evaluation._regression import RegressionResult

SHIFT = np.sqrt(2) * ndtri(0.8)  # between two normal groups, for an AUC of 0.8


def held_out(X, y):
    """Five folds of a ridge regression, without the evaluations' overhead."""
    labels, is_quantity = np.unique(y), y.dtype.kind == "f"
    targets = y[:, None] if is_quantity else 1.0 * (y[:, None] == labels)
    fold, scores = np.argsort(np.argsort(y, kind="stable")) % 5, np.empty(targets.shape)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    for test in (fold == k for k in range(5)):
        centre, mean = X[~test].mean(axis=0), targets[~test].mean(axis=0)
        train = X[~test] - centre
        gram = train.T @ train + X.shape[1] * np.eye(X.shape[1])
        weights = np.linalg.solve(gram, train.T @ (targets[~test] - mean))
        scores[test] = (X[test] - centre) @ weights + mean * is_quantity
    people = np.arange(len(y))
    if is_quantity:
        return RegressionResult(people, y, scores[:, 0], [])
    own = scores[:, 1] if len(labels) == 2 else scores
    return ClassificationResult(people, y, labels[scores.argmax(axis=1)], own, labels[-1], [])


def through(shape, *, n=80, n_confounds=1, offset=0.0, noise=1.0, quantity=False):
    """Labels and skewed features both follow ``shape`` of the confounds."""

    def study(rng):
        confounds = rng.standard_normal((n, n_confounds))
        cause = shape(confounds)
        cause = (cause - cause.mean()) / cause.std()
        y = (rng.random(n) < expit(2 * cause + offset)).astype(int)
        if quantity:
            y = cause + rng.standard_normal(n)
        return cause[:, None] + noise * rng.exponential(1, (n, 10)), y, confounds

    return study


def groups(sizes, *, effect=0.0, spread=1.0, age_gap=1.0, n_confounds=1, n_features=1):
    """The groups differ in age, which the features do not depend on."""

    def study(rng):
        y = np.repeat(range(len(sizes)), sizes)
        confounds = rng.standard_normal((len(y), n_confounds))
        confounds[:, 0] += age_gap * y
        X = rng.standard_normal((len(y), n_features)) * np.where(y, spread, 1)[:, None]
        return X + effect * y[:, None], y, confounds

    return study


NULLS = {
    "noise": groups((40, 40), n_features=50),
    "noise, 24 people": groups((12, 12), n_features=50),
    "noise, 60 against 20 with three times the spread": groups((60, 20), spread=3, n_features=20),
    "noise, three groups": groups((20, 20, 20), age_gap=0.5, n_features=20),
    "linear": through(lambda c: c[:, 0]),
    "linear, 30 people": through(lambda c: c[:, 0], n=30),
    "linear, a fifth are patients": through(lambda c: c[:, 0], offset=-2),
    "U-shaped": through(lambda c: c[:, 0] ** 2),
    "U-shaped, 300 people and little noise": through(lambda c: c[:, 0] ** 2, n=300, noise=0.2),
    "wave": through(lambda c: np.sin(3 * c[:, 0])),
    "step": through(lambda c: 1.0 * (c[:, 0] > 0.45)),
    "product of two": through(lambda c: c[:, 0] * c[:, 1], n_confounds=3),
    "one of 35": through(lambda c: c[:, 0], n_confounds=35),
    "U-shaped, one of 35": through(lambda c: c[:, 0] ** 2, n_confounds=35),
    "sum of 5 of 35": through(lambda c: c[:, :5].sum(axis=1), n_confounds=35),
    "sum of 20 of 35": through(lambda c: c[:, :20].sum(axis=1), n_confounds=35),
    "regression, noise": through(lambda c: c[:, 0], noise=100, quantity=True),
    "regression, U-shaped": through(lambda c: c[:, 0] ** 2, quantity=True),
}
EFFECTS = {
    "confound of AUC 0.76": groups((40, 40), effect=SHIFT),
    "confound of AUC 0.76 among 35": groups((40, 40), effect=SHIFT, n_confounds=35),
    "confound of AUC 0.86": groups((40, 40), effect=SHIFT, age_gap=1.5),
}


def run(study, n_studies):
    rng, found = np.random.default_rng(0), []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups do not overlap")
        for _ in range(n_studies):
            X, y, confounds = study(rng)
            found.append(beyond_confounds(held_out(X, y), confounds))
    return found


if __name__ == "__main__":
    for name, study in (NULLS | EFFECTS).items():
        found = run(study, int(sys.argv[1]) if sys.argv[1:] else 400)
        print(
            f"{name}: {np.mean([each.pvalue <= 0.05 for each in found]):.1%} found, score "
            f"{np.nanmean([each.score.value for each in found]):.2f}, "
            f"{np.mean([not each.overlap for each in found]):.0%} without overlap",
            flush=True,
        )
