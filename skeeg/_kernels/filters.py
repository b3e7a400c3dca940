"""Band-limited analytic signals, a span at a time."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy import fft, ndimage, signal

from skeeg._core import checks
from skeeg._core.bands import Band, resolve_band
from skeeg._core.batching import WORK_BYTES, spans
from skeeg._core.block import Block


@dataclass(frozen=True)
class BandFilter:
    """A zero-phase complex FIR filter with half gain at the band's edges.

    The real part of its output is the band-passed signal and the modulus is the envelope.
    """

    band: Band
    sfreq: float

    @classmethod
    def build(cls, band: Any, sfreq: float | None) -> Self:
        return cls(resolve_band(band, sfreq), checks.known_rate(sfreq, "filters"))

    def check(self, n_times: int, trim: int = 0) -> None:
        check_one_cycle(self.band[0], self.sfreq, n_times, trim)

    @property
    def rise(self) -> int:
        """Samples that the output needs to follow a change of amplitude."""
        return int(np.ceil(self.sfreq / (self.band[1] - self.band[0])))

    def analytic(self, block: Block, start: int, stop: int) -> np.ndarray:
        taps = _design(self.band, self.sfreq)
        reach = len(taps) // 2
        first, last = max(start - reach, 0), min(stop + reach, block.n_times)
        # Mirrored, not padded with zeros: a dip in every envelope at once would read as coupling.
        missing = (reach - (start - first), reach - (last - stop))
        padded = np.pad(block.signals(first, last), ((0, 0), (0, 0), missing), mode="reflect")
        n_fft = fft.next_fast_len(padded.shape[-1], real=True)
        spectrum = fft.fft(padded, n_fft)
        spectrum *= fft.fft(taps, n_fft)
        return fft.ifft(spectrum, overwrite_x=True)[..., 2 * reach : 2 * reach + stop - start]

    def time_spans(self, block: Block, start: int, stop: int) -> list[slice]:
        """Parts of ``start:stop`` that are short enough to filter at once."""
        instant_bytes = 16 * block.n_channels
        budget = max(WORK_BYTES, len(_design(self.band, self.sfreq)) * instant_bytes)
        parts = spans(stop - start, instant_bytes, budget)
        return [slice(start + part.start, start + part.stop) for part in parts]

    def band_passed(self, block: Block, start: int, stop: int) -> np.ndarray:
        out = np.empty((block.n_epochs, block.n_channels, stop - start))
        for part in self.time_spans(block, start, stop):
            out[..., part.start - start : part.stop - start] = self.analytic(
                block, part.start, part.stop
            ).real
        return out

    def settled(self, block: Block, start: int, stop: int) -> np.ndarray:
        """Where the envelope is clear of flat stretches and of the ringing around them."""
        if block.clean:
            return block.live(start, stop)
        first, last = max(start - self.rise, 0), min(stop + self.rise, block.n_times)
        clear = ndimage.minimum_filter1d(block.live(first, last), 2 * self.rise + 1, mode="nearest")
        return clear[..., start - first : stop - first]


def band_filters(bands: dict[str, Band], sfreq: float | None) -> tuple[BandFilter, ...]:
    return tuple(BandFilter.build(band, sfreq) for band in bands.values())


def check_one_cycle(freq: float, sfreq: float, n_times: int, trim: int) -> None:
    """Refuse epochs that, trimmed at both ends, hold less than one cycle of ``freq``."""
    if n_times - 2 * trim < int(sfreq / freq):
        trimmed = f" less {trim / sfreq:g} s of trim at each end" if trim else ""
        raise ValueError(
            f"epochs of {n_times / sfreq:g} s{trimmed} are too short for one cycle of {freq:g} Hz, "
            f"which takes {1 / freq:.3g} s. Use longer epochs or higher bands."
        )


@lru_cache(maxsize=64)
def _design(band: Band, sfreq: float) -> np.ndarray:
    lo, hi = band
    # Narrow enough to keep 0 Hz out and the middle of the band flat.
    transition = min(2 * lo, hi - lo, max(2.0, (hi - lo) / 4))
    reach = int(np.ceil(1.65 * sfreq / transition))  # a Hamming window needs 3.3 / transition s
    low_pass = signal.firwin(2 * reach + 1, (hi - lo) / 2, fs=sfreq)
    return 2 * low_pass * np.exp(1j * np.pi * (lo + hi) * np.arange(-reach, reach + 1) / sfreq)
