"""Features of a task relative to the same person's baseline."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skeeg._data.lengths import length_gap, split_couples, stacks_of, valid_lengths
from skeeg._data.pairs import task_specific
from skeeg._estimators.feature_names import Wrapper
from skeeg._estimators.introspection import depends_on_length
from skeeg._utils import checks
from skeeg._utils.notices import warn
from skeeg.exceptions import StudyDesignWarning


class TaskContrast(Wrapper):
    """What a task changes in any estimator's features.

    Each sample is a couple ``(baseline, task)`` of one person's epochs or recordings: X is a list
    of such couples, or an array whose second axis has length 2. The output has the shape and the
    column names of the estimator's. Most coupling is overestimated in short recordings, so this
    warns if baselines and tasks differ in length, unless the measure has no such bias.

    Parameters
    ----------
    estimator : transformer
        Gives the features. A clone is fitted on the baselines and tasks together.
    contrast : {"difference", "specific"}, default="difference"
        Task minus baseline, or, around `skeeg.networks.CoupledPairs`, 1 for the pairs that are
        coupled in the task and not at baseline.

    Attributes
    ----------
    estimator_ : transformer
        The fitted clone.

    Examples
    --------
    >>> from skeeg import RidgePhaseLocking, TaskContrast
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=2, n_patients=1, n_epochs=2, random_state=0)
    >>> couples = list(zip(cohort.rest, cohort.task))
    >>> contrast = TaskContrast(RidgePhaseLocking(sfreq=cohort.sfreq, bands=["theta"]))
    >>> contrast.fit_transform(couples).shape
    (3, 171)
    """

    _passes_samples = False

    def __init__(self, estimator: Any, *, contrast: str = "difference") -> None:
        self.estimator = estimator
        self.contrast = contrast

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the estimator on both halves of each couple, each with the couple's label."""
        checks.choice("contrast", self.contrast, ("difference", "specific"))
        baselines, tasks = split_couples(X)
        labels = None if y is None else np.concatenate([y, y])
        self.estimator_ = clone(self.estimator).fit(baselines + tasks, labels)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the contrast of shape (n_couples, n_features)."""
        check_is_fitted(self)
        halves = split_couples(X)
        baseline, task = (np.asarray(self.estimator_.transform(half)) for half in halves)
        _warn_if_halves_differ(self.estimator_, *halves)
        if self.contrast == "difference":
            return task - baseline
        return task_specific(task, baseline)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the estimator's column names."""
        check_is_fitted(self)
        return self.estimator_.get_feature_names_out()


def _warn_if_halves_differ(fitted: Any, baselines: list[Any], tasks: list[Any]) -> None:
    stacks, halves = stacks_of(baselines + tasks), np.repeat(["baselines", "tasks"], len(tasks))
    gap = length_gap(valid_lengths(stacks), halves) if stacks else None
    if gap and depends_on_length(fitted, stacks):
        warn(
            f"The {gap.long} are on average {gap.excess:.0%} longer than the {gap.short}, counting "
            "valid epochs. Coupling is overestimated in short recordings, so the contrast is "
            "biased by length alone. Use equal numbers of epochs, or a measure without that bias, "
            "such as 'ppc' on epochs that do not overlap.",
            StudyDesignWarning,
        )
