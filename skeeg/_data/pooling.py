"""Robust summaries of the features of a recording's epochs."""

import numpy as np

POOLINGS = ("sum", "median", "trimmed", "spread")
_CHANNEL_WORTH = 0.5  # a channel is given up if that multiplies the usable epochs by e to this


def summarise(features: np.ndarray, pooling: str) -> np.ndarray:
    """One row from (n_epochs, n_features), over the epochs that have a value.

    The trimmed mean averages the medians of all triples of epochs, and the spread the distances
    of all couples. Unlike quantiles, they have the same expectation however many epochs there are.
    """
    if pooling == "median":
        return median(features)
    ordered, count = np.sort(features, axis=0), np.isfinite(features).sum(axis=0)
    below = np.arange(len(features))[:, None]
    above = count - 1 - below
    if pooling == "spread":
        total, n_terms = np.nansum((below - above) * ordered, axis=0), count * (count - 1) / 2
    else:
        weights = np.where(count > 2, below * above, 1) * (above >= 0)
        total, n_terms = np.nansum(weights * ordered, axis=0), weights.sum(axis=0)
    return total / np.where(n_terms > 0, n_terms, np.nan)


def median(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """``np.nanmedian``, but quick for many short columns, and silent where all are NaN."""
    ordered = np.sort(values, axis=axis)  # NaN goes last
    if (size := ordered.shape[axis]) and not np.isnan(ordered.take(-1, axis)).any():
        return np.asarray((ordered.take((size - 1) // 2, axis) + ordered.take(size // 2, axis)) / 2)
    count = np.sum(~np.isnan(values), axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, axis) for at in ((count - 1) // 2, count // 2))
    return ((low + high) / 2).squeeze(axis)


def complete_channels(valid: np.ndarray) -> np.ndarray:
    """The channels to keep, if only epochs that have them all are to be used."""
    order = np.argsort(-valid.sum(axis=0), kind="stable")
    n_complete = np.logical_and.accumulate(valid[:, order], axis=1).sum(axis=0)
    worth = np.log(np.maximum(n_complete, 1)) + _CHANNEL_WORTH * np.arange(len(order))
    worth[n_complete == 0] = -np.inf
    return np.isin(np.arange(len(order)), order[: worth.argmax() + 1]) & valid.any(axis=0)
