"""Choosing the functions of the confounds that a test must adjust for.

A study has too few people for every curve and product of dozens of measures. So a term is kept if
it predicts either the labels or the scores, which is the double selection of Belloni, Chernozhukov
and Hansen. A term that is missed then goes only weakly with both, and can hardly bias the test.
"""

from itertools import combinations

import numpy as np
from scipy import stats

from skeeg._data.covariates import Covariates
from skeeg.evaluation._screening import ranked_terms
from skeeg.stats._tables import basis, without

_KNOTS = (-0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75)  # ranks run from -1 to 1
_FEWEST_VALUES = 6  # of a quantity, for curves to be fitted to it
_MOST_CROSSED = 8  # terms, of which each pair's product is offered
_MOST_SMOOTHED = 3  # quantities, for which a whole curve is tried
_MOST_HALF_WAVES = 10
_CURVED = 0.8  # how much of one term the design holds of a curve, for that to count as found
_ROWS_PER_GIVEN_TERM = 8  # with so many, every confound is adjusted for without being chosen
_ROWS_PER_CHOSEN_TERM = 4
_LEVEL = 0.2  # the chance that a term is chosen when none predicts the target


def adjustment(confounds: Covariates, targets: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal columns: the constant and the chosen terms, and any that count only together."""
    n_rows = len(targets[0])
    terms = ranked_terms(confounds)
    design = np.ones((n_rows, 1))
    if not terms:
        return basis(design), design[:, :0]
    linear = stats.zscore(np.column_stack([term.values for term in terms]))
    if _ROWS_PER_GIVEN_TERM * basis(linear).shape[1] <= n_rows:
        design = np.hstack([design, linear])
    curved = [column for term in terms for column in _curves(term.values)]
    for name, column in confounds.columns.items():
        if not confounds.is_categorical(name) and not confounds.missing(name).all():
            curved.append(np.nan_to_num(column - np.nanmean(column)))
    design = _choose(basis(design), linear, curved, targets)
    slight, smoothed = design[:, :0], _most_held(linear, design)[:_MOST_SMOOTHED]
    for at in smoothed:
        waves = np.column_stack([design[:, 0], *_waves(terms[at].values)])
        bends = basis(without(basis(np.column_stack([design[:, 0], linear[:, at]])), waves))
        level = _LEVEL / len(smoothed)
        if np.sum((design.T @ bends) ** 2) > _CURVED:  # a few chosen terms seldom fit a whole curve
            level = 1.0
        known = np.hstack([design, slight])
        slight = np.hstack([slight, _slight_terms(known, waves, targets, level)])
    rest = _slight_terms(np.hstack([design, slight]), linear, targets, _LEVEL / len(targets))
    return design, np.hstack([slight, rest])


def _choose(
    design: np.ndarray, linear: np.ndarray, curved: list[np.ndarray], targets: list[np.ndarray]
) -> np.ndarray:
    """Add the best term for each target in turn, until none predicts any."""
    size = 0
    while size < design.shape[1] <= len(design) // _ROWS_PER_CHOSEN_TERM:
        size = design.shape[1]
        for target in targets:
            crossed = linear[:, _most_held(linear, design)[:_MOST_CROSSED]]
            products = [first * second for first, second in combinations(crossed.T, 2)]
            offers = [linear, np.column_stack([design[:, 0], *curved, *products])]
            term = _best_term(design, offers, target)
            if term is not None:
                design = np.column_stack([design, term])
    return design


def _most_held(linear: np.ndarray, design: np.ndarray) -> np.ndarray:
    """The terms in the order of how much of each the design holds."""
    return np.argsort(-np.sum((design.T @ linear) ** 2, axis=0).round(6), kind="stable")


def _waves(ranks: np.ndarray) -> list[np.ndarray]:
    """Cosines, which together follow any smooth curve."""
    if len(np.unique(ranks)) < _FEWEST_VALUES:
        return []
    # Ranks crowd the tails together, and normal scores the middle.
    normal = stats.norm.ppf((ranks + 1) / 2)
    place = (ranks + normal / np.abs(normal).max() + 2) / 4
    return [np.cos(k * np.pi * place) for k in range(2, _MOST_HALF_WAVES + 1)]


def _curves(ranks: np.ndarray) -> list[np.ndarray]:
    """Waves, bends and steps."""
    if len(np.unique(ranks)) < _FEWEST_VALUES:
        return []
    shapes = [np.abs(ranks - knot) for knot in _KNOTS] + [1.0 * (ranks > knot) for knot in _KNOTS]
    return [ranks**2, *_waves(ranks), *shapes]


def _slight_terms(
    design: np.ndarray, block: np.ndarray, targets: list[np.ndarray], level: float
) -> np.ndarray:
    """The main components of a block of terms, if together they predict a target."""
    dof = len(design) - design.shape[1]
    components = basis(without(design, block))[:, : dof // 2]
    size = components.shape[1]
    for left in without(design, np.column_stack(targets)).T:
        if size and left.any():
            share = np.sum((left @ components) ** 2) / (left @ left)
            if stats.beta.sf(share, size / 2, (dof - size) / 2) < level:
                return components
    return components[:, :0]


def _best_term(
    design: np.ndarray, offers: list[np.ndarray], target: np.ndarray
) -> np.ndarray | None:
    """The new direction that explains most of the target, if chance would not do as well.

    Each set of offers is corrected for its own size, so that plain terms are preferred.
    """
    left = without(design, target[:, None])[:, 0]
    dof = len(target) - design.shape[1] - 1
    best, least = None, _LEVEL / len(offers)
    if dof < 1 or not left.any():
        return None
    for offer in offers:
        directions = without(design, offer)
        sizes = np.linalg.norm(directions, axis=0)
        new = sizes > 1e-6 * np.linalg.norm(offer, axis=0)
        if not new.any():
            continue
        directions = directions[:, new] / sizes[new]
        shares = (left @ directions) ** 2 / (left @ left)
        pvalue = new.sum() * stats.beta.sf(shares.max(), 0.5, dof / 2)
        if pvalue < least:
            best, least = directions[:, shares.argmax()], pvalue
    return best
