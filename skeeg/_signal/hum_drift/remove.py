"""Deciding which signals have hum or drift, and subtracting it from those.

Each channel of each epoch is judged alone, by ratios that no unit enters. One that has neither is
left exactly as it is, at the cost of one pass over it.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from skeeg._data.bands import Band
from skeeg._data.block import Block
from skeeg._signal.hum_drift import detect
from skeeg._signal.hum_drift.fit import find_drift, find_hum
from skeeg._utils.batching import BLOCK_BYTES, spans

LOWEST_BAND = 0.5  # Hz: a band that starts below this asks for the drift, which then stays
SIMPLE_DRIFT = 0.4  # of the EEG that drift can take with it, what a ramp or a regular swing takes


class Interference(IntEnum):
    """What is noted of each signal, along the last axis of the findings.

    After these comes `LINE_IN_BAND` once more, for each band alone.
    """

    HUM_LEFT = 0  # these two hold a `detect.dominance`
    DRIFT_LEFT = 1
    LINE_IN_BAND = 2
    STRONG_HUM_TAKEN = 3
    DRIFT_TAKEN = 4
    SLOPE_LEFT = 5  # too gentle to be sure of in this signal alone


def look(block: Block, reading: detect.Reading, n_bands: int = 0) -> np.ndarray:
    """The findings (n_epochs, n_channels, n_findings) of a block as it is."""
    findings = np.zeros((block.n_epochs, block.n_channels, len(Interference) + n_bands))
    findings[..., Interference.HUM_LEFT], findings[..., Interference.DRIFT_LEFT] = detect.dominance(
        reading
    )
    findings[..., Interference.SLOPE_LEFT] = detect.slopes(reading)
    if not block.clean:
        findings[~_whole(block)] = 0
    return findings


def _whole(block: Block) -> np.ndarray:
    """The valid channels without flat stretches, of which alone a block's reading is true."""
    whole = block.valid.copy()
    for where in block.flat:
        whole[where] = False
    return whole


@dataclass(frozen=True)
class Removal:
    sfreq: float
    bands: tuple[Band, ...]
    gross_only: bool

    def apply(self, block: Block) -> tuple[Block, np.ndarray]:
        """The block less its hum and drift, and its findings."""
        reading = detect.read_block(block, self.sfreq, sparse=False)
        findings, signals, left_out = look(block, reading, len(self.bands)), np.empty(0), {}
        suspects = np.argwhere(_whole(block) & (self._may_hum(reading) | self._may_drift(reading)))
        for part in spans(len(suspects), 8 * block.n_times, BLOCK_BYTES):
            where = tuple(suspects[part].T)
            rows, found = block.rows(*where), np.zeros((len(where[0]), findings.shape[-1]))
            changed = self._take_hum(rows, found) | self._take_drift(rows, found)
            findings[where] = found
            if changed.any():
                signals = signals if signals.size else block.signals()
                signals[tuple(suspects[part][changed].T)] = rows[changed]
        for where, flat in block.flat.items():
            row = block.rows(*np.array(where)[:, None])
            if (unfit := self._take_from_runs(row, flat, findings[where])) is not None:
                signals = signals if signals.size else block.signals()
                signals[where], left_out[where] = row, unfit
        return block.replaced(signals, left_out) if signals.size else block, findings

    def _may_hum(self, reading: detect.Reading) -> np.ndarray:
        """Whether hum would be large enough to matter: in ordinary EEG, from about 7 uV."""
        share, beside = reading.hum - 0.01 * reading.fast, 60 if self.gross_only else 15
        stands_out = (share > 0) & (reading.hum > beside * reading.beside)
        return stands_out | (reading.hum > 0.6 * reading.fast)

    def _drift_limit(self, seconds: float) -> float:
        """The power of the slow part, over that of the rest, from which it is drift and not EEG."""
        if min(lo for lo, _ in self.bands) < LOWEST_BAND:
            return np.inf
        return 48.0 if self.gross_only else 4 * min(max(seconds, 0.75), 12)

    def _may_drift(self, reading: detect.Reading) -> np.ndarray:
        """Well short of the limit, since a slope also adds to the variance within the pieces."""
        limit = min(self._drift_limit(reading.n_pieces * detect.PIECE), reading.n_pieces**2)
        return reading.slow > limit / 4 * reading.fast

    def _take_hum(self, rows: np.ndarray, findings: np.ndarray) -> np.ndarray:
        """Subtract in place, note the findings, and return which rows have changed."""
        before, changed = detect.read_rows(rows, self.sfreq), np.zeros(len(rows), bool)
        if not (which := np.flatnonzero(self._may_hum(before))).size:
            return changed
        hum = find_hum(rows[which], self.sfreq)
        rows[which] -= hum.signals
        changed[which] = np.isfinite(hum.lines[:, 0])
        after = detect.read_rows(rows, self.sfreq)
        strong = before.hum > 5 * (after.fast - after.hum)
        findings[:, Interference.STRONG_HUM_TAKEN] = strong
        # Hum that jumps, or comes and goes, is more than the polynomials can follow.
        findings[:, Interference.HUM_LEFT] = (
            strong & self._may_hum(after) & (after.hum > after.fast / 10)
        )
        # What is fitted beside a band reaches into it, the more so in a short epoch.
        margin = max(2.0, 2 * self.sfreq / rows.shape[1])
        mains = self._in_band(hum.lines[:, :1], margin)
        harmonic = self._in_band(hum.lines, margin) | self._in_band(hum.unresolved, 0.4)
        in_band = mains | (harmonic & strong[which, None])
        findings[which, Interference.LINE_IN_BAND] = in_band.any(axis=1)
        findings[which, len(Interference) :] = in_band
        return changed

    def _in_band(self, lines: np.ndarray, margin: float) -> np.ndarray:
        """Whether each signal (rows) has a line in or next to each band (columns)."""
        lo, hi = np.transpose(self.bands)[:, :, None, None]
        return np.any((lines > lo - margin) & (lines < hi + margin), axis=2).T

    def _take_drift(self, rows: np.ndarray, findings: np.ndarray) -> np.ndarray:
        """The same for drift, which can only be judged once the hum is gone."""
        reading = detect.read_rows(rows, self.sfreq)
        findings[:, Interference.DRIFT_LEFT] = detect.dominance(reading)[1]
        findings[:, Interference.SLOPE_LEFT] = detect.slopes(reading)
        if (which := np.flatnonzero(self._may_drift(reading))).size:
            drift, simple = find_drift(rows[which], self.sfreq)
            rest, limit = rows[which] - drift, self._drift_limit(rows.shape[1] / self.sfreq)
            size, rest_size = drift.var(axis=1) / limit, rest.var(axis=1)
            if (found := size > rest_size).any():
                which, after = which[found], detect.read_rows(rest[found], self.sfreq)
                rows[which], findings[which, Interference.SLOPE_LEFT] = rest[found], 0
                findings[which, Interference.DRIFT_TAKEN] = np.where(simple[found], SIMPLE_DRIFT, 1)
                # Drift that is not smooth goes on into the bands. A random walk seldom gets far
                # over the limit, and in a long epoch it leaves much that is slow.
                rough = (size < 3 * rest_size)[found] | (after.slow > 0.9 * after.fast)
                findings[which, Interference.DRIFT_LEFT] = rough
        return findings[:, Interference.DRIFT_TAKEN] > 0

    def _take_from_runs(
        self, row: np.ndarray, flat: np.ndarray, findings: np.ndarray
    ) -> np.ndarray | None:
        """Treat each run between flat stretches. If one changes, return what must be left out."""
        edges = np.flatnonzero(np.diff(np.r_[True, flat, True])).reshape(-1, 2)
        runs = [slice(*run) for run in edges if detect.can_read(run[1] - run[0], self.sfreq)]
        changed, unfit = False, np.ones(len(flat), bool)
        found = np.zeros((len(runs), 1, len(findings)))
        for run, own in zip(runs, found, strict=True):
            changed |= any(self._take_hum(row[:, run], own) | self._take_drift(row[:, run], own))
            findings += own[0] * (run.stop - run.start) / len(flat)
            unfit[run] = False
        # A short run may not show the drift that a long one does, but it has it too.
        drifted = found[:, 0, Interference.DRIFT_TAKEN] > 0
        for run in (runs[at] for at in np.flatnonzero(~drifted & drifted.any())):
            row[:, run] -= find_drift(row[:, run], self.sfreq)[0]
        return unfit if changed else None
