"""Following the ridges of each channel's wavelet transform."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from skeeg._data.bands import Band
from skeeg._data.block import Block
from skeeg._kernels.wavelet import Signals, Transform, wavelet_name
from skeeg._signal.filters import check_one_cycle
from skeeg._signal.hum_drift.kernel import HumDrift, skirt_shift
from skeeg._utils import checks
from skeeg._utils.batching import spans
from skeeg._utils.compiled import compiled

_SPAN = 2**13  # samples of a long epoch that are transformed at once

Reader = Callable[[int, int], Signals]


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

    def trace(self, block: Block, read: Reader | None = None) -> Iterator[Trace]:
        """Yield the ridges, a bounded run of instants at a time. Bands may share a `reader`."""
        read = read or reader(block)
        decim, reach = self.transform.decim, self.transform.reach
        every = self.instants(block.n_times)
        for part in spans(len(every), decim, max(_SPAN, 4 * reach)):
            instants = every[part]
            start = max(0, (instants[0] - reach) // decim * decim)
            stop = min(block.n_times, instants[-1] + reach + 1)
            signals = read(start, stop)
            index, value = self._follow(signals, (instants[0] - start) // decim, len(instants))
            shape = (self.n_ridges, block.n_epochs, block.n_channels, len(instants))
            index, value = index.reshape(shape), value.reshape(shape)
            if self.nominal:
                times = np.array(instants) / self.transform.sfreq
                turns = np.array(self.transform.freqs)[index] * times
                phase = 2 * np.pi * (turns - np.round(turns))
            else:
                phase = np.angle(value)
            samples = slice(instants[0], instants[-1] + 1, decim)
            yield Trace(samples, index, value, signals.scale, phase)

    def _follow(self, signals: Signals, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        index = np.empty((len(signals.rows), self.n_ridges, count), np.int32)
        value = np.empty(index.shape, np.complex64)
        for rows, (real, imag) in self.transform.apply(signals):
            n_freqs = len(self.transform.freqs)
            _find_ridges(real[first:], imag[first:], n_freqs, index[rows], value[rows])
        return index.swapaxes(0, 1), value.swapaxes(0, 1)


def ridge_hum_drift(finders: Sequence[RidgeFinder], as_released: bool = False) -> HumDrift:
    """How a method on these bands' ridges treats hum and drift."""
    bands = tuple((finder.transform.freqs[0], finder.transform.freqs[-1]) for finder in finders)
    return HumDrift(finders[0].transform.sfreq, bands, 0.001, 0.2, skirt_shift(bands), as_released)


def reader(block: Block) -> Reader:
    """Gives spans of the block. It keeps the last, which in a short epoch is the only one."""
    return lru_cache(maxsize=1)(lambda start, stop: Signals(block.signals(start, stop)))


@compiled
def _find_ridges(
    real: np.ndarray, imag: np.ndarray, n_freqs: int, index: np.ndarray, value: np.ndarray
) -> None:
    """Take the maximum over frequency; for a further ridge, mask its whole hill and repeat."""
    n_rows, n_ridges, n_instants = index.shape
    power = np.empty(real.shape[1], np.float32)
    ranks = power.view(np.int32)  # positive floats sort as their bits do, and integers vectorise
    for t in range(n_instants):
        for lane in range(len(power)):
            power[lane] = real[t, lane] * real[t, lane] + imag[t, lane] * imag[t, lane]
        for row in range(n_rows):
            first = row * n_freqs
            for ridge in range(n_ridges):
                best: Any = -1
                for freq in range(n_freqs):
                    best = max(best, (np.int64(ranks[np.uint64(first + freq)]) << 32) | freq)
                peak = first + (best & 0xFFFFFFFF if best >= 0 else 0)
                index[row, ridge, t] = peak - first if best >= 0 else -1
                value[row, ridge, t] = complex(real[t, peak], imag[t, peak])
                if ridge + 1 < n_ridges:
                    low = high = peak
                    while low > first and power[low - 1] <= power[low]:
                        low -= 1
                    while high < first + n_freqs - 1 and power[high + 1] <= power[high]:
                        high += 1
                    power[low : high + 1] = -1
