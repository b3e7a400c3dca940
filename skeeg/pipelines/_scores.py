"""One linear score from each block of features, and their fusion."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from skeeg._core import checks
from skeeg._core.labels import read_labels

_PENALTY = 0.3  # times the number of features, at a shrinkage of one half
_LIMIT = 3.0  # standard deviations, beyond which a feature counts no further
_RUNS = 10


def _targets(y: np.ndarray, regression: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Centred targets (n_samples, n_scores), weights that even out classes, and the classes."""
    if regression:
        values = y.astype(float)[:, None]
        return values - values.mean(), np.ones(len(y)), np.zeros(len(y), int)
    check_classification_targets(np.unique(y)[:2])
    _, member_of, counts = np.unique(y, return_inverse=True, return_counts=True)
    targets = np.eye(len(counts))[member_of] - 1 / len(counts)
    # With two classes, the first score is only the second with its sign changed.
    return targets[:, int(len(counts) == 2) :], len(y) / len(counts) / counts[member_of], member_of


class _Supervised(TransformerMixin, BaseEstimator):
    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class RidgeScores(_Supervised):
    """A ridge regression of the classes, or of a number, as input to a later model.

    With more features than samples, it fits any training set. So `fit_transform` scores each
    person by the fit without them, which one inverse gives for all, and the next step learns how
    reliable the scores are. Without ``groups``, runs of consecutive samples stand for people.
    """

    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def __init__(self, *, shrinkage: float = 0.5, regression: bool = False) -> None:
        self.shrinkage = shrinkage
        self.regression = regression

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        self.fit_transform(X, y, groups)
        return self

    def fit_transform(
        self, X: ArrayLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> np.ndarray:
        shrinkage = checks.fraction("shrinkage", self.shrinkage, or_one=True)
        table, labels = validate_data(self, X, y, dtype=float)
        targets, weights, member_of = _targets(labels, self.regression)
        self.centre_, spread = table.mean(axis=0), table.std(axis=0)
        self.scale_ = np.where(spread > 1e-9 * np.abs(table).max(), spread, np.inf)
        scaled, root = self._standardise(table), np.sqrt(weights)[:, None]
        middle = weights @ scaled / len(table)
        design, goal = root * (scaled - middle), root * targets
        penalty = _PENALTY * table.shape[1] * shrinkage / max(1 - shrinkage, 1e-6)
        # The same solution comes from whichever of the two products is smaller.
        wide = len(design) < design.shape[1]
        gram = design @ design.T if wide else design.T @ design
        inverse = linalg.inv(gram + penalty * np.eye(len(gram)))
        coef = design.T @ (inverse @ goal) if wide else inverse @ (design.T @ goal)
        self.coef_, self.intercept_ = coef.T, -middle @ coef
        people = _people(groups, member_of)
        if min(len(set(people[member_of == k])) for k in set(member_of)) < 3:
            return scaled @ coef + self.intercept_
        scores, residuals = np.empty(targets.shape), goal - design @ coef
        for rows in (np.flatnonzero(people == person) for person in set(people)):
            own, mean = np.eye(len(rows)), root[rows] @ root[rows].T / len(table)
            if wide:
                rest = penalty * inverse[np.ix_(rows, rows)]
            else:
                rest = own - design[rows] @ inverse @ design[rows].T
            scores[rows] = (
                targets[rows] - np.linalg.solve(rest - mean, residuals[rows]) / root[rows]
            )
            # Without a person, the others' mean lies against that person's class.
            scores[rows] += weights[rows] @ targets[rows] / (len(table) - weights[rows].sum())
        return scores

    def transform(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        table = validate_data(self, X, reset=False, dtype=float)
        return self._standardise(table) @ self.coef_.T + self.intercept_

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        return np.array([f"score{k}" for k in range(len(self.coef_))], dtype=object)

    def _standardise(self, table: np.ndarray) -> np.ndarray:
        return np.clip((table - self.centre_) / self.scale_, -_LIMIT, _LIMIT)


def _people(groups: ArrayLike | None, member_of: np.ndarray) -> np.ndarray:
    if groups is not None:
        return np.unique(read_labels("groups", groups, len(member_of)), return_inverse=True)[1]
    runs = np.empty(len(member_of), int)
    for k in set(member_of):
        count = np.sum(member_of == k)
        runs[member_of == k] = np.arange(count) * min(_RUNS, count) // count
    return runs


class ScoreFusion(_Supervised):
    """The mean of the blocks' standardised scores, weighted by how much of y each explains.

    A regression on the scores would have to guess their covariance from a few dozen people.
    """

    def __init__(self, *, regression: bool = False) -> None:
        self.regression = regression

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        table, labels = validate_data(self, X, y, dtype=float)
        targets, weights, _ = _targets(labels, self.regression)
        scores = table.reshape(len(table), -1, targets.shape[1])
        scores = scores - np.average(scores, axis=0, weights=weights)
        together = np.einsum("n,nbk,nk->b", weights, scores, targets)
        own = np.einsum("n,nbk,nbk->b", weights, scores, scores)
        explained = np.maximum(together, 0) ** 2 / np.where(own > 0, own, 1)
        self.weights_ = explained if explained.any() else np.ones(len(explained))
        self.weights_ /= self.weights_.sum()
        self.scale_ = float((self.weights_ @ scores).std()) or 1.0
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        table = validate_data(self, X, reset=False, dtype=float)
        return self.weights_ @ table.reshape(len(table), len(self.weights_), -1) / self.scale_

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        n_scores = self.n_features_in_ // len(self.weights_)
        return np.array([f"score{k}" for k in range(n_scores)], dtype=object)
