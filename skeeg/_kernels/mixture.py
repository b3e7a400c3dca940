"""A mixture of two beta distributions, by expectation-maximisation."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from skeeg._kernels.beta_fit import beta_terms, fit_sums

MIN_PER_COMPONENT = 5  # with fewer, a spike on a few close values wins on likelihood alone
_STARTS = (0.15, 0.5, 0.85)  # quantiles at which the values are first split
_MAX_STEPS = 300
_TOLERANCE = 1e-5  # gain in log-likelihood per value


class TwoBetas(NamedTuple):
    log_likelihood: float
    weights: np.ndarray  # (2,)
    shape: np.ndarray  # rows u and v, one column for each component


def log_densities(r: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """(n_components, n_values)."""
    u, v = shape[..., None]
    return (u - 1) * np.log1p(r) + (v - 1) * np.log1p(-r) - betaln(u, v) - (u + v - 1) * np.log(2)


def fit_two_betas(r: np.ndarray) -> TwoBetas | None:
    """The best of several starts, or None if a component collapses from each."""
    fits = (_expect_and_maximise(r, r > split) for split in np.quantile(r, _STARTS))
    return max(filter(None, fits), key=lambda fit: fit.log_likelihood, default=None)


def _expect_and_maximise(r: np.ndarray, upper: np.ndarray) -> TwoBetas | None:
    terms = beta_terms(r)
    membership = np.array([~upper, upper], dtype=float)
    previous = -np.inf
    for _ in range(_MAX_STEPS):
        sums = terms @ membership.T
        shape = fit_sums(sums, "mle")
        if sums[0].min() < MIN_PER_COMPONENT or np.isnan(shape).any():
            return None
        weights = sums[0] / len(r)
        joint = log_densities(r, shape) + np.log(weights)[:, None]
        total = np.logaddexp(*joint)
        membership = np.exp(joint - total)
        if total.mean() - previous < _TOLERANCE:
            break
        previous = total.mean()
    return TwoBetas(float(total.sum()), weights, shape)
