"""Other ways to finish the statistics of correlation and coherence, for the pipelines."""

from dataclasses import dataclass

import numpy as np

from skeeg._core.kernel import Statistics
from skeeg._core.pairs import to_square
from skeeg._kernels.coherence import CoherenceKernel, named_sums
from skeeg._kernels.correlation import CorrelationKernel, pearson


@dataclass(frozen=True, eq=False, kw_only=True)
class LogCorrelationKernel(CorrelationKernel):
    shrinkage: float

    def finish(self, totals: Statistics) -> np.ndarray:
        r, n_channels = pearson(totals), self.pairs.max() + 1
        # An absent channel stands alone, which leaves the others' logarithm as it would be.
        matrix = np.nan_to_num(to_square(r, self.pairs, n_channels)) * (1 - self.shrinkage)
        values, vectors = np.linalg.eigh(matrix + np.eye(n_channels))
        logs = np.log(np.maximum(values, self.shrinkage))
        logarithm = (vectors * logs[..., None, :]) @ vectors.mT
        return np.where(np.isnan(r), np.nan, logarithm[..., self.pairs[:, 0], self.pairs[:, 1]])


@dataclass(frozen=True, eq=False)
class RelativePowerKernel(CoherenceKernel):
    """Its pairs are channels with themselves."""

    def finish(self, totals: Statistics) -> np.ndarray:
        logs = np.log(self.band_means(named_sums(totals)["|X|^2"] / totals["n"]))
        known = np.isfinite(logs)
        level = np.sum(logs, axis=(1, 2), where=known) / known.sum(axis=(1, 2))
        return logs - level[:, None, None]
