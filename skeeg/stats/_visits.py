"""When each sample was recorded, and the course over time that everyone shares."""

import re
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import stats

from skeeg._data.covariates import read_covariates
from skeeg._data.lazy import Recording
from skeeg._data.samples import is_epochs
from skeeg._data.targets import is_control, labels_for
from skeeg._utils.notices import warn
from skeeg._utils.text import listing
from skeeg.exceptions import StudyDesignWarning

_MOST_LEVELS = 6  # with more distinct times than this, each is a person's own
_KNOTS = (0.25, 0.5, 0.75)
_MOST_VISITS = 12  # a person with more samples than this has epochs
_LEVEL = 0.1
_QUANTITY = re.compile(r" *([-+]?\d+(\.\d*)?|\d{1,4}([-/.])\d\d?\3\d{1,4}([ T].*)?) *")
_AS_NUMBERS = "Give them as numbers, as dates such as 2020-03-31, or as an ordered categorical."


def read_times(X: Any, visits: Any, people: np.ndarray) -> tuple[np.ndarray, str]:
    """Each sample's time as a number, and what one unit of it is, in words."""
    given = labels_for(X, visits, "visits")
    if str(getattr(visits, "dtype", "")) == "category" and visits.dtype.ordered:
        order = [name for name in visits.dtype.categories if name in given]
    elif given.dtype.kind == "U" and not all(map(_QUANTITY.fullmatch, set(given.tolist()))):
        order = _in_order(given, people)
    else:
        column = read_covariates({"visits": given}, len(given)).columns["visits"]
        try:
            times = (given if given.dtype.kind == "b" else column).astype(float)
        except ValueError:
            raise ValueError(f"visits holds dates such as {given[0]!s}. {_AS_NUMBERS}") from None
        return times, f"per unit of visits, from {times.min():g} to {times.max():g}"
    return np.array([order.index(name) for name in given], float), f"over {listing(order)}"


def _in_order(given: np.ndarray, people: np.ndarray) -> list[str]:
    """By their numbers if they differ in nothing else, or else as each person's rows have them."""
    names = list(dict.fromkeys(given.tolist()))
    if len({re.sub(r"\d+", "#", name) for name in names}) == 1:
        return sorted(names, key=lambda name: [int(n) for n in re.findall(r"\d+", name)])
    baselines = [name for name in names if is_control(name, within_people=True)][:1]
    earlier: dict[str, set[str]] = {name: set() for name in names if name not in baselines}
    for person in np.unique(people):
        own = [name for name in dict.fromkeys(given[people == person].tolist()) if name in earlier]
        for before, after in pairwise(own):
            earlier[after].add(before)
    try:
        return [*baselines, *TopologicalSorter(earlier).static_order()]
    except CycleError:
        raise ValueError(f"The order of the visits {names} is not clear. {_AS_NUMBERS}") from None


def visit_numbers(times: np.ndarray, person_of: np.ndarray) -> np.ndarray:
    """0 for each person's first time, 1 for their second, and so on."""
    numbers = np.empty(len(times), int)
    for person in np.unique(person_of):
        numbers[person_of == person] = np.unique(times[person_of == person], return_inverse=True)[1]
    return numbers


def time_course(times: np.ndarray, person_of: np.ndarray) -> np.ndarray:
    """Columns (n_samples, n_terms) that can follow any course that everyone shares."""
    levels = np.unique(times)
    if len(levels) <= _MOST_LEVELS:
        return 1.0 * (times[:, None] == levels[1:])
    scaled = (times - levels[0]) / np.ptp(times)
    bends = np.maximum(scaled[:, None] - np.quantile(scaled, _KNOTS), 0)
    # People also get used to being recorded, whenever they come back.
    practice = visit_numbers(times, person_of)[:, None] > [0, 1]
    return np.column_stack([scaled, bends, practice])


def warn_if_visits_differ(X: Any, y: np.ndarray, groups: np.ndarray) -> None:
    """Warn if the people of one label have more recordings than those of another."""
    _, first, person_of = np.unique(groups, return_index=True, return_inverse=True)
    counts = np.bincount(person_of)
    if isinstance(X, list | tuple) and all(isinstance(each, Recording) for each in X):
        files = {(person, each.source) for person, each in zip(person_of, X, strict=True)}
        counts = np.bincount([person for person, _ in files])
    elif is_epochs(X) or getattr(X, "ndim", None) == 3:
        return
    if counts.max() > _MOST_VISITS or np.ptp(counts) == 0:
        return
    by_label = {label: counts[y[first] == label] for label in np.unique(y).tolist()}
    if stats.kruskal(*by_label.values()).pvalue < _LEVEL:
        means = listing(f"{own.mean():.1f} for {label!r}" for label, own in by_label.items())
        warn(
            f"The labels differ in their samples per person ({means}). If those are visits, any "
            "change over visits that everyone shares will look like a difference between the "
            "groups. Pass each sample's visit as visits= to adjust for that, compare one visit, "
            "or test the change itself with compare_change.",
            StudyDesignWarning,
        )
