"""Subtracting hum and drift from the signals that have them.

Each channel of each epoch is judged alone. One that has neither is left exactly as it is, at the
cost of one pass over it. Nothing here depends on a method's bands, so methods can share the result.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skeeg._data.block import Block, Stretches
from skeeg._engine.kernel import shared_work
from skeeg._engine.keys import digest
from skeeg._signal.hum_drift import detect
from skeeg._signal.hum_drift.fit import as_slice, find_drift, subtract_hum
from skeeg._signal.hum_drift.folded import line_spectra
from skeeg._utils.batching import BLOCK_BYTES, spans

SIMPLE_DRIFT = 0.4  # the EEG that is lost with a ramp or a sinusoid, relative to any other drift

# The columns of a signal's findings. The first two hold a dominance. A slope that is left is too
# gentle to be called drift in one signal alone.
HUM_LEFT, DRIFT_LEFT, SLOPE_LEFT, HUM_REMOVED, DRIFT_REMOVED = range(5)
# Then come the frequencies of `Hum.lines` and `Hum.unresolved` that may have cost some EEG, or 0.
LEVELS, LINES, UNRESOLVED = slice(0, 5), slice(5, 12), slice(12, 19)


class _Epoch(NamedTuple):
    findings: np.ndarray  # (n_channels, n_columns)
    signals: dict[int, np.ndarray]  # of the channels that have changed
    left_out: dict[int, np.ndarray]  # for those of them with flat stretches, the unusable samples
    spectra: np.ndarray = np.empty(0)  # the `line_spectra` of what is left


def findings_of(powers: detect.Powers) -> np.ndarray:
    """The findings (..., n_columns) of signals from which nothing is subtracted."""
    findings = np.zeros((*powers.hum.shape, UNRESOLVED.stop))
    findings[..., HUM_LEFT] = powers.hum_dominance()
    findings[..., DRIFT_LEFT] = powers.drift_dominance()
    findings[..., SLOPE_LEFT] = powers.slopes()
    return findings


@dataclass(frozen=True)
class Remover:
    sfreq: float
    keep_drift: bool
    gross_only: bool

    def apply(self, block: Block) -> tuple[Block, np.ndarray, np.ndarray]:
        """The block less its hum and drift, each signal's findings, and the `line_spectra`."""
        shared = shared_work.get()
        if shared is None:
            block, epochs = self._compute(block)
        else:
            block, epochs = self._look_up(block, shared)
        findings, _, _, spectra = zip(*epochs, strict=True)
        return block, np.array(findings), np.array(spectra)

    def _look_up(self, block: Block, shared: dict[Any, _Epoch]) -> tuple[Block, list[_Epoch]]:
        # Keyed by epoch, because methods cut a recording into blocks of different sizes.
        raw, channels = block.stored
        used = np.where(block.valid, channels, -1)
        keys = [(self, digest(raw[at, None]), used[at].tobytes()) for at in range(len(raw))]
        if all(key in shared for key in keys):
            epochs = [shared[key] for key in keys]
            return _replaced(block, epochs), epochs
        block, epochs = self._compute(block)
        shared.update(zip(keys, epochs, strict=True))
        return block, epochs

    def _compute(self, block: Block) -> tuple[Block, list[_Epoch]]:
        epochs = self._from_block(block)
        block = _replaced(block, epochs)
        treated = np.array([epoch.findings[:, LINES.start] > 0 for epoch in epochs])
        spectra = line_spectra(block, self.sfreq, treated)
        return block, [epoch._replace(spectra=spectra[at]) for at, epoch in enumerate(epochs)]

    def _from_block(self, block: Block) -> list[_Epoch]:
        powers = detect.measure_block(block, self.sfreq)
        findings = findings_of(powers)
        epochs = [_Epoch(each, {}, {}) for each in findings]
        suspects = np.argwhere(powers.may_hum(self.gross_only) | self._may_drift(powers))
        for part in spans(len(suspects), 8 * block.n_times, BLOCK_BYTES):
            where = tuple(suspects[part].T)
            rows = block.rows(*where)
            findings[where] = self._from_rows(rows)
            for row in np.flatnonzero(_changed(findings[where])):
                at, channel = suspects[part.start + row].tolist()
                epochs[at].signals[channel] = rows[row]
        for (at, channel), flat in block.flat.items():
            rows = block.rows(np.array([at]), np.array([channel]))
            findings[at, channel], left_out = self._from_runs(rows, flat)
            if _changed(findings[at, channel]):
                epochs[at].signals[channel], epochs[at].left_out[channel] = rows[0], left_out
        return epochs

    def _may_drift(self, powers: detect.Powers) -> np.ndarray:
        limit = detect.drift_limit(powers.n_pieces * detect.PIECE, self.gross_only)
        return powers.may_drift(limit) & (not self.keep_drift)

    def _from_rows(self, rows: np.ndarray) -> np.ndarray:
        """Subtract in place and return the findings. Drift is judged once the hum is gone."""
        before = detect.measure_rows(rows, self.sfreq)
        humming = as_slice(np.flatnonzero(before.may_hum(self.gross_only)))
        signals = rows[humming]
        hum = subtract_hum(signals, self.sfreq)
        rows[humming] = signals  # NumPy skips this for a view
        after = detect.measure_rows(rows, self.sfreq)
        findings, strong = findings_of(after), before.strong_hum(after)
        findings[:, HUM_REMOVED] = strong
        # Hum that jumps, or comes and goes, is more than the polynomials can follow.
        remains = after.may_hum(self.gross_only) & (after.hum > after.fast / 10)
        findings[:, HUM_LEFT] = strong & remains
        findings[humming, LINES], findings[humming, UNRESOLVED] = hum.lines, hum.unresolved
        findings[~strong, LINES.start + 1 :] = 0  # the harmonics of weak hum are harmless
        drifting = np.flatnonzero(self._may_drift(after))
        if drifting.size:
            self._subtract_drift(rows, drifting, findings)
        return findings

    def _subtract_drift(self, rows: np.ndarray, which: np.ndarray, findings: np.ndarray) -> None:
        drift, simple = find_drift(rows[which], self.sfreq)
        rest = rows[which] - drift
        limit = detect.drift_limit(rows.shape[1] / self.sfreq, self.gross_only)
        size, threshold = drift.var(axis=1), limit * rest.var(axis=1)
        after = detect.measure_rows(rest, self.sfreq)
        # Drift that is not smooth reaches into the bands. A random walk seldom gets far over the
        # limit, and in a long epoch much that is slow remains of it.
        rough = (size < 3 * threshold) | (after.slow > 0.9 * after.fast)
        found = size > threshold
        which = which[found]
        rows[which] = rest[found]
        findings[which, SLOPE_LEFT], findings[which, DRIFT_LEFT] = 0, rough[found]
        findings[which, DRIFT_REMOVED] = np.where(simple[found], SIMPLE_DRIFT, 1)

    def _from_runs(self, row: np.ndarray, flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Treat each run between flat stretches. Return the findings, and the untreated samples."""
        edges = np.flatnonzero(np.diff(np.r_[True, flat, True])).reshape(-1, 2)
        runs = [slice(*run) for run in edges if detect.can_measure(run[1] - run[0], self.sfreq)]
        by_run = np.reshape([self._from_rows(row[:, run]) for run in runs], (-1, UNRESOLVED.stop))
        findings, untreated = by_run.max(axis=0, initial=0), np.ones(len(flat), bool)
        findings[LEVELS] = [(run.stop - run.start) / len(flat) for run in runs] @ by_run[:, LEVELS]
        for run, own in zip(runs, by_run, strict=True):
            untreated[run] = False
            # A short run may not show the drift that a long one does, but it has it too.
            if findings[DRIFT_REMOVED] and not own[DRIFT_REMOVED]:
                row[:, run] -= find_drift(row[:, run], self.sfreq)[0]
        return findings, untreated


def _replaced(block: Block, epochs: list[_Epoch]) -> Block:
    if not any(epoch.signals for epoch in epochs):
        return block
    signals, left_out = block.signals(), Stretches()
    for at, epoch in enumerate(epochs):
        for channel, signal in epoch.signals.items():
            signals[at, channel] = signal
        left_out |= {(at, channel): mask for channel, mask in epoch.left_out.items()}
    return block.replaced(signals, left_out)


def _changed(findings: np.ndarray) -> np.ndarray:
    return (findings[..., LINES.start] > 0) | (findings[..., DRIFT_REMOVED] > 0)
