"""Runs of consecutive samples, as pairs of start and stop."""

from collections.abc import Sequence

import numpy as np


def runs(mask: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of True, of shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def split(spans: np.ndarray, cuts: Sequence[int]) -> list[tuple[int, int]]:
    """Divide (start, stop) pairs at the cuts."""
    at, parts = np.unique(np.array(cuts, dtype=int)), []
    for start, stop in spans:
        edges = [start, *at[np.searchsorted(at, start, "right") : np.searchsorted(at, stop)], stop]
        parts += [(int(edges[i]), int(edges[i + 1])) for i in range(len(edges) - 1)]
    return parts
