"""A quick measure of how much of each signal is mains hum, and how much is slow drift."""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from skeeg._data.block import Block
from skeeg._utils.compiled import compiled

PIECE = 0.2  # s: long enough for a Hann taper to tell 50 Hz from 60 Hz
OVERWHELMING = 10.0  # so that one channel in 20 can raise the doubt that half of them would
MAINS = np.array([50.0, 60.0])
_LONGEST_PIECE = 0.5  # s: for the frequency, which may then be 1 Hz off
_LOWEST_RATE = 40.0  # Hz
_LOWEST_LINE = 35.0  # Hz: mains that aliases below this cannot be told from a rhythm
_BESIDE = 15.0  # Hz below the hum, where the EEG's own level is taken


def alias(freqs: Any, sfreq: float) -> np.ndarray:
    """Where frequencies appear once they are sampled."""
    return np.abs(freqs - sfreq * np.round(freqs / sfreq))


def piece_length(sfreq: float) -> int:
    return round(PIECE * sfreq)


def can_read(n_times: int, sfreq: float) -> bool:
    """Whether there are two pieces, of enough samples for EEG to be what they hold."""
    return sfreq >= _LOWEST_RATE and n_times >= 2 * piece_length(sfreq)


class Reading(NamedTuple):
    """Of each signal. Powers are in the square of its unit."""

    n_pieces: int  # that its length holds
    slow: np.ndarray  # the variance between the means of its pieces
    fast: np.ndarray  # the variance within them
    hum: np.ndarray  # the power at 50 or 60 Hz, whichever is larger
    beside: np.ndarray  # the same a little lower down
    straight: np.ndarray  # the part of slow that a straight line explains


def dominance(reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """For hum and for drift: 1 where it dominates, `OVERWHELMING` where it is all, else 0."""
    slow, fast, hum = reading.slow, reading.fast, reading.hum
    rest = slow + fast - hum
    # The rest includes the hum's harmonics, but the slow part is free of them.
    hums = (hum > 8 * rest) | ((hum > rest) & (hum > 200 * slow))
    # A random walk has n_pieces - 1 times as much variance between pieces as within them.
    limit = 0.4 * min(max(reading.n_pieces - 1, 2), 150)
    quick = np.where(hum > fast / 2, np.maximum(fast - hum, fast / 20), fast)
    return (
        np.where(hum > 150 * rest, OVERWHELMING, hums),
        np.where(slow > max(10 * limit, 60) * quick, OVERWHELMING, slow > limit * quick),
    )


def slopes(reading: Reading) -> np.ndarray:
    """Whether a signal is mostly a straight line. One may be by chance, but not most of many."""
    return (reading.straight > reading.fast) & (reading.straight > 0.7 * reading.slow)


def read_block(block: Block, sfreq: float, *, sparse: bool) -> Reading:
    """Measure each epoch and channel. A sparse reading is enough to see what dominates."""
    starts, n_pieces = _starts(block.n_times, sfreq, sparse)
    return Reading(n_pieces, *_read(*block.stored, block.level, starts, _waves(sfreq)))


def read_rows(rows: np.ndarray, sfreq: float) -> Reading:
    """Measure centred signals (n_signals, n_times)."""
    starts, n_pieces = _starts(rows.shape[1], sfreq, False)
    everything = (rows[None], np.arange(len(rows)), np.zeros((1, len(rows))))
    return Reading(n_pieces, *_read(*everything, starts, _waves(sfreq))[:, 0])


@lru_cache(maxsize=64)
def _starts(n_times: int, sfreq: float, sparse: bool) -> tuple[np.ndarray, int]:
    n_pieces = n_times // piece_length(sfreq)
    n_read = min(n_pieces, max(4, n_pieces // 8)) if sparse else n_pieces
    chosen = (2 * np.arange(n_read) + 1) * n_pieces // (2 * n_read)
    return chosen * (n_times - piece_length(sfreq)) // (n_pieces - 1), n_pieces


@partial(compiled, reorder=True)
def _read(
    raw: np.ndarray, channels: np.ndarray, level: np.ndarray, starts: np.ndarray, waves: np.ndarray
) -> np.ndarray:
    out, length = np.empty((5, len(raw), len(channels))), waves.shape[1]
    middle, spread = (starts[0] + starts[-1]) / 2, 0.0
    for start in starts:
        spread += (start - middle) * (start - middle)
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


def mains_frequency(signals: np.ndarray, sfreq: float) -> np.ndarray:
    """Each signal's hum frequency in Hz, from how its phase advances from piece to piece."""
    length = min(signals.shape[1] // 2, round(_LONGEST_PIECE * sfreq))
    pieces = signals[:, : signals.shape[1] // length * length].reshape(len(signals), -1, length)
    phasors, seconds = (pieces @ _phasor_fit(length, sfreq)).view(complex), length / sfreq
    advance = np.sum(phasors[:, 1:] * phasors[:, :-1].conj(), axis=1)
    offset = np.angle(advance * np.exp(-2j * np.pi * MAINS * seconds)) / (2 * np.pi * seconds)
    # At the Nyquist frequency a tone has no phase to speak of.
    found = MAINS + offset * (np.abs(sfreq / 2 - MAINS) > 0.5 / seconds)
    power = np.sum(np.abs(phasors) ** 2, axis=1) * (alias(MAINS, sfreq) >= _LOWEST_LINE)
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
    t, lines = np.arange(piece_length(sfreq)), alias(MAINS, sfreq)
    beside = min(lines[lines >= _LOWEST_LINE], default=0.0) - _BESIDE
    taper = np.sin(np.pi * (t + 0.5) / len(t)) ** 2
    waves = taper[:, None] * np.exp(-2j * np.pi * np.outer(t, [beside, *MAINS]) / sfreq)
    waves = (waves - waves.mean(axis=0)) * np.sqrt(2) / taper.sum()
    waves[:, 1:] *= lines >= _LOWEST_LINE
    return np.ascontiguousarray(waves.view(float).T)
