"""Runs of consecutive samples, as pairs of start and stop."""

from collections.abc import Iterable, Sequence

import numpy as np


def runs(mask: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of True, of shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def merged(spans: Iterable[Sequence[int]]) -> np.ndarray:
    """Join the spans that touch or overlap, and sort them. Empty ones are left out."""
    found: list[list[int]] = []
    for start, stop in sorted(map(tuple, spans)):
        if found and start <= found[-1][1]:
            found[-1][1] = max(found[-1][1], stop)
        elif stop > start:
            found.append([start, stop])
    return np.array(found, dtype=int).reshape(-1, 2)


def changes(blocks: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return where each run of one value starts in consecutive blocks, and that value."""
    starts, values, position, last = [], [], 0, None
    for block in blocks:
        at = np.flatnonzero(np.r_[block[0] != last, block[1:] != block[:-1]])
        starts.append(at + position)
        values.append(block[at])
        position, last = position + len(block), block[-1]
    return np.concatenate(starts), np.concatenate(values)


def split(spans: np.ndarray, cuts: Sequence[int]) -> list[tuple[int, int]]:
    """Divide (start, stop) pairs at the cuts."""
    at, parts = np.unique(np.array(cuts, dtype=int)), []
    for start, stop in spans:
        edges = [start, *at[np.searchsorted(at, start, "right") : np.searchsorted(at, stop)], stop]
        parts += [(int(edges[i]), int(edges[i + 1])) for i in range(len(edges) - 1)]
    return parts


def constant(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Mask the samples where all the rows of ``data`` stand still for longer than chance allows."""
    mask = np.zeros(data.shape[1], dtype=bool)
    shortest = 4 if len(data) > 1 else max(8, int(0.1 * sfreq))
    probes = data[0, :: shortest // 3]  # any such stretch holds three of them
    if not ((probes[2:] == probes[1:-1]) & (probes[1:-1] == probes[:-2])).any():
        return mask
    same = np.ones(max(len(mask) - 1, 0), dtype=bool)
    for row in data:
        same &= row[1:] == row[:-1]
        if not (same[2:] & same[1:-1] & same[:-2]).any():  # no four in a row: the usual end
            return mask
    still = runs(same)
    at_end = (still[:, 0] == 0) | (still[:, 1] == len(mask) - 1)
    least = np.where(at_end & (len(data) > 1), 4, max(8, 0.1 * sfreq))
    for start, stop in still[still[:, 1] + 1 - still[:, 0] >= least]:
        mask[start : stop + 1] = True
    return mask
