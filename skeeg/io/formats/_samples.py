"""The chosen channels of a recording, read a span at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skeeg._utils.batching import spans

# Gives channels of one rate, by their indices in the file, from a start to a stop as new floats.
Read = Callable[[list[int], int, int], np.ndarray]
_EXCERPTS = 16


@dataclass(frozen=True)
class Samples:
    """Channels of one rate that stay in their file until a span of them is asked for."""

    source: Read
    rows: list[int]
    n_times: int
    block: int  # how many samples to take at once when passing through all of them
    factors: np.ndarray  # by which each row is scaled
    made_up: Sequence[tuple[int, int]] = ()  # spans that are given as NaN

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return a new array of shape (n_rows, stop - start)."""
        data = self.source(self.rows, start, stop)
        for first, last in self.made_up:
            if first < stop and last > start:
                data[:, max(first - start, 0) : last - start] = np.nan
        if (self.factors != 1).any():
            data *= self.factors[:, None]
        return data

    def take(self, positions: list[int]) -> Self:
        """Keep some of the rows."""
        rows = [self.rows[k] for k in positions]
        return replace(self, rows=rows, factors=self.factors[positions])

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield all the samples, in order."""
        for part in spans(self.n_times, 1, self.block):
            yield self.read(part.start, part.stop)

    def excerpt(self) -> np.ndarray:
        """Return all of a short recording, or evenly spaced pieces of a long one."""
        if self.n_times <= self.block:
            return self.read(0, self.n_times)
        length = max(self.block // _EXCERPTS, 1)
        starts = np.linspace(0, self.n_times - length, _EXCERPTS).astype(int).tolist()
        return np.hstack([self.read(start, start + length) for start in starts])

    def have_values(self) -> np.ndarray:
        """Tell which rows have any finite value. The first samples nearly always settle it."""
        found = np.isfinite(self.read(0, min(self.n_times, 16))).any(axis=1)
        if found.all():
            return found
        empty = np.flatnonzero(~found)
        for block in self.take(empty.tolist()).blocks():
            found[empty] |= np.isfinite(block).any(axis=1)
            if found.all():
                break
        return found
