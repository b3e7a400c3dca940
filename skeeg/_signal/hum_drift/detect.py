"""The detector: how much of each signal is mains hum, and how much is slow drift.

It serves the estimators and the findings of `signal_quality`, and uses only ratios, so no unit.
"""

from functools import lru_cache, partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skeeg._data.block import Block
from skeeg._utils.compiled import compiled

PIECE = 0.2  # s: long enough for a Hann taper to tell 50 Hz from 60 Hz
OVERWHELMING = 10.0  # a weight: one such channel in 20 brings a warning, as half of the others do
MAINS = np.array([50.0, 60.0])
_LONGEST_PIECE = 0.5  # s: for the frequency, which may then be 1 Hz off
LOWEST_RATE = 40.0  # Hz
_LOWEST_LINE = 35.0  # Hz: mains that aliases below this cannot be told from a rhythm
_BESIDE = 15.0  # Hz below the hum, where the EEG's own level is taken


def alias(freqs: Any, sfreq: float) -> np.ndarray:
    """Where frequencies appear once they are sampled."""
    return np.abs(freqs - sfreq * np.round(freqs / sfreq))


def can_measure(n_times: int, sfreq: float) -> bool:
    """Whether the rate is one of EEG, and the signal holds two pieces."""
    return sfreq >= LOWEST_RATE and n_times >= 2 * round(PIECE * sfreq)


class Powers(NamedTuple):
    """Of each signal, in the square of its unit. Every threshold of the detector is here."""

    n_pieces: int  # that the signal's length holds
    slow: np.ndarray  # the variance between the means of its pieces
    fast: np.ndarray  # the variance within them
    hum: np.ndarray  # the power at 50 or 60 Hz, whichever is larger
    beside: np.ndarray  # the same a little lower down
    linear: np.ndarray  # the part of slow that a straight line explains

    def may_hum(self, gross_only: bool = False) -> np.ndarray:
        """Whether hum would be large enough to matter: in ordinary EEG, from about 7 uV."""
        limit = 60 if gross_only else 15
        stands_out = (self.hum > 0.01 * self.fast) & (self.hum > limit * self.beside)
        return stands_out | (self.hum > 0.6 * self.fast)

    def may_drift(self, limit: float) -> np.ndarray:
        """From a quarter of `drift_limit`, since a slope also adds to the fast variance."""
        return self.slow > min(limit, self.n_pieces**2) / 4 * self.fast

    def strong_hum(self, eeg: Self) -> np.ndarray:
        """Whether the hum has five times the power of what ``eeg`` holds besides hum."""
        return self.hum > 5 * (eeg.fast - eeg.hum)

    def hum_dominance(self) -> np.ndarray:
        """1 where hum dominates, `OVERWHELMING` where it is nearly all, and otherwise 0."""
        rest = self.slow + self.fast - self.hum
        # The rest includes the hum's harmonics, but the slow part is free of them.
        dominates = (self.hum > 8 * rest) | ((self.hum > rest) & (self.hum > 200 * self.slow))
        return np.where(self.hum > 150 * rest, OVERWHELMING, dominates)

    def drift_dominance(self) -> np.ndarray:
        """The same for drift."""
        # A random walk has n_pieces - 1 times as much variance between pieces as within them.
        limit = 0.4 * min(max(self.n_pieces - 1, 2), 150)
        overwhelms = self.slow_exceeds(max(10 * limit, 60))
        return np.where(overwhelms, OVERWHELMING, self.slow_exceeds(limit))

    def slow_exceeds(self, limit: float) -> np.ndarray:
        """Whether the slow part has ``limit`` times the power of the fast part less any hum."""
        without_hum = np.maximum(self.fast - self.hum, self.fast / 20)
        return self.slow > limit * np.where(self.hum > self.fast / 2, without_hum, self.fast)

    def slopes(self) -> np.ndarray:
        """Whether a signal is mostly a straight line, which a single one may be by chance."""
        return (self.linear > self.fast) & (self.linear > 0.7 * self.slow)


def drift_limit(seconds: float, gross_only: bool = False) -> float:
    """The power of the slow part, over that of the rest, from which it is drift and not EEG."""
    return 48.0 if gross_only else 4 * min(max(seconds, 0.75), 12)


def measure_block(block: Block, sfreq: float, *, sparse: bool = False) -> Powers:
    """Measure each epoch and channel. With ``sparse``, only enough to see what dominates.

    Invalid channels, those with flat stretches, and epochs that cannot be measured get zeros.
    """
    if not can_measure(block.n_times, sfreq):
        return Powers(0, *np.zeros((5, *block.valid.shape)))
    starts, n_pieces = _starts(block.n_times, sfreq, sparse)
    powers = _powers(*block.stored, block.level, starts, _waves(sfreq))
    powers[:, ~block.valid] = 0
    for epoch, channel in block.flat:
        powers[:, epoch, channel] = 0
    return Powers(n_pieces, *powers)


def measure_rows(rows: np.ndarray, sfreq: float) -> Powers:
    """Measure centred signals (n_signals, n_times)."""
    starts, n_pieces = _starts(rows.shape[1], sfreq, False)
    channels, level = np.arange(len(rows)), np.zeros((1, len(rows)))
    return Powers(n_pieces, *_powers(rows[None], channels, level, starts, _waves(sfreq))[:, 0])


@lru_cache(maxsize=64)
def _starts(n_times: int, sfreq: float, sparse: bool) -> tuple[np.ndarray, int]:
    length = round(PIECE * sfreq)
    n_used = n_pieces = n_times // length
    if sparse:
        n_used = min(n_pieces, max(4, n_pieces // 8))
    chosen = (2 * np.arange(n_used) + 1) * n_pieces // (2 * n_used)
    return chosen * (n_times - length) // (n_pieces - 1), n_pieces


@partial(compiled, reorder=True)
def _powers(
    raw: np.ndarray, channels: np.ndarray, level: np.ndarray, starts: np.ndarray, waves: np.ndarray
) -> np.ndarray:
    out, length = np.empty((5, len(raw), len(channels))), waves.shape[1]
    middle = (starts[0] + starts[-1]) / 2
    spread = np.sum((starts - middle) ** 2)
    for epoch in range(len(raw)):
        for channel in range(len(channels)):
            x, offset = raw[epoch, channels[channel]], level[epoch, channel]
            mean = tilt = slow = power = beside = at_50 = at_60 = 0.0
            for start in starts:
                total = a = b = c = d = e = f = 0.0
                for t in range(length):
                    value = x[np.uint64(start + t)] - offset
                    total += value
                    power += value * value
                    a, b = a + value * waves[0, t], b + value * waves[1, t]
                    c, d = c + value * waves[2, t], d + value * waves[3, t]
                    e, f = e + value * waves[4, t], f + value * waves[5, t]
                mean += total / length
                tilt += (start - middle) * total / length
                slow += total * total / (length * length)
                beside += a * a + b * b
                at_50 += c * c + d * d
                at_60 += e * e + f * f
            out[0, epoch, channel] = (slow - mean * mean / len(starts)) / len(starts)
            out[1, epoch, channel] = (power / length - slow) / len(starts)
            out[2, epoch, channel] = max(at_50, at_60) / len(starts)
            out[3, epoch, channel] = beside / len(starts)
            out[4, epoch, channel] = tilt * tilt / spread / len(starts)
    return out


def mains_phasors(signals: np.ndarray, sfreq: float) -> tuple[np.ndarray, int]:
    """Amplitude and phase (n_signals, n_pieces, 2) at 50 and 60 Hz, and the pieces' length."""
    length = min(signals.shape[1] // 2, round(_LONGEST_PIECE * sfreq))
    pieces = sliding_window_view(signals, length, axis=1)[:, ::length]
    phasors = (pieces @ _phasor_fit(length, sfreq)).view(complex)
    return phasors * (alias(MAINS, sfreq) >= _LOWEST_LINE), length


def mains_frequency(signals: np.ndarray, sfreq: float) -> np.ndarray:
    """Each signal's hum frequency in Hz, from how its phase advances from piece to piece."""
    phasors, length = mains_phasors(signals, sfreq)
    seconds = length / sfreq
    advance = np.sum(phasors[:, 1:] * phasors[:, :-1].conj(), axis=1)
    offset = np.angle(advance * np.exp(-2j * np.pi * MAINS * seconds)) / (2 * np.pi * seconds)
    # The phase of a tone at the Nyquist frequency cannot be measured.
    found = MAINS + offset * (np.abs(sfreq / 2 - MAINS) > 0.5 / seconds)
    power = np.sum(np.abs(phasors) ** 2, axis=1)
    return found[np.arange(len(found)), power.argmax(axis=1)]


@lru_cache(maxsize=16)
def _phasor_fit(length: int, sfreq: float) -> np.ndarray:
    """By least squares, since near the Nyquist frequency a tone runs into its mirror image."""
    t = np.arange(length)
    weight = np.sin(np.pi * (t + 0.5) / length)
    waves = np.exp(-2j * np.pi * np.outer(t, MAINS) / sfreq).view(float)
    design = np.column_stack([waves, np.ones(length), t / length]) * weight[:, None]
    return np.ascontiguousarray((np.linalg.pinv(design, rtol=0.02)[:4] * weight).T)


@lru_cache(maxsize=16)
def _waves(sfreq: float) -> np.ndarray:
    """Rows that give the real and imaginary part of a piece beside the hum, at 50 and at 60 Hz."""
    t, lines = np.arange(round(PIECE * sfreq)), alias(MAINS, sfreq)
    beside = min(lines[lines >= _LOWEST_LINE], default=0.0) - _BESIDE
    taper = np.sin(np.pi * (t + 0.5) / len(t)) ** 2
    waves = taper[:, None] * np.exp(-2j * np.pi * np.outer(t, [beside, *MAINS]) / sfreq)
    waves = (waves - waves.mean(axis=0)) * np.sqrt(2) / taper.sum()
    waves[:, 1:] *= lines >= _LOWEST_LINE
    return np.ascontiguousarray(waves.view(float).T)
