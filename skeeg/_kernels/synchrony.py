"""Coincidence of the moments at which channels' envelopes turn between low and high."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from skeeg._core.batching import spans
from skeeg._core.block import Block
from skeeg._core.compiled import compiled
from skeeg._core.kernel import Statistics
from skeeg._core.pairs import pair_products
from skeeg._kernels.envelope import BandKernel, live_sums
from skeeg._kernels.filters import BandFilter, Spectrum, filter_guard, time_spans
from skeeg._kernels.guard import Guard


class Transitions(NamedTuple):
    """Masks (n_epochs, n_channels, n_instants) of one band."""

    turns: np.ndarray
    near: np.ndarray  # live, and within the tolerance of a turn
    live: np.ndarray  # as `BandFilter.settled` gives it


def synchrony_guard(filters: tuple[BandFilter, ...]) -> Guard:
    return filter_guard(filters, hum=0.008, drift=0.4)


def find_transitions(
    block: Block, filters: tuple[BandFilter, ...], trim: int, hysteresis: float, tolerance: int = 0
) -> Iterator[Transitions]:
    """Yield where each band's envelopes turn, less ``trim`` samples at each end."""
    instants, reach = range(trim, block.n_times - trim), max(band.reach for band in filters)
    parts = time_spans(block, instants.start, instants.stop, reach)
    # The bands share the transform, unless the epoch is too long to hold that of all its parts.
    shared = Spectrum(block, parts[0], reach) if len(parts) == 1 else None
    envelope = np.empty((block.n_epochs, block.n_channels, len(instants)), np.float32)
    for band in filters:
        for part in parts:
            spectrum = shared or Spectrum(block, part, reach)
            analytic = spectrum.analytic(band, dtype=complex if band.as_released else np.complex64)
            np.abs(analytic, out=envelope[..., part.start - trim : part.stop - trim])
        live = band.settled(block, instants)
        turns, near = np.zeros((2, *envelope.shape), np.uint8)  # bytes vectorise, and bools do not
        on = np.broadcast_to(live, envelope.shape).astype(np.uint8, order="C")
        _mark_turns(envelope, on, hysteresis, tolerance, turns, near)
        yield Transitions(turns.view(bool), near.view(bool), live)


@compiled
def _mark_turns(
    envelope: np.ndarray,
    live: np.ndarray,
    hysteresis: float,
    tolerance: int,
    turns: np.ndarray,
    near: np.ndarray,
) -> None:
    """Mark the last crossing of the mean before each passage from one margin to the other."""
    n_instants = envelope.shape[2]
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
                    turn = t
                    while (x[np.uint64(turn - 1)] > mean) == (state < 0):
                        turn -= 1
                    turns[epoch, channel, turn] = 1
                    for k in range(max(turn - tolerance, 0), min(turn + tolerance + 1, n_instants)):
                        near[epoch, channel, np.uint64(k)] = on[np.uint64(k)]
                state = sides[t]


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
    def guard(self) -> Guard:
        return synchrony_guard(self.filters)

    def measure_block(self, block: Block) -> Statistics:
        found = find_transitions(block, self.filters, self.trim, self.hysteresis, self.tolerance)
        bands = np.stack([self._counts(band) for band in found], axis=2)
        return dict(zip(("transitions", "matched", "expected"), bands, strict=True))

    def _counts(self, found: Transitions) -> np.ndarray:
        n_epochs, n_channels, n_instants = found.turns.shape
        directed = np.concatenate([self.pairs, self.pairs[:, ::-1]])
        sums = np.zeros((6, n_epochs, len(self.pairs)))
        for part in spans(n_instants, 16 * n_channels):
            # Counts within a span are far below 2**24, so single precision is exact.
            own, close = (mask[..., part].astype(np.float32) for mask in found[:2])
            live = found.live if found.live.shape[-1] == 1 else found.live[..., part]
            sums[:3] += live_sums(own, live, self.pairs)[:3]
            sums[3:5] += live_sums(close, live, self.pairs)[1:3]
            sums[5] += pair_products(own, close, directed).reshape(n_epochs, 2, -1).sum(axis=1)
        instants, first, second, near_first, near_second, matched = sums
        expected = (first * near_second + second * near_first) / np.maximum(instants, 1)
        return np.stack([first + second, matched, expected])

    def finish(self, totals: Statistics) -> np.ndarray:
        chance = totals["expected"] if self.correct_chance else 0.0
        return (totals["matched"] - chance) / (totals["transitions"] - chance)
