"""Coincidence of the moments at which channels' envelopes turn between low and high."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from skeeg._core.block import Block
from skeeg._core.kernel import Statistics
from skeeg._core.pairs import pair_products
from skeeg._kernels.envelope import BandKernel
from skeeg._kernels.filters import BandFilter


def find_transitions(
    block: Block, band: BandFilter, parts: list[slice], hysteresis: float
) -> tuple[np.ndarray, np.ndarray]:
    """Where each envelope turns, and where it is live, over the adjoining ``parts``."""
    start = parts[0].start
    envelope = np.empty((block.n_epochs, block.n_channels, parts[-1].stop - start), np.float32)
    for part in parts:
        envelope[..., part.start - start : part.stop - start] = np.abs(
            band.analytic(block, part.start, part.stop)
        )
    live = band.settled(block, start, parts[-1].stop)
    turns = np.zeros(envelope.shape, bool)
    for where in np.ndindex(envelope.shape[:2]):
        turns[where][_turns(envelope[where], live[where], hysteresis)] = True
    return turns, live


def _turns(envelope: np.ndarray, live: np.ndarray, hysteresis: float) -> np.ndarray:
    """The last crossing of the mean before each passage from one side's margin to the other's."""
    if not live.any():
        return np.empty(0, int)
    level = envelope - envelope[live].mean(dtype=float)
    decided = np.flatnonzero(live & (np.abs(level) > hysteresis * level[live].std()))
    high = level > 0
    passage = np.flatnonzero(np.diff(high[decided]))
    before, after = decided[passage], decided[passage + 1]
    gaps = np.flatnonzero(np.diff(live))
    unbroken = np.searchsorted(gaps, before) == np.searchsorted(gaps, after)
    crossings = np.flatnonzero(np.diff(high)) + 1
    return crossings[np.searchsorted(crossings, after[unbroken], side="right") - 1]


@dataclass(frozen=True, eq=False)
class SynchronyKernel(BandKernel):
    tolerance: int
    hysteresis: float
    correct_chance: bool

    undefined = (
        "neither envelope turns while both channels are live, or the tolerance is so wide "
        "that chance alone makes every transition coincide"
    )

    def statistics(self, block: Block) -> Statistics:
        bands = np.stack([self._counts(block, band) for band in self.filters], axis=2)
        return dict(zip(("transitions", "matched", "expected"), bands, strict=True))

    def _counts(self, block: Block, band: BandFilter) -> np.ndarray:
        parts = self.time_spans(block, band)
        turns, live = find_transitions(block, band, parts, self.hysteresis)
        near = ndimage.maximum_filter1d(turns, 2 * self.tolerance + 1, mode="constant") & live
        directed = np.concatenate([self.pairs, self.pairs[:, ::-1]])
        sums = np.zeros((4, block.n_epochs, len(directed)))
        for part in parts:
            span = slice(part.start - self.trim, part.stop - self.trim)
            # Counts within a span are far below 2**24, so single precision is exact.
            own, on, close = (mask[..., span].astype(np.float32) for mask in (turns, live, near))
            factors = [(own, on), (own, close), (on, close), (on, on)]
            sums += [pair_products(a, b, directed) for a, b in factors]
        transitions, matched, covered, instants = sums
        counts = np.stack([transitions, matched, transitions * covered / np.maximum(instants, 1)])
        return counts.reshape(3, block.n_epochs, 2, -1).sum(axis=2)

    def finish(self, totals: Statistics) -> np.ndarray:
        chance = totals["expected"] if self.correct_chance else 0.0
        return (totals["matched"] - chance) / (totals["transitions"] - chance)
