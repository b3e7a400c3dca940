"""Each band's covariance matrix, pooled so that it stays positive semi-definite."""

from dataclasses import dataclass

import numpy as np

from skeeg._core.block import Block
from skeeg._core.kernel import Statistics
from skeeg._core.pairs import to_square
from skeeg._core.pooling import complete_channels
from skeeg._kernels.correlation import PearsonKernel, check_length
from skeeg._kernels.products import band_products
from skeeg._kernels.tangent import sum_to_zero

_REWEIGHTINGS = 3


@dataclass(frozen=True, eq=False)
class CovarianceKernel(PearsonKernel):
    """Its pairs are the whole upper triangle, and a recording is pooled by `summarise`."""

    sensitivity = 1.4

    def check(self, n_epochs: int, n_times: int) -> None:
        check_length(n_times, self.filters)

    def epoch_bytes(self) -> int:
        return 16 * len(self.pairs) * len(self.filters)

    def measure_block(self, block: Block) -> Statistics:
        live = block.valid * float(block.n_times) if block.clean else block.live().sum(axis=-1)
        products = band_products(block, self.filters).by_lag[0]
        first, second = self.pairs.T
        return {
            "xy": products[..., first, second],
            "n": np.sqrt(live[:, None, first] * live[:, None, second]),
        }

    def finish(self, totals: Statistics) -> np.ndarray:
        return totals["xy"] / totals["n"]

    def summarise(self, features: np.ndarray, pooling: str) -> np.ndarray:
        """Pool the epochs that have all of a set of channels.

        Were each pair to use its own epochs, the errors would swamp the small eigenvalues.
        """
        epochs = features.reshape(len(features), len(self.filters), -1)
        valid = np.isfinite(epochs[:, 0, self.pairs[:, 0] == self.pairs[:, 1]])
        kept = complete_channels(valid)
        complete, out = valid[:, kept].all(axis=1), np.full(epochs.shape[1:], np.nan)
        if not kept.any() or not complete.any():
            return out.ravel()
        some = to_square(np.nan_to_num(epochs[complete.argmax()]), self.pairs, len(kept))
        # Each epoch's average was over its own valid channels, which centring evens out.
        centring = np.eye(kept.sum()) - sum_to_zero(some) / kept.sum()
        inside, triangle = kept[self.pairs].all(axis=1), np.triu_indices(kept.sum())
        for band, row in enumerate(out):
            values = epochs[complete, band][:, inside]
            pooled = _pool(values, centring, _REWEIGHTINGS if pooling == "robust" else 0)
            row[inside] = pooled[triangle]
        return out.ravel()


def _pool(triangles: np.ndarray, centring: np.ndarray, n_reweightings: int) -> np.ndarray:
    """The mean matrix or, reweighted, Tyler's: each epoch counts inversely to its size."""
    n_channels = len(centring)
    pairs = np.column_stack(np.triu_indices(n_channels))
    twice = 2 - (pairs[:, 0] == pairs[:, 1])

    def mean(weights: np.ndarray) -> np.ndarray:
        return (
            centring @ to_square(weights @ triangles / len(weights), pairs, n_channels) @ centring
        )

    pooled, metric = mean(np.ones(len(triangles))), centring
    for _ in range(n_reweightings):
        sizes = triangles @ (metric[*pairs.T] * twice)
        if not (sizes > 0).all():
            break
        pooled = mean(np.median(sizes) / sizes)
        unit = np.trace(pooled) / n_channels
        metric = centring @ np.linalg.inv(pooled / unit + 0.01 * np.eye(n_channels)) @ centring
    return pooled
