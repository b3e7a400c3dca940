"""Coincidence of the moments at which channels' envelopes turn between low and high."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from skeeg._core.block import Block
from skeeg._core.compiled import compiled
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
    _mark_turns(envelope, np.ascontiguousarray(live), hysteresis, turns)
    return turns, live


@compiled
def _mark_turns(
    envelope: np.ndarray, live: np.ndarray, hysteresis: float, turns: np.ndarray
) -> None:
    """Mark the last crossing of the mean before each passage from one margin to the other."""
    for epoch, channel in np.ndindex(envelope.shape[:2]):
        x, on = envelope[epoch, channel], live[epoch, channel]
        values = x[on].astype(np.float64)
        if not len(values):
            continue
        mean, margin = values.mean(), hysteresis * values.std()
        state = crossing = 0  # the state is -1 for low, 1 for high, 0 for not known
        for t in range(len(x)):
            if t and (x[t] > mean) != (x[t - 1] > mean):
                crossing = t
            if not on[t]:
                state = 0
            elif abs(x[t] - mean) > margin:
                side = 1 if x[t] > mean else -1
                if state == -side:
                    turns[epoch, channel, crossing] = True
                state = side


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
