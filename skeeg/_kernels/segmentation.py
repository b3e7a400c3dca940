"""The tapered segments of a spectral estimate: their length, bins and number."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import signal

from skeeg._data.bands import Band
from skeeg._data.overlap import independent_segments
from skeeg._utils import checks
from skeeg._utils.batching import count_segments, segment_step

_MIN_LENGTH = 4
_MOST_IN_TAPER = 10_000


def resolve_segment(segment: Any, n_times: int, sfreq: float | None) -> float:
    """The segment in seconds; by default 1, or half the epoch if that is shorter."""
    rate = checks.known_rate(sfreq, "coherence")
    if segment is None:
        return max(min(1.0, (n_times // 2) / rate), _MIN_LENGTH / rate)
    return checks.positive("segment", segment)


@dataclass(frozen=True, eq=False)
class Segmentation:
    sfreq: float
    taper: np.ndarray
    step: int

    @classmethod
    def build(cls, sfreq: float | None, segment: Any, overlap: Any, taper: Any) -> Self:
        rate = checks.known_rate(sfreq, "coherence")
        length = checks.n_samples("segment", segment, rate, minimum=_MIN_LENGTH)
        for number in filter(checks.is_number, taper if isinstance(taper, tuple) else ()):
            checks.at_most("A number in taper", number, _MOST_IN_TAPER)
        try:
            if not isinstance(taper, str | tuple):
                raise ValueError("neither a name nor a tuple")
            weights = signal.get_window(taper, length)
        except (ValueError, TypeError, IndexError) as error:
            raise ValueError(
                f"taper={taper!r} is not a window that scipy.signal.get_window knows. "
                "Try 'hann', 'hamming', 'boxcar' or ('tukey', 0.25)."
            ) from error
        return cls(rate, weights, segment_step(length, overlap))

    @property
    def length(self) -> int:
        return len(self.taper)

    @property
    def n_close(self) -> int:
        """How many of the segments before one share samples with it."""
        return (self.length - 1) // self.step

    @cached_property
    def freqs(self) -> np.ndarray:
        # Multiplied first, so that a bin on a band's edge falls on it exactly.
        return np.arange(self.length // 2 + 1) * self.sfreq / self.length

    @cached_property
    def keeps_zero_hz(self) -> bool:
        """Untapered, a centred segment has nothing at 0 Hz but rounding error."""
        return bool(np.ptp(self.taper) > 0)

    def bins(self, name: str, band: Band) -> np.ndarray:
        inside = (self.freqs >= band[0]) & (self.freqs < band[1])
        inside[0] &= self.keeps_zero_hz
        if not inside.any():
            raise ValueError(
                f"Band {name!r} ({band[0]:g}-{band[1]:g} Hz) holds no frequency bin: segments of "
                f"{self.length / self.sfreq:g} s put the bins {self.freqs[1]:g} Hz apart. Widen "
                f"the band, or use longer epochs and segment >= {1 / (band[1] - band[0]):.3g}."
            )
        return np.flatnonzero(inside)

    def count(self, n_epochs: int, n_times: int) -> int:
        """Segments in a sample, which must be at least two."""
        n_segments = n_epochs * count_segments(n_times, self.length, self.step)
        segment, epoch = self.length / self.sfreq, n_times / self.sfreq
        if not n_segments:
            raise ValueError(
                f"epochs of {epoch:g} s are too short for segment={segment:g} s. "
                f"Use longer epochs, or segment <= {epoch / 2:g}."
            )
        if n_segments == 1:
            raise ValueError(
                f"an epoch of {epoch:g} s is too short for more than one segment of {segment:g} s, "
                "and the coherence of one segment is always 1. At least 2 are needed: use "
                f"segment <= {epoch / 2:g}, or pass recordings of several epochs."
            )
        return n_segments

    def effective_count(self, onsets: np.ndarray, n_times: int) -> float:
        """Welch's number of independent segments that would give the same variance."""
        starts = self.step * np.arange(count_segments(n_times, self.length, self.step))
        return independent_segments(onsets[:, None] + starts, self.taper)
