"""Keeping mains hum and slow drift out of the features, or saying that they got in.

Either can be a hundred times the size of the EEG. No filter or taper holds back that much, least
of all at the ends of an epoch, so methods that work in bands subtract them first.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from skeeg._data.bands import STANDARD_BANDS, Band
from skeeg._data.block import Block
from skeeg._engine.kernel import Kernel, Statistics
from skeeg._signal.hum_drift import detect
from skeeg._signal.hum_drift.remove import LOWEST_BAND, SIMPLE_DRIFT, Interference, Removal, look
from skeeg._utils.notices import warn
from skeeg._utils.text import listing
from skeeg.exceptions import SignalQualityWarning

_TOLERANCE = 0.01  # the mean shift of the features that is worth a warning
_MOST_NAMED = 40  # bands; the flags of a row are stored as one float
_BRIEF = 10.0  # s: in a sample this short, a blink or a movement can pass for drift

MESSAGES = (
    "mains hum (line noise) dominates the signals, so the features describe it and not the EEG. "
    "Apply a notch filter to the continuous recording.",
    "slow drift dominates the signals, and the features may describe it and not the EEG. "
    "High-pass filter the continuous recording at 0.5 or 1 Hz.",
    "mains hum (line noise), or a harmonic that the sampling rate folds down, lies in or next to "
    "a band, where it cannot be fully told from the EEG. Leave that band out of bands=. If it "
    "holds the mains frequency itself, a notch filter on the continuous recording will also do.",
    "strong mains hum (line noise) was subtracted, but the epochs are too short to do so without "
    "moving the features. Apply a notch filter before cutting epochs.",
    "strong slow drift was subtracted, but the epochs are too short or the bands too low to do so "
    "without moving the features. High-pass filter the recording before cutting epochs.",
)
_IN_BAND = 2  # the message that is about a band


class Fragility(NamedTuple):
    """How far a method's features move for the EEG that is lost with the hum or drift.

    The figures are measured on real EEG by tests/benchmarks/interference.py.
    """

    hum: float  # in one epoch of 1 s
    drift: float  # the same, for a band from 1 Hz
    lasting: float = 0.0  # from drift, however many and long the epochs are


_STURDY = Fragility(0.0, 0.0)


def lasting_shift(bands: tuple[Band, ...]) -> float:
    """`Fragility.lasting` of filters and wavelets, whose skirts reach down into the drift."""
    return sum(0.006 / lo**2 for lo, _ in bands) / len(bands)


@dataclass(frozen=True)
class Guard:
    """The defence of a method. Without bands it only looks, and without a rate it cannot."""

    sfreq: float | None
    bands: tuple[Band, ...] = ()
    fragility: Fragility = _STURDY
    as_released: bool = False  # for estimators saved by 0.1.0, which act on gross cases only

    def clear(self, block: Block) -> tuple[Block, np.ndarray]:
        """The block less its hum and drift, and for `flags` a tally that adds up over epochs."""
        tally = np.zeros((block.n_epochs, 3 + len(Interference) + len(self.bands)))
        tally[:, :2] = 1, block.n_times / (self.sfreq or 1)
        if self.sfreq and detect.can_read(block.n_times, self.sfreq):
            if self.bands:
                block, findings = Removal(self.sfreq, self.bands, self.as_released).apply(block)
            else:
                findings = look(block, detect.read_block(block, self.sfreq, sparse=True))
            tally[:, 2], tally[:, 3:] = block.valid.sum(axis=1), findings.sum(axis=1)
        return block, tally

    def admit(self, block: Block) -> Block:
        """For functions that return something for each epoch: clear the block, and warn."""
        block, tally = self.clear(block)
        raised = zip(MESSAGES, self.flags(tally.mean(axis=0, keepdims=True)), strict=False)
        if said := [f"In this sample, {message}" for message, holds in raised if holds]:
            warn(" ".join(said), SignalQualityWarning)
        return block

    def flags(self, tally: np.ndarray, sensitivity: float = 1.0) -> list[np.ndarray]:
        """Whether each of `MESSAGES` holds of each sample.

        Then come whether the evidence is thin, and for each band whether a line of hum is in it.
        """
        if not tally[:, 3:].any():  # the usual case, which a call for one epoch should not pay for
            return []
        n_epochs, seconds, n_signals = tally.T[:3]
        shares = tally.T[3:] / np.maximum(n_signals, 1)
        hum_left, drift_left, in_band, hum, drift, slope, *by_band = shares
        duration, brief = seconds / n_epochs, seconds < _BRIEF
        from_hum, from_drift = sensitivity * self._shifts(n_epochs, duration)
        # An epoch of two pieces is often level even in a random walk, so fewer must do. But one
        # signal among several is never enough.
        least = np.where(duration < 3 * detect.PIECE, np.where(brief, 0.4, 0.35), 0.5)
        drifts = drift_left >= np.maximum(least, np.minimum(2 / np.maximum(n_signals, 1), 1))
        slopes = (slope >= 0.6) & (n_signals >= 8) & (from_drift * SIMPLE_DRIFT**0.5 > _TOLERANCE)
        return [
            hum_left >= 0.5,
            drifts | slopes,
            in_band >= 0.06,
            (from_hum * np.sqrt(hum) > _TOLERANCE) & (hum >= 0.25),
            (from_drift * np.sqrt(drift) > _TOLERANCE) & (drift >= 0.2),
            brief & (hum_left + drift_left < detect.OVERWHELMING / 2) & (in_band < 0.5),
            *(share >= np.maximum(in_band / 2, 1e-9) for share in by_band[:_MOST_NAMED]),
        ]

    def _shifts(self, n_epochs: np.ndarray, duration: np.ndarray) -> np.ndarray:
        """The mean shifts to expect once hum, or drift, is subtracted from every channel."""
        # The errors of single epochs average out, though more slowly than independent ones would,
        # and what short epochs lose with the drift is much the same in each.
        pooled = n_epochs**-0.4
        period = sum(1 / max(lo, LOWEST_BAND) / len(self.bands) for lo, _ in self.bands)
        from_drift = self.fragility.drift * np.clip(0.8 / duration, pooled, 1) * period / duration
        from_hum = self.fragility.hum * pooled / duration**3
        return np.array([from_hum, from_drift + self.fragility.lasting])


@dataclass(frozen=True, eq=False)
class GuardedKernel(Kernel):
    """A kernel that sees each block as its guard leaves it."""

    flag_messages = MESSAGES
    sensitivity: ClassVar[float] = 1.0  # how much further than its guard expects the features move

    @property
    @abstractmethod
    def guard(self) -> Guard: ...

    @abstractmethod
    def measure_block(self, block: Block) -> Statistics:
        """The method's own `statistics`."""

    def statistics(self, block: Block) -> Statistics:
        block, tally = self.guard.clear(block)
        return self.measure_block(block) | {"interference": tally}

    def flags(self, totals: Statistics) -> Sequence[np.ndarray]:
        return self.guard.flags(totals["interference"], self.sensitivity)

    def flag_detail(self, place: int, bits: int) -> str:
        if place != _IN_BAND:
            return ""
        names = {edges: f"{name} " for name, edges in STANDARD_BANDS.items()}
        bands = [
            f"{names.get((lo, hi), '')}({lo:g}-{hi:g} Hz)"
            for at, (lo, hi) in enumerate(self.guard.bands[:_MOST_NAMED])
            if bits >> (len(MESSAGES) + 1 + at) & 1
        ]
        return f" The band: {listing(bands)}." if bands else ""

    def notable(self, bits: np.ndarray) -> np.ndarray:
        """Drop doubts on thin evidence unless they are common: any recording has a few."""
        if not bits.any():
            return bits
        thin = (bits >> len(MESSAGES) & 1).astype(bool)
        for place in range(len(MESSAGES)):
            if np.count_nonzero(bits >> place & 1) < 0.3 * len(bits):
                bits = np.where(thin, bits & ~(1 << place), bits)
        return bits
