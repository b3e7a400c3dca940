"""Arrays that mark pairs with 0 or 1."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def as_marks(name: str, values: Any) -> np.ndarray:
    """An array of 0 and 1 that marks pairs, with NaN for those not known."""
    array = np.asarray(values, dtype=float)
    if not ((array == 0) | (array == 1) | np.isnan(array)).all():
        raise ValueError(
            f"{name} must mark each pair with 0 or 1, but holds other values. "
            "Threshold them first, with skeeg.networks.CoupledPairs."
        )
    return array


def check_same_pairs(a: np.ndarray, b: np.ndarray) -> None:
    if a.shape[-1:] != b.shape[-1:]:
        raise ValueError(
            f"Got shapes {a.shape} and {b.shape}, but both need the same pairs on their last axis."
        )


def task_specific(task: ArrayLike, baseline: ArrayLike) -> np.ndarray:
    """Mark the pairs that are coupled in the task and not at baseline.

    Examples
    --------
    >>> task_specific([1, 1, 0], [1, 0, 0])
    array([0., 1., 0.])
    """
    during, before = as_marks("task", task), as_marks("baseline", baseline)
    check_same_pairs(during, before)
    return during * (1 - before)
