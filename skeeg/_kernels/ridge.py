"""Following the ridges of each channel's wavelet transform."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from skeeg._core import checks
from skeeg._core.bands import Band
from skeeg._core.batching import CACHE_BYTES, spans
from skeeg._core.block import Block
from skeeg._kernels.compiled import compiled
from skeeg._kernels.filters import check_one_cycle
from skeeg._kernels.wavelet import Transform, wavelet_name

_SPAN = 2**13  # samples of a long epoch that are transformed at once


def resolve_decim(decim: Any, top_freq: float, sfreq: float | None) -> int:
    """``decim`` as a number; "auto" keeps four instants per cycle of the top frequency."""
    if isinstance(decim, str) and decim == "auto":
        return max(1, int(checks.known_rate(sfreq, "wavelets") / (4 * top_freq)))
    if not checks.is_integer(decim) or decim < 1:
        raise ValueError(f"decim={decim!r} must be 'auto' or a whole number of at least 1.")
    return int(decim)


class Trace(NamedTuple):
    """Ridges over some instants. Arrays are (n_ridges, n_epochs, n_channels, n_instants)."""

    instants: slice  # in samples
    freq_index: np.ndarray  # -1 where there is no such ridge
    value: np.ndarray  # W there, divided by scale
    scale: np.ndarray  # (n_epochs, n_channels, 1)
    phase: np.ndarray

    def live(self, block: Block) -> np.ndarray:
        return block.live(self.instants.start, self.instants.stop)[..., :: self.instants.step]


@dataclass(frozen=True)
class RidgeFinder:
    """The ridges of one band."""

    transform: Transform
    n_ridges: int
    trim: int
    nominal: bool

    @classmethod
    def build(
        cls,
        band: Band,
        sfreq: float | None,
        *,
        wavelet: Any,
        n_freqs: Any,
        decim: int,
        n_ridges: Any = 1,
        trim: Any = 0.0,
        phase: Any = "wavelet",
    ) -> Self:
        n_freqs = checks.integer("n_freqs", n_freqs, 2)
        if checks.integer("n_ridges", n_ridges, 1) > (n_freqs + 1) // 2:
            raise ValueError(
                f"n_ridges={n_ridges} cannot be told apart on {n_freqs} frequencies. "
                f"Use n_freqs >= {2 * n_ridges - 1}."
            )
        freqs = tuple(np.geomspace(*band, n_freqs).tolist())
        return cls(
            Transform(wavelet_name(wavelet), freqs, checks.known_rate(sfreq, "wavelets"), decim),
            int(n_ridges),
            checks.n_samples("trim", trim, sfreq, minimum=0),
            checks.choice("phase", phase, ("wavelet", "nominal")) == "nominal",
        )

    def instants(self, n_times: int) -> range:
        """The samples at which ridges are evaluated."""
        decim = self.transform.decim
        return range(-(-self.trim // decim) * decim, n_times - self.trim, decim)

    def check(self, n_times: int) -> None:
        check_one_cycle(self.transform.freqs[0], self.transform.sfreq, n_times, self.trim)
        if (n_instants := len(self.instants(n_times))) < 2:
            raise ValueError(
                f"decim={self.transform.decim} leaves {n_instants} instant(s) of an epoch of "
                f"{n_times} samples, and at least 2 are needed. Lower decim."
            )

    def trace(self, block: Block) -> Iterator[Trace]:
        """Yield the ridges, a bounded run of instants at a time."""
        decim, reach = self.transform.decim, self.transform.reach
        every = self.instants(block.n_times)
        for part in spans(len(every), decim, max(_SPAN, 4 * reach)):
            instants = every[part]
            start = max(0, (instants[0] - reach) // decim * decim)
            stop = min(block.n_times, instants[-1] + reach + 1)
            signals, scale = to_single(block.signals(start, stop))
            index, value = self._follow(signals, (instants[0] - start) // decim, len(instants))
            shape = (self.n_ridges, block.n_epochs, block.n_channels, len(instants))
            index, value = index.reshape(shape), value.reshape(shape)
            if self.nominal:
                times = np.array(instants) / self.transform.sfreq
                turns = np.array(self.transform.freqs)[index] * times
                phase = 2 * np.pi * (turns - np.round(turns))
            else:
                phase = np.angle(value)
            yield Trace(slice(instants[0], instants[-1] + 1, decim), index, value, scale, phase)

    def _follow(self, signals: np.ndarray, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        spectrum = self.transform.spectrum(signals)
        index = np.empty((len(signals), self.n_ridges, count), np.int32)
        value = np.empty(index.shape, np.complex64)
        row_bytes = len(self.transform.freqs) * spectrum[0].nbytes / self.transform.decim
        for rows in spans(len(signals), row_bytes, CACHE_BYTES):
            w = self.transform.apply(spectrum[rows], signals.shape[-1])
            _strongest(w.view(np.float32), first, index[rows], value[rows])
            if self.n_ridges > 1:
                _further(w, first, index[rows], value[rows])
        return index.swapaxes(0, 1), value.swapaxes(0, 1)


def to_single(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows in single precision, scaled so that no unit can underflow, and their scales."""
    scale = np.sqrt(np.vecdot(signals, signals))[..., None]
    scale[scale == 0] = 1.0
    signals *= 1 / scale
    return signals.astype(np.float32).reshape(-1, signals.shape[-1]), scale


@compiled
def _strongest(w: np.ndarray, first: int, index: np.ndarray, value: np.ndarray) -> None:
    """Fill in the first ridge. ``w`` interleaves real and imaginary parts."""
    count = index.shape[2]
    best = np.empty(count, np.float32)
    for row in range(len(w)):
        best[:] = -1
        where = index[row, 0]
        for freq in range(w.shape[1]):
            line = w[row, freq, 2 * first :]
            label = np.int32(freq)
            for t in range(count):
                power = line[2 * t] * line[2 * t] + line[2 * t + 1] * line[2 * t + 1]
                where[t] = label if power > best[t] else where[t]
                best[t] = max(power, best[t])
        for t in range(count):
            at = 2 * (first + t)
            value[row, 0, t] = complex(w[row, where[t], at], w[row, where[t], at + 1])


@compiled
def _further(w: np.ndarray, first: int, index: np.ndarray, value: np.ndarray) -> None:
    """Fill in each further ridge: mask the last one's whole hill, take the maximum again."""
    n_freqs = w.shape[1]
    power = np.empty(n_freqs, np.float32)
    for row in range(len(w)):
        for t in range(index.shape[2]):
            for freq in range(n_freqs):
                power[freq] = w[row, freq, first + t].real ** 2 + w[row, freq, first + t].imag ** 2
            peak = index[row, 0, t]
            for ridge in range(1, index.shape[1]):
                low = high = peak
                while low > 0 and power[low - 1] <= power[low]:
                    low -= 1
                while high < n_freqs - 1 and power[high + 1] <= power[high]:
                    high += 1
                power[low : high + 1] = -1
                peak = power.argmax()
                index[row, ridge, t] = peak if power[peak] >= 0 else -1
                value[row, ridge, t] = w[row, peak, first + t]
