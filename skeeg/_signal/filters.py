"""Band-limited analytic signals, a span at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy import fft, ndimage, signal

from skeeg._data.bands import Band, resolve_band
from skeeg._data.block import Block
from skeeg._signal.hum_drift.kernel import HumDrift, skirt_shift
from skeeg._utils import checks
from skeeg._utils.batching import WORK_BYTES, spans
from skeeg._utils.compiled import compiled


@dataclass(frozen=True)
class BandFilter:
    """A zero-phase complex FIR filter with half gain at the band's edges.

    The real part of its output is the band-passed signal and the modulus is the envelope.
    """

    band: Band
    sfreq: float
    as_released: bool = False  # take no short cut that would move the values of 0.1.0

    @classmethod
    def build(cls, band: Any, sfreq: float | None) -> Self:
        return cls(resolve_band(band, sfreq), checks.known_rate(sfreq, "filters"))

    def check(self, n_times: int, trim: int = 0) -> None:
        check_one_cycle(self.band[0], self.sfreq, n_times, trim)

    @property
    def rise(self) -> int:
        """Samples that the output needs to follow a change of amplitude."""
        return int(np.ceil(self.sfreq / (self.band[1] - self.band[0])))

    @property
    def transition(self) -> float:
        """In Hz: narrow enough to keep 0 Hz out and the middle of the band flat."""
        lo, hi = self.band
        return min(2 * lo, hi - lo, max(2.0, (hi - lo) / 4))

    @property
    def support(self) -> Band:
        """Outside these frequencies, the gain is below 0.003."""
        return self.band[0] - self.transition / 2, self.band[1] + self.transition / 2

    @property
    def reach(self) -> int:
        """Samples on either side of an instant. A Hamming window spans 3.3 / transition s."""
        return int(np.ceil(1.65 * self.sfreq / self.transition))

    @property
    def taps(self) -> np.ndarray:
        return _design(self)

    def analytic(self, block: Block, start: int, stop: int) -> np.ndarray:
        return Spectrum(block, slice(start, stop), self.reach).analytic(self)

    def band_passed(self, block: Block, start: int, stop: int) -> np.ndarray:
        out = np.empty((block.n_epochs, block.n_channels, stop - start))
        for part in time_spans(block, start, stop, self.reach):
            piece = Spectrum(block, part, self.reach).band_passed(self)
            out[..., part.start - start : part.stop - start] = piece
        return out

    def settled(self, block: Block, instants: range) -> np.ndarray:
        """Where the envelope is clear of flat stretches and of the ringing around them.

        Where that is the same at all the instants, the last axis has length 1.
        """
        if not block.flat:
            return block.valid[..., None]
        first = max(instants.start - self.rise, 0)
        live = block.live(first, min(instants.stop + self.rise, block.n_times))
        for where in block.flat:
            live[where] = ndimage.minimum_filter1d(live[where], 2 * self.rise + 1, mode="nearest")
        return live[..., instants.start - first : instants.stop - first : instants.step]


class Spectrum:
    """A span of a block, transformed once for all the filters within ``reach``.

    ``most_step`` is a power of 2, up to which every power of 2 can be the step between instants.
    """

    def __init__(self, block: Block, span: slice, reach: int, most_step: int = 1) -> None:
        first, last = max(span.start - reach, 0), min(span.stop + reach, block.n_times)
        # Mirrored, not padded with zeros: a dip in every envelope at once would read as coupling.
        missing = (reach - (span.start - first), reach - (last - span.stop))
        padded = np.pad(block.signals(first, last), ((0, 0), (0, 0), missing), mode="reflect")
        self._span, self._origin = span, span.start - reach
        self._n_fft = most_step * fft.next_fast_len(-(-padded.shape[-1] // most_step), real=True)
        self._half = fft.rfft(padded, self._n_fft)
        self._whole: dict[type, np.ndarray] = {}

    def band_passed(self, band: BandFilter) -> np.ndarray:
        shift = self._span.start - self._origin
        response = _response(band, self._n_fft, shift, real=True)
        filtered = fft.irfft(self._half * response, self._n_fft)
        return filtered[..., : self._span.stop - self._span.start]

    def analytic(
        self, band: BandFilter, instants: range | None = None, dtype: type = complex
    ) -> np.ndarray:
        """The filter's output at some instants of the span, or at all."""
        if instants is None:
            instants = range(self._span.start, self._span.stop)
        response = _response(band, self._n_fft, instants.start - self._origin, real=False)
        if instants.step > 1:
            spectrum = np.zeros((*self._half.shape[:-1], self._n_fft // instants.step), dtype)
            _fold(self._half, response, spectrum)
        else:
            if dtype not in self._whole:
                mirrored = self._half[..., (self._n_fft - 1) // 2 : 0 : -1].conj()
                self._whole[dtype] = np.concatenate([self._half, mirrored], axis=-1, dtype=dtype)
            spectrum = self._whole[dtype] * response.astype(dtype)
        return fft.ifft(spectrum, overwrite_x=True)[..., : len(instants)]


@compiled
def _fold(half: np.ndarray, response: np.ndarray, out: np.ndarray) -> None:
    """Filter and decimate, by aliasing the spectrum into a shorter one."""
    n_fft, length = len(response), out.shape[2]
    gain = response * (length / n_fft)
    for epoch in range(out.shape[0]):
        for channel in range(out.shape[1]):
            x, y = half[epoch, channel], out[epoch, channel]
            for start in range(0, n_fft, length):
                # A real signal's spectrum holds the lower half only.
                lower = min(max(len(x) - start, 0), length)
                for k in range(lower):
                    y[k] += x[np.uint64(start + k)] * gain[np.uint64(start + k)]
                for k in range(lower, length):
                    mirrored = x[np.uint64(n_fft - start - k)].conjugate()
                    y[np.uint64(k)] += mirrored * gain[np.uint64(start + k)]


def time_spans(block: Block, start: int, stop: int, reach: int) -> list[slice]:
    """Parts of ``start:stop`` that are short enough to filter at once."""
    instant_bytes = 16 * block.n_channels
    parts = spans(stop - start, instant_bytes, max(WORK_BYTES, 2 * reach * instant_bytes))
    return [slice(start + part.start, start + part.stop) for part in parts]


def band_filters(
    bands: dict[str, Band], sfreq: float | None, as_released: bool = False
) -> tuple[BandFilter, ...]:
    """The filters of bands that `resolve_bands` has checked."""
    rate = checks.known_rate(sfreq, "filters")
    return tuple(BandFilter(band, rate, as_released) for band in bands.values())


def filter_hum_drift(filters: Sequence[BandFilter], hum: float, drift: float) -> HumDrift:
    """How a method on filtered signals treats hum and drift, given its shifts for each."""
    bands = tuple(band.band for band in filters)
    return HumDrift(filters[0].sfreq, bands, hum, drift, skirt_shift(bands), filters[0].as_released)


def check_one_cycle(freq: float, sfreq: float, n_times: int, trim: int) -> None:
    """Refuse epochs that, trimmed at both ends, hold less than one cycle of ``freq``."""
    if n_times - 2 * trim < int(sfreq / freq):
        trimmed = f" less {trim / sfreq:g} s of trim at each end" if trim else ""
        raise ValueError(
            f"epochs of {n_times / sfreq:g} s{trimmed} are too short for one cycle of {freq:g} Hz, "
            f"which takes {1 / freq:.3g} s. Use longer epochs or higher bands."
        )


@lru_cache(maxsize=64)
def _design(band: BandFilter) -> np.ndarray:
    (lo, hi), lags = band.band, np.arange(-band.reach, band.reach + 1)
    low_pass = signal.firwin(len(lags), (hi - lo) / 2, fs=band.sfreq)
    return 2 * low_pass * np.exp(1j * np.pi * (lo + hi) * lags / band.sfreq)


@lru_cache(maxsize=32)
def _response(band: BandFilter, n_fft: int, shift: int, *, real: bool) -> np.ndarray:
    """The filter's spectrum, such that its output starts at sample ``shift``."""
    impulse = np.roll(np.pad(band.taps, (0, n_fft - len(band.taps))), -band.reach - shift)
    if real:
        return fft.rfft(impulse.real)
    return fft.fft(impulse)
