"""One linear score from each block of features, and their fusion."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from skeeg._data.targets import read_labels
from skeeg._utils import checks
from skeeg.pipelines._batch import known_people, observe
from skeeg.pipelines._gaps import GapShift
from skeeg.pipelines._tables import learn_table, read_table

_PENALTY = 0.3  # times the number of features, at a shrinkage of one half
_LIMIT = 3.0  # standard deviations, beyond which a feature counts no further
_RUNS = 10
_HOPELESS = 0.7  # the share of y that gaps explain, beyond which too little is left to learn
_FEWEST_PEOPLE = 3  # in a class, for one to be left out


def targets_of(y: np.ndarray, regression: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Centred targets (n_samples, n_scores), weights that even out classes, and the classes."""
    if regression:
        try:
            values = y.astype(float)[:, None]
        except ValueError:
            raise ValueError(
                "y holds text, but a regression needs numbers. For groups such as diagnoses, use "
                "make_classification_pipeline."
            ) from None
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


class HeldOutScores(_Supervised):
    """One linear score from a block of features, in which no person has scored themselves.

    This is a ridge regression of the classes, or of a number, meant as input to a later step. With
    more features than samples it fits any training set. So `fit_transform` scores each person by
    the fit without them, and the later step learns how reliable the scores really are. As with
    scikit-learn's ``TargetEncoder``, ``fit_transform`` therefore differs from ``fit`` and then
    ``transform``. Features are standardised and limited to 3 standard deviations, and NaN counts as
    the mean.

    Parameters
    ----------
    shrinkage : float, default=0.5
        From near 0, least squares, to 1, which weighs each feature as if it stood alone.
    regression : bool, default=False
        Whether y is a number and not a class.
    abstain : bool, default=True
        Guard against what is missing in the training samples going with y, since a missing channel
        shifts the features of the other channels too. That shift is then taken out of the
        features. If the gaps all but give y away, every sample gets NaN instead.
    common_scale : bool, default=False
        Divide all features by the same standard deviation, and not each by its own. That suits
        z-scores against a norm, among which one that varies more says more.

    Attributes
    ----------
    coef_ : ndarray of shape (n_scores, n_features)
        The weights of the standardised features. There is one score for two classes or a number,
        and else one for each class.
    intercept_ : ndarray of shape (n_scores,)
        What is added to the scores.
    centre_, scale_ : ndarray of shape (n_features,)
        What standardises the features.
    abstains_ : bool
        Whether it gives NaN.

    See Also
    --------
    ScoreFusion : Joins the scores of several blocks.

    Examples
    --------
    On noise, the training scores say nothing of the classes, although a plain fit separates them:

    >>> import numpy as np
    >>> X, y = np.random.default_rng(0).standard_normal((200, 2000)), np.arange(200) % 2
    >>> step = HeldOutScores()
    >>> held_out = step.fit_transform(X, y, groups=np.arange(200))
    >>> [round(float(np.mean((s[:, 0] > 0) == y)), 1) for s in (held_out, step.transform(X))]
    [0.5, 1.0]
    """

    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    # For those saved by 0.2.0.
    common_scale = False
    _shift: GapShift | None = None
    _known: np.ndarray | None = None

    def __init__(
        self,
        *,
        shrinkage: float = 0.5,
        regression: bool = False,
        abstain: bool = True,
        common_scale: bool = False,
    ) -> None:
        self.shrinkage = shrinkage
        self.regression = regression
        self.abstain = abstain
        self.common_scale = common_scale

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Fit on a table X and y, with ``groups`` as for `fit_transform`."""
        self.fit_transform(X, y, groups)
        return self

    def fit_transform(
        self, X: ArrayLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> np.ndarray:
        """Fit, and return each sample's scores by the fit without its person.

        ``groups`` gives each sample's person. Without it, runs of consecutive samples stand for
        people. Nobody is left out unless two classes have 3 people or more.
        """
        shrinkage = checks.fraction("shrinkage", self.shrinkage, or_one=True)
        table, labels = learn_table(self, X, y, gaps=True)
        targets, weights, member_of = targets_of(labels, self.regression)
        people, gaps = people_of(groups, member_of), np.isnan(table)
        individuals = np.arange(len(table)) if groups is None else people
        self._shift = None
        if self.abstain:
            self._shift = GapShift.learn(table, targets, individuals.max() + 1)
        self.abstains_ = self._shift is not None and self._shift.explained > _HOPELESS
        table = self._adjusted(table)
        count = np.maximum(np.sum(~gaps, axis=0), 1)
        self.centre_ = np.nansum(table, axis=0) / count
        spread = np.sqrt(np.nansum((table - self.centre_) ** 2, axis=0) / count)
        if self.common_scale:
            spread = np.where(spread > 0, np.sqrt(np.mean(spread**2)), 0)
        self.scale_ = np.where(spread > 1e-9 * np.abs(self.centre_).max(), spread, np.inf)
        standardised = self._standardise(table)
        self._known = known_people(standardised, individuals)
        self.coef_, self.intercept_, scores = _ridge(
            standardised,
            targets,
            weights,
            _PENALTY * table.shape[1] * shrinkage / max(1 - shrinkage, 1e-6),
            people if can_leave_out(people, member_of) else None,
        )
        return scores * np.nan if self.abstains_ else scores

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Return the scores of new samples, (n_samples, n_scores)."""
        check_is_fitted(self)
        standardised = self._standardise(self._adjusted(read_table(self, X, gaps=True)))
        observe(self, standardised)
        scores = standardised @ self.coef_.T + self.intercept_
        return scores * np.nan if self.abstains_ else scores

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return ``score0``, ``score1`` and so on."""
        return np.array([f"score{k}" for k in range(len(self.coef_))], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _adjusted(self, table: np.ndarray) -> np.ndarray:
        return table if self._shift is None else self._shift.remove(table)

    def _standardise(self, table: np.ndarray) -> np.ndarray:
        scaled = np.clip((table - self.centre_) / self.scale_, -_LIMIT, _LIMIT)
        return np.where(np.isnan(scaled), 0.0, scaled)


RidgeScores = HeldOutScores  # its name in pipelines that 0.2.0 saved


def can_leave_out(people: np.ndarray, classes: np.ndarray) -> bool:
    """Whether two classes have people to spare. A rare third must not cost them their folds."""
    sizes = sorted(len(set(people[classes == each])) for each in set(classes))
    return min(sizes[-2:]) >= _FEWEST_PEOPLE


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
    return coef.T, -middle @ coef, scores


def _by_size(people: np.ndarray) -> list[np.ndarray]:
    """Rows (n_people, n_samples_each), for each number of samples that some people have."""
    sizes, order = np.bincount(people)[people], np.argsort(people, kind="stable")
    return [order[sizes[order] == size].reshape(-1, size) for size in np.unique(sizes)]


def people_of(groups: ArrayLike | None, member_of: np.ndarray) -> np.ndarray:
    if groups is not None:
        return np.unique(read_labels("groups", groups, len(member_of)), return_inverse=True)[1]
    runs = np.empty(len(member_of), int)
    for k in set(member_of):
        count = np.sum(member_of == k)
        runs[member_of == k] = np.arange(count) * min(_RUNS, count) // count
    return runs


class ScoreFusion(_Supervised):
    """The mean of the blocks' standardised scores, weighted by their signal-to-noise ratios.

    A block's ratio is the variance of y that it explains over the variance that it leaves. So
    blocks that explain a little by chance hardly dilute one that explains nearly all. A regression
    on the scores would have to guess their covariance from a few dozen people.

    The input is the output of several `HeldOutScores` side by side, standardised and without NaN.

    Parameters
    ----------
    regression : bool, default=False
        Whether y is a number and not a class.

    Attributes
    ----------
    weights_ : ndarray of shape (n_blocks,)
        How much each block counts. They add up to 1, or are all 0 if no block predicts anything.
    scale_ : float
        What the weighted mean is divided by, so that it has a standard deviation of 1.

    See Also
    --------
    HeldOutScores : Gives a block's scores.

    Examples
    --------
    >>> import numpy as np
    >>> y = np.arange(400) % 2
    >>> noise = np.random.default_rng(0).standard_normal((400, 2))
    >>> ScoreFusion().fit(noise + np.outer(y, [3, 0]), y).weights_.round(1)
    array([1., 0.])
    """

    def __init__(self, *, regression: bool = False) -> None:
        self.regression = regression

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the weights from held-out scores X and from y."""
        table, labels = learn_table(self, X, y)
        targets, weights, _ = targets_of(labels, self.regression)
        if table.shape[1] % targets.shape[1]:
            raise ValueError(
                f"X has {table.shape[1]} columns, but each block gives one for each of the "
                f"{targets.shape[1]} classes. End every block in HeldOutScores."
            )
        scores = table.reshape(len(table), -1, targets.shape[1])
        scores = scores - np.average(scores, axis=0, weights=weights)
        together = np.einsum("n,nbk,nk->b", weights, scores, targets)
        own = np.einsum("n,nbk,nbk->b", weights, scores, scores)
        explained = np.maximum(together, 0) ** 2 / np.where(own > 0, own, 1)
        total = np.einsum("n,nk,nk->", weights, targets, targets) or 1.0
        ratios = explained / np.maximum(total - explained, 1e-6 * total)
        self.weights_ = ratios / (ratios.sum() or 1.0)
        self.scale_ = float((self.weights_ @ scores).std()) or 1.0
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Return the fused scores, (n_samples, n_scores)."""
        check_is_fitted(self)
        table = read_table(self, X)
        return self.weights_ @ table.reshape(len(table), len(self.weights_), -1) / self.scale_

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return ``score0``, ``score1`` and so on."""
        n_scores = self.n_features_in_ // len(self.weights_)
        return np.array([f"score{k}" for k in range(n_scores)], dtype=object)
