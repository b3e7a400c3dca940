"""The matrix logarithm of correlation matrices."""

from dataclasses import dataclass

import numpy as np

from skeeg._data.pairs import to_square
from skeeg._engine.kernel import Statistics
from skeeg._kernels.correlation import CorrelationKernel, pearson
from skeeg._kernels.tangent import SUMS_TO_ZERO, spectral


@dataclass(frozen=True, eq=False, kw_only=True)
class LogCorrelationKernel(CorrelationKernel):
    """Its pairs are all there are, since each entry of the logarithm depends on them all."""

    shrinkage: float
    wanted: np.ndarray  # the pairs to return
    mends_average: bool

    sensitivity = 1.4
    undefined = "one of its channels has no power in the band"

    def finish(self, totals: Statistics) -> np.ndarray:
        n_channels = self.pairs.max() + 1
        r = to_square(pearson(totals), self.pairs, n_channels)
        # An absent channel stands alone, which leaves the others' logarithm as it would be.
        matrix = np.nan_to_num(r) + np.eye(n_channels)
        if self.mends_average:
            matrix += self._emptied(totals, matrix)
        matrix = matrix * (1 - self.shrinkage) + self.shrinkage * np.eye(n_channels)
        logarithm = spectral(matrix, lambda values: np.log(np.maximum(values, self.shrinkage)))
        return np.where(np.isnan(r), np.nan, logarithm)[..., *self.wanted.T]

    def _emptied(self, totals: Statistics, matrix: np.ndarray) -> np.ndarray:
        """Unit variance for the direction that an average reference empties, where one has.

        Its logarithm would add to every entry a constant that tells how many channels are valid.
        """
        power = np.zeros_like(matrix)
        power[..., *self.pairs.T], power[..., *self.pairs.T[::-1]] = totals["xx"], totals["yy"]
        power = power.max(axis=-1)
        direction = np.sqrt(np.nan_to_num(power / power.sum(axis=-1, keepdims=True)))
        outer = direction[..., :, None] * direction[..., None, :]
        left = np.sum(outer * matrix, axis=(-2, -1)).mean(axis=1)
        return outer * (left < SUMS_TO_ZERO)[:, None, None, None]
