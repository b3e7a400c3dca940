"""Measures of the graph that each band's couplings make."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skeeg._data.columns import Columns
from skeeg._data.pairs import to_square
from skeeg._estimators.contrast import TaskContrast
from skeeg._estimators.feature_names import Wrapper
from skeeg._estimators.introspection import extractors, gives_coupling, strengths
from skeeg._utils import checks
from skeeg._utils.batching import CACHE_BYTES, spans

MEASURES = ("strength", "clustering", "efficiency", "path_length")


class GraphMeasures(Wrapper):
    """Strength, clustering, efficiency and path length of each band's network.

    Channels are the nodes, and couplings the weights w: correlations count by their size, and other
    negative values as 0. An edge is 1 / w long. With d the shortest path, a channel's measures
    are::

        "strength"     the sum of its weights
        "clustering"   the mean of (w_ij w_ik w_jk)^(1/3) over pairs of its neighbours
        "efficiency"   the mean of 1 / d to all other channels
        "path_length"  the mean of d to the channels that it can reach

    A channel without values is left out, and the others' strength is scaled up to make good its
    edges. The output has shape (n_samples, n_measures * n_bands), times n_channels for channels.

    Parameters
    ----------
    estimator : transformer
        Gives a coupling or a mark for every pair of channels. It may be a pipeline that cleans
        first.
    measure : str or list of str, default=all four
        One or more of the above.
    density : float, optional
        Keep this share of the pairs, the strongest and any tied with them, each with weight 1.
        Weighted measures mostly follow the mean coupling, and these do not. The head's strength is
        then the same in every sample.
    scope : {"head", "channel"}, default="head"
        The mean over all channels (for path length, over all paths), or each channel's own value.

    Attributes
    ----------
    estimator_ : transformer
        The fitted clone.

    Examples
    --------
    >>> from skeeg import PhaseCoherence
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=2, n_patients=0, n_epochs=3, random_state=0)
    >>> coherence = PhaseCoherence(sfreq=cohort.sfreq, measure="wpli", bands=["alpha"])
    >>> graph = GraphMeasures(coherence, measure=["clustering", "efficiency"], density=0.2)
    >>> graph.fit_transform(cohort.rest).shape
    (2, 2)
    >>> graph.get_feature_names_out().tolist()
    ['clustering_wpli_alpha', 'efficiency_wpli_alpha']
    """

    def __init__(
        self,
        estimator: Any,
        *,
        measure: str | Sequence[str] = MEASURES,
        density: float | None = None,
        scope: str = "head",
    ) -> None:
        self.estimator = estimator
        self.measure = measure
        self.density = density
        self.scope = scope

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the estimator, and check that its features make a graph."""
        checks.choices("measure", self.measure, MEASURES)
        checks.choice("scope", self.scope, ("head", "channel"))
        fitted = clone(self.estimator).fit(X, y)
        n_pairs = len(_graph_columns(fitted).members)
        if self.density is not None and (
            checks.fraction("density", self.density, or_one=True) * n_pairs < 0.5
        ):
            raise ValueError(
                f"density={self.density:g} keeps none of {n_pairs} pairs. "
                f"Use at least {1 / n_pairs:.2g}."
            )
        self.estimator_ = fitted
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the measures, with NaN where a channel has no value or no path exists."""
        check_is_fitted(self)
        columns, measures = self._inner_columns(), checks.choices("measure", self.measure, MEASURES)
        [source] = extractors(self.estimator_)
        values = strengths(np.asarray(self.estimator_.transform(X), dtype=float), source)
        weights = np.maximum(values, 0).reshape(-1, len(columns.members))
        nodes, pairs = np.unique(columns.members, return_inverse=True)
        found = []
        for part in spans(len(weights), 8 * len(nodes) ** 2, CACHE_BYTES):
            own = weights[part] if self.density is None else _strongest(weights[part], self.density)
            square = to_square(own, pairs.reshape(-1, 2), len(nodes))
            found.append(_measure(square, measures, self.scope == "head"))
        by_group = np.concatenate(found).reshape(
            len(values), len(columns.groups), len(measures), -1
        )
        return by_group.swapaxes(1, 2).reshape(len(values), -1)

    def _inner_columns(self) -> Columns:
        return _graph_columns(self.estimator_)

    def _columns(self) -> Columns:
        inner = self._inner_columns()
        groups = [
            group._replace(measure=f"{measure}_{group.measure}")
            for measure in checks.choices("measure", self.measure, MEASURES)
            for group in inner.groups
        ]
        if self.scope == "head":
            return Columns.whole_head(groups, inner.ch_names)
        return Columns(groups, np.unique(inner.members)[:, None], inner.ch_names)


def _graph_columns(fitted: Any) -> Columns:
    parts = extractors(fitted)
    if len(parts) != 1 or not gives_coupling(parts[0]):
        raise ValueError(
            f"GraphMeasures needs a strength of coupling for each pair, which {fitted!r} does not "
            "give. Use one estimator of coherence, ridge locking, correlation or synchrony."
        )
    if isinstance(parts[0], TaskContrast) and parts[0].contrast == "difference":
        raise ValueError(
            "Differences of couplings make no graph. Use TaskContrast(GraphMeasures(estimator))."
        )
    columns = parts[0]._columns()
    n_nodes = len(np.unique(columns.members))
    if columns.directed or n_nodes < 3 or len(columns.members) != n_nodes * (n_nodes - 1) // 2:
        raise ValueError(
            "GraphMeasures needs every pair among 3 or more channels, without a direction. Leave "
            "pairs=None and ratio=(1, 1)."
        )
    return columns


def _strongest(weights: np.ndarray, density: float) -> np.ndarray:
    """1 for the largest share of each row's known weights, and 0 for the rest."""
    known = ~np.isnan(weights)
    n_kept = np.floor(density * known.sum(axis=1, keepdims=True) + 0.5).astype(int)
    least = -np.take_along_axis(np.sort(-weights, axis=1), np.maximum(n_kept - 1, 0), axis=1)
    return np.where(known, (weights >= least) & (weights > 0), np.nan)


def _measure(square: np.ndarray, measures: tuple[str, ...], whole_head: bool) -> np.ndarray:
    """(n_graphs, n_measures, n_nodes or 1) from weights with NaN on the diagonal and in gaps."""
    known, weights = ~np.isnan(square), np.nan_to_num(square)
    present = known.any(axis=-1)
    others = present[:, None] & present[:, :, None] & ~np.eye(square.shape[-1], dtype=bool)
    distances = _distances(weights) if {"efficiency", "path_length"} & set(measures) else weights
    found = []
    for measure in measures:
        # Each is a channel's sum over a count, and a head's is the sum of sums over that of counts.
        if measure == "strength":
            total, count = weights.sum(axis=-1) * (square.shape[-1] - 1), known.sum(axis=-1)
        elif measure == "clustering":
            roots, degree = np.cbrt(weights), np.sum(weights > 0, axis=-1)
            triangles = np.vecdot(roots @ roots, roots)
            total, count = triangles / np.maximum(degree * (degree - 1), 1), present
        elif measure == "efficiency":
            total, count = np.sum(1 / np.where(others, distances, np.inf), -1), others.sum(axis=-1)
        else:
            reached = others & np.isfinite(distances)
            total, count = np.sum(distances, axis=-1, where=reached), reached.sum(axis=-1)
        if whole_head:
            total, count = total.sum(axis=-1, keepdims=True), count.sum(axis=-1, keepdims=True)
        found.append(total / np.where(count > 0, count, np.nan))
    return np.stack(found, axis=1)


def _distances(weights: np.ndarray) -> np.ndarray:
    """Floyd and Warshall's shortest paths, for many small graphs at once."""
    distances = np.divide(1, weights, out=np.full(weights.shape, np.inf), where=weights > 0)
    for via in range(weights.shape[-1]):
        np.minimum(distances, distances[:, :, via, None] + distances[:, None, via], out=distances)
    return distances
