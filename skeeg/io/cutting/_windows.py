"""Read a recording a window at a time, and find the samples in it that hold no signal."""

import math

import numpy as np

from skeeg.io._runs import constant, runs, split
from skeeg.io.formats._marks import joins
from skeeg.io.formats._signal import Signal


class Windows:
    """Holds one window of a long recording, or all of a short one.

    `padding` and `missing` gather the spans that were seen so far, which may overlap.
    """

    def __init__(self, signal: Signal, good: list[bool]) -> None:
        self._samples, self._sfreq, self._good = signal.samples, signal.sfreq, good
        self.breaks = joins(signal.marks, signal.sfreq, signal.n_times)
        self.padding: list[tuple[int, int]] = []
        self.missing: list[tuple[int, int]] = []
        self._start = self._stop = 0
        self._data = np.empty((len(good), 0))
        self._padded = self._dead = np.zeros(0, dtype=bool)
        self.first_live(0, signal.n_times)  # where the first unbroken part begins

    def first_live(self, start: int, stop: int) -> int:
        """Return the first sample of a span that is not padding, or ``start`` if all are."""
        position, length = start, 1
        while position < stop:
            inside = self._load(position, min(position + length, stop))
            padded = self._padded[inside]
            if not padded.all():
                return position + int(padded.argmin())
            position, length = position + length, self._samples.block
        return start

    def parts(self, start: int, stop: int, grid: int) -> list[tuple[int, np.ndarray]]:
        """Return the first sample and the signals of each unbroken part within a span.

        A part that began before the span is trimmed to a multiple of ``grid`` from where it began.
        """
        start, stop = max(start, 0), min(stop, self._samples.n_times)
        inside = self._load(start, stop)
        data, found = self._data[:, inside], []
        for first, last in split(runs(~self._dead[inside]) + start, self.breaks):
            if first == start and grid > 1:
                beginnings = [0, *self.breaks, *(end for _, end in self.padding + self.missing)]
                first += (max(b for b in beginnings if b <= start) - start) % grid
            found.append((first, data[:, first - start : last - start]))
        return found

    def _load(self, start: int, stop: int) -> slice:
        """Make the window cover a span, and return where in it the span lies."""
        if start < self._start or stop > self._stop:
            if self._samples.n_times <= self._samples.block:
                self._read(0, self._samples.n_times)
            else:
                self._read(start, stop)
        return slice(start - self._start, stop - self._start)

    def _read(self, start: int, stop: int) -> None:
        # Whether a sample is padding depends on up to a second on either side of it.
        context = math.ceil(self._sfreq) + 8
        first, last = max(start - context, 0), min(stop + context, self._samples.n_times)
        inside = slice(start - first, stop - first)
        del self._data  # so that two windows are never held at once
        data = self._samples.read(first, last)
        used = data if all(self._good) else data[self._good]
        missing = ~np.isfinite(used[:, inside]).all(axis=0)
        with np.errstate(invalid="ignore"):
            self._padded = _padding(used, self._sfreq)[inside]
        self._start, self._stop = start, stop
        self._data, self._dead = data[:, inside], self._padded | missing
        self.padding += (runs(self._padded) + start).tolist()
        self.missing += (runs(missing) + start).tolist()


def _padding(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Mask the samples that hold no recording on any channel."""
    mask = constant(data, sfreq)
    # A few rows of zeros at either end count too, if the signal is nowhere near zero.
    for view, view_mask in ((data, mask), (data[:, ::-1], mask[::-1])):
        count = int(view[:, :8].any(axis=0).argmax())
        live = view[:, count : count + math.ceil(sfreq)]
        if count and np.any(np.abs(live[:, 0]) > 10 * live.std(axis=1)):
            view_mask[:count] = True
    return mask
