"""Coincidence of the moments at which channels' envelopes turn between low and high."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from skeeg._data.block import Block
from skeeg._engine.kernel import Statistics
from skeeg._kernels.envelope import BandKernel, analytic_signals, envelope_instants
from skeeg._signal.filters import BandFilter, filter_hum_drift
from skeeg._signal.hum_drift.kernel import HumDrift
from skeeg._utils.batching import spans
from skeeg._utils.compiled import compiled

_FINENESS = 4.5  # then a straight line between two instants finds the sample of a turn


class Transitions(NamedTuple):
    """Masks (n_epochs, n_channels, n_samples) of one band."""

    turns: np.ndarray
    near: np.ndarray  # live, and within the tolerance of a turn
    live: np.ndarray  # as `BandFilter.settled` gives it


def synchrony_hum_drift(filters: tuple[BandFilter, ...]) -> HumDrift:
    return filter_hum_drift(filters, hum=0.008, drift=0.4)


def find_transitions(
    block: Block, filters: tuple[BandFilter, ...], trim: int, hysteresis: float, tolerance: int = 0
) -> Iterator[Transitions]:
    """Yield where each band's envelopes turn, less ``trim`` samples at each end."""
    samples = range(trim, block.n_times - trim)
    dtype = complex if filters[0].as_released else np.complex64
    # Bands share a transform, unless the epoch is too long to hold the envelopes of all.
    for group in spans(len(filters), 4 * block.n_channels * block.n_times):
        bands = filters[group]
        every = [envelope_instants(band, block.n_times, trim, _FINENESS) for band in bands]
        shape = (block.n_epochs, block.n_channels)
        envelopes = [np.empty((*shape, len(instants)), np.float32) for instants in every]
        for at, some, analytic in analytic_signals(block, bands, every, dtype):
            first = (some.start - every[at].start) // some.step
            np.abs(analytic, out=envelopes[at][..., first : first + len(some)])
        for band, instants, envelope in zip(bands, every, envelopes, strict=True):
            on = np.broadcast_to(band.settled(block, instants), envelope.shape)
            turns, near = np.zeros((2, *shape, len(samples)), bool)
            grid = (instants.start - trim, instants.step)
            # As bytes, because loops over bools do not vectorise.
            _mark_turns(
                envelope, on.astype(np.uint8, "C"), grid, hysteresis, tolerance, turns, near
            )
            live = band.settled(block, samples)
            if block.flat:
                near &= live
            yield Transitions(turns, near, live)


@compiled
def _mark_turns(
    envelope: np.ndarray,
    live: np.ndarray,
    grid: tuple[int, int],
    hysteresis: float,
    tolerance: int,
    turns: np.ndarray,
    near: np.ndarray,
) -> None:
    """Mark the last crossing of the mean before each passage from one margin to the other.

    ``grid`` holds the sample of the envelope's first instant, and the step to the next.
    """
    n_instants, n_samples = envelope.shape[2], turns.shape[2]
    sides = np.empty(n_instants, np.int8)  # -1 for low, 1 for high, 0 for between, 2 for not live
    for epoch in range(envelope.shape[0]):
        for channel in range(envelope.shape[1]):
            x, on = envelope[epoch, channel], live[epoch, channel]
            mean, deviation = _moments(x, on)
            low, high = mean - hysteresis * deviation, mean + hysteresis * deviation
            for t in range(n_instants):
                sides[t] = np.int8(x[t] > high) - np.int8(x[t] < low) if on[t] else 2
            state = 2
            for t in range(n_instants):
                if sides[t] == state or not sides[t]:
                    continue
                if sides[t] == -state:
                    last = t - 1  # on the old side of the mean
                    while (x[last] > mean) == (state < 0):
                        last -= 1
                    between = int(grid[1] * (mean - x[last]) / (x[last + 1] - x[last]))
                    turn = grid[0] + grid[1] * last + min(between + 1, grid[1])
                    turns[epoch, channel, turn] = True
                    for k in range(max(turn - tolerance, 0), min(turn + tolerance + 1, n_samples)):
                        near[epoch, channel, np.uint64(k)] = True
                state = sides[t]


@compiled
def _count_at_turns(turns: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """For channels i and j, at how many of i's turns the mask of j is set."""
    n_epochs, n_channels, n_samples = mask.shape
    counts = np.zeros((n_epochs, n_channels, n_channels))
    for turn in turns:  # as flat indices
        row, t = divmod(turn, n_samples)
        epoch, i = np.uint64(row // n_channels), np.uint64(row % n_channels)
        for j in range(n_channels):
            counts[epoch, i, j] += mask[epoch, j, np.uint64(t)]
    return counts


@partial(compiled, reorder=True)
def _moments(x: np.ndarray, on: np.ndarray) -> tuple[float, float]:
    """The mean and standard deviation of the live values."""
    count = total = square = 0.0
    for t in range(len(x)):
        weight = np.float64(on[t])
        count, total = count + weight, total + weight * x[t]
        square += weight * x[t] * x[t]
    return total / count, np.sqrt(max(square / count - total * total / (count * count), 0.0))


@dataclass(frozen=True, eq=False)
class SynchronyKernel(BandKernel):
    tolerance: int
    hysteresis: float
    correct_chance: bool

    undefined = (
        "neither envelope turns while both channels are live, or the tolerance is so wide "
        "that chance alone makes every transition coincide"
    )

    @cached_property
    def hum_drift(self) -> HumDrift:
        return synchrony_hum_drift(self.filters)

    def measure_block(self, block: Block) -> Statistics:
        found = find_transitions(block, self.filters, self.trim, self.hysteresis, self.tolerance)
        bands = np.stack([self._counts(band) for band in found], axis=2)
        return dict(zip(("transitions", "matched", "expected"), bands, strict=True))

    def _counts(self, found: Transitions) -> np.ndarray:
        _, near, live = found
        turns = np.flatnonzero(found.turns)
        # Each of these is (n_epochs, i, j), for i's turns and the time in which both are live.
        matched = _count_at_turns(turns, near.view(np.uint8))
        if live.shape[-1] == 1:
            own = np.bincount(turns // near.shape[-1], minlength=live.size).reshape(live.shape)
            transitions = own * live.mT
            covered = near.view(np.uint8).sum(axis=-1, dtype=np.uint32)[:, None] / near.shape[-1]
        else:
            transitions = _count_at_turns(turns, np.ascontiguousarray(live).view(np.uint8))
            covered, shared = np.zeros((2, *matched.shape))
            for part in spans(near.shape[-1], 16 * near.shape[1]):
                # Counts within a span are far below 2**24, so single precision is exact.
                on = live[..., part].astype(np.float32)
                covered += on @ near[..., part].astype(np.float32).mT
                shared += on @ on.mT
            covered /= np.maximum(shared, 1)
        counts, (i, j) = np.array([transitions, matched, transitions * covered]), self.pairs.T
        return counts[..., i, j] + counts[..., j, i]

    def finish(self, totals: Statistics) -> np.ndarray:
        chance = totals["expected"] if self.correct_chance else 0.0
        return (totals["matched"] - chance) / (totals["transitions"] - chance)
