"""Correlation of band-limited amplitude envelopes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from skeeg._data.block import Block
from skeeg._data.pairs import pair_products, pair_values
from skeeg._engine.kernel import Statistics
from skeeg._kernels.correlation import pearson
from skeeg._signal.filters import BandFilter, Spectrum, filter_hum_drift, time_spans
from skeeg._signal.hum_drift.kernel import HumDrift, HumDriftKernel
from skeeg._utils.compiled import compiled

_NO_LAG = 1e-12  # the share of power that rounding leaves after orthogonalising a copy
# An envelope is smooth, so it need not be taken at every sample. These are enough for a
# correlation: a rate in Hz, a rate in widths of the band, and a number of instants in an epoch.
_LEAST_RATE, _LEAST_WIDTHS, _FEWEST_INSTANTS = 60.0, 3.0, 96


@dataclass(frozen=True, eq=False)
class BandKernel(HumDriftKernel):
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
    def hum_drift(self) -> HumDrift:
        return filter_hum_drift(self.filters, hum=0.002, drift=0.2)

    def measure_block(self, block: Block) -> Statistics:
        raw_sums = self._orthogonalised_sums if self.orthogonalize else self._plain_sums
        sums = np.zeros(
            (7, block.n_epochs, len(self.filters), 1 + self.orthogonalize, len(self.pairs))
        )
        every = [envelope_instants(band, block.n_times, self.trim) for band in self.filters]
        for at, instants, analytic in analytic_signals(block, self.filters, every):
            live = self.filters[at].settled(block, instants)
            sums[:, :, at] += instants.step * raw_sums(analytic, live)
        n, x, y, xx, yy, xy, whole = sums
        enough = n >= np.array([band.rise for band in self.filters])[:, None, None]
        n = np.maximum(n, 1)
        centred = {"xy": xy - x * y / n, "xx": xx - x**2 / n, "yy": yy - y**2 / n, "whole": whole}
        return {name: values * enough for name, values in centred.items()}

    def _plain_sums(self, analytic: np.ndarray, live: np.ndarray) -> np.ndarray:
        envelope = np.abs(analytic)
        if live.shape[-1] > 1:
            envelope *= live
            on, square = live.astype(float), envelope**2
            factors = [(on, on), (envelope, on), (on, envelope), (square, on), (on, square)]
            n, x, y, xx, yy = (pair_products(a, b, self.pairs) for a, b in factors)
        else:  # each channel's own sums serve all its pairs
            own = np.array([live[..., 0], envelope.sum(axis=-1), np.vecdot(envelope, envelope)])
            first, second = pair_values(own, self.pairs)
            (n, x, xx), (_, y, yy) = first * second[0], second * first[0]
            n *= envelope.shape[-1]
        xy = pair_products(envelope, envelope, self.pairs)
        return np.array([n, x, y, xx, yy, xy, xx])[:, :, None]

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


def envelope_instants(band: BandFilter, n_times: int, trim: int, fineness: float = 1.0) -> range:
    """Where to take an envelope, ``fineness`` times as closely as a correlation needs."""
    rate = max(_LEAST_RATE, fineness * _LEAST_WIDTHS * (band.support[1] - band.support[0]))
    most = min(band.sfreq / rate, (n_times - 2 * trim) / (fineness * _FEWEST_INSTANTS))
    step = 1 if band.as_released or most < 2 else 2 ** int(np.log2(most))
    return range(trim + (step - 1) // 2, n_times - trim, step)  # each amid those it stands for


def analytic_signals(
    block: Block, filters: Sequence[BandFilter], instants: Sequence[range], dtype: type = complex
) -> Iterator[tuple[int, range, np.ndarray]]:
    """Yield a band's place, some of its instants and its values there, until all are covered."""
    reach, most_step = max(band.reach for band in filters), max(each.step for each in instants)
    for span in time_spans(block, min(each.start for each in instants), instants[0].stop, reach):
        spectrum = Spectrum(block, span, reach, most_step)
        for at, (band, each) in enumerate(zip(filters, instants, strict=True)):
            some = range(span.start + (each.start - span.start) % each.step, span.stop, each.step)
            yield at, some, spectrum.analytic(band, some, dtype)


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
