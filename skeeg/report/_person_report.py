"""From one person and some controls to a page."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skeeg._data.lazy import Recording
from skeeg._data.samples import is_epochs
from skeeg._data.targets import is_control
from skeeg._utils import checks
from skeeg.datasets import SimulatedCohort
from skeeg.io import Cohort
from skeeg.io.cohorts._table import find_column
from skeeg.report._file import check_page, write_whole
from skeeg.report._journal import Journal
from skeeg.report._person import assess, measure
from skeeg.report._person_page import PersonPage
from skeeg.stats._design import covariate_matrix, find_reference


class _Chosen(NamedTuple):
    """Some recordings, and their rows among the samples and in the cohort's table, if any."""

    recordings: list[Any]
    rows: np.ndarray
    table: Any = None
    label: Any = None  # the controls', if nothing says that it is a word for controls


def person_report(
    controls: Any,
    person: Any,
    path: str | PathLike[str],
    *,
    title: str | None = None,
    reference: Any = None,
    covariates: Any = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    n_jobs: int | None = None,
) -> Path:
    """Set one person's EEG against a cohort of controls, and write it as one HTML page.

    The page shows where on the head and in which bands the person's power and coupling depart from
    the norm, and how often a control departs as far. It also shows the recording's quality, what
    cleaning removed, and a few seconds of the traces concerned. The norm is that of
    `skeeg.stats.NormativeDeviation`. The page is research output, and says that it is no diagnosis.

    Parameters
    ----------
    controls : Cohort, SimulatedCohort, or list or array of recordings
        At least 5 people, and better 20 or more, recorded in the same state and with the same
        equipment as the person. Of a cohort, each control gives one recording: that of the
        person's condition and visit if they have it, or else their first. The person is never
        among their own controls. Of a simulated cohort, the resting recordings are used.
    person : recording, Cohort or str
        One recording, as an array (n_epochs, n_channels, n_times), ``mne.Epochs`` or a lazy
        recording. Or a cohort of one recording, as from ``cohort.select(subject="07", visit=1)``.
        Or the ID of someone who has one recording in ``controls``.
    path : path-like
        A name that ends in ``.html``, in a folder that exists. A file of that name is replaced,
        but only by a complete page.
    title : str, optional
        The page's heading.
    reference : label, optional
        The controls' label, where the cohort has several. By default one such as "control".
    covariates : list of str, DataFrame, dict of arrays or array, optional
        What the norm depends on, such as age. Either columns of both cohorts' tables, or a row for
        each sample of ``controls`` and then, unless ``person`` is an ID, one for the person.
    sfreq : float, optional
        The sampling rate of arrays, in Hz.
    ch_names : list of str, optional
        The channels of arrays. For input with names, the channels to use: by default those of the
        controls, all of which the person must have.
    n_jobs : int, optional
        Workers, as in joblib.

    Returns
    -------
    pathlib.Path
        The file that was written.

    See Also
    --------
    skeeg.stats.compare_person : The same question for any features, with the numbers as arrays.
    study_report : A page on a whole study.

    Examples
    --------
    >>> import tempfile
    >>> from skeeg.datasets import add_lesion, make_cohort
    >>> cohort = make_cohort(n_controls=12, n_patients=0, n_epochs=5, random_state=0)
    >>> layout = {"sfreq": cohort.sfreq, "ch_names": cohort.ch_names}
    >>> patient = add_lesion(cohort.rest[0], "slowing", site="P4", random_state=0, **layout)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = person_report(cohort.rest[1:], patient, f"{folder}/person.html", **layout)
    ...     "Hz at P4" in page.read_text(encoding="utf-8")
    True
    """
    target = check_page(path, title)
    if simulated := isinstance(controls, SimulatedCohort):
        sfreq, ch_names = controls.sfreq, controls.ch_names
    own, name = _person(controls, person)
    others = _controls(controls, own, name, reference)
    design = _design(covariates, others, own, len(_samples(controls)))

    journal, X = Journal(), [*own.recordings, *others.recordings]
    with journal.listening("Features"):
        values, parts, cleaner = measure(
            X, sfreq=sfreq, ch_names=ch_names, n_jobs=checks.n_jobs(n_jobs)
        )
        found = assess(values, design, parts, cleaner)
    page = PersonPage(found, X[0], journal, simulated, covariates is not None, others.label)
    heading = "One person" if name is None else f"Person {name}"
    write_whole(target, page.render(title or f"{heading} against the controls"))
    return target


def _samples(controls: Any) -> list[Any]:
    if isinstance(controls, SimulatedCohort):
        return list(controls.rest)
    if isinstance(controls, Cohort):
        return [replace(each, epoch=None) for each in controls.recordings]
    if isinstance(controls, list | tuple | np.ndarray) and all(map(_is_recording, controls)):
        return list(controls)
    raise ValueError(
        "controls must be a cohort from load_cohort, or a list or array of recordings, each one "
        "(n_epochs, n_channels, n_times). The order is person_report(controls, person, path)."
    )


def _is_recording(value: Any) -> bool:
    if isinstance(value, Recording):
        return value.epoch is None
    return is_epochs(value) or getattr(value, "ndim", None) == 3


def _ids(cohort: Any) -> np.ndarray | None:
    return getattr(cohort, "groups", getattr(cohort, "subjects", None))


def _person(controls: Any, person: Any) -> tuple[_Chosen, str | None]:
    """The person's recording, and their ID if it is known."""
    samples, ids = _samples(controls), _ids(controls)
    if isinstance(person, str):
        if ids is None or person not in ids:
            known = "has no IDs" if ids is None else f"has IDs such as {ids.tolist()[-1]!r}"
            raise ValueError(f"person={person!r} is not in controls, which {known}.")
        rows = np.flatnonzero(ids == person)
        table = controls.table.iloc[rows[:1]] if isinstance(controls, Cohort) else None
        recordings, name = [samples[row] for row in rows], person
    elif isinstance(person, Cohort):
        rows, table = np.array([len(samples)]), person.table.iloc[:1]
        recordings, name = _samples(person), str(person.groups[0])
    else:
        rows, table, name = np.array([len(samples)]), None, None
        listed = isinstance(person, list | tuple) or getattr(person, "ndim", None) == 4
        recordings = list(person) if listed else [person]
    if all(isinstance(each, Recording) for each in recordings):
        recordings = list(dict.fromkeys(recordings))  # a cohort of epochs repeats its files
    if len(recordings) != 1 or not _is_recording(recordings[0]):
        raise ValueError(
            "person must be one recording (n_epochs, n_channels, n_times), not one epoch or "
            "several recordings. Of a cohort, choose it as in cohort.select(subject='07', visit=1)."
        )
    if name is None and isinstance(controls, Cohort) and isinstance(recordings[0], Recording):
        found = controls.table[[each.source == recordings[0].source for each in samples]]
        if len(found):
            table, name = found.iloc[:1], str(found["subject"].iloc[0])
    return _Chosen(recordings, rows[:1], table), name


def _controls(controls: Any, person: _Chosen, name: str | None, reference: Any) -> _Chosen:
    samples, ids = _samples(controls), _ids(controls)
    if ids is None:
        if reference is not None:
            raise ValueError("reference= needs a cohort with labels. Pass only the controls.")
        return _Chosen(samples, np.arange(len(samples)))
    labels = np.unique(controls.y[ids != name]).tolist()
    named = [label for label in labels if is_control(label)]
    if reference is not None:
        named = [find_reference(labels, reference)]
    elif isinstance(controls, SimulatedCohort):
        named = [0]
    elif len(labels) == 1 or controls.y.astype(str).tolist() == ids.tolist():  # or they are IDs
        named = labels
    elif len(named) != 1:
        raise ValueError(f"Say which of {labels[:10]} labels the controls, with reference=.")
    assumed = len(named) == 1 and reference is None and not (named[0] == 0 or is_control(named[0]))
    rows = np.flatnonzero(np.isin(controls.y, named) & (ids != name))
    table = getattr(controls, "table", None)
    if person.table is not None and table is not None:
        for column in ("visit", "condition"):  # the last one counts most
            unlike = table[column].iloc[rows].astype(str) != str(person.table[column].iloc[0])
            rows = rows[np.argsort(unlike.to_numpy(), kind="stable")]
    rows = rows[np.unique(ids[rows], return_index=True)[1]]
    own_table = None if table is None else table.iloc[rows]
    return _Chosen([samples[row] for row in rows], rows, own_table, named[0] if assumed else None)


def _design(covariates: Any, controls: _Chosen, person: _Chosen, n_samples: int) -> np.ndarray:
    """A row for the person, and then one for each control."""
    rows = np.r_[person.rows, controls.rows]
    n_rows = max(n_samples, rows[0] + 1)
    names = [covariates] if isinstance(covariates, str) else covariates
    if isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names):
        if controls.table is None or person.table is None:
            raise ValueError(
                "Only cohorts from load_cohort have columns to name. Give covariates as a dict, "
                "such as {'age': [*controls_ages, persons_age]}."
            )
        tables = person.table, controls.table
        covariates = {
            name: [v for t in tables for v in t[find_column(t.columns, name, "covariates=")]]
            for name in names
        }
        rows, n_rows = np.arange(len(rows)), len(rows)
    return np.column_stack([np.ones(len(rows)), covariate_matrix(covariates, n_rows, rows)])
