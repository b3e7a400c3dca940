"""Covariance matrices in the tangent space at their mean, also where channels are missing.

A sample with missing channels shows a subspace only. It is compared with the mean in that
subspace, and counts as equal to the mean outside it, so that what is missing shifts nothing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skeeg._data.pairs import to_square, upper_triangle
from skeeg._utils.batching import spans

SUMS_TO_ZERO = 0.05  # the power of the channels' sum over the sum of their powers
_EMPTY = 0.02  # an eigenvalue this far under the lower quartile belongs to a removed component
_FLOOR = 1e-12
_CONVERGED = 1e-8
_STEPS_WITH_GAPS = 8


def spectral(matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Apply a function to the eigenvalues of symmetric matrices."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def sum_to_zero(matrices: np.ndarray) -> np.ndarray:
    """Whether covariances (..., n_bands, n_channels, n_channels) are of an average reference."""
    power = np.trace(matrices, axis1=-2, axis2=-1)
    share = matrices.sum(axis=(-2, -1)) / np.where(power > 0, power, np.inf)
    return share.mean(axis=-1) < SUMS_TO_ZERO


class Seen(NamedTuple):
    """Samples that have the same channels, in orthonormal coordinates of what they show."""

    rows: np.ndarray
    basis: np.ndarray  # (n_channels, n_seen)
    matrices: np.ndarray  # (n_samples, n_bands, n_seen, n_seen)


@dataclass(frozen=True)
class Space:
    """How rows (n_samples, n_bands, n_pairs) of upper triangles become regular matrices."""

    n_channels: int
    centred: bool  # the mean of the channels is ignored
    shrinkage: float
    normalize: str | None

    def seen(self, triangles: np.ndarray) -> Iterator[Seen]:
        pairs = upper_triangle(self.n_channels)
        valid = np.asarray((triangles[..., pairs[:, 0] == pairs[:, 1]] > 0).all(axis=1))
        kinds: dict[bytes, list[int]] = {}
        for row, channels in enumerate(valid):
            kinds.setdefault(channels.tobytes(), []).append(row)
        for rows in map(np.array, kinds.values()):
            basis = np.eye(self.n_channels)[:, valid[rows[0]]]
            if basis.shape[1] <= self.centred:
                continue
            if self.centred:
                basis = basis @ linalg.helmert(basis.shape[1]).T
            for part in spans(len(rows), 16 * triangles[0].nbytes):
                square = to_square(np.nan_to_num(triangles[rows[part]]), pairs, self.n_channels)
                yield Seen(rows[part], basis, self._regular(basis.T @ square @ basis))

    def _regular(self, matrices: np.ndarray) -> np.ndarray:
        power = np.maximum(_mean_diagonal(matrices), np.finfo(float).tiny)
        shrinkage = max(self.shrinkage, _FLOOR)
        matrices = (1 - shrinkage) * matrices + shrinkage * power * np.eye(matrices.shape[-1])
        return matrices / np.exp(self._level(np.log(power)))

    def _level(self, by_band: np.ndarray) -> np.ndarray:
        """The part of log sizes (n_samples, n_bands, 1, 1) that `normalize` takes out."""
        if self.normalize == "sample":
            return by_band.mean(axis=1, keepdims=True)
        return by_band * (self.normalize == "band")

    def tangents(self, seen: Seen, mean: np.ndarray) -> np.ndarray:
        """The samples' matrices (n_samples, n_bands, n_channels, n_channels) at ``mean``."""
        whitener = spectral(seen.basis.T @ mean @ seen.basis, lambda values: values**-0.5)
        logs = spectral(whitener @ seen.matrices @ whitener, _safe_log)
        logs -= self._level(_mean_diagonal(logs)) * np.eye(logs.shape[-1])
        turn = seen.basis
        if turn.shape[1] + self.centred < self.n_channels:
            turn = spectral(mean, np.sqrt) @ seen.basis @ whitener
        return turn @ logs @ turn.mT

    def mean(self, samples: list[Seen], max_iter: int) -> tuple[np.ndarray, int]:
        """The Riemannian mean (n_bands, n_channels, n_channels), and the iterations that it took.

        It is that of the samples with all the channels, if there are enough of those.
        """
        most = max(samples, key=lambda seen: (seen.basis.shape[1], len(seen.rows))).basis
        fullest = [seen for seen in samples if np.array_equal(seen.basis, most)]
        enough = _count(fullest) >= min(_count(samples), max(3, _count(samples) / 4))
        if enough and np.array_equal(most.any(axis=1), channels_seen(samples)):
            samples = fullest
        else:  # gaps make the arithmetic mean a poor start
            max_iter = max(max_iter, _STEPS_WITH_GAPS)
        n_samples = _count(samples)
        mean = np.zeros((samples[0].matrices.shape[1], self.n_channels, self.n_channels))
        for _, basis, matrices in samples:
            unseen = np.eye(self.n_channels) - basis @ basis.T
            mean += basis @ matrices.sum(axis=0) @ basis.T / n_samples
            mean += _mean_diagonal(matrices).sum(axis=0) * unseen / n_samples
        step, last = np.ones((len(mean), 1, 1)), np.full((len(mean), 1, 1), np.inf)
        for done in range(max_iter):
            pull = sum(self.tangents(seen, mean).sum(axis=0) for seen in samples) / n_samples
            size = np.linalg.norm(pull, axis=(1, 2), keepdims=True)
            if size.max() < _CONVERGED:
                return mean, done + 1
            step, last = np.where(size > 0.8 * last, np.maximum(0.7 * step, 0.2), step), size
            root = spectral(mean, np.sqrt)
            mean = root @ spectral(step * pull, np.exp) @ root
        return mean, max_iter


def channels_seen(samples: list[Seen]) -> np.ndarray:
    """Whether each channel is valid in any of the samples."""
    return np.logical_or.reduce([seen.basis.any(axis=1) for seen in samples])


def lacks_rank(samples: list[Seen]) -> bool:
    """Whether components were removed from a fair share of the samples, as ICA removes them."""
    empty = []
    for seen in samples:
        values = np.linalg.eigvalsh(seen.matrices.sum(axis=1))
        empty.append(values[:, 0] < _EMPTY * values[:, -(-(values.shape[1] - 1) // 4)])
    return bool(np.concatenate(empty).mean() > 0.1)


def _count(samples: list[Seen]) -> int:
    return sum(len(seen.rows) for seen in samples)


def _mean_diagonal(matrices: np.ndarray) -> np.ndarray:
    return np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] / matrices.shape[-1]


def _safe_log(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, np.finfo(float).eps * values[..., -1:]))
