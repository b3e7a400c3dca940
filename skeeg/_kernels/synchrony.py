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
from skeeg._kernels.envelope import BandKernel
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
        turns, near = np.zeros((2, *envelope.shape), bool)
        on = np.broadcast_to(live, envelope.shape).copy()
        _mark_turns(envelope, on, hysteresis, tolerance, turns, near)
        yield Transitions(turns, np.logical_and(near, on, out=near), live)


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
    for epoch in range(envelope.shape[0]):
        for channel in range(envelope.shape[1]):
            x, on = envelope[epoch, channel], live[epoch, channel]
            mean, deviation = _moments(x, on)
            low, high = mean - hysteresis * deviation, mean + hysteresis * deviation
            state = 0  # -1 for low, 1 for high, 0 for not known
            for t in range(len(x)):
                if not on[t]:
                    state = 0
                elif (x[t] > high and state != 1) or (x[t] < low and state != -1):
                    if state:
                        crossing = t
                        while (x[crossing - 1] > mean) == (state < 0):
                            crossing -= 1
                        turns[epoch, channel, crossing] = True
                        for k in range(
                            max(crossing - tolerance, 0), min(crossing + tolerance + 1, len(x))
                        ):
                            near[epoch, channel, np.uint64(k)] = True
                    state = 1 if x[t] > mean else -1


@partial(compiled, reorder=True)
def _moments(x: np.ndarray, on: np.ndarray) -> tuple[float, float]:
    """The mean and standard deviation of the live values."""
    count = total = square = 0.0
    for t in range(len(x)):
        count += on[t]
        total += np.float64(x[t]) * on[t]
    mean = total / count
    for t in range(len(x)):
        square += (x[t] - mean) * (x[t] - mean) * on[t]
    return mean, np.sqrt(square / count)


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
        sums = np.zeros((4, n_epochs, len(directed)))
        steady = found.live.shape[-1] == 1
        for part in spans(n_instants, 16 * n_channels):
            # Counts within a span are far below 2**24, so single precision is exact.
            own, close = (mask[..., part].astype(np.float32) for mask in found[:2])
            sums[0] += pair_products(own, close, directed)
            on = count = (found.live if steady else found.live[..., part]).astype(np.float32)
            if steady:
                count = on * own.shape[-1]
                own, close = (mask.sum(axis=-1, keepdims=True) for mask in (own, close))
            factors = [(own, on), (on, close), (count, on)]
            sums[1:] += [pair_products(a, b, directed) for a, b in factors]
        matched, transitions, covered, instants = sums
        counts = np.stack([transitions, matched, transitions * covered / np.maximum(instants, 1)])
        return counts.reshape(3, n_epochs, 2, -1).sum(axis=2)

    def finish(self, totals: Statistics) -> np.ndarray:
        chance = totals["expected"] if self.correct_chance else 0.0
        return (totals["matched"] - chance) / (totals["transitions"] - chance)
