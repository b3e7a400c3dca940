"""Shrinkage LDA for far more features than samples."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.model_selection import StratifiedKFold
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from skeeg._utils import checks
from skeeg.pipelines._tables import learn_table, read_table

_FOLDS = 5
_ROUNDING = 1e-9
_NO_SPREAD = 1e-8  # relative to the shrinkage target: an axis that damping would leave as it is


def class_means(X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The classes, each sample's index among them, and their means."""
    check_classification_targets(np.unique(y)[:2])  # one sample per person is no regression
    classes, member_of = np.unique(y, return_inverse=True)
    return (
        classes,
        member_of,
        np.array([X[member_of == k].mean(axis=0) for k in range(len(classes))]),
    )


class WithinClassWhitener(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Scales down the directions in which samples of one class differ, as shrinkage LDA does.

    Before a `TemplateMatcher`, with people as the classes, this mutes what changes from one epoch
    of a person to the next. Unlike scikit-learn's LDA, it builds no features-by-features matrix,
    which 64 channels put out of reach. It also keeps every direction, so it serves for people who
    are enrolled later. The output has the columns of the input, which must hold no NaN.

    Parameters
    ----------
    shrinkage : float, default=0.5
        From near 0, which whitens fully, to 1, which only divides each feature by its standard
        deviation within classes.
    soften : bool, default=False
        Pass the result through tanh, so that no few features can own a sample's direction. A row at
        the training mean, as an imputer makes of an empty sample, then gives zeros.

    Attributes
    ----------
    centre_, scale_ : ndarray of shape (n_features,)
        The mean of the classes' means, and each feature's standard deviation within classes.
    axes_ : ndarray of shape (n_axes, n_features)
        The directions in which samples of one class differ.
    damping_ : ndarray of shape (n_axes,)
        The share of each direction that is removed.

    See Also
    --------
    TemplateMatcher : Matches the whitened rows with people.

    Examples
    --------
    Two features share a large nuisance, and only their difference tells the classes apart:

    >>> import numpy as np
    >>> rng, y = np.random.default_rng(0), np.arange(200) % 2
    >>> X = rng.normal(size=(200, 1)) + 0.05 * rng.normal(size=(200, 2)) + np.outer(y, [0.5, 0])
    >>> whitened = WithinClassWhitener(shrinkage=0.001).fit_transform(X, y)
    >>> [round(float(np.corrcoef(table[:, 0], y)[0, 1]), 1) for table in (X, whitened)]
    [0.3, 0.9]
    """

    soften = False  # for whiteners saved by 0.1.0

    def __init__(self, *, shrinkage: float = 0.5, soften: bool = False) -> None:
        self.shrinkage = shrinkage
        self.soften = soften

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn how the rows of X vary within the classes y."""
        shrinkage = checks.fraction("shrinkage", self.shrinkage, or_one=True)
        table, labels = learn_table(self, X, y)
        classes, member_of, means = class_means(table, labels)
        residuals, freedom = table - means[member_of], len(table) - len(classes)
        self.centre_ = means.mean(axis=0)
        # The total variance counts as one more observation, so one sample per class is enough.
        variance = (np.sum(residuals**2, axis=0) + table.var(axis=0)) / (freedom + 1)
        self.scale_ = np.where(np.ptp(table, axis=0) > 0, np.sqrt(variance), np.inf)
        residuals *= np.sqrt((1 - shrinkage) / shrinkage / (freedom + 1)) / self.scale_
        # The same eigenvalues come from whichever of the two products is smaller.
        wide = len(residuals) < residuals.shape[1]
        spread, vectors = np.linalg.eigh(
            residuals @ residuals.T if wide else residuals.T @ residuals
        )
        spread, vectors = spread[spread > _NO_SPREAD], vectors[:, spread > _NO_SPREAD]
        self.axes_ = vectors.T @ residuals / np.sqrt(spread)[:, None] if wide else vectors.T
        self.damping_ = 1 - (1 + spread) ** -0.5
        if self.soften:
            whitened = np.abs(self._whiten(table[:: -(-len(table) // 200)]))
            self.typical_ = 1.5 * float(np.median(whitened)) or 1.0
            self._blank = table.mean(axis=0)
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Return the whitened table."""
        check_is_fitted(self)
        table = read_table(self, X)
        whitened = self._whiten(table)
        if not self.soften:
            return whitened
        whitened[(np.abs(table - self._blank) <= _ROUNDING * self.scale_).all(axis=1)] = 0
        return np.tanh(whitened / self.typical_)

    def _whiten(self, table: np.ndarray) -> np.ndarray:
        return self._damp((table - self.centre_) / self.scale_)

    def _damp(self, scaled: np.ndarray) -> np.ndarray:
        return scaled - (scaled @ self.axes_.T * self.damping_) @ self.axes_


class DiscriminantScores(TransformerMixin, BaseEstimator):
    """Shrinkage LDA's score for each class: the "score" step of pipelines saved by 0.1.0.

    With more features than samples, LDA separates any training set. So `fit_transform` scores each
    sample with a model that did not see it, and the next step learns how reliable the scores are.
    """

    def __init__(self, *, shrinkage: float = 0.5) -> None:
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        table, labels = learn_table(self, X, y)
        whitener = WithinClassWhitener(shrinkage=self.shrinkage).fit(table, labels)
        self.classes_, _, means = class_means(table, labels)
        targets = whitener._whiten(means)
        lengths = np.sum(targets**2, axis=1)
        separation = lengths.sum() or 1.0  # makes the scores of different fits comparable
        self.coef_ = whitener._damp(targets) / whitener.scale_ / separation
        self.intercept_ = -lengths / 2 / separation - self.coef_ @ whitener.centre_
        return self

    def fit_transform(self, X: ArrayLike, y: ArrayLike) -> np.ndarray:
        table, labels = np.asarray(X, dtype=float), np.asarray(y)
        self.fit(X, y)
        fewest = np.unique(labels, return_counts=True)[1].min()
        if fewest < 3:
            return self._scores(table)
        scores = np.empty((len(table), len(self.classes_)))
        # Not shuffled, so that a person's consecutive epochs mostly stay in one fold.
        for train, test in StratifiedKFold(min(_FOLDS, fewest)).split(table, labels):
            scores[test] = clone(self).fit(table[train], labels[train])._scores(table[test])
        return scores

    def transform(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return self._scores(read_table(self, X))

    def _scores(self, table: np.ndarray) -> np.ndarray:
        scores = table @ self.coef_.T + self.intercept_
        return scores - scores.mean(axis=1, keepdims=True)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        return np.array([f"score_{label}" for label in self.classes_], dtype=object)
