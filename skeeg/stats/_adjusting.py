"""What a linear model of the covariates leaves open: each site's own spread, and curved effects.

``traits`` is the covariates' design matrix, with a row for each person.
"""

import numpy as np
from scipy import stats

from skeeg.stats._tables import basis, patterns, without

_PEOPLE_PER_STRATUM = 4  # on average; smaller strata allow too few permutations
_FEWEST_VALUES = 6  # of a quantity, for a curve to be fitted to it
_PEOPLE_PER_TERM = 3
_CURVE_LEVEL = 0.02


def _categories(traits: np.ndarray) -> list[np.ndarray]:
    """The members of each category, and the people outside it."""
    found = []
    for column in traits.round(9).T:
        values = np.unique(column[~np.isnan(column)])
        if len(values) == 2:
            found += [column == value for value in values]
    return found


def without_peers(traits: np.ndarray, group_of: np.ndarray) -> np.ndarray:
    """Who is in a category, such as a site, in which everyone has the same label."""
    alone = np.zeros(len(traits), dtype=bool)
    for members in _categories(traits):
        if np.ptp(group_of[members]) == 0:
            alone |= members
    return alone


def strata(traits: np.ndarray, group_of: np.ndarray) -> np.ndarray:
    """Each person's stratum, within which people are permuted.

    Categories divide the people as long as the strata stay large enough. Those that go most with
    the labels come first, since only there does a difference in spread bias the test.
    """

    def imbalance(members: np.ndarray) -> float:
        counts = [np.bincount(group_of, side) for side in (members, ~members)]
        return float(stats.chi2_contingency(counts, correction=False).statistic)

    stratum = np.zeros(len(traits), dtype=int)
    for members in sorted(_categories(traits), key=imbalance, reverse=True):
        finer = np.unique(2 * stratum + members, return_inverse=True)[1]
        if _PEOPLE_PER_STRATUM * (finer.max() + 1) <= len(traits):
            stratum = finer
    return stratum


def curves(values: np.ndarray, traits: np.ndarray, group_of: np.ndarray) -> np.ndarray:
    """Terms of a cubic spline for each quantity on which the features do not depend linearly."""
    design = np.hstack([np.eye(group_of.max() + 1)[group_of], traits])
    quantities = [column for column in traits.T if len(np.unique(column)) >= _FEWEST_VALUES]
    terms = np.empty((len(traits), 0))
    if not quantities:
        return terms
    ranks = _ranked_residuals(values, design)
    for quantity in quantities:
        scaled = stats.zscore(quantity)
        spline = np.column_stack([scaled**2, scaled**3, np.abs(scaled) ** 3])
        known = basis(np.hstack([design, terms]))
        if _PEOPLE_PER_TERM * (known.shape[1] + spline.shape[1]) > len(traits):
            break
        if _curve_pvalue(ranks, known, spline) * len(quantities) < _CURVE_LEVEL:
            terms = np.hstack([terms, spline])
    return terms


def _ranked_residuals(values: np.ndarray, design: np.ndarray) -> np.ndarray:
    """Centred, and 0 where a value is missing. In ranks, one outlier cannot pass for a curve."""
    ranks = np.zeros(values.shape)
    for people, features in patterns(~np.isnan(values)):
        if len(people):
            cells = np.ix_(people, features)
            residuals = without(basis(design[people]), values[cells])
            ranks[cells] = stats.rankdata(residuals, axis=0) - (len(people) + 1) / 2
    return ranks


def _curve_pvalue(ranks: np.ndarray, known: np.ndarray, spline: np.ndarray) -> float:
    """The F test of the spline in any one feature, or in the features' first component."""
    added = basis(without(known, spline))
    residuals = without(known, ranks)
    residuals = residuals[:, residuals.any(axis=0)]
    if not added.size or not residuals.size:
        return 1.0
    shared = np.linalg.eigh(residuals @ residuals.T)[1][:, -1:]
    table = np.hstack([shared, residuals])
    explained = np.sum((added.T @ table) ** 2, axis=0) / np.sum(table**2, axis=0)
    dof = len(table) - known.shape[1] - added.shape[1]
    pvalues = stats.beta.sf(explained, added.shape[1] / 2, dof / 2)
    return 2 * min(pvalues[0], pvalues[1:].min() * residuals.shape[1])
