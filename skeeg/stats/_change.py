"""Which features change differently over visits in different groups of people."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skeeg._data.targets import labels_for
from skeeg._utils import checks
from skeeg._utils.notices import warn
from skeeg.exceptions import StudyDesignWarning
from skeeg.stats._corrections import CORRECTIONS
from skeeg.stats._design import covariate_matrix
from skeeg.stats._features import extract
from skeeg.stats._groups import permutation_comparison
from skeeg.stats._results import Comparison
from skeeg.stats._study import Study
from skeeg.stats._tables import basis, means_by, patterns, without
from skeeg.stats._visits import read_times, time_course, visit_numbers

_LEAST_LEFT = 0.35  # of a difference in trend, once the shared course is taken out
_NEARLY = 0.9


def compare_change(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    groups: ArrayLike,
    visits: ArrayLike,
    *,
    covariates: Any = None,
    correction: str | None = "max",
    n_permutations: int = 999,
    random_state: Any = None,
    reference: Any = None,
    threshold: float = 0.01,
    equal_lengths: bool = True,
) -> Comparison:
    """Test every feature for whether groups of people change differently over time.

    Each person's own level is taken out, and so is the course over time that everyone shares,
    whatever its shape. What is left gives each person a trend, and the groups' trends are compared
    as `compare_groups` compares values. Everyone with two visits or more counts, whichever they
    missed. With two visits for all, this is Welch's test of the changes.

    The test holds when drop-out depends on the group, or on a person's lasting level. It does not
    allow for people who stay away because of how they have changed. It looks for a trend, so it
    misses a difference that comes and goes again: compare two visits at a time for that.

    Parameters
    ----------
    estimator : transformer or None
        Gives the features, and may be a pipeline that cleans first. With None, X is the table of
        features.
    X : samples
        Recordings or epochs. Those of one person's visit are averaged.
    y : array of shape (n_samples,)
        Each sample's group, of two or more. A person stays in one.
    groups : array of shape (n_samples,)
        Each sample's person.
    visits : array of shape (n_samples,)
        Each sample's time: a visit's number, a date, or days since injury. Controls need days too,
        such as those since their first visit. If the groups' times differ much, the shared course
        is taken over the time since each person's first visit. Names such as "ses-01" count as
        equally spaced, in the order of their numbers, of an ordered categorical, or else in which
        each person's rows have them. The printed result states that order.
    covariates : DataFrame, dict or array, optional
        What a person's rate of change may also depend on, such as age, with a row for each sample.
    correction : {"max", "fdr", "network", None}, default="max"
        As for `compare_groups`.
    n_permutations : int, default=999
        No p-value is below 1 / (n_permutations + 1).
    random_state : int or NumPy generator, optional
        The seed of the permutations.
    reference : label, optional
        The group that effects are measured from. By default one such as "control", or else the
        first in sorted order.
    threshold : float, default=0.01
        For ``"network"``, the uncorrected p-value at which a pair counts as differing.
    equal_lengths : bool, default=True
        As for `compare_groups`, over every group's visits.

    Returns
    -------
    Comparison
        ``pvalues`` and ``effects`` in the order of the estimator's columns. For two groups the
        effect is Cohen's d of the trends, positive where the feature rises more than in the
        reference. ``means`` holds each group's slope, per unit of ``visits``.

    See Also
    --------
    compare_groups : Differences in level, and changes within people who all have each condition.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> people, visits = np.arange(24).repeat(3), np.tile([1, 2, 3], 24)
    >>> y = np.where(people < 12, "control", "patient")
    >>> X = rng.standard_normal((72, 3)) + visits[:, None]  # everyone changes
    >>> X[:, 0] += 2 * visits * (y == "patient")
    >>> came = (y == "control") | (visits < 3) | (people % 2 == 0)
    >>> study = X[came], y[came], people[came], visits[came]
    >>> compare_change(None, *study, random_state=0).significant().tolist()
    [True, False, False]
    """
    checks.choice("correction", correction, CORRECTIONS)
    checks.fraction("threshold", threshold)
    count = checks.integer("n_permutations", n_permutations, 1)
    rng = np.random.default_rng(checks.seed(random_state))
    labels, people = labels_for(X, y, "y"), labels_for(X, groups, "groups")
    times, unit = read_times(X, visits, people)
    names, first, person_of = np.unique(people, return_index=True, return_inverse=True)
    if changed := np.unique(people[labels != labels[first][person_of]]).tolist():
        raise ValueError(
            f"People {changed[:10]} have more than one label, but y must be each person's group. "
            "Give people of different groups different names, and the visit as visits."
        )
    numbers = visit_numbers(times, person_of)
    returning = np.bincount(person_of, numbers) > 0
    for label in np.unique(labels).tolist():
        if np.sum(returning & (labels[first] == label)) < 2:
            raise ValueError(
                f"Fewer than 2 people labelled {label!r} have two visits, so their change is not "
                "known. Leave that group out, or compare one visit with compare_groups."
            )
    study = Study.of(labels[first][returning], names[returning], reference)
    study.warn_if_small(count)
    traits = means_by(covariate_matrix(covariates, len(labels)), person_of, len(names))

    cells = np.char.add(np.char.add(labels.astype(str), " at visit "), (numbers + 1).astype(str))
    features = extract(estimator, X, cells, checks.flag("equal_lengths", equal_lengths))
    features = features.with_cleaning_by(labels, people)
    _, visit, visit_of = np.unique(
        np.column_stack([person_of, numbers]), axis=0, return_index=True, return_inverse=True
    )
    values = means_by(features.values, visit_of.ravel(), len(visit))
    times, person_of = times[visit], person_of[visit]
    course, remark = _shared_course(times, person_of, labels[visit])
    scaled = (times - times.min()) / np.ptp(times)
    shared = np.hstack([course, traits[person_of] * scaled[:, None]])
    trends, _ = _trends(values, times, person_of, shared)
    own, spans = _trends(values, times, person_of, shared[:, :0])

    nuisance = traits * np.nan_to_num(np.fmax.reduce(spans, axis=1))[:, None] / np.ptp(times)
    tables = trends[returning], nuisance[returning], traits[returning]
    result = permutation_comparison(study, features, *tables, correction, threshold, count, rng)
    note = f"{result.note} {remark}".rstrip()
    if not returning.all():
        note += f" {np.sum(~returning)} people have one visit only, and say nothing of change."
    return replace(
        result,
        means=study.means((own * spans)[returning]) / study.means(spans[returning] ** 2),
        note=note.strip(),
        _title=f"Change {unit}: {study.title()}" + ", adjusted for covariates" * bool(traits.size),
    )


def _shared_course(
    times: np.ndarray, person_of: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, str]:
    """The course that everyone may share, and a remark if it is not one over ``times`` itself.

    If the groups are seen at different times, a free course over those can follow each group's own
    change, and would take the difference away with it.
    """
    members = 1.0 * (person_of[:, None] == np.unique(person_of))
    elapsed = times - np.array([times[own].min() for own in members.T > 0])[person_of]
    difference = (labels[:, None] == np.unique(labels)[1:]) * elapsed[:, None] / elapsed.max()

    def left_by(course: np.ndarray) -> float:
        return float(np.sum(without(basis(np.hstack([members, course])), difference) ** 2))

    course, from_first = time_course(times, person_of), time_course(elapsed, person_of)
    left, left_from_first = left_by(course), left_by(from_first)
    if max(left, left_from_first) < _LEAST_LEFT * left_by(elapsed[:, None] / elapsed.max()):
        warn(
            "The groups come back after different intervals, so a difference in their change can "
            "hardly be told from a course that they share, and may be missed. If their visits "
            "correspond, pass the visits' numbers as visits.",
            StudyDesignWarning,
        )
    if left >= _NEARLY * left_from_first:
        return course, ""
    return from_first, "The groups' times differ, so each person's count from their first visit."


def _trends(
    values: np.ndarray, times: np.ndarray, person_of: np.ndarray, shared: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each person's slope beyond the ``shared`` columns times their span of time, and that span.

    The span is the root of the summed squares of their centred times. So scaled, a slope from two
    close visits is no noisier than one from three distant ones.
    """
    trends, spans = np.full((2, person_of.max() + 1, values.shape[1]), np.nan)
    for rows, features in patterns(~np.isnan(values)):
        people, member_of = np.unique(person_of[rows], return_inverse=True)
        if len(people) == len(rows):
            continue
        members = 1.0 * (member_of[:, None] == np.arange(len(people)))
        centred = members * without(basis(members), times[rows, None])
        span = np.linalg.norm(centred, axis=0)[:, None]
        span[members.sum(axis=0) < 2] = np.nan
        explained = basis(np.hstack([members, shared[rows]]))
        residuals = without(explained, values[np.ix_(rows, features)])
        trends[np.ix_(people, features)] = centred.T @ residuals / span
        spans[np.ix_(people, features)] = span
    return trends, spans
