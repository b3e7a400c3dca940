"""One linear score from each block of features, and their fusion."""

from statistics import mode
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from skeeg._core import checks
from skeeg._core.labels import read_labels
from skeeg._core.tables import learn_table, read_table

_PENALTY = 0.3  # times the number of features, at a shrinkage of one half
_LIMIT = 3.0  # standard deviations, beyond which a feature counts no further
_RUNS = 10
_UNEVEN = 0.3  # the correlation of abstaining with y at which abstaining would itself be a score
_FEWEST_PEOPLE = 3  # in each class, for one to be left out


def _targets(y: np.ndarray, regression: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Centred targets (n_samples, n_scores), weights that even out classes, and the classes."""
    if regression:
        values = y.astype(float)[:, None]
        return values - values.mean(), np.ones(len(y)), np.zeros(len(y), int)
    if y.dtype.kind not in "iubU":  # which are classes in any case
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
    person by the fit without them, and the next step learns how reliable the scores are. Without
    ``groups``, runs of consecutive samples stand for people.

    NaN counts as the mean. But a missing channel shifts most kinds of features of the other
    channels too, if only through the reference. With ``abstain``, samples that lack other features
    than the usual sample are therefore not learnt from, and get a score of NaN. If they
    are mostly of one class, the step has no opinion of any sample.
    """

    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def __init__(
        self, *, shrinkage: float = 0.5, regression: bool = False, abstain: bool = True
    ) -> None:
        self.shrinkage = shrinkage
        self.regression = regression
        self.abstain = abstain

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        self.fit_transform(X, y, groups)
        return self

    def fit_transform(
        self, X: ArrayLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> np.ndarray:
        shrinkage = checks.fraction("shrinkage", self.shrinkage, or_one=True)
        table, labels = learn_table(self, X, y, gaps=True)
        targets, _, member_of = _targets(labels, self.regression)
        people, gaps = _people(groups, member_of), np.isnan(table)
        self.usual_gaps_ = np.frombuffer(mode(map(np.ndarray.tobytes, gaps)), dtype=bool)
        used = self._heeds(gaps)
        count = np.maximum(np.sum(~gaps[used], axis=0), 1)
        self.centre_ = np.nansum(table[used], axis=0) / count
        spread = np.sqrt(np.nansum((table[used] - self.centre_) ** 2, axis=0) / count)
        self.scale_ = np.where(spread > 1e-9 * np.abs(self.centre_).max(), spread, np.inf)
        self.coef_ = np.zeros((targets.shape[1], table.shape[1]))
        self.intercept_, scores = np.zeros(targets.shape[1]), np.full(targets.shape, np.nan)
        fewest, fewest_of_all = (
            min(len(set(people[among & (member_of == k)])) for k in set(member_of))
            for among in (used, True)
        )
        telling = ((used - used.mean()) @ targets / len(used)) ** 2
        even = (telling <= _UNEVEN**2 * used.var() * targets.var(axis=0)).all()
        if even and fewest >= min(fewest_of_all, _FEWEST_PEOPLE):
            penalty = _PENALTY * table.shape[1] * shrinkage / max(1 - shrinkage, 1e-6)
            self.coef_, self.intercept_, scores[used] = _ridge(
                self._standardise(table[used]),
                *_targets(labels[used], self.regression)[:2],
                penalty,
                people[used] if fewest >= _FEWEST_PEOPLE else None,
            )
        return scores

    def transform(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        table = read_table(self, X, gaps=True)
        scores = self._standardise(table) @ self.coef_.T + self.intercept_
        return np.where(self._heeds(np.isnan(table))[:, None], scores, np.nan)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        return np.array([f"score{k}" for k in range(len(self.coef_))], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _heeds(self, gaps: np.ndarray) -> np.ndarray:
        return (gaps == self.usual_gaps_).all(axis=1) | (not self.abstain)

    def _standardise(self, table: np.ndarray) -> np.ndarray:
        scaled = np.clip((table - self.centre_) / self.scale_, -_LIMIT, _LIMIT)
        return np.where(np.isnan(scaled), 0.0, scaled)


def _ridge(
    table: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    penalty: float,
    people: np.ndarray | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coefficients, intercepts, and each person's scores by the fit without them, if given."""
    root, middle = np.sqrt(weights)[:, None], weights @ table / len(table)
    design, goal = root * (table - middle), root * targets
    # The same solution comes from whichever of the two products is smaller.
    wide = len(design) < design.shape[1]
    gram = design @ design.T if wide else design.T @ design
    inverse = np.linalg.inv(gram + penalty * np.eye(len(gram)))
    coef = design.T @ (inverse @ goal) if wide else inverse @ (design.T @ goal)
    scores, residuals = (table - middle) @ coef, goal - design @ coef
    for rows in () if people is None else _by_size(people):
        if wide:
            rest = penalty * inverse[rows[:, :, None], rows[:, None]]
        else:
            rest = np.eye(rows.shape[1]) - design[rows] @ inverse @ design[rows].mT
        errors = np.linalg.solve(rest - root[rows] @ root[rows].mT / len(table), residuals[rows])
        # Without a person, the others' mean lies against that person's class.
        own = weights[rows][:, None]
        pull = own @ targets[rows] / (len(table) - own.sum(axis=-1, keepdims=True))
        scores[rows] = targets[rows] - errors / root[rows] + pull
    # New samples score below the training ones if one class is noisier. Zero must be neutral.
    neutral = weights @ scores / len(table)
    return coef.T, -middle @ coef - neutral, scores - neutral


def _by_size(people: np.ndarray) -> list[np.ndarray]:
    """Rows (n_people, n_samples_each), for each number of samples that some people have."""
    sizes, order = np.bincount(people)[people], np.argsort(people, kind="stable")
    return [order[sizes[order] == size].reshape(-1, size) for size in np.unique(sizes)]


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
        table, labels = learn_table(self, X, y)
        targets, weights, _ = _targets(labels, self.regression)
        scores = table.reshape(len(table), -1, targets.shape[1])
        scores = scores - np.average(scores, axis=0, weights=weights)
        together = np.einsum("n,nbk,nk->b", weights, scores, targets)
        own = np.einsum("n,nbk,nbk->b", weights, scores, scores)
        explained = np.maximum(together, 0) ** 2 / np.where(own > 0, own, 1)
        self.weights_ = explained / (explained.sum() or 1.0)
        self.scale_ = float((self.weights_ @ scores).std()) or 1.0
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        table = read_table(self, X)
        return self.weights_ @ table.reshape(len(table), len(self.weights_), -1) / self.scale_

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        n_scores = self.n_features_in_ // len(self.weights_)
        return np.array([f"score{k}" for k in range(n_scores)], dtype=object)
