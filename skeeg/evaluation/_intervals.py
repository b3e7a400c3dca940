"""Scores with 95% intervals, for which people are the unit.

A score is a function of how much each person weighs. Its interval comes from varying the weights,
widened for what that leaves out: each person also helped to train the models that scored the
others, so their errors are not independent.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import betaincinv, stdtr, stdtrit

_N_DRAWS = 4000
_TAIL = 0.025
_UNSEEN = 0.6  # the weight of one more person; 1 would give Clopper and Pearson's interval
_SMALL, _TINY = 0.05, 1e-4  # scores below these print with more decimals, and with an exponent
_SKEW = 8  # people; a difference has no scale on which few people make it normal

Weighted = Callable[[np.ndarray], np.ndarray]  # (n_draws, n_people) to (n_draws,)


class Estimate(NamedTuple):
    """A score, with its 95% interval for new people of the same population."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return "{:{form}} [{:{form}}, {:{form}}]".format(*self, form=self._form())

    def _form(self) -> str:
        """Two decimals, or more where those would hide a small score or the interval's width."""
        largest = max(map(abs, self))
        if 0 < largest < _TINY:
            return ".2e"
        fewest = 1 - math.floor(math.log10(largest)) if 0 < largest < _SMALL else 2
        apart = (d for d in range(fewest, 9) if round(self.low, d) != round(self.high, d))
        return f".{next(apart, fewest)}f"


@dataclass(frozen=True)
class Score:
    """``inflation`` is the factor by which shared training data raise the score's variance."""

    of: Weighted
    n_people: int
    inflation: float

    @property
    def value(self) -> float:
        return float(self.of(np.ones((1, self.n_people)))[0])

    def averaged(self, scores: list[Self]) -> Self:
        """The mean of several scores of this kind on the same people."""
        return replace(self, of=lambda weights: np.mean([s.of(weights) for s in scores], axis=0))

    def estimate(self) -> Estimate:
        raise NotImplementedError

    def minus(self, other: Self) -> tuple[Estimate, float]:
        """The paired difference, and the two-sided p-value of there being none."""
        raise NotImplementedError

    def _difference(self, other: Self) -> Weighted:
        return lambda weights: self.of(weights) - other.of(weights)


@dataclass(frozen=True)
class Share(Score):
    """A score from 0 to 1, with an interval from the Bayesian bootstrap.

    A small cohort may hold nobody on whom the model fails. So the lower limit allows for one more
    person with the worst possible result, and the upper limit for one with the best. Such a
    person would make up one part in ``n_effective`` of the score.
    """

    n_effective: float
    unseen: float = _UNSEEN

    def estimate(self) -> Estimate:
        return self._limits(self.value, *self._draws(self.of, worst=0))

    def minus(self, other: Self) -> tuple[Estimate, float]:
        lower, upper = self._draws(self._difference(other), worst=-1)
        against = min(np.sum(lower <= 0), np.sum(upper >= 0))
        pvalue = min(1, 2 * (against + 1) / (_N_DRAWS + 1))
        return self._limits(self.value - other.value, lower, upper), float(pvalue)

    def _draws(self, score: Weighted, worst: float) -> tuple[np.ndarray, np.ndarray]:
        unseen = np.random.default_rng(1).beta(self.unseen, self.n_effective, _N_DRAWS)
        seen = (1 - unseen) * score(_weights(self.n_people, self.inflation))
        return seen + worst * unseen, seen + unseen

    @staticmethod
    def _limits(value: float, lower: np.ndarray, upper: np.ndarray) -> Estimate:
        beyond = int(_TAIL * _N_DRAWS)
        low, high = np.sort(lower)[beyond], np.sort(upper)[-1 - beyond]
        return Estimate(value, float(min(low, value)), float(np.clip(high, value, 1)))


@lru_cache(maxsize=4)
def _weights(n_people: int, inflation: float) -> np.ndarray:
    """The seed is fixed, so that a result has one interval."""
    return np.random.default_rng(0).standard_gamma(1 / inflation, (_N_DRAWS, n_people))


def pooled_share(hits: np.ndarray, among: Any, person: np.ndarray, inflation: float) -> Share:
    """The mean of ``hits`` over the trials ``among``, of which a person may have many."""
    won, tried = np.bincount(person, hits * among), np.bincount(person, among)
    n_effective = tried.sum() ** 2 / np.sum(tried**2)
    return Share(
        lambda weights: (weights @ won) / (weights @ tried), len(won), inflation, n_effective
    )


@dataclass(frozen=True)
class Smooth(Score):
    """A score of regression, with a jackknife t interval on a scale where it is nearly normal.

    ``least_variance`` is one person's variance on that scale if errors are normal. Few people often
    understate it, so it serves as a floor.
    """

    forward: Callable[[np.ndarray], np.ndarray]
    back: Callable[[np.ndarray], np.ndarray]
    least_variance: float
    best: float | None = None  # for a score that is 0 at chance and cannot pass this value
    least_high: float = -np.inf  # the upper limit is never below this

    def estimate(self) -> Estimate:
        value = self.value
        error = self._error(lambda weights: self.forward(self.of(weights)), self.least_variance)
        margin = error * stdtrit(self.n_people - 1, 1 - _TAIL)
        low, high = np.sort(self.back(self.forward(np.array(value)) + np.array([-margin, margin])))
        if self.best is not None:  # the model may fail on a kind of person that the cohort lacks
            low = min(low, self.best * betaincinv(self.n_people, _UNSEEN, _TAIL))
        return Estimate(value, float(min(low, value)), float(max(high, value, self.least_high)))

    def minus(self, other: Self) -> tuple[Estimate, float]:
        value, error = self.value - other.value, self._error(self._difference(other), 0)
        error *= np.sqrt(1 + _SKEW / self.n_people)
        margin = float(error * stdtrit(self.n_people - 1, 1 - _TAIL))
        pvalue = 2 * stdtr(self.n_people - 1, -abs(value) / error) if error else value == 0
        return Estimate(value, value - margin, value + margin), float(pvalue)

    def _error(self, score: Weighted, least_variance: float) -> float:
        n = self.n_people
        variance = max((n - 1) * np.var(score(1 - np.eye(n))), least_variance / n)
        return float(np.sqrt(self.inflation * variance))
