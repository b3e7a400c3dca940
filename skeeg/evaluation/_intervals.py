"""Confidence intervals from resampling people."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_N_RESAMPLES = 2000


class Estimate(NamedTuple):
    """A score, with the 95% percentile interval from resampling people."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.2f} [{self.low:.2f}, {self.high:.2f}]"


def resample_people(score: Callable[[np.ndarray], np.ndarray], strata: np.ndarray) -> Estimate:
    """``score`` maps rows of how often each person is drawn to a value for each row.

    People are drawn within their stratum. The seed is fixed, so a result has one interval.
    """
    rng = np.random.default_rng(0)
    draws = np.ones((1 + _N_RESAMPLES, len(strata)))
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        chances = np.full(len(members), 1 / len(members))
        draws[1:, members] = rng.multinomial(len(members), chances, _N_RESAMPLES)
    values = score(draws)
    low, high = np.percentile(values[1:], [2.5, 97.5])
    return Estimate(float(values[0]), float(low), float(high))
