"""Histograms of the differences between channels' ridge phases."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from skeeg._data.block import Block
from skeeg._data.pairs import pair_products
from skeeg._engine.kernel import Statistics
from skeeg._kernels.ridge import RidgeFinder, Trace, reader, ridge_hum_drift
from skeeg._signal.hum_drift.kernel import HumDrift, HumDriftKernel
from skeeg._utils import checks
from skeeg._utils.compiled import compiled

MEASURES = ("peak", "zero_lag", "lagged_peak", "plv", "asymmetry", "ppc")
_ZERO_LAG_BINS = 20  # the middle one of these is +-0.05 pi
_UNLAGGED = 0.1 * np.pi  # bins centred this near 0 or pi hold most of what volume conduction adds
_N_PARTS = 8  # of an epoch, which stand in for epochs where a sample has only one


def bin_centres(n_bins: int) -> np.ndarray:
    """In the order of the counts: from 0 up to pi, then from -pi back towards 0."""
    return 2 * np.pi * np.fft.fftfreq(n_bins)


@dataclass(frozen=True, eq=False)
class LockingKernel(HumDriftKernel):
    finders: tuple[RidgeFinder, ...]
    measures: tuple[str, ...]
    n_bins: int
    ratio: tuple[int, int]
    as_released: bool

    shared_fields = ("measures",)

    @classmethod
    def build(
        cls,
        pairs: np.ndarray,
        finders: tuple[RidgeFinder, ...],
        measure: Any,
        n_bins: Any,
        ratio: Any,
        as_released: bool = False,
    ) -> Self:
        measures = checks.choices("measure", measure, MEASURES)
        n_bins = checks.integer("n_bins", n_bins, 3)
        return cls(pairs, finders, measures, n_bins, checks.ratio(ratio), as_released)

    @cached_property
    def hum_drift(self) -> HumDrift:
        return ridge_hum_drift(self.finders, self.as_released)

    def epoch_bytes(self) -> int:
        return 4 * len(self.pairs) * self.n_bins * len(self.finders)

    def check(self, n_epochs: int, n_times: int) -> None:
        for finder in self.finders:
            finder.check(n_times)

    def measure_block(self, block: Block) -> Statistics:
        shape = (block.n_epochs, len(self.finders), self.finders[0].n_ridges, len(self.pairs))
        totals = {"n": np.zeros((*shape[:2], 1, shape[3]))}
        if {"peak", "lagged_peak", "asymmetry"} & set(self.measures):
            totals["counts"] = np.zeros((*shape, self.n_bins), np.int32)
        if "zero_lag" in self.measures:
            totals["coarse_counts"] = np.zeros((*shape, _ZERO_LAG_BINS), np.int32)
        if "plv" in self.measures:
            totals["phasor"] = np.zeros(shape, complex)
        if "ppc" in self.measures:
            totals["part_phasors"] = np.zeros((*shape, _N_PARTS), complex)
            totals["part_n"] = np.zeros((*totals["n"].shape, _N_PARTS))
        read = reader(block)
        for band, finder in enumerate(self.finders):
            for trace in finder.trace(block, read):
                sums = {name: values[:, band] for name, values in totals.items()}
                self._add(block, trace, sums)
                if "ppc" in self.measures:
                    self._add_parts(block, trace, finder.instants(block.n_times), sums)
        if "ppc" in self.measures:
            totals["phasor_couples"] = _couples(totals.pop("part_phasors"))
            totals["n_couples"] = _couples(totals.pop("part_n"))
        return totals

    def _add(self, block: Block, trace: Trace, totals: Statistics) -> None:
        present = trace.freq_index >= 0
        if block.clean:
            totals["n"] += present.shape[-1]
        else:
            live = trace.live(block)
            present &= live
            totals["n"][:, 0] += pair_products(live * 1.0, live * 1.0, self.pairs)
        n, m = self.ratio
        first = _to_turns(trace.phase, n, present)
        second = first if n == m else _to_turns(trace.phase, m, present)
        for name in totals.keys() & {"counts", "coarse_counts"}:
            for ridge, epoch in np.ndindex(present.shape[:2]):
                at = (ridge, epoch)
                _count(first[at], second[at], self.pairs, totals[name][epoch, ridge])
        if "phasor" in totals:
            a, b = (present * _phasor(k * trace.phase) for k in (n, -m))
            totals["phasor"] += pair_products(a, b, self.pairs).swapaxes(0, 1)

    def _add_parts(self, block: Block, trace: Trace, every: range, totals: Statistics) -> None:
        live = trace.live(block) * 1.0
        present = (trace.freq_index >= 0) * live
        a, b = (present * _phasor(k * trace.phase) for k in (self.ratio[0], -self.ratio[1]))
        edges = np.arange(_N_PARTS + 1) * len(every) // _N_PARTS - every.index(trace.instants.start)
        for part, (start, stop) in enumerate(pairwise(edges.clip(0, live.shape[-1]))):
            if start < stop:
                x, y, n = a[..., start:stop], b[..., start:stop], live[..., start:stop]
                totals["part_phasors"][..., part] += pair_products(x, y, self.pairs).swapaxes(0, 1)
                totals["part_n"][:, 0, :, part] += pair_products(n, n, self.pairs)

    def finish(self, totals: Statistics) -> np.ndarray:
        values = [
            _consistency(totals) if measure == "ppc" else self._best(totals, measure) / totals["n"]
            for measure in self.measures
        ]
        return np.minimum(np.stack(values, axis=1), 1.0)

    def _best(self, totals: Statistics, measure: str) -> np.ndarray:
        if measure == "plv":
            return np.abs(totals["phasor"])
        if measure == "zero_lag":
            return totals["coarse_counts"][..., 0]
        counts = totals["counts"]
        if measure == "asymmetry":
            return np.abs(counts @ np.sign(np.sin(bin_centres(self.n_bins)).round(9)))
        if measure == "lagged_peak":
            lagged = np.abs(np.sin(bin_centres(self.n_bins))) > np.sin(_UNLAGGED) + 1e-9
            counts = counts.compress(lagged, axis=-1)
        return _row_maxima(counts.reshape(-1, counts.shape[-1])).reshape(counts.shape[:-1])


def _couples(parts: np.ndarray) -> np.ndarray:
    """From sums over an epoch's parts, four that add up over epochs, along the last axis.

    They are the real and imaginary sum, its squared length, and the products of parts that do not
    touch.
    """
    whole = parts.sum(axis=-1)
    apart = np.vecdot(parts.cumsum(axis=-1)[..., :-2], parts[..., 2:]).real
    return np.stack([whole.real, whole.imag, whole.real**2 + whole.imag**2, apart], axis=-1)


def _consistency(totals: Statistics) -> np.ndarray:
    """The mean cosine between the phase differences at two instants too far apart to be alike."""
    sums = totals["phasor_couples"], totals["n_couples"]
    cosines, count = (s[..., 0] ** 2 + s[..., 1] ** 2 - s[..., 2] for s in sums)
    return np.where(count > 0, cosines / count, sums[0][..., 3] / sums[1][..., 3])


def _phasor(phase: np.ndarray) -> np.ndarray:
    return np.cos(phase).astype(float) + 1j * np.sin(phase)


def _to_turns(phase: np.ndarray, factor: int, present: np.ndarray) -> np.ndarray:
    """Phases in 2**-32 turns, which wrap by themselves; the lowest bit says "count me"."""
    half_steps = (phase * (2**30 / np.pi)).astype(np.int32, order="C").view(np.uint32)
    half_steps *= np.uint32(2 * factor)
    half_steps |= present
    return half_steps


@compiled
def _count(first: np.ndarray, second: np.ndarray, pairs: np.ndarray, counts: np.ndarray) -> None:
    n_bins, n_instants = counts.shape[1], first.shape[1]
    half_bin = np.uint32(2**31 // n_bins)
    bins = np.empty(n_instants, np.uint32)
    # Neighbouring instants share a bin, and each increment would wait for the one before.
    # Four separate tallies keep them apart. The extra bin takes the instants left out.
    width = n_bins + 1
    tally = np.empty(4 * width, np.int32)
    lanes = (np.arange(n_instants) % 4 * width).astype(np.uint32)
    for pair in range(len(pairs)):
        a, b = first[pairs[pair, 0]], second[pairs[pair, 1]]
        for t in range(n_instants):
            turn = np.uint64(np.uint32(a[t] - b[t] + half_bin))
            where = np.uint32((turn * np.uint32(n_bins)) >> np.uint64(32))
            bins[t] = lanes[t] + (where if a[t] & b[t] & 1 else np.uint32(n_bins))
        tally[:] = 0
        for t in range(n_instants):
            tally[bins[t]] += 1
        row = counts[pair]
        for lane in range(4):
            part = tally[lane * width :]
            for k in range(n_bins):
                row[k] += part[k]


@compiled
def _row_maxima(counts: np.ndarray) -> np.ndarray:
    # NumPy's max is slow along a short last axis.
    maxima = np.empty(len(counts))
    for row in range(len(counts)):
        best = counts[row, 0]
        for k in range(counts.shape[1]):
            best = max(best, counts[row, k])
        maxima[row] = best
    return maxima
