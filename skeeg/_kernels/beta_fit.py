"""Many beta distributions on [-1, 1] fitted at once, from sums over their values."""

import numpy as np
from scipy.special import digamma

METHODS = ("mle", "moments")
MIN_VALUES = 3
_MIN_VARIANCE = 1e-14  # the rounding error of a variance taken from sums of values up to 1
_MAX_STEPS = 100


def beta_terms(r: np.ndarray) -> np.ndarray:
    """What each value adds to the five sums of a fit (new first axis). NaN adds nothing."""
    terms = np.empty((5, *r.shape))
    terms[0] = present = ~np.isnan(r)
    terms[1] = r = np.where(present, r, 0.0)
    np.square(r, out=terms[2])
    np.log(1 + r, out=terms[3])
    np.log(1 - r, out=terms[4])
    return terms


def fit_sums(sums: np.ndarray, method: str) -> np.ndarray:
    """(u, v) along the first axis from summed `beta_terms`; NaN where there is no fit."""
    count = sums[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        mean, square, log_plus, log_minus = sums[1:] / count
    variance = square - mean**2
    fits = (count >= MIN_VALUES) & (variance > _MIN_VARIANCE)
    mean = mean[fits]
    concentration = (1 - mean**2) / variance[fits] - 1
    found = np.array([1 + mean, 1 - mean]) * concentration / 2
    if method == "mle":
        found = _maximise(found, np.stack([log_plus[fits], log_minus[fits]]) - np.log(2))
    shape = np.full((2, *count.shape), np.nan)
    shape[:, fits] = found
    return shape


def _maximise(shape: np.ndarray, mean_logs: np.ndarray) -> np.ndarray:
    """Newton's method on digamma(u) - digamma(u + v) = mean log x, and likewise for v."""
    result = shape.copy()
    active = np.arange(shape.shape[1])
    for _ in range(_MAX_STEPS):
        if not active.size:
            return result
        total = shape[0] + shape[1]
        error = digamma(shape) - digamma(total) - mean_logs
        cross = _trigamma(total)
        own = _trigamma(shape) - cross
        step = (own[::-1] * error + cross * error[::-1]) / (own[0] * own[1] - cross**2)
        relative = step / shape
        # A full step could cross zero: shorten it so that neither falls below a quarter.
        shape = shape - step / np.maximum(relative.max(axis=0) / 0.75, 1)
        result[0, active], result[1, active] = shape
        # Each fit stops by its own progress, so its neighbours cannot change it. Convergence
        # is quadratic, and rounding limits a very concentrated fit to the second term.
        moving = np.abs(relative).max(axis=0) > np.maximum(1e-6, 1e-13 * total)
        if not moving.all():
            active, shape, mean_logs = (a.compress(moving, -1) for a in (active, shape, mean_logs))
    result[:, active] = np.nan
    return result


def _trigamma(x: np.ndarray) -> np.ndarray:
    """To 1e-7, which is plenty for a Newton step, and far quicker than SciPy's polygamma."""
    y = 1 / (x + 3)
    y2 = y * y
    tail = y + y2 * (0.5 + y * (1 / 6 + y2 * (-1 / 30 + y2 * (1 / 42 - y2 / 30))))
    return tail + 1 / x**2 + 1 / (x + 1) ** 2 + 1 / (x + 2) ** 2
