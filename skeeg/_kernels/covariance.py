"""Each band's covariance matrix, pooled so that it stays positive semi-definite."""

from dataclasses import dataclass

import numpy as np

from skeeg._data.block import Block
from skeeg._data.pairs import to_square, upper_triangle
from skeeg._data.pooling import complete_channels, median
from skeeg._engine.kernel import Statistics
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
        inside, triangle = kept[self.pairs].all(axis=1), upper_triangle(int(kept.sum())).T
        values = epochs[complete].compress(inside, axis=-1).swapaxes(0, 1)
        pooled = _pool(values, centring, _REWEIGHTINGS if pooling == "robust" else 0)
        out[:, inside] = pooled[:, *triangle]
        return out.ravel()


def _pool(triangles: np.ndarray, centring: np.ndarray, n_reweightings: int) -> np.ndarray:
    """Each band's mean matrix, from (n_bands, n_epochs, n_pairs).

    Reweighted, it is Tyler's: each epoch counts inversely to its size.
    """
    n_channels = len(centring)
    pairs = upper_triangle(n_channels)
    twice = 2 - (pairs[:, 0] == pairs[:, 1])

    def mean(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
        means = (weights[:, None] @ values)[:, 0] / weights.shape[1]
        return centring @ to_square(means, pairs, n_channels) @ centring

    pooled = mean(np.ones(triangles.shape[:2]), triangles)
    bands, metric = np.arange(len(pooled)), centring[None]
    for done in range(n_reweightings):
        if done:
            unit = np.trace(pooled[bands], axis1=1, axis2=2)[:, None, None] / n_channels
            regular = pooled[bands] / unit + 0.01 * np.eye(n_channels)
            metric = centring @ np.linalg.inv(regular) @ centring
        sizes = (triangles[bands] @ (metric[:, *pairs.T] * twice)[..., None])[..., 0]
        sound = (sizes > 0).all(axis=1)  # a band with an empty epoch stays as it is
        bands, sizes = bands[sound], sizes[sound]
        pooled[bands] = mean(median(sizes, 1)[:, None] / sizes, triangles[bands])
    return pooled
