"""A few epochs, screened for dead channels and flat stretches, as kernels see them."""

import copy
from typing import Self

import numpy as np

from skeeg._utils.batching import spans
from skeeg._utils.compiled import compiled, total

# Values this close, relative to their size, differ by rounding alone.
_ROUNDING = 1e-13

Stretches = dict[tuple[int, int], np.ndarray]  # for an epoch and channel, the samples left out


def min_stretch(n_times: int) -> int:
    """Equal samples in a row that make a flat stretch: more than quantisation produces."""
    return min(max(n_times // 20, 20), 250)


class Block:
    """Epochs (n_epochs, n_channels, n_times) that are centred on demand, a span at a time.

    Invalid channels read as zero. A flat stretch reads as a straight line between its live
    neighbours, since a step in several channels at once would look like coupling; kernels
    then leave it out with `live`.
    """

    def __init__(
        self,
        raw: np.ndarray,
        picks: tuple[int, ...] | None = None,
        marked_bad: tuple[int, ...] = (),
    ) -> None:
        if raw.dtype.char not in "fdhHiIlLbB" or not raw.dtype.isnative:  # beyond Numba
            raw = raw.astype(float)
        self._raw = raw
        self._picks = slice(None) if picks is None else np.array(picks)
        self.n_epochs, _, self.n_times = raw.shape
        self._source = np.arange(raw.shape[1])[self._picks]
        self.n_channels = len(self._source)
        shortest = min(min_stretch(self.n_times), self.n_times)
        self.level, suspect = _survey(raw, self._source, shortest // 3)
        self.finite = np.isfinite(self.level)
        self.valid = self.finite.copy()
        self.valid[:, list(marked_bad)] = False
        self.flat: Stretches = {}
        for epoch, channel in np.argwhere(suspect & self.valid).tolist() if suspect.any() else ():
            self._find_flat(epoch, channel, shortest)
        self.level[~self.valid] = 0.0
        self.clean = not self.flat and bool(self.valid.all())

    @property
    def patchy(self) -> list[int]:
        """The epochs that have a flat stretch."""
        return sorted({epoch for epoch, _ in self.flat})

    @property
    def stored(self) -> tuple[np.ndarray, np.ndarray]:
        """For compiled loops: the array as it was given, and where the channels are in it."""
        return self._raw, self._source

    def rows(self, epochs: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """A new array of some valid channels, centred, but with their flat stretches as stored."""
        rows = self._raw[epochs, self._source[channels]].astype(float, copy=False)
        rows -= self.level[epochs, channels, None]
        return rows

    def epoch(self, epoch: int) -> Self:
        """A block of one of the epochs."""
        block, part = copy.copy(self), slice(epoch, epoch + 1)
        block._raw, block.level, block.n_epochs = self._raw[part], self.level[part], 1
        block.finite, block.valid = self.finite[part], self.valid[part]
        block.flat = {
            (0, channel): flat for (at, channel), flat in self.flat.items() if at == epoch
        }
        return block

    def replaced(self, signals: np.ndarray, left_out: Stretches) -> Self:
        """The same block with other values, and in some channels other stretches left out."""
        block = copy.copy(self)
        block._raw, block._picks, block._source = signals, slice(None), np.arange(self.n_channels)
        block.level, block.flat = signals.mean(axis=-1), self.flat | left_out
        for where, flat in block.flat.items():
            block.level[where] = signals[where][~flat].mean()
        return block

    def signals(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """A new float64 array of samples ``start:stop``, with each epoch's mean removed."""
        start, stop = self._within(start, stop)
        out = np.empty((self.n_epochs, self.n_channels, stop - start))
        # Picking channels copies, so a long epoch is read in parts.
        for part in spans(stop - start, 8 * self.n_epochs * self.n_channels):
            raw = self._raw[:, self._picks, start + part.start : start + part.stop]
            np.subtract(raw, self.level[..., None], out=out[..., part])
        if not self.clean:
            self._mend(out, start, self.level)
        return out

    def uncentred(self, start: int, stop: int) -> np.ndarray:
        """For kernels that centre segments themselves: read-only, and a copy only if need be."""
        raw = np.ascontiguousarray(self._raw[:, self._picks, start:stop], dtype=float)
        if not self.clean:
            raw = raw.copy()
            self._mend(raw, start, np.zeros_like(self.level))
        view = raw.view()
        view.flags.writeable = False  # it may be the caller's array
        return view

    def live(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Where samples ``start:stop`` hold a signal."""
        start, stop = self._within(start, stop)
        live = np.repeat(self.valid[..., None], stop - start, axis=-1)
        for where, flat in self.flat.items():
            live[where] = ~flat[start:stop]
        return live

    def _within(self, start: int, stop: int | None) -> tuple[int, int]:
        """The bounds as a slice takes them: negative from the end, and never beyond it."""
        start, stop, _ = slice(start, stop).indices(self.n_times)
        return start, max(start, stop)

    def _mend(self, signals: np.ndarray, start: int, removed: np.ndarray) -> None:
        signals[~self.valid] = 0.0
        for (epoch, channel), flat in self.flat.items():
            edges = np.flatnonzero(np.diff(flat))
            knots = np.unique(edges + flat[edges])
            inside = np.flatnonzero(flat[start : start + signals.shape[-1]])
            values = self._raw[epoch, self._source[channel], knots] - removed[epoch, channel]
            signals[epoch, channel, inside] = np.interp(start + inside, knots, values)

    def _find_flat(self, epoch: int, channel: int, shortest: int) -> None:
        signal = self._raw[epoch, self._source[channel]].astype(float)
        changes = np.abs(np.diff(signal)) > _ROUNDING * np.abs(signal[1:])
        lengths = np.diff(np.flatnonzero(np.r_[True, changes, True]))
        flat = np.repeat(lengths >= shortest, lengths)
        if flat.all():
            self.valid[epoch, channel] = False
        elif flat.any():
            self.flat[epoch, channel] = flat
            self.level[epoch, channel] = signal[~flat].mean()


@compiled
def _survey(raw: np.ndarray, channels: np.ndarray, spacing: int) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's mean, and whether it has three equal values ``spacing`` apart.

    Any flat stretch has, so most channels need no closer look.
    """
    n_times = raw.shape[2]
    level = np.empty((len(raw), len(channels)))
    suspect = np.full(level.shape, spacing == 0)
    for epoch, channel in np.ndindex(level.shape):
        x = raw[epoch, channels[channel]]
        level[epoch, channel] = total(x) / n_times
        # Of three probes in a row, two neighbours are an even and the next odd one.
        for t in range(0, n_times - spacing, max(2 * spacing, 1)):
            if _same(x, t, t + spacing) and (
                (t >= spacing and _same(x, t - spacing, t))
                or (t + 2 * spacing < n_times and _same(x, t + spacing, t + 2 * spacing))
            ):
                suspect[epoch, channel] = True
    return level, suspect


@compiled
def _same(x: np.ndarray, i: int, j: int) -> bool:
    a, b = np.float64(x[np.uint64(i)]), np.float64(x[np.uint64(j)])
    return bool(abs(a - b) <= _ROUNDING * abs(b))
