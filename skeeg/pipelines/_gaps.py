"""Missing channels that go with y.

A missing channel shifts the features of the other channels, if only through the reference. Where
one group lacks more channels, a model would learn that shift.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

# Gaps tell y if they pass both a correlation with it, and a z-score that chance seldom gives.
_OF_NUMBER = 0.25, 1.645
_OF_ONE_FEATURE = 0.5, 2.5
_FEWEST_WITH_GAPS = 3  # samples; fewer make no pattern to learn


@dataclass(frozen=True, eq=False)
class GapShift:
    """The features' linear dependence on what a sample lacks."""

    telling: np.ndarray  # the features whose own gaps go with y
    centre: np.ndarray
    slopes: np.ndarray  # (n_marks, n_features)
    explained: float  # the share of y's variance that the gaps account for

    @classmethod
    def learn(cls, table: np.ndarray, targets: np.ndarray, n_people: int) -> Self | None:
        """None unless the gaps in the table go with the centred targets."""
        gaps = np.isnan(table)
        if gaps.any(axis=1).sum() < _FEWEST_WITH_GAPS:
            return None
        telling = _tell(gaps, targets, n_people, *_OF_ONE_FEATURE)
        number = gaps.sum(axis=1, keepdims=True)
        if not (telling.any() or _tell(number, targets, n_people, *_OF_NUMBER).any()):
            return None
        marks = _marks(gaps, telling)
        centred = marks - marks.mean(axis=0)
        means = np.nansum(table, axis=0) / np.maximum(np.sum(~gaps, axis=0), 1)
        slopes = np.linalg.lstsq(centred, np.nan_to_num(table - means), rcond=1e-9)[0]
        fitted = centred @ np.linalg.lstsq(centred, targets, rcond=1e-9)[0]
        explained = float(np.sum(fitted**2) / np.sum(targets**2))
        return cls(telling, marks.mean(axis=0), slopes, explained)

    def remove(self, table: np.ndarray) -> np.ndarray:
        return table - (_marks(np.isnan(table), self.telling) - self.centre) @ self.slopes


def _marks(gaps: np.ndarray, telling: np.ndarray) -> np.ndarray:
    """The share that is missing of all features, and of the telling ones."""
    own = gaps[:, telling].sum(axis=1) / max(telling.sum(), 1)
    return np.column_stack([gaps.mean(axis=1), own])


def _tell(
    marks: np.ndarray, targets: np.ndarray, n_people: int, least_r: float, least_z: float
) -> np.ndarray:
    # Over all orders of the people, r has a variance of 1 / (n - 1).
    limit = max(least_r, least_z / np.sqrt(max(n_people - 1, 1)))
    together = (marks - marks.mean(axis=0)).T @ targets / len(targets)
    scale = np.outer(marks.std(axis=0), targets.std(axis=0))
    return np.any(np.abs(together) > limit * scale + 1e-12, axis=1)
