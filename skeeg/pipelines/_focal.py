"""The blocks that find a lesion wherever it lies, and what they say of a cohort."""

from collections import Counter
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import stats
from sklearn.pipeline import Pipeline

from skeeg._data.columns import Columns
from skeeg._utils.text import listing
from skeeg.stats import NormativeDeviation
from skeeg.stats._deviations import describe
from skeeg.stats._norm import FEWEST_CONTROLS

_LEVEL = 0.002  # so low, because a block that is switched off by chance misses every lesion
_MOST_LABELS = 5
_FAR = 3.0  # the z-score beyond which a peak is counted, where no controls are known
_UNUSUAL = 95  # the percentile of the controls' peaks beyond which one is counted


class CohortDeviation(NormativeDeviation):
    """`NormativeDeviation` that takes everyone for the norm where y names too few controls.

    A missing channel shifts its neighbours, if only through the reference. So this gives NaN, and
    sets ``abstains_``, if the missing channels go with y by more than chance allows.
    """

    # The other blocks could not be adjusted, so the model as a whole takes no covariates.
    __metadata_request__fit: ClassVar = {"covariates": False}
    __metadata_request__transform: ClassVar = {"covariates": False}

    def _learn(self, X: Any, y: Any, groups: Any, covariates: Any) -> np.ndarray:
        features = super()._learn(X, y, groups, covariates)
        self.abstains_ = False
        if y is not None and self._view is not None:
            table = self._view.table(features, np.ones(features.shape[1]))
            missing = np.isnan(table).all(axis=1)
            people = np.arange(len(table)) if groups is None else np.ravel(groups)
            self.abstains_ = _goes_with(missing, np.ravel(y), len(np.unique(people)))
        return features

    def _output(self, scores: np.ndarray) -> np.ndarray:
        return super()._output(scores * np.nan if self.abstains_ else scores)

    def _find_controls(self, y: Any, people: np.ndarray) -> tuple[Any, np.ndarray]:
        reference, controls = super()._find_controls(y, people)
        if len(np.unique(people[controls])) < FEWEST_CONTROLS:
            return self._without_reference([], people)
        return reference, controls

    def _without_reference(self, labels: list[Any], people: np.ndarray) -> tuple[Any, np.ndarray]:
        return None, np.ones(len(people), dtype=bool)

    def _check_size(self, n_controls: int, n_terms: int) -> None:
        """With too few people every score is NaN, and the block has no say."""


def _goes_with(missing: np.ndarray, y: np.ndarray, n_people: int) -> bool:
    """Whether the number of missing channels, or any one of them, correlates with y."""
    marks = np.column_stack([missing.sum(axis=1), missing])
    varies = np.ptp(1 * marks, axis=0) > 0
    if not varies.any():
        return False
    labels = np.unique(y)
    is_quantity = y.dtype.kind in "iuf" and len(labels) > _MOST_LABELS
    targets = y[:, None] if is_quantity else y[:, None] == labels
    r = np.corrcoef(marks[:, varies].T, targets.T)[: varies.sum(), varies.sum() :]
    # Over all orders of the people, r has a variance of 1 / (n - 1).
    pvalues = 2 * stats.norm.sf(np.abs(r) * np.sqrt(n_people - 1))
    n_tests = np.where(np.flatnonzero(varies) == 0, 1, varies.sum())[:, None]
    return bool(np.any(pvalues * n_tests < _LEVEL))


class DeviationBlock(Pipeline):
    """A block whose first step needs each sample's person, as its step "score" does."""

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Fit the steps."""
        return super().fit(X, y, **self._with_groups(params))

    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fit the steps, and return the last one's output."""
        return super().fit_transform(X, y, **self._with_groups(params))

    def _with_groups(self, params: dict[str, Any]) -> dict[str, Any]:
        # A union hands the same parameters to every block, and other estimators take no groups.
        if "score__groups" in params and isinstance(self[0], NormativeDeviation):
            return params | {f"{self.steps[0][0]}__groups": params["score__groups"]}
        return params


class Peaks:
    """Where on the head each column of a summary of deviations comes from, in each sample."""

    def __init__(self, step: NormativeDeviation, scores: np.ndarray) -> None:
        assert step._view is not None
        self.view, self.summaries = step._view, step._columns().groups
        z = step._by_group(scores)
        both = np.nan_to_num(np.concatenate([z, -z], axis=1), nan=-np.inf)
        self.sites, self.sizes = both.argmax(axis=-1), both.max(axis=-1)
        if step.reference_ is None:  # patients are in the norm, so its extremes are theirs
            self.limits = np.full(self.sizes.shape[1], _FAR)
            self.beyond = f"beyond z = {_FAR:g} against a norm of all the training samples"
        else:
            usual = np.abs(np.nan_to_num(step._output(step._left_out)))
            self.limits = np.percentile(usual, _UNUSUAL, axis=0)
            self.beyond = (
                f"beyond the most extreme site of {_UNUSUAL}% of those labelled "
                f"{step.reference_!r}, who make the norm"
            )

    def by_channel(self, column: int) -> np.ndarray:
        """(n_samples, n_channels): an unusual peak's z-score at its own channel, and else 0."""
        sign = 1 if self.is_rise(column) else -1
        z = np.where(self._unusual(column), sign * self.sizes[:, column], 0)
        return z[:, None] * np.eye(len(self.view.ch_names))[self.sites[:, column]]

    def columns(self, column: int) -> Columns:
        """What `by_channel` gives."""
        return replace(self.view.columns(), groups=[self.summaries[column]])

    def name(self, column: int) -> str:
        """Such as "more power at 2-4 Hz"."""
        group = self.view.groups[column % len(self.view.groups)]
        return describe(group, higher=self.is_rise(column))

    def is_rise(self, column: int) -> bool:
        return column < len(self.view.groups)

    def sentence(self, column: int) -> str:
        unusual = self._unusual(column)
        sites = Counter(self.view.ch_names[at] for at in self.sites[unusual, column])
        where = listing((f"{name} in {count}" for name, count in sites.most_common()), 8)
        return (
            f"{unusual.sum()} of {len(unusual)} samples have a site with {self.name(column)}, "
            f"{self.beyond}{': ' * bool(sites)}{where}."
        )

    def _unusual(self, column: int) -> np.ndarray:
        return self.sizes[:, column] > self.limits[column]
