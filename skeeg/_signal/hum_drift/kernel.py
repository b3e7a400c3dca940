"""Keeping mains hum and slow drift out of the features, or warning that they got in.

Either can be a hundred times the size of the EEG. No filter or taper holds back that much, least
of all at the ends of an epoch, so methods that work in bands subtract them first.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skeeg._data.bands import STANDARD_BANDS, Band
from skeeg._data.block import Block
from skeeg._engine.kernel import Kernel, Statistics
from skeeg._signal.hum_drift import detect, folded, remove
from skeeg._utils.notices import warn
from skeeg._utils.text import listing
from skeeg.exceptions import SignalQualityWarning

_LOWEST_BAND = 0.5  # Hz: a band that starts below this asks for the drift, which then stays
_TOLERANCE = 0.01  # the mean shift of the features that is worth a warning
_MOST_NAMED = 40  # bands; the flags of a row are stored as one float
_BRIEF = 10.0  # s: in a sample this short, a blink or a movement can pass for drift

MESSAGES = (
    "mains hum (line noise) dominates the signals, so the features describe it and not the EEG.",
    "slow drift dominates the signals, and the features may describe it and not the EEG.",
    "mains hum (line noise), or a harmonic that the sampling rate folds down, lies in or next to "
    "a band, where it cannot be fully told from the EEG. Leave that band out of bands=.",
    "strong mains hum (line noise) was subtracted, but the epochs are too short to do so without "
    "moving the features.",
    "strong slow drift was subtracted, but the epochs are too short or the bands too low to do so "
    "without moving the features.",
)
_IN_BAND, _OF_DRIFT = 2, (1, 4)  # places in `MESSAGES`
_WEAK, _SINGLE, _FIRST_BAND = range(len(MESSAGES), len(MESSAGES) + 3)  # places of the other flags


def skirt_shift(bands: tuple[Band, ...]) -> float:
    """`HumDrift.lasting_shift` of filters and wavelets, whose skirts reach down into the drift."""
    return sum(0.006 / lo**2 for lo, _ in bands) / len(bands)


@dataclass(frozen=True)
class HumDrift:
    """How a method treats hum and drift. Without bands it only warns, and without a rate it cannot.

    The shifts are how far its features move for the EEG that is lost with the hum or drift. They
    are measured on real EEG by tests/benchmarks/interference.py.
    """

    sfreq: float | None
    bands: tuple[Band, ...] = ()
    hum_shift: float = 0.0  # in one epoch of 1 s
    drift_shift: float = 0.0  # the same, for a band from 1 Hz
    lasting_shift: float = 0.0  # from drift, however many and long the epochs are
    as_released: bool = False  # for estimators saved by 0.1.0, which act on gross cases only

    def remove(self, block: Block) -> tuple[Block, Statistics]:
        """The block less its hum and drift, and for `flags` sums that add up over epochs."""
        tally = np.zeros((block.n_epochs, 9 + len(self.bands)))
        tally[:, :2] = 1, block.n_times / (self.sfreq or 1)
        sums = {"hum_drift": tally, "line_spectra": np.zeros((block.n_epochs, 1))}
        if not self.sfreq:
            return block, sums
        if self.bands:
            keep_drift = min(lo for lo, _ in self.bands) < _LOWEST_BAND
            remover = remove.Remover(self.sfreq, keep_drift, self.as_released)
            block, findings, sums["line_spectra"] = remover.apply(block)
        else:
            findings = remove.findings_of(detect.measure_block(block, self.sfreq, sparse=True))
        tally[:, 2], tally[:, 3:8] = block.valid.sum(axis=1), findings[..., remove.LEVELS].sum(1)
        if findings[..., remove.LINES].any():
            # What is fitted beside a band reaches into it, the more so in a short epoch.
            margin = max(2.0, 2 * self.sfreq / block.n_times)
            in_band = self._in_band(findings[..., remove.LINES], margin)
            in_band |= self._in_band(findings[..., remove.UNRESOLVED], 0.4)
            tally[:, 8], tally[:, 9:] = in_band.any(axis=2).sum(axis=1), in_band.sum(axis=1)
        return block, sums

    def remove_and_warn(self, block: Block) -> Block:
        """For functions that return something for each epoch, and so have no kernel."""
        block, sums = self.remove(block)
        # Each epoch is a result of its own, but all of them are evidence of a steady line.
        tally, spectra = sums["hum_drift"].mean(axis=0), sums["line_spectra"].sum(axis=0)
        flags = self.flags({"hum_drift": tally[None], "line_spectra": spectra[None]})
        bits = sum(1 << place for place, raised in enumerate(flags) if raised)
        places = [place for place in range(len(MESSAGES)) if bits >> place & 1]
        if places:
            said = (
                f"In this sample, {MESSAGES[at]}{self.advice(at, bits, False)}" for at in places
            )
            warn(" ".join(said), SignalQualityWarning)
        return block

    def flags(self, totals: Statistics, sensitivity: float = 1.0) -> list[np.ndarray]:
        """Whether each of `MESSAGES` holds of each sample.

        Then come whether the evidence is weak, whether it is a line in a single epoch, and for each
        band whether a line of hum is in it.
        """
        tally, steady = totals["hum_drift"], self._steady_lines(totals)
        if not tally[:, 3:].any() and not steady.any():  # the usual case, which must be quick
            return []
        n_epochs, seconds, n_signals = tally.T[:3]
        shares = tally.T[3:] / np.maximum(n_signals, 1)
        hum_left, drift_left, slope, hum, drift, in_band = shares[:6]
        duration, brief = seconds / n_epochs, seconds < _BRIEF
        from_hum, from_drift = sensitivity * self._expected_shifts(n_epochs, duration)
        # Even a random walk is often level over two pieces, so the shortest epochs need a smaller
        # share of drifting signals. One signal among several is never enough.
        least = np.where(duration < 3 * detect.PIECE, np.where(brief, 0.4, 0.35), 0.5)
        drifts = drift_left >= np.maximum(least, np.minimum(2 / np.maximum(n_signals, 1), 1))
        slope_matters = from_drift * remove.SIMPLE_DRIFT**0.5 > _TOLERANCE
        named = (shares[6:] >= np.maximum(in_band / 2, 1e-9)) & (in_band >= 0.06) | steady.T
        return [
            hum_left >= 0.5,
            drifts | ((slope >= 0.6) & (n_signals >= 8) & slope_matters),
            (in_band >= 0.06) | steady.any(axis=1),
            (from_hum * np.sqrt(hum) > _TOLERANCE) & (hum >= 0.25),
            (from_drift * np.sqrt(drift) > _TOLERANCE) & (drift >= 0.2),
            brief & (hum_left + drift_left < detect.OVERWHELMING / 2) & (in_band < 0.5),
            steady.any(axis=1) & (in_band < 0.06) & (totals["line_spectra"][:, 0] == 1),
            *named[:_MOST_NAMED],
        ]

    def advice(self, place: int, bits: int, notched: bool) -> str:
        """The remedy and the bands that follow a message. ``notched``: notch= was used."""
        if place in _OF_DRIFT:
            return " Raise the low edge of band=, which high-pass filters a recording in reading."
        bands, remedy = self.bands, " Read with notch= at its exact frequency, or band=(1, 40)."
        if notched:
            remedy = " Read the recording with a low-pass below the mains, such as band=(1, 40)."
        if place == _IN_BAND:
            flagged = bits >> _FIRST_BAND
            bands = tuple(band for at, band in enumerate(bands) if flagged >> at & 1)
            remedy = "" if notched else " Or read the unfiltered recording with notch=."
        names = {edges: f"{name} " for name, edges in STANDARD_BANDS.items()}
        named = listing(f"{names.get((lo, hi), '')}({lo:g}-{hi:g} Hz)" for lo, hi in bands)
        return f"{remedy} The band: {named or 'all frequencies'}."

    def _steady_lines(self, totals: Statistics) -> np.ndarray:
        """Whether each sample (rows) has folded hum left in or next to each band (columns)."""
        tally, spectra = totals["hum_drift"], totals["line_spectra"]
        found = np.zeros((len(tally), len(self.bands)), bool)
        for at in np.flatnonzero(spectra[:, 0]):
            lines = folded.steady_lines(spectra[at], self.sfreq or 0, tally[at, 1] / tally[at, 0])
            if lines.size:
                found[at] = self._in_band(lines, 1.0)
        return found

    def _in_band(self, lines: np.ndarray, margin: float) -> np.ndarray:
        """Whether each signal has a line in or next to each band, along the last axis."""
        lo, hi = np.transpose(self.bands)
        lines = lines[..., None]
        return np.any((lines > np.maximum(lo - margin, 0)) & (lines < hi + margin), axis=-2)

    def _expected_shifts(self, n_epochs: np.ndarray, duration: np.ndarray) -> np.ndarray:
        """The mean shifts of the features once hum, or drift, is subtracted from every channel."""
        # The errors of single epochs average out, though more slowly than independent ones would,
        # and what short epochs lose with the drift is much the same in each.
        pooled = n_epochs**-0.4
        period = sum(1 / max(lo, _LOWEST_BAND) / len(self.bands) for lo, _ in self.bands)
        from_drift = self.drift_shift * np.clip(0.8 / duration, pooled, 1) * period / duration
        return np.array([self.hum_shift * pooled / duration**3, from_drift + self.lasting_shift])


@dataclass(frozen=True, eq=False)
class HumDriftKernel(Kernel):
    """A kernel that measures each block after `HumDrift.remove`."""

    flag_messages = MESSAGES
    sensitivity: ClassVar[float] = 1.0  # multiplies the shifts of `hum_drift`

    @property
    @abstractmethod
    def hum_drift(self) -> HumDrift: ...

    @abstractmethod
    def measure_block(self, block: Block) -> Statistics:
        """The method's own `statistics`."""

    def statistics(self, block: Block) -> Statistics:
        block, sums = self.hum_drift.remove(block)
        return self.measure_block(block) | sums

    def flags(self, totals: Statistics) -> Sequence[np.ndarray]:
        return self.hum_drift.flags(totals, self.sensitivity)

    def flag_detail(self, place: int, bits: int, notched: bool) -> str:
        return self.hum_drift.advice(place, bits, notched)

    def notable(self, bits: np.ndarray) -> np.ndarray:
        """Drop flags on weak evidence unless they are common, since any recording has a few."""
        weak, single = (bits >> _WEAK & 1).astype(bool), (bits >> _SINGLE & 1).astype(bool)
        if np.count_nonzero(single) < 4:  # one epoch of clean EEG in some dozens has such a peak
            bits = np.where(single, bits & ~(1 << _IN_BAND), bits)
        for place in range(len(MESSAGES)):
            if np.count_nonzero(bits >> place & 1) < 0.3 * len(bits):
                bits = np.where(weak, bits & ~(1 << place), bits)
        return bits
