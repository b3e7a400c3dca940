"""Robust summaries of the features of a recording's epochs."""

import numpy as np

POOLINGS = ("sum", "median", "spread")


def summarise(features: np.ndarray, pooling: str) -> np.ndarray:
    """The median or the spread of (n_epochs, n_features), over the epochs that have a value."""
    if pooling == "median":
        return median(features)
    # The mean distance between two epochs has the same expectation however many epochs there are,
    # which a range between quantiles has not.
    ordered, count = np.sort(features, axis=0), np.isfinite(features).sum(axis=0)
    weights = 2 * np.arange(len(features))[:, None] + 1 - count
    total = np.nansum(weights * ordered, axis=0)
    return 2 * total / np.where(count > 1, count * (count - 1), np.nan)


def median(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """``np.nanmedian``, but quick for many short columns, and silent where all are NaN."""
    ordered = np.sort(values, axis=axis)  # NaN goes last
    count = np.sum(~np.isnan(values), axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, axis) for at in ((count - 1) // 2, count // 2))
    return ((low + high) / 2).squeeze(axis)
