"""Which epochs of an identification enrol, and which probe."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from skeeg._data.lazy import Recording
from skeeg._data.samples import is_epochs
from skeeg._data.targets import is_control
from skeeg._utils.text import listing
from skeeg.datasets._cohort import SimulatedCohort
from skeeg.io import Cohort
from skeeg.io.cohorts._table import matching


class Enrolment(NamedTuple):
    enrol: np.ndarray  # indices of epochs
    probe: np.ndarray
    apart: str  # what surely lies between a person's two sets: "visit", "recording" or nothing
    description: str


def choose_probes(
    source: Any, X: Any, people: np.ndarray, probe: Any
) -> tuple[Any, np.ndarray, Enrolment]:
    """Return the epochs of X, their people, and how they are divided."""
    columns: dict[str, np.ndarray] = {}  # what may divide the samples, the best first
    if isinstance(source, SimulatedCohort):
        X, people = np.concatenate([source.rest, source.task]), np.tile(people, 2)
        columns["condition"] = np.repeat(["rest", "task"], len(source.rest))
    elif isinstance(source, Cohort):
        known = source.table[["visit", "condition"]].dropna(axis=1)
        columns = {name: np.array(column.tolist(), dtype=str) for name, column in known.items()}
    epochs, origin = _as_epochs(X)
    if isinstance(X, list | tuple) and all(isinstance(each, Recording) for each in X):
        columns["recording"] = np.array([str(each.source) for each in X])
    elif len(origin) > len(people):
        columns["recording"] = np.arange(len(people)).astype(str)

    probes, how = _default(columns, people) if probe is None else _chosen(source, probe, people)
    people, columns = people[origin], {name: each[origin] for name, each in columns.items()}
    if probes is None:
        enrols, probes = _halves(epochs, people)
    else:
        enrols, probes = ~probes[origin], probes[origin]
    if (n_both := len(np.intersect1d(people[enrols], people[probes]))) < 2:
        raise ValueError(
            f"Identification needs 2 or more people with samples both to enrol and to probe, but "
            f"there are {n_both}. Load several epochs of each person, or choose another probe=."
        )

    def divides(name: str) -> bool:
        cells = list(zip(people, columns[name], strict=True))
        sides = [{cells[k] for k in np.flatnonzero(side)} for side in (enrols, probes)]
        return sides[0].isdisjoint(sides[1])

    apart = next((n for n in ("visit", "recording") if n in columns and divides(n)), "")
    counts = f"That gives {enrols.sum()} epochs to enrol and {probes.sum()} to probe."
    if n_unprobed := len(np.setdiff1d(people[enrols], people[probes])):
        counts += f" Of the people, {n_both} are scored; {n_unprobed} more only enrol, as decoys."
    if n_strangers := len(np.setdiff1d(people[probes], people[enrols])):
        counts += (
            f" Rank-1 accuracy leaves out the probes of people who never enrol: {n_strangers} of "
            f"the {len(np.unique(people))}."
        )
    indices = np.flatnonzero(enrols), np.flatnonzero(probes)
    return epochs, people, Enrolment(*indices, apart, f"{how} {counts}")


def _default(columns: dict[str, np.ndarray], people: np.ndarray) -> tuple[np.ndarray | None, str]:
    for name, column in columns.items():
        own = {p: sorted(set(column[people == p].tolist()), key=_order) for p in np.unique(people)}
        firsts = [values[0] for values in own.values() if len(values) > 1]
        if len(firsts) >= max(2, len(own) / 2):
            usual, count = Counter(firsts).most_common(1)[0]
            # Whoever enrolled in the probes' own condition would draw other people's probes.
            if name == "condition" and count > len(firsts) / 2:
                probes = column != usual
            else:
                probes = column != np.array([own[person][0] for person in people])
            tested = np.isin(people, people[probes])
            first, rest = (
                "" if name == "recording" else f" ({listing(np.unique(column[side]), 4)})"
                for side in (~probes & tested, probes)
            )
            return probes, f"A first {name}{first} enrols each person, and any other{rest} probes."
    return None, "The first half of each person's epochs enrols, and the second half probes."


def _order(value: str) -> tuple[Any, ...]:
    """Baselines come first, and visit 2 before visit 10."""
    parts = [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", value))]
    return not is_control(value, within_people=True), parts, value


def _chosen(source: Any, probe: Any, people: np.ndarray) -> tuple[np.ndarray, str]:
    if isinstance(probe, Mapping) and isinstance(source, Cohort):
        return matching(source.table, probe), f"Samples with {probe!r} probe; all others enrol."
    mask = np.asarray(probe)
    if mask.dtype != bool or mask.shape != people.shape:
        raise ValueError(
            f"probe must be True or False for each of the {len(people)} samples or, for a cohort "
            "from load_cohort, a selection such as {'visit': 2}."
        )
    return mask, "The samples that probe= marks probe; all others enrol."


def _as_epochs(X: Any) -> tuple[Any, np.ndarray]:
    """X with each recording taken apart, and the sample that each epoch is from."""
    if isinstance(X, np.ndarray) and X.ndim == 4:
        return X.reshape(-1, *X.shape[2:]), np.arange(len(X)).repeat(X.shape[1])
    if not isinstance(X, list | tuple):
        return X, np.arange(len(X))
    pieces: list[list[Any]] = []
    for sample in X:
        if isinstance(sample, Recording) and sample.epoch is None:
            pieces.append([replace(sample, epoch=k) for k in range(sample.n_epochs)])
        elif is_epochs(sample) or getattr(sample, "ndim", None) == 3:
            pieces.append([sample[k] for k in range(len(sample))])
        else:
            pieces.append([sample])
    origin = np.arange(len(X)).repeat([len(own) for own in pieces])
    return [epoch for own in pieces for epoch in own], origin


def _halves(epochs: Any, people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    enrols, probes = np.zeros((2, len(people)), dtype=bool)
    for person in np.unique(people):
        first, second = np.array_split(np.flatnonzero(people == person), 2)
        if isinstance(epochs, list):
            second = np.array(
                [k for k in second if not _overlap(epochs[first[-1]], epochs[k])], int
            )
        enrols[first] = probes[second] = True
    return enrols, probes


def _overlap(a: Any, b: Any) -> bool:
    if not (isinstance(a, Recording) and isinstance(b, Recording) and a.source == b.source):
        return False
    gap = abs(a.source.onsets[a.epoch or 0] - b.source.onsets[b.epoch or 0])
    return gap * a.sfreq < a.n_times - 0.5
