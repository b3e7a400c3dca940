"""How well each feature repeats from one visit to the next."""

from typing import Any

import numpy as np
from scipy import stats

from skeeg._data.targets import labels_for
from skeeg._utils import checks
from skeeg.stats._features import extract
from skeeg.stats._results import Reliability
from skeeg.stats._tables import basis, means_by, patterns, without

_KINDS = {"agreement": "ICC(A,1)", "consistency": "ICC(C,1)"}
_ONE_WAY = "ICC(1,1)"
_TAIL = 0.025


def reliability(
    estimator: Any,
    X: Any,
    groups: Any,
    visits: Any = None,
    *,
    kind: str = "agreement",
    equal_lengths: bool = True,
) -> Reliability:
    """Return each feature's intraclass correlation across visits.

    It is the share of a feature's variance that lies between people: 1 if each person repeats
    exactly, and about 0 if a person's visits are no more alike than strangers'. People may miss
    visits, and features may be missing in some.

    Parameters
    ----------
    estimator, X
        As for `compare_groups`.
    groups : array of shape (n_samples,)
        Each sample's person.
    visits : array of shape (n_samples,), optional
        Each sample's visit or session, by names that people share. The samples of one person's
        visit are averaged. By default each sample is a visit of its own, in no order, which gives
        the one-way ICC(1,1).
    kind : {"agreement", "consistency"}, default="agreement"
        Whether a shift of everyone between visits counts against a feature, ICC(A,1), or does not,
        ICC(C,1). These are Shrout and Fleiss's ICC(2,1) and ICC(3,1).
    equal_lengths : bool, default=True
        As for `compare_groups`. Otherwise noise is reliable if some people's recordings are short
        at every visit.

    Returns
    -------
    Reliability
        ``icc`` and its 95% interval ``low`` to ``high``, in the order of the estimator's columns,
        ``to_frame()`` and ``to_matrices()``.

    Examples
    --------
    >>> scores = [[9], [8], [6], [5], [2], [3], [7], [7]]
    >>> reliability(None, scores, list("aabbccdd"), [1, 2] * 4).icc.round(2)
    array([0.94])
    """
    name = _KINDS[checks.choice("kind", kind, _KINDS)]
    groups = labels_for(X, groups, "groups")
    if visits is None:
        if kind != "agreement":
            raise ValueError("kind='consistency' needs to know each sample's visit. Pass visits.")
        name, visits = _ONE_WAY, range(len(groups))
    indices = [
        np.unique(labels, return_inverse=True)[1]
        for labels in (groups, labels_for(X, visits, "visits"))
    ]
    cells, cell_of = np.unique(np.transpose(indices), axis=0, return_inverse=True)
    person_of, visit_of = cells.T
    if np.sum(np.bincount(person_of) > 1) < 2:
        raise ValueError(
            "Reliability needs at least 2 people with more than one visit. groups must name the "
            "person of each sample, and visits its visit."
        )
    features = extract(estimator, X, cell_of.ravel(), checks.flag("equal_lengths", equal_lengths))
    values = means_by(features.values, cell_of.ravel(), len(cells))
    visit_of = np.zeros_like(visit_of) if name == _ONE_WAY else visit_of

    found, n_people = np.full((3, values.shape[1]), np.nan), np.zeros(values.shape[1], int)
    for rows, alike in patterns(~np.isnan(values)):
        n_people[alike] = len(np.unique(person_of[rows]))
        if np.sum(np.bincount(person_of[rows]) > 1) >= 2:
            own = values[np.ix_(rows, alike)]
            found[:, alike] = _icc(own, person_of[rows], visit_of[rows], kind == "agreement")
    if np.isnan(found[0]).all():
        raise ValueError(
            "No feature has a reliability. It must vary, and 2 people must have it at the same two "
            "visits. If people do not share the names of their visits, pass visits=None."
        )
    return Reliability(
        names=features.names,
        n_people=n_people,
        estimator=features.estimator,
        note=features.note,
        _columns=features.columns,
        icc=found[0],
        low=found[1],
        high=found[2],
        kind=name,
    )


def _icc(
    values: np.ndarray, person_of: np.ndarray, visit_of: np.ndarray, agreement: bool
) -> np.ndarray | float:
    """The ICC and McGraw and Wong's interval, (3, n_features).

    Each factor's mean square is adjusted for the other, which is Henderson's third method and the
    usual analysis of variance when no visit is missing.
    """
    people, visits = (labels[:, None] == np.unique(labels) for labels in (person_of, visit_of))
    models = [basis(1.0 * design) for design in (np.c_[people, visits], visits, people)]
    error, no_people, no_visits = (np.sum(without(m, values) ** 2, axis=0) for m in models)
    rank, n_visits, n_people = (model.shape[1] for model in models)
    error_dof, people_dof, visits_dof = len(values) - rank, rank - n_visits, rank - n_people
    if not error_dof or not people_dof:
        return np.nan
    between, within = (no_people - error) / people_dof, error / error_dof
    k = np.sum(without(models[1], people) ** 2) / people_dof  # visits of a typical person
    # The variance that two visits of one person do not share, as parts of two mean squares.
    of_visits, weight = 0.0, 0.0
    if agreement and visits_dof:
        weight = visits_dof / (len(values) - n_people)
        of_visits = weight * (no_visits - error) / visits_dof
    unshared = of_visits + (1 - weight) * within

    def icc(factor: Any) -> np.ndarray:
        shared = (factor * between - within) / k
        return shared / (shared + unshared)

    with np.errstate(divide="ignore", invalid="ignore"):
        value = icc(1.0)
        # Satterthwaite's degrees of freedom of what `between` is compared with.
        first = k * value * of_visits
        second = (1 - value + k * value * (1 - weight)) * within
        dof = (first + second) ** 2 / (first**2 / max(visits_dof, 1) + second**2 / error_dof)
        dof = np.where(dof > 0, dof, error_dof)
        low, high = (icc(1 / stats.f.ppf(p, people_dof, dof)) for p in (1 - _TAIL, _TAIL))
    return np.array([value, low, high])
