"""Features of a task relative to the same person's baseline."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skeeg._core import checks
from skeeg._core.marks import task_specific
from skeeg._estimators.described import Wrapper


class TaskContrast(Wrapper):
    """What a task changes in any estimator's features.

    Each sample is a couple ``(baseline, task)`` of one person's epochs or recordings: X is a list
    of such couples, or an array whose second axis has length 2. The output has the shape and the
    column names of the estimator's.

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

    def __init__(self, estimator: Any, *, contrast: str = "difference") -> None:
        self.estimator = estimator
        self.contrast = contrast

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the estimator on both halves of each couple, each with the couple's label."""
        checks.choice("contrast", self.contrast, ("difference", "specific"))
        baselines, tasks = _split(X)
        labels = None if y is None else np.concatenate([y, y])
        self.estimator_ = clone(self.estimator).fit(baselines + tasks, labels)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the contrast of shape (n_couples, n_features)."""
        check_is_fitted(self)
        baseline, task = (np.asarray(self.estimator_.transform(half)) for half in _split(X))
        if self.contrast == "difference":
            return task - baseline
        return task_specific(task, baseline)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the estimator's column names."""
        check_is_fitted(self)
        return self.estimator_.get_feature_names_out()


def _split(X: Any) -> tuple[list[Any], list[Any]]:
    needed = "TaskContrast takes (baseline, task) couples, as in list(zip(baselines, tasks))"
    if hasattr(X, "__array__"):
        X = np.asarray(X)
    if not isinstance(X, list | tuple | np.ndarray):
        raise ValueError(f"{needed}, but X is a {type(X).__name__}.")
    for index, couple in enumerate(X):
        is_array = isinstance(couple, np.ndarray) and (couple.ndim > 2 or couple.dtype == object)
        if not (is_array or isinstance(couple, list | tuple)) or len(couple) != 2:
            raise ValueError(f"{needed}, but sample {index} is not two epochs or recordings.")
    return [couple[0] for couple in X], [couple[1] for couple in X]
