"""p-values for many features at once, from scores under the null hypothesis."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse, stats

from skeeg._data.columns import Columns

CORRECTIONS = ("max", "fdr", "network", None)
_TIE = 1 - 1e-9  # a rearrangement that changes nothing gives the same score, but for rounding
_LEVEL = 0.05  # at which families of features share the error rate by their sizes
_TAIL = 10  # the largest maxima, from which the tail beyond them all is estimated


@dataclass(frozen=True)
class Networks:
    """The features as edges, with separate nodes for each measure and band."""

    edges: np.ndarray  # (n_features, 2)
    cutoff: float

    @classmethod
    def of(cls, columns: list[Columns], cutoff: float) -> Self:
        if not columns or any(part.members.shape[1] != 2 for part in columns):
            raise ValueError(
                "correction='network' needs features that each belong to a pair of channels, from "
                "one of skeeg's estimators. Use correction='max' or 'fdr'."
            )
        edges, n_nodes = [], 0
        for part in columns:
            for _ in part.groups:
                edges.append(n_nodes + part.members)
                n_nodes += len(part.ch_names)
        return cls(np.vstack(edges), cutoff)

    def masses(self, scores: np.ndarray) -> np.ndarray:
        """For each edge, the summed excess over the cutoff of the component that it is in, or 0.

        Edges that rise and edges that fall make separate components.
        """
        row, edge = np.nonzero(np.abs(scores) > self.cutoff)
        n_nodes = self.edges.max() + 1
        first, second = self.edges[edge].T + n_nodes * (2 * row + (scores[row, edge] < 0))
        size = 2 * n_nodes * len(scores)
        graph = sparse.coo_array((np.ones(len(row)), (first, second)), shape=(size, size))
        component = sparse.csgraph.connected_components(graph, directed=False)[1][first]
        masses = np.zeros(scores.shape)
        excess = np.abs(scores[row, edge]) - self.cutoff
        masses[row, edge] = np.bincount(component, excess)[component]
        return masses


def permutation_pvalues(
    observed: np.ndarray,
    null: Iterable[np.ndarray],
    correction: str | None,
    networks: Networks | None,
    *,
    extrapolate: bool = False,
    family: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Uncorrected and corrected p-values of scores (n_features,), with NaN where those have it.

    ``null`` yields scores (n_draws, n_features). With ``extrapolate``, a score beyond every draw's
    maximum gets a p-value below that of its rank. Each ``family`` of features is held against its
    own tails, so that heavy ones in one family do not hide the findings in another.
    """
    known = ~np.isnan(observed)
    size = np.abs(observed[known])
    families = [np.ones(len(size), dtype=bool)]
    if family is not None and networks is None:
        families = [family[known] == each for each in np.unique(family[known])]
    reached, n_draws, pooled = np.ones((3, len(size)))
    for own in families:
        pooled[own] = _count(size[own], size[own])
    maxima = []
    for scores in null:
        sizes = np.abs(scores[:, known])
        reached += np.sum(sizes >= _TIE * size, axis=0)
        n_draws += np.sum(~np.isnan(sizes), axis=0)
        if correction == "fdr":
            for own in families:
                drawn = sizes[:, own]
                pooled[own] += _count(drawn[~np.isnan(drawn)], size[own])
        if networks:
            sizes = networks.masses(scores)[:, known]
        maxima.append([np.nan_to_num(sizes[:, own]).max(axis=1) for own in families])
    uncorrected, corrected = np.full((2, len(observed)), np.nan)
    uncorrected[known] = reached / n_draws
    if correction is None:
        corrected = uncorrected.copy()
    elif correction == "fdr":
        # One feature's draws are too few for a p-value small enough to survive among hundreds.
        for own in families:
            pooled[own] /= n_draws[own].sum()
        corrected[known] = stats.false_discovery_control(pooled)
    else:
        size = networks.masses(observed[None])[0, known] if networks else size
        by_family = np.hstack(maxima)
        if len(families) > 1:
            for own, drawn in zip(families, by_family, strict=True):
                critical = _critical_value(drawn, _LEVEL * own.mean())
                size[own] /= critical
                drawn /= critical
        largest = np.sort(by_family.max(axis=0))
        found = (1 + _count(largest, size)) / (1 + len(largest))
        if extrapolate:
            beyond = _TIE * size > largest[-1]
            found[beyond] = np.minimum(found[beyond], _tail(largest, size[beyond]))
        corrected[known] = found
    return uncorrected, corrected


def _critical_value(maxima: np.ndarray, level: float) -> float:
    """What maxima pass with this chance, by the Gumbel distribution with their mean and spread."""
    scale = maxima.std() * np.sqrt(6) / np.pi
    return float(maxima.mean() + scale * (-np.log(level) - np.euler_gamma)) or 1.0


def _count(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """How many of the values reach each limit."""
    return len(values) - np.searchsorted(np.sort(values), _TIE * limits)


def _tail(ordered: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The chance that one more value reaches each limit, if the tail falls exponentially.

    This allows for the error in the estimated rate, and is too large if the tail falls faster.
    """
    k = min(_TAIL, len(ordered) - 1, max(len(ordered) // 2, 3))
    start = ordered[-k - 1]
    excess = np.sum(ordered[-k:] - start)
    if not excess:
        return np.ones(len(limits))
    return (k + 1) / (len(ordered) + 1) * (1 + (limits - start) / excess) ** -k
