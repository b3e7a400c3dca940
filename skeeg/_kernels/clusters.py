"""Groups among the rows of a table, and whether they are more than one cloud would show."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

FEWEST_ROWS = 4  # two clusters of two
MANY_FEATURES = 50
_MANY_DIRECTIONS = 4
_FEW_CLUSTERS = 4
_ROUNDING = 1e-10
# What a silhouette must gain on a Gaussian cloud's: more than chance gives, more than a cloud that
# is merely flat tends to give, and enough to matter however many rows there are.
_DEVIATIONS, _FRACTION, _LEAST = 3.5, 1 / 3, 0.03


@dataclass(frozen=True)
class Axes:
    """A table's principal axes. Missing values count as the mean.

    With ``scale``, features are first standardised and passed through tanh. Then many slight
    differences, as between people, outweigh a few strong ones, as between eyes open and closed.
    """

    centre: np.ndarray
    scale: np.ndarray | None
    offset: np.ndarray
    directions: np.ndarray  # (n_features, n_axes)
    spreads: np.ndarray  # the largest first
    leading: bool = False  # whether to keep only as many axes as the clusters can span

    @classmethod
    def of(cls, table: np.ndarray, *, even: bool) -> Self:
        known = ~np.isnan(table)
        centre = np.nansum(table, axis=0) / np.maximum(known.sum(axis=0), 1)
        spread = np.nan_to_num(table - centre).std(axis=0)
        varies = spread > _ROUNDING * np.abs(centre).max()
        scale = np.where(varies, spread, np.inf) if even else None
        values = _evened(table - centre, scale) * varies
        offset = values.mean(axis=0)
        _, spreads, directions = np.linalg.svd(values - offset, full_matrices=False)
        kept = spreads > _ROUNDING * spreads[0]
        return cls(centre, scale, offset, (directions[kept] * varies).T, spreads[kept])

    def scores(self, table: np.ndarray) -> np.ndarray:
        """The rows' places along the axes, in units of the axes' spreads."""
        values = _evened(table - self.centre, self.scale) - self.offset
        return values @ self.directions / self.spreads

    def points(self, scores: np.ndarray, n_clusters: int) -> np.ndarray:
        """The rows as they are compared when this many clusters are sought.

        k clusters differ along k - 1 axes, so none may count for more than the middle one of those.
        """
        spreads = np.minimum(self.spreads, self.spreads[: max(n_clusters // 2, 1)][-1])
        spreads = spreads[: n_clusters - 1] if self.leading else spreads
        points = scores[:, : len(spreads)] * spreads
        # Among many directions, a row's length mostly says how noisy its recording is.
        if np.sum(spreads**2) ** 2 >= _MANY_DIRECTIONS * np.sum(spreads**4):
            points /= np.maximum(
                np.linalg.norm(points, axis=1, keepdims=True), np.finfo(float).tiny
            )
        return points


def _evened(deviations: np.ndarray, scale: np.ndarray | None) -> np.ndarray:
    deviations = np.nan_to_num(deviations)
    return deviations if scale is None else np.tanh(deviations / scale)


class Grouping(NamedTuple):
    """The best division of some rows, whether or not it is convincing."""

    labels: np.ndarray
    silhouette: float
    expected: float  # the silhouette of one Gaussian cloud with the rows' covariance
    needed: float
    axes: Axes

    @property
    def is_real(self) -> bool:
        return self.silhouette > self.needed


def refuse_empty_rows(table: np.ndarray) -> None:
    if empty := np.flatnonzero(np.isnan(table).all(axis=1)).tolist():
        raise ValueError(
            f"Samples {empty[:10]} have no valid feature, so they belong to no cluster. Leave them "
            "out; skeeg.preprocessing.signal_quality says what is wrong with them."
        )


def find_groups(table: np.ndarray, n_clusters: int | None = None) -> Grouping:
    """The first convincing grouping in three views of the table, or else the plain view's."""
    if len(table) < FEWEST_ROWS:
        raise ValueError(
            f"Clustering needs at least {FEWEST_ROWS} samples, but n_samples={len(table)}. "
            "Pass more recordings, each as one element of X."
        )
    refuse_empty_rows(table)
    # Beyond a half, because a person's two recordings may be too unlike to join.
    low, high = (n_clusters,) * 2 if n_clusters else (2, 2 * len(table) // 3)
    if table.shape[1] >= MANY_FEATURES:
        grouping = _best_grouping(table, Axes.of(table, even=True), low, high)
        if grouping.is_real:
            return grouping
    plain = _best_grouping(table, Axes.of(table, even=False), low, high)
    if plain.is_real or not 2 <= low <= _FEW_CLUSTERS:
        return plain
    # Noise along many axes can hide a clear gap along the first few.
    few = _best_grouping(table, replace(plain.axes, leading=True), low, min(high, _FEW_CLUSTERS))
    return few if few.is_real else plain


def _best_grouping(table: np.ndarray, axes: Axes, low: int, high: int) -> Grouping:
    if not len(axes.spreads):
        return Grouping(np.zeros(len(table), int), 0.0, 0.0, _LEAST, axes)
    scores = axes.scores(table)
    sizes = np.unique(np.geomspace(low, high, 6).round().astype(int))
    clouds = _cloud_silhouettes(axes, len(table), sizes)
    means, deviations = clouds.mean(axis=0), clouds.std(axis=0, ddof=1)

    def grouping(k: int) -> Grouping:
        expected, deviation = (float(np.interp(k, sizes, each)) for each in (means, deviations))
        needed = expected + max(_DEVIATIONS * deviation, _FRACTION * expected, _LEAST)
        return Grouping(*_divide(axes.points(scores, k), k), expected, needed, axes)

    while True:  # every number of clusters if they are few, else ever closer around the best
        tried = np.unique(np.geomspace(low, high, 100).round().astype(int)).tolist()
        found = [grouping(k) for k in tried]
        best = max(
            range(len(found)),
            key=lambda at: (found[at].is_real, found[at].silhouette - found[at].expected),
        )
        if len(tried) > high - low:
            return found[best]
        low, high = tried[max(best - 1, 0)], tried[min(best + 1, len(tried) - 1)]


def _cloud_silhouettes(axes: Axes, n_rows: int, sizes: np.ndarray) -> np.ndarray:
    """(n_clouds, n_sizes). Given their covariance, Gaussian scores are a random rotation."""
    rng, silhouettes = np.random.default_rng(0), []
    for _ in range(np.clip(1500 // n_rows, 4, 30)):  # large clouds hardly differ
        noise = rng.standard_normal((n_rows, len(axes.spreads)))
        scores = np.linalg.qr(noise - noise.mean(axis=0))[0]
        silhouettes.append([_divide(axes.points(scores, k), k)[1] for k in sizes])
    return np.array(silhouettes)


def distances(points: np.ndarray) -> np.ndarray:
    products = points @ points.T
    lengths = products.diagonal()
    return np.sqrt(np.maximum(lengths[:, None] + lengths - 2 * products, 0))


def _divide(points: np.ndarray, n_clusters: int) -> tuple[np.ndarray, float]:
    apart = distances(points)
    tree = linkage(squareform(apart, checks=False), "ward")
    labels = fcluster(tree, n_clusters, "maxclust") - 1
    return labels, silhouette(apart, labels)


def silhouette(apart: np.ndarray, labels: np.ndarray) -> float:
    """The mean silhouette of the rows or that of the clusters, whichever is less.

    A lone row scores 0 and is nobody's neighbouring cluster. With the usual definition, an outlier
    or a long tail would make all the other rows look like a tight cluster.
    """
    counts, rows = np.bincount(labels), np.arange(len(labels))
    if np.sum(shared := counts > 1) < 2:
        return 0.0
    sums = np.add.reduceat(apart[np.argsort(labels)], np.cumsum(counts) - counts)
    within = sums[labels, rows] / np.maximum(counts[labels] - 1, 1)
    sums[labels, rows] = np.inf
    between = (sums[shared] / counts[shared, None]).min(axis=0)
    each = (between - within) / np.maximum(np.maximum(within, between), np.finfo(float).tiny)
    totals = np.bincount(labels, each)[shared]
    by_cluster = np.mean(totals / counts[shared]) * shared[labels].mean()
    return float(min(totals.sum() / len(labels), by_cluster))
