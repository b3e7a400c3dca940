"""A few epochs, screened for dead channels and flat stretches, as kernels see them."""

import numpy as np

from skeeg._core.batching import spans

# Values this close, relative to their size, differ by rounding alone.
_ROUNDING = 1e-13


def _min_stretch(n_times: int) -> int:
    """Equal samples in a row that make a flat stretch: more than quantisation produces."""
    return min(max(n_times // 20, 20), 250)


class Block:
    """Epochs (n_epochs, n_channels, n_times) that are centred on demand, a span at a time.

    Invalid channels and flat stretches read as zero, so they add nothing to any product.
    """

    def __init__(
        self,
        raw: np.ndarray,
        picks: tuple[int, ...] | None = None,
        marked_bad: tuple[int, ...] = (),
    ) -> None:
        self._raw = raw
        self._picks = slice(None) if picks is None else np.array(picks)
        self.n_epochs, _, self.n_times = raw.shape
        with np.errstate(invalid="ignore", over="ignore"):
            self._level = raw.mean(axis=-1, dtype=float)[:, self._picks]
        self.n_channels = self._level.shape[1]
        self.finite = np.isfinite(self._level)
        self.valid = self.finite.copy()
        self.valid[:, list(marked_bad)] = False
        self._flat: dict[tuple[int, int], np.ndarray] = {}
        self._find_flat()
        self.clean = not self._flat and bool(self.valid.all())

    def signals(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """A new float64 array of samples ``start:stop``, with each epoch's mean removed."""
        stop = self.n_times if stop is None else stop
        out = np.empty((self.n_epochs, self.n_channels, stop - start))
        level = np.where(self.valid, self._level, 0.0)[..., None]
        # Picking channels copies, so a long epoch is read in parts.
        for part in spans(stop - start, 8 * self.n_epochs * self.n_channels):
            raw = self._raw[:, self._picks, start + part.start : start + part.stop]
            np.subtract(raw, level, out=out[..., part])
        if not self.clean:
            out[~self.live(start, stop)] = 0.0
        return out

    def uncentred(self, start: int, stop: int) -> np.ndarray:
        """For kernels that centre segments themselves: read-only, and a copy only if need be."""
        raw = np.ascontiguousarray(self._raw[:, self._picks, start:stop], dtype=float)
        if not self.clean:
            level = np.where(self.valid, self._level, 0.0)[..., None]
            raw = np.where(self.live(start, stop), raw, level)
        view = raw.view()
        view.flags.writeable = False
        return view

    def live(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Where samples ``start:stop`` hold a signal."""
        stop = self.n_times if stop is None else stop
        live = np.repeat(self.valid[..., None], stop - start, axis=-1)
        for where, flat in self._flat.items():
            live[where] = ~flat[start:stop]
        return live

    def _find_flat(self) -> None:
        shortest = min(_min_stretch(self.n_times), self.n_times)
        # Any stretch covers three neighbouring probes, so most channels need no closer look.
        same = _repeats(self._raw[..., :: max(1, shortest // 3)][:, self._picks])
        suspect = (same[..., 1:] & same[..., :-1]).any(axis=-1) | (shortest < 3)
        source = np.arange(self._raw.shape[1])[self._picks]
        for epoch, channel in zip(*np.nonzero(suspect & self.valid), strict=True):
            signal = self._raw[epoch, source[channel]]
            starts = np.flatnonzero(np.r_[True, ~_repeats(signal), True])
            lengths = np.diff(starts)
            flat = np.repeat(lengths >= shortest, lengths)
            if flat.all():
                self.valid[epoch, channel] = False
            elif flat.any():
                self._flat[epoch, channel] = flat
                self._level[epoch, channel] = signal[~flat].mean(dtype=float)


def _repeats(signal: np.ndarray) -> np.ndarray:
    signal = signal.astype(float)
    with np.errstate(invalid="ignore"):
        return np.abs(signal[..., 1:] - signal[..., :-1]) <= _ROUNDING * np.abs(signal[..., 1:])
