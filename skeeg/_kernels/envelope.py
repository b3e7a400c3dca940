"""Correlation of band-limited amplitude envelopes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from skeeg._core.block import Block
from skeeg._core.compiled import compiled
from skeeg._core.kernel import Statistics
from skeeg._core.pairs import pair_products, pair_values
from skeeg._kernels.correlation import pearson
from skeeg._kernels.filters import BandFilter, Spectrum, filter_guard, time_spans
from skeeg._kernels.guard import Guard, GuardedKernel

_NO_LAG = 1e-12  # the share of power that rounding leaves after orthogonalising a copy
# An envelope is smooth, so it is enough to look at it this often: in Hz, in multiples of the
# band's width, and in instants of an epoch.
_LEAST_RATE, _LEAST_WIDTHS, _FEWEST_INSTANTS = 60.0, 3.0, 96


@dataclass(frozen=True, eq=False)
class BandKernel(GuardedKernel):
    """A method on the envelopes of several bands, less ``trim`` samples at each end."""

    filters: tuple[BandFilter, ...]
    trim: int

    def check(self, n_epochs: int, n_times: int) -> None:
        for band in self.filters:
            band.check(n_times, self.trim)


@dataclass(frozen=True, eq=False)
class EnvelopeKernel(BandKernel):
    orthogonalize: bool

    @cached_property
    def guard(self) -> Guard:
        return filter_guard(self.filters, hum=0.002, drift=0.2)

    def measure_block(self, block: Block) -> Statistics:
        raw_sums = self._orthogonalised_sums if self.orthogonalize else self._plain_sums
        sums = np.zeros(
            (7, block.n_epochs, len(self.filters), 1 + self.orthogonalize, len(self.pairs))
        )
        for at, instants, analytic in self._analytic_signals(block):
            live = self.filters[at].settled(block, instants)
            sums[:, :, at] += instants.step * raw_sums(analytic, live)
        n, x, y, xx, yy, xy, whole = sums
        enough = n >= np.array([band.rise for band in self.filters])[:, None, None]
        n = np.maximum(n, 1)
        centred = {"xy": xy - x * y / n, "xx": xx - x**2 / n, "yy": yy - y**2 / n, "whole": whole}
        return {name: values * enough for name, values in centred.items()}

    def _analytic_signals(self, block: Block) -> Iterator[tuple[int, range, np.ndarray]]:
        """Yield a band's place, some instants and its values there, until all are covered."""
        start, stop = self.trim, block.n_times - self.trim
        steps = [_step(band, stop - start) for band in self.filters]
        reach = max(band.reach for band in self.filters)
        for span in time_spans(block, start, stop, reach):
            spectrum = Spectrum(block, span, reach, max(steps))
            for at, (band, step) in enumerate(zip(self.filters, steps, strict=True)):
                first = start + (step - 1) // 2  # in the middle of the samples that it stands for
                instants = range(span.start + (first - span.start) % step, span.stop, step)
                yield at, instants, spectrum.analytic(band, instants)

    def _plain_sums(self, analytic: np.ndarray, live: np.ndarray) -> np.ndarray:
        envelope = np.abs(analytic)
        if live.shape[-1] > 1:
            envelope *= live
        n, x, y, xx, yy = live_sums(envelope, live, self.pairs)
        return np.array([n, x, y, xx, yy, pair_products(envelope, envelope, self.pairs), xx])[
            :, :, None
        ]

    def _orthogonalised_sums(self, analytic: np.ndarray, live: np.ndarray) -> np.ndarray:
        envelope = np.abs(analytic)
        inverse = 1 / np.where(envelope > 0, envelope, np.inf)
        on = np.broadcast_to(live, envelope.shape)
        parts = np.stack([analytic.real, analytic.imag, envelope, inverse, on], axis=2)
        sums = np.empty((7, len(analytic), 2, len(self.pairs)))
        _orthogonalise(parts, np.ascontiguousarray(self.pairs), sums)
        return sums

    def finish(self, totals: Statistics) -> np.ndarray:
        r = pearson(totals)
        if self.orthogonalize:
            r[(totals["xx"] <= _NO_LAG * totals["whole"]) & (totals["yy"] > 0)] = 0.0
        return r.mean(axis=2)


def live_sums(values: np.ndarray, live: np.ndarray, pairs: np.ndarray) -> list[np.ndarray]:
    """Over the instants at which both of a pair are live: their number, x, y, xx and yy."""
    if live.shape[-1] > 1:
        on, squares = live.astype(values.dtype), values**2
        factors = [(on, on), (values, on), (on, values), (squares, on), (on, squares)]
        return [pair_products(a, b, pairs) for a, b in factors]
    own = np.array(
        [live[..., 0], values @ np.ones(values.shape[-1], values.dtype), np.vecdot(values, values)]
    )
    first, second = pair_values(own, pairs)
    if not live.all():
        first, second = first * second[0], second * first[0]
    return [first[0] * values.shape[-1], first[1], second[1], first[2], second[2]]


def _step(band: BandFilter, n_instants: int) -> int:
    """Samples between the instants at which an envelope is taken: a power of 2."""
    rate = max(_LEAST_RATE, _LEAST_WIDTHS * (band.support[1] - band.support[0]))
    most = min(band.sfreq / rate, n_instants / _FEWEST_INSTANTS)
    return 1 if band.as_released or most < 2 else 2 ** int(np.log2(most))


@partial(compiled, reorder=True)
def _orthogonalise(parts: np.ndarray, pairs: np.ndarray, sums: np.ndarray) -> None:
    """x is one channel's envelope without its part in phase with the other, whose envelope is y."""
    for epoch in range(len(parts)):
        for direction in range(2):
            for pair in range(len(pairs)):
                own = parts[epoch, pairs[pair, direction]]
                other = parts[epoch, pairs[pair, 1 - direction]]
                n = sum_x = sum_y = xx = yy = xy = whole = 0.0
                for t in range(own.shape[1]):
                    both = own[4, t] * other[4, t]
                    x = abs(own[0, t] * other[1, t] - own[1, t] * other[0, t]) * other[3, t] * both
                    y = other[2, t] * both
                    n, sum_x, sum_y = n + both, sum_x + x, sum_y + y
                    xx, yy, xy = xx + x * x, yy + y * y, xy + x * y
                    whole += own[2, t] * own[2, t]
                for term, value in enumerate((n, sum_x, sum_y, xx, yy, xy, whole)):
                    sums[term, epoch, direction, pair] = value
