"""Each sample's deviations from the controls, as features."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skeeg._data.columns import Columns, Group
from skeeg._data.covariates import Encoding, read_covariates
from skeeg._data.targets import is_control, labels_for
from skeeg._estimators.feature_names import Wrapper
from skeeg._estimators.introspection import described_columns
from skeeg._utils import checks
from skeeg.stats._design import find_reference
from skeeg.stats._deviations import ChannelView, Deviations, highest, left_out_scores
from skeeg.stats._norm import FEWEST_CONTROLS

_ROUNDING = 1e-9


class NormativeDeviation(Wrapper):
    """How far any estimator's features lie from those of the controls, as z-scores.

    Injuries differ in place from one patient to the next, so no single feature tells patients from
    controls. How far a person's most unusual channel lies from the norm does. With
    ``output="summary"`` this transformer gives that to a linear model.

    Each feature's norm is a linear model of the covariates, after a transformation that removes
    its skew. With few controls, skew and variance are partly taken from the other features of the
    same measure and band. A training control is scored by a norm that was learnt without that
    person, in `transform` as in `fit_transform`, so training controls look like new ones. A
    missing feature gives NaN, and its norm rests on the controls who have it.

    Parameters
    ----------
    estimator : transformer or None
        Gives the features. It may be a union, or a pipeline that cleans first. A clone is fitted
        on all the training samples. With None, X is the table of features.
    reference : label, optional
        The controls' label in y. By default one such as "control" or "healthy", or 0 where the
        labels are 0 and 1. Without y, every sample is a control.
    output : {"features", "channels", "summary"}, default="features"
        ``"features"`` is a z-score for each feature. ``"channels"`` is one for each channel,
        measure and band, where a channel's coupling is that of its pairs, weighted by how strong
        each usually is. ``"summary"`` is the highest and the lowest of those over the channels,
        which does not depend on where a lesion lies. For features of no known channel, it is the
        highest and the lowest of them all.
    focal : bool, default=True
        Whether ``"channels"`` and ``"summary"`` look for what sets one region apart from the
        rest of the same head. Half of the change that all channels share is then taken out, and
        each channel's mean over the bands is scored apart, as the band ``"broadband"``. The
        z-scores are divided by the sample's own robust spread of them, so a short or noisy
        recording does not seem abnormal. With False, each channel is scored as it is.

    Attributes
    ----------
    estimator_ : transformer or None
        The fitted clone.
    reference_ : label or None
        The controls' label, or None if every sample was taken for a control.
    n_controls_ : int
        The number of people behind the norm. At least 5 are needed, and 15 or more are advisable.

    See Also
    --------
    compare_person : p-values for one person, from the same norm.
    skeeg.report.person_report : One person's deviations, as a page.

    References
    ----------
    Itälinna et al. 2023, PLoS Computational Biology 19:e1011613, find mild traumatic brain injury
    in MEG by its deviation from a norm.

    Examples
    --------
    >>> from skeeg import BandPower
    >>> from skeeg.datasets import add_lesion, make_cohort
    >>> cohort = make_cohort(n_controls=16, n_patients=0, n_epochs=5, random_state=0)
    >>> layout = {"sfreq": cohort.sfreq, "ch_names": cohort.ch_names}
    >>> norm = NormativeDeviation(BandPower(**layout)).fit(cohort.rest[1:])
    >>> patient = add_lesion(cohort.rest[:1], "slowing", site="P4", random_state=0, **layout)
    >>> norm.get_feature_names_out()[norm.transform(patient).argmax()]
    'deviation_power_delta_P4'
    """

    __metadata_request__fit: ClassVar = {"groups": True, "covariates": True}
    __metadata_request__transform: ClassVar = {"covariates": True}
    _reads_signals = False

    def __init__(
        self, estimator: Any, *, reference: Any = None, output: str = "features", focal: bool = True
    ) -> None:
        self.estimator = estimator
        self.reference = reference
        self.output = output
        self.focal = focal

    def fit(
        self,
        X: Any,
        y: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        covariates: Any = None,
    ) -> Self:
        """Learn the norm from the controls among the samples.

        Parameters
        ----------
        X : samples
            Whatever the estimator takes.
        y : array of shape (n_samples,), optional
            Each sample's label.
        groups : array of shape (n_samples,), optional
            Each sample's person. Give it where a person has several samples, so that they count
            once and are left out together. skeeg's evaluations do.
        covariates : DataFrame, dict of arrays or array, optional
            A row for each sample, such as its age and sex. `transform` then needs them too.

        Returns
        -------
        self
        """
        self._learn(X, y, groups, covariates)
        return self

    def fit_transform(
        self,
        X: Any,
        y: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        covariates: Any = None,
    ) -> np.ndarray:
        """Do as `fit` and then `transform`, but extract the features once."""
        return self._output(self._scores(self._learn(X, y, groups, covariates), covariates))

    def transform(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Return each sample's deviations.

        Parameters
        ----------
        X : samples
            Whatever the estimator takes.
        covariates : DataFrame, dict of arrays or array, optional
            A row for each sample, if `fit` was given any.

        Returns
        -------
        ndarray of shape (n_samples, n_features_out)
            z-scores, which are positive above the norm.
        """
        return self._output(self._all_scores(X, covariates))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the name of each column, such as ``highest_power_delta``."""
        check_is_fitted(self)
        if self._view is not None or self._summarises:
            return self._columns().names()
        if self.estimator_ is not None:
            input_features = self.estimator_.get_feature_names_out(input_features)
        elif input_features is None:
            numbered = [f"x{at}" for at in range(self.n_features_in_)]
            input_features = getattr(self, "feature_names_in_", numbered)
        return np.array([f"deviation_{name}" for name in input_features], dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_controls_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.two_d_array = self.estimator is None
        tags.input_tags.three_d_array = self.estimator is not None
        return tags

    def _learn(self, X: Any, y: Any, groups: Any, covariates: Any) -> np.ndarray:
        """Fit, and return the features of X."""
        output = checks.choice("output", self.output, ("features", "channels", "summary"))
        focal = checks.flag("focal", self.focal)
        self.__dict__.pop("n_controls_", None)  # a fit that fails must not leave a usable mixture
        self.estimator_ = None if self.estimator is None else clone(self.estimator)
        features = self._table(
            X if self.estimator is None else self.estimator_.fit_transform(X, y), reset=True
        )

        self._parts, self._summarises = described_columns(self.estimator_), output == "summary"
        placed = bool(self._parts) and all(part.members.shape[1] for part in self._parts)
        if output == "channels" and not placed:
            raise ValueError(
                "output='channels' needs features that each belong to a channel or a pair, from "
                "skeeg's estimators. Use output='features' or 'summary'."
            )
        self._view = ChannelView(self._parts, focal) if placed and output != "features" else None

        everyone = np.arange(len(features))
        people = everyone if groups is None else labels_for(features, groups, "groups")
        self.reference_, controls = self._find_controls(y, people)
        people = np.unique(people[controls], return_inverse=True)[1]
        self._encoding = None
        if covariates is not None:
            self._encoding = Encoding.learn(read_covariates(covariates, len(features))[controls])
        values, design = features[controls], self._design(covariates, len(features))[controls]
        self._check_size(people.max() + 1, np.linalg.matrix_rank(design) - 1)

        self._deviations = Deviations.learn(values, design, people, self._parts, self._view)
        self._left_out = left_out_scores(values, design, people, self._parts, self._view)
        self._controls = np.hstack([values, design])
        self.n_controls_ = int(people.max() + 1)
        return features

    def _find_controls(self, y: Any, people: np.ndarray) -> tuple[Any, np.ndarray]:
        """The controls' label, and which samples have it."""
        if y is None:
            if self.reference is not None:
                raise ValueError(f"reference={self.reference!r} needs each sample's label. Pass y.")
            return None, np.ones(len(people), dtype=bool)
        labels = labels_for(people, y, "y")
        known = np.unique(labels).tolist()
        named = [label for label in known if is_control(label)]
        if self.reference is not None:
            reference = find_reference(known, self.reference)
        elif len(named) == 1:
            reference = named[0]
        elif len(known) == 1 or known == [0, 1]:
            reference = known[0]
        else:
            return self._without_reference(known, people)
        return reference, labels == reference

    def _without_reference(self, labels: list[Any], people: np.ndarray) -> tuple[Any, np.ndarray]:
        raise ValueError(
            f"Say which of {labels[:10]} labels the controls, with reference=. To take everyone "
            "for the norm, fit without y."
        )

    def _check_size(self, n_controls: int, n_terms: int) -> None:
        if n_controls < FEWEST_CONTROLS + n_terms:
            raise ValueError(
                f"A norm needs at least {FEWEST_CONTROLS} controls, and one more for each term of "
                f"the covariates ({n_terms}), but there are {n_controls}. Add controls."
            )

    def _table(self, features: Any, *, reset: bool) -> np.ndarray:
        if self.estimator_ is None:
            options = {"dtype": float, "ensure_all_finite": "allow-nan"}
            return validate_data(self, features, reset=reset, **options)
        table = np.asarray(features, dtype=float)
        if table.ndim != 2:
            raise ValueError(
                f"The estimator gave the shape {table.shape}, but must give a table (n_samples, "
                "n_features). End it in one such as skeeg.BandPower()."
            )
        return np.where(np.isinf(table), np.nan, table)

    def _design(self, covariates: Any, n_samples: int) -> np.ndarray:
        if (covariates is None) != (self._encoding is None):
            given = "without" if self._encoding is None else "with"
            raise ValueError(
                f"This norm was learnt {given} covariates, so it must be applied {given} them. In "
                "a pipeline, they need sklearn.set_config(enable_metadata_routing=True)."
            )
        if self._encoding is None:
            return np.ones((n_samples, 1))
        known = read_covariates(covariates, n_samples, self._encoding)
        known.require_complete()
        return np.column_stack([np.ones(n_samples), self._encoding.matrix(known)])

    def _all_scores(self, X: Any, covariates: Any) -> np.ndarray:
        """The z-scores of X, before any summary."""
        check_is_fitted(self)
        features = X if self.estimator_ is None else self.estimator_.transform(X)
        return self._scores(self._table(features, reset=False), covariates)

    def _scores(self, features: np.ndarray, covariates: Any) -> np.ndarray:
        design = self._design(covariates, len(features))
        scores = self._deviations.scores(features, design)
        rows, controls = _matches(np.hstack([features, design]), self._controls)
        scores[rows] = self._left_out[controls]
        return scores

    def _by_group(self, scores: np.ndarray) -> np.ndarray:
        """(n_samples, n_groups, n_channels), or all features as one group."""
        return scores.reshape(len(scores), 1 if self._view is None else len(self._view.groups), -1)

    def _output(self, scores: np.ndarray) -> np.ndarray:
        if not self._summarises:
            return scores
        z = self._by_group(scores)
        return np.hstack([highest(z), -highest(-z)])

    def _columns(self) -> Columns:
        if self._summarises:
            groups = [Group("deviation")] if self._view is None else self._view.groups
            both = [*_renamed(groups, "highest"), *_renamed(groups, "lowest")]
            return Columns.whole_head(both, [] if self._view is None else self._view.ch_names)
        if self._view is None and len(self._parts) != 1:  # they have no one order of channels
            return Columns([Group("deviation")], np.empty((self._left_out.shape[1], 0), int), [])
        own = self._parts[0] if self._view is None else self._view.columns()
        return Columns(_renamed(own.groups, "deviation"), own.members, own.ch_names, own.directed)


def _renamed(groups: list[Group], prefix: str) -> list[Group]:
    return [group._replace(measure=f"{prefix}_{group.measure}") for group in groups]


def _matches(rows: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that equal a known one but for rounding, and which one that is."""
    size = np.nan_to_num(np.fmax.reduce(np.abs(known)))
    weights = np.random.default_rng(0).random(len(size)) / np.where(size > 0, size, 1)
    own, theirs = np.nan_to_num(rows) @ weights, np.nan_to_num(known) @ weights
    order = np.argsort(theirs)
    nearest = order[np.searchsorted((theirs[order][1:] + theirs[order][:-1]) / 2, own)]
    same = np.isclose(rows, known[nearest], rtol=0, atol=_ROUNDING * size, equal_nan=True)
    found = np.flatnonzero(same.all(axis=1))
    return found, nearest[found]
