"""Operations on networks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from skeeg._data.pairs import as_marks, check_same_pairs
from skeeg._data.sites import side_of
from skeeg._utils import checks


def common_pairs(networks: ArrayLike, *, share: float = 0.5) -> np.ndarray:
    """Mark the pairs that more than ``share`` of the networks (n_people, n_pairs) have.

    ``share=1`` asks for all of them.

    Examples
    --------
    >>> common_pairs([[1, 1, 0], [1, 0, 0], [1, 1, 1]])
    array([1., 1., 0.])
    """
    marks = as_marks("networks", networks)
    if marks.ndim != 2:
        raise ValueError(f"networks has shape {marks.shape}, but must be (n_people, n_pairs).")
    having, measured = np.nansum(marks, axis=0), np.sum(~np.isnan(marks), axis=0)
    limit = checks.fraction("share", share, or_zero=True, or_one=True) * measured
    return np.where(measured > 0, (having > limit + 1e-9) | (having == measured), np.nan)


def agreement(networks: ArrayLike, reference: ArrayLike) -> np.ndarray:
    """Return each network's Dice overlap with the reference: 2 |A and B| / (|A| + |B|).

    It runs from 0 (no pair in common, or none at all) to 1 (the same pairs).

    Examples
    --------
    >>> agreement([[1, 1, 0], [1, 0, 1], [0, 0, 0]], [1, 1, 0])
    array([1. , 0.5, 0. ])
    """
    own, other = as_marks("networks", networks), as_marks("reference", reference)
    check_same_pairs(own, other)
    return _ratio(2 * own * other, own + other)


def lateralisation(networks: ArrayLike, pairs: Sequence[tuple[str, str]]) -> np.ndarray:
    """Return (L - R) / (L + R) for each network: 1 if wholly left, -1 if wholly right.

    L counts the marked pairs within the left hemisphere or between it and the midline, and R
    likewise. Pairs across or along the midline count for neither; with no others the index is 0.
    ``pairs`` holds the 10-20 or 10-10 names of each column's two channels.

    Examples
    --------
    >>> lateralisation([[1, 1, 0], [1, 0, 1]], [("F3", "Cz"), ("T3", "P3"), ("F4", "C4")])
    array([1., 0.])
    """
    marks = as_marks("networks", networks)
    sides = np.sign([side_of(first) + side_of(second) for first, second in pairs])
    check_same_pairs(marks, sides)
    return _ratio(marks * sides, marks * np.abs(sides))


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    value = np.nansum(numerator, axis=-1) / np.maximum(np.nansum(denominator, axis=-1), 1)
    return np.where(np.isnan(denominator).all(axis=-1), np.nan, value)
