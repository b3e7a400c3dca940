"""Correlation of band-limited amplitude envelopes."""

from dataclasses import dataclass

import numpy as np

from skeeg._core.batching import CACHE_BYTES, spans
from skeeg._core.block import Block
from skeeg._core.kernel import Kernel, Statistics
from skeeg._core.pairs import pair_products
from skeeg._kernels.correlation import pearson
from skeeg._kernels.filters import BandFilter

_NO_LAG = 1e-12  # the share of power that rounding leaves after orthogonalising a copy


@dataclass(frozen=True, eq=False)
class BandKernel(Kernel):
    """A method on the envelopes of several bands, less ``trim`` samples at each end."""

    filters: tuple[BandFilter, ...]
    trim: int

    def check(self, n_epochs: int, n_times: int) -> None:
        for band in self.filters:
            band.check(n_times, self.trim)

    def time_spans(self, block: Block, band: BandFilter) -> list[slice]:
        return band.time_spans(block, self.trim, block.n_times - self.trim)


@dataclass(frozen=True, eq=False)
class EnvelopeKernel(BandKernel):
    orthogonalize: bool

    def statistics(self, block: Block) -> Statistics:
        raw_sums = self._orthogonalised_sums if self.orthogonalize else self._plain_sums
        bands = [
            sum(
                raw_sums(
                    band.analytic(block, part.start, part.stop),
                    band.settled(block, part.start, part.stop).astype(float),
                )
                for part in self.time_spans(block, band)
            )
            for band in self.filters
        ]
        # Each is (n_epochs, n_bands, n_directions, n_pairs).
        n, x, y, xx, yy, xy, whole = np.stack(bands, axis=2)
        enough = n >= np.array([band.rise for band in self.filters])[:, None, None]
        n = np.maximum(n, 1)
        centred = {"xy": xy - x * y / n, "xx": xx - x**2 / n, "yy": yy - y**2 / n, "whole": whole}
        return {name: values * enough for name, values in centred.items()}

    def _plain_sums(self, analytic: np.ndarray, live: np.ndarray) -> np.ndarray:
        envelope = np.abs(analytic) * live
        square = envelope**2
        factors = [(live, live), (envelope, live), (live, envelope), (square, live), (live, square)]
        sums = [pair_products(a, b, self.pairs) for a, b in [*factors, (envelope, envelope)]]
        return np.stack([*sums, sums[3]])[:, :, None]

    def _orthogonalised_sums(self, analytic: np.ndarray, live: np.ndarray) -> np.ndarray:
        """x is one channel's envelope without its part in phase with the other, whose is y."""
        envelope = np.abs(analytic)
        inverse = 1 / np.where(envelope > 0, envelope, np.inf)
        parts = np.array([analytic.real, analytic.imag, envelope, inverse, live])
        sums = np.empty((7, len(analytic), 2, len(self.pairs)))
        for part in spans(len(self.pairs), analytic[:, 0].nbytes, CACHE_BYTES):
            first, second = (parts.take(side, axis=2) for side in self.pairs[part].T)
            both = first[4] * second[4]
            area = np.abs(first[0] * second[1] - first[1] * second[0]) * both
            for direction, (own, other) in enumerate([(first, second), (second, first)]):
                x, y, whole = area * other[3], other[2] * both, own[2]
                factors = [
                    (both, both),
                    (x, both),
                    (y, both),
                    (x, x),
                    (y, y),
                    (x, y),
                    (whole, whole),
                ]
                sums[:, :, direction, part] = [np.vecdot(a, b) for a, b in factors]
        return sums

    def finish(self, totals: Statistics) -> np.ndarray:
        r = pearson(totals)
        if self.orthogonalize:
            r[(totals["xx"] <= _NO_LAG * totals["whole"]) & (totals["yy"] > 0)] = 0.0
        return r.mean(axis=2)
