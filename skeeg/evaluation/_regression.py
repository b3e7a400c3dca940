"""The result of predicting a quantity, such as age or a symptom score."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skeeg.evaluation._common import pool
from skeeg.evaluation._intervals import Estimate, Score, Smooth, Weighted
from skeeg.evaluation._result import CrossValidated
from skeeg.evaluation._sites import site_strata

_ERROR_INFLATION = 1.4
_CORRELATION_INFLATION = 2.0
_FEWEST_CHANGING = 3
_FEWEST_AT_A_SITE = 3
_TINY = 1e-12  # keeps the logarithm of a perfect fit finite


@dataclass(frozen=True, repr=False)
class RegressionResult(CrossValidated):
    """Each person's out-of-fold prediction, and the scores over people. Print it for a summary.

    There is a row for each person, or for each of a person's values if they have several. Every
    person weighs the same in the scores.

    Attributes
    ----------
    subjects, y, predicted : ndarray of shape (n_rows,)
        The people, their values, and the mean prediction over the row's samples.
    best_params, repeats, sites, search_results
        As in `ClassificationResult`. With sites, `r2` and `correlation` are taken within them:
        each site's mean is taken out of its values and of its predictions.
    """

    subjects: np.ndarray
    y: np.ndarray
    predicted: np.ndarray
    best_params: list[dict[str, Any]]
    repeats: tuple[Self, ...] = ()
    sites: np.ndarray | None = None
    search_results: dict[str, Any] | None = None

    @property
    def mae(self) -> Estimate:
        """The mean absolute error, in the unit of y."""
        return self._estimate("mae")

    @property
    def rmse(self) -> Estimate:
        """The root of the mean squared error, in the unit of y."""
        return self._estimate("rmse")

    @property
    def r2(self) -> Estimate:
        """The share of the variance of y that is predicted; below 0 if the mean does better."""
        return self._estimate("r2")

    @property
    def correlation(self) -> Estimate:
        """Pearson's r between the true and the predicted values."""
        return self._estimate("correlation")

    @property
    def within_r2(self) -> Estimate:
        """The share of the variance of y within people that is predicted.

        `r2` can be high by telling people apart, although the model knows nothing of how each of
        them changes. This score takes each person's mean out of their values and predictions. It
        is 0 for a model that predicts no change, and needs 3 people whose value changes.
        """
        if "within_r2" not in self._scores():
            raise ValueError(
                f"within_r2 needs {_FEWEST_CHANGING} people or more whose value differs between "
                "their samples. Evaluate on several visits of each person."
            )
        return self._estimate("within_r2")

    def _within(self) -> dict[str, Score]:
        """`within_r2` over the people who have several values, if there are enough of them."""
        person, _ = self._person()
        changing = np.bincount(person) > 1
        if changing.sum() < _FEWEST_CHANGING:
            return {}
        error, true = (
            pool((values - pool(values, person)[person]) ** 2, person)[changing]
            for values in (self.predicted - self.y, self.y)
        )
        return {"within_r2": _r2_score(lambda w: 1 - (w @ error) / (w @ true), len(true))}

    def _own_scores(self) -> dict[str, Score]:
        person, n = self._person()
        error = self.predicted - self.y
        stratum = site_strata(self.y, self.sites)
        true, predicted = (v - pool(v, stratum)[stratum] for v in (self.y, self.predicted))
        unexplained = predicted - true if stratum.any() else error

        def mean(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
            return weights @ (np.bincount(person, values) / np.bincount(person)) / weights.sum(1)

        def covariance(weights: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return mean(weights, a * b) - mean(weights, a) * mean(weights, b)

        def variance(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
            return np.maximum(covariance(weights, values, values), _TINY * true.var())

        def r2(weights: np.ndarray) -> np.ndarray:
            return 1 - mean(weights, unexplained**2) / variance(weights, true)

        def correlation(weights: np.ndarray) -> np.ndarray:
            scale = np.sqrt(variance(weights, true) * variance(weights, predicted))
            return np.clip(covariance(weights, true, predicted) / scale, -1, 1)

        def fisher(values: np.ndarray) -> np.ndarray:
            return np.arctanh(values * (1 - _TINY))

        common = (n, _ERROR_INFLATION)
        return {
            "mae": Smooth(lambda w: mean(w, abs(error)), *common, _log, np.exp, np.pi / 2 - 1),
            "rmse": Smooth(lambda w: np.sqrt(mean(w, error**2)), *common, _log, np.exp, 0.5),
            "r2": _r2_score(r2, n),
            # Leaving a high value out lowers the training mean, so a model that has learnt nothing
            # correlates negatively, down to -1. That says nothing of new people.
            "correlation": Smooth(
                correlation, n, _CORRELATION_INFLATION, fisher, np.tanh, 1, best=1, least_high=0
            ),
            **self._within(),
        }

    def _is_scorable(self, rows: np.ndarray) -> bool:
        enough = len(np.unique(self.subjects[rows])) >= _FEWEST_AT_A_SITE
        return bool(enough and np.ptp(self.y[rows]) > 0)

    def _site_line(self, rows: np.ndarray) -> str:
        size = f"({len(np.unique(self.subjects[rows]))} people)"
        if not self._is_scorable(rows):
            return f"no score  {size}"
        own = self._at(rows)
        return f"mean absolute error {own.mae}, correlation {own.correlation}  {size}"

    def __repr__(self) -> str:
        person, n_people = self._person()
        median = np.quantile(
            self.y, 0.5, weights=1 / np.bincount(person)[person], method="inverted_cdf"
        )
        guess = np.mean(np.bincount(person, abs(self.y - median)) / np.bincount(person))
        titles = {
            "mae": ("mean absolute error", f"{guess:.3g} by guessing the median"),
            "rmse": ("root mean square error", ""),
            "r2": ("variance explained", ""),
            "correlation": ("correlation", ""),
        }
        if "within_r2" in self._scores():
            titles["within_r2"] = ("variance within people", "0 by predicting no change")
        heading = f"{n_people} people with values from {self.y.min():g} to {self.y.max():g}"
        return self._summary(heading, titles)


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, np.finfo(float).tiny))


def _r2_score(r2: Weighted, n_people: int) -> Smooth:
    explained = max(0, r2(np.ones((1, n_people)))[0])
    scale = lambda v: _log(1 - v), lambda v: 1 - np.exp(v)
    return Smooth(r2, n_people, _ERROR_INFLATION, *scale, 4 * explained, best=1)
