"""IDs whose recordings are so alike that they may be one person's."""

import numpy as np
from scipy.stats import median_abs_deviation
from sklearn.preprocessing import normalize

from skeeg._kernels.clusters import MANY_FEATURES, Axes, distances
from skeeg.evaluation._common import pool

_FEWEST_PEOPLE = 6  # to tell how alike strangers are
_FEWEST_AXES = 3  # on a line or in a plane, strangers meet by chance
_NEIGHBOURS = 7
_SURPRISE = 2.5  # minus the log of how many such pairs a cohort would hold by chance
_DEVIATIONS = 4.0
_ROUNDING = 1e-6


def same_people(table: np.ndarray, groups: np.ndarray) -> list[tuple[object, object]]:
    """Pairs of IDs that share a recording, or are far nearer to each other than to anyone else."""
    people, person = np.unique(groups, return_inverse=True)
    axes = Axes.of(table, even=True)
    if len(axes.spreads) < _FEWEST_AXES:
        return []
    points = axes.points(axes.scores(table), min(len(people), len(table) // 2))
    apart, pairs = distances(points), set()
    # Among few features, such as counts, two people may well have the same values.
    if table.shape[1] >= MANY_FEATURES:
        pairs = set(map(tuple, person[np.argwhere(apart <= _ROUNDING * apart.max())].tolist()))
    if len(people) >= _FEWEST_PEOPLE:
        pairs |= set(map(tuple, np.argwhere(_too_near(normalize(pool(points, person)))).tolist()))
    names = people.tolist()
    return [(names[first], names[second]) for first, second in sorted(pairs) if first < second]


def _too_near(means: np.ndarray) -> np.ndarray:
    """(n_people, n_people). Each person is judged by their own neighbours, as sites or kinds vary.

    Where points fill d dimensions, d times the log of the ratio of the distances to the j+1-th and
    the j-th neighbour is exponential with mean 1/j. The farther neighbours give d, and so how
    surprising the nearest one is.
    """
    apart, n_people = distances(means), len(means)
    logs = np.log(np.maximum(apart, _ROUNDING))
    nearest = np.sort(logs, axis=1)[:, 1 : _NEIGHBOURS + 1]
    steps = np.diff(nearest, axis=1) * np.arange(1, nearest.shape[1])
    # Against the third neighbour, so that one person under three IDs is found too.
    lead = nearest[:, [2]] - logs
    isolated = np.minimum(lead, lead.T) > (np.log(n_people) + _SURPRISE) * steps[:, 1:].mean()
    squares = apart[np.triu_indices(n_people, 1)] ** 2
    usual, spread = np.median(squares), median_abs_deviation(squares, scale="normal")
    return isolated & (apart**2 < usual - _DEVIATIONS * spread)
