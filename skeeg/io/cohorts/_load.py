"""From a table of recordings to a cohort."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from skeeg._core.optional import require
from skeeg.io._messages import listing, warn
from skeeg.io._options import Options, read_options
from skeeg.io.cohorts._bids import read_bids
from skeeg.io.cohorts._cohort import Cohort, Survey, describe_lacking
from skeeg.io.cohorts._manifest import read_manifest
from skeeg.io.cohorts._variables import build_table, matching
from skeeg.io.cutting._file import check_usable, missing, read_file
from skeeg.io.cutting._report import Report
from skeeg.io.cutting._source import lazy_recording
from skeeg.io.formats._suffixes import exists
from skeeg.io.tables._records import Record

if TYPE_CHECKING:
    import pandas as pd

Problems = dict[str, Exception]  # by path


def load_cohort(
    source: "str | os.PathLike[str] | pd.DataFrame",
    *,
    target: str = "label",
    level: Literal["recording", "epoch"] = "recording",
    subject: str | int | Sequence[str | int] | None = None,
    visit: str | int | Sequence[str | int] | None = None,
    condition: str | Sequence[str] | None = None,
    task: str | Sequence[str] | None = None,
    skip_unusable: bool = False,
    duration: float = 4.0,
    channels: str | Sequence[str] | None = None,
    sfreq: float | None = None,
    resample: float | None = None,
    band: tuple[float | None, float | None] | None = None,
    notch: float | Sequence[float] | None = None,
    reject: float | None = None,
    annotations: str | Sequence[str] | None = None,
    unit: str | None = None,
    max_epochs: int | None = None,
) -> Cohort:
    """Load a table of recordings, or a BIDS dataset, as ``X``, ``y`` and ``groups``.

    The files are read one at a time to check them and count their epochs, and no signal is kept:
    estimators read the files again when they need them. Unless `channels` is given, the cohort
    has the EEG channels that are good in every recording, and warns of any that this loses.

    Parameters
    ----------
    source : path-like or pandas.DataFrame
        A manifest (CSV, TSV, xlsx or DataFrame) with columns ``path`` and ``subject``, and
        optionally ``label``, ``visit``, ``condition`` and others. Paths are relative to the
        manifest's folder, or for a DataFrame to the working directory. Or the root of a BIDS
        dataset, whose sessions are visits, whose tasks are conditions, and whose
        ``participants.tsv`` gives the other columns.
    target : str, default="label"
        The column for ``y``. ``"subject"`` is for identification, and needs no labels.
    level : {"recording", "epoch"}, default="recording"
        What one element of ``X``, and so one row of features, stands for.
    subject, visit, condition, task : value or list of values, optional
        Read only the recordings that have these values, as `Cohort.select` matches them.
    skip_unusable : bool, default=False
        Instead of raising, leave out the recordings that are missing, damaged or unlabelled,
        lack a requested channel, have no usable epoch or have a minority's rate. They are named
        in a warning and in `Cohort.skipped`.
    duration, channels, sfreq, resample, band, notch, reject, annotations, unit, max_epochs
        How to read each file: see `read_epochs`.

    Returns
    -------
    Cohort
        It unpacks as ``X, y, groups``.

    Raises
    ------
    FileNotFoundError
        If the source or a recording is missing.
    ValueError
        If the table is ambiguous or lists a file twice, or a recording is unusable. The message
        names the files and the remedy.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> folder = tempfile.TemporaryDirectory()
    >>> root, rng = pathlib.Path(folder.name), np.random.default_rng(0)
    >>> for name in ("a.csv", "b.csv"):
    ...     np.savetxt(root / name, rng.normal(0, 20, (1200, 2)), header="C3 C4", comments="")
    >>> rows = ["path,subject,label", "a.csv,01,control", "b.csv,02,patient"]
    >>> _ = (root / "cohort.csv").write_text("\\n".join(rows))
    >>> X, y, groups = load_cohort(root / "cohort.csv", sfreq=100)
    >>> X[0].load().shape, y.tolist(), groups.tolist()
    ((3, 2, 400), ['control', 'patient'], ['01', '02'])
    >>> folder.cleanup()
    """
    require("mne", "io")
    options = read_options(locals())
    if level not in ("recording", "epoch"):
        raise ValueError(f"level must be 'recording' or 'epoch', not {level!r}.")
    records, absent = _list_recordings(source)
    table = build_table(records, target)
    _check_distinct(table)
    wanted = {"subject": subject, "visit": visit, "condition": condition, "task": task}
    table = table[matching(table, {k: v for k, v in wanted.items() if v is not None})]

    problems = _problems_in_table(table, target)
    if not skip_unusable:  # before the slow part
        _refuse(problems, len(table))
    reports = _read_all([p for p in table["path"] if p not in problems], options, problems)
    reports = _at_one_rate(reports, problems)
    reports, lacking = _on_common_channels(reports, options, problems)
    if not skip_unusable or not reports:
        _refuse(problems, len(table))

    if problems:
        warn(f"Skipped {len(problems)} of {len(table)} recordings:\n{_itemise(problems)}")
    if lacking:
        warn(
            f"Channels that not every recording has are left out: {describe_lacking(lacking)}. "
            "To choose the channels yourself, pass channels=."
        )
    _warn_of_copies(reports)
    absent = absent if subject is None else []
    if absent:
        warn(f"{len(absent)} participants have no EEG recording in {source}: {listing(absent)}.")
    table = table[table["path"].isin(list(reports))]
    return _assemble(table, level, options, Survey(reports, lacking, absent), problems)


def _list_recordings(source: Any) -> tuple[list[Record], list[str]]:
    if isinstance(source, require("pandas", "io").DataFrame):
        return read_manifest(source), []
    if not isinstance(source, str | os.PathLike):
        raise ValueError(
            f"source must be a manifest's path, a BIDS root or a DataFrame, not {type(source)}."
        )
    path = Path(source).expanduser().absolute()
    if not path.exists():
        raise FileNotFoundError(f"{path}: there is no such manifest or BIDS folder.")
    return read_bids(path) if path.is_dir() else (read_manifest(path), [])


def _check_distinct(table: Any) -> None:
    owners: dict[object, str] = {}
    for path, subject in zip(table["path"], table["subject"], strict=True):
        # The inode sees through links, and through case where the file system ignores it.
        status = Path(path).stat() if Path(path).exists() else None
        file = (status.st_dev, status.st_ino) if status and status.st_ino else Path(path).resolve()
        if file in owners:
            whom = " and ".join(map(repr, dict.fromkeys([owners[file], subject])))
            raise ValueError(
                f"{path} is listed twice, under subject {whom}. The same signals could then be "
                "on both sides of a split: correct or delete one of the rows."
            )
        owners[file] = subject


def _warn_of_copies(reports: dict[str, Report]) -> None:
    counts = Counter(report.fingerprint for report in reports.values())
    if copies := [path for path, report in reports.items() if counts[report.fingerprint] > 1]:
        warn(
            f"Some files hold the very same signals: {listing(copies)}. They could be on both "
            "sides of a split: keep one of each."
        )


def _problems_in_table(table: Any, target: str) -> Problems:
    problems: Problems = {}
    for path, subject, unlabelled in zip(
        table["path"], table["subject"], table["label"].isna(), strict=True
    ):
        if not exists(Path(path)):
            problems[path] = missing(Path(path))
        elif unlabelled:
            problems[path] = ValueError(
                f"{path}: the label of subject {subject!r} is missing. Fill in column {target!r}."
            )
    return problems


def _read_all(paths: list[str], options: Options, problems: Problems) -> dict[str, Report]:
    reports = {}
    for path in paths:
        try:
            reports[path] = read_file(Path(path), options)[1]
        except (ValueError, FileNotFoundError) as error:
            # A copy, as the traceback would keep the file's signals alive.
            problems[path] = type(error)(str(error))
    return reports


def _at_one_rate(reports: dict[str, Report], problems: Problems) -> dict[str, Report]:
    rates = Counter(round(report.sfreq, 4) for report in reports.values()).most_common()
    if len(rates) < 2:
        return reports
    remedy = f"Pass resample={min(rates)[0]:g} to bring all to one rate."
    at = {rate: [p for p, r in reports.items() if round(r.sfreq, 4) == rate] for rate, _ in rates}
    (usual, count), (_, runner_up) = rates[:2]
    if count == runner_up:  # no majority, so none of them is the odd one to skip
        each = "; ".join(f"{rate:g} Hz in {listing(paths, 5)}" for rate, paths in at.items())
        raise ValueError(f"The sampling rates differ: {each}. {remedy}")
    for path, report in reports.items():
        if path not in at[usual]:
            problems[path] = ValueError(
                f"{path}: its rate is {report.sfreq:g} Hz; most are at {usual:g} Hz. {remedy}"
            )
    return {path: reports[path] for path in at[usual]}


def _on_common_channels(
    first: dict[str, Report], options: Options, problems: Problems
) -> tuple[dict[str, Report], dict[str, list[str]]]:
    """Return the usable recordings' reports on their common channels, and who lacks the others."""
    for path, report in first.items():
        if options.channels and report.bads:
            problems[path] = ValueError(
                f"{path}: {listing(report.bads)} is marked bad or empty. Leave it out of channels=."
            )
    while usable := {path: report for path, report in first.items() if path not in problems}:
        names = dict.fromkeys(name for report in usable.values() for name in report.channels.names)
        good = {path: set(report.good) for path, report in usable.items()}
        lacking = {name: [path for path in usable if name not in good[path]] for name in names}
        common = tuple(name for name in names if not lacking[name])
        if not common:
            kinds = {tuple(report.good): path for path, report in usable.items()}
            each = "; ".join(f"{p} has {listing(n, 6)}" for n, p in list(kinds.items())[:5])
            raise ValueError(f"The recordings share no channel: {each}. Load each kind apart.")
        # Which epochs are dropped depends on the channels, so those with more are read again.
        wider = [path for path in usable if len(good[path]) > len(common)]
        n_problems = len(problems)
        usable |= _read_all(wider, replace(options, channels=common), problems)
        for path, report in usable.items():
            try:
                check_usable(Path(path), report)
            except ValueError as error:
                problems[path] = error
        # A recording that turned out to be unusable must not cost the others a channel.
        if len(problems) == n_problems:
            return usable, {name: paths for name, paths in lacking.items() if paths}
    return {}, {}


def _itemise(problems: Problems, most: int = 20) -> str:
    lines = [f"  {error}" for error in problems.values()]
    rest = listing((Path(path).name for path in list(problems)[most:]), 200)
    return "\n".join(lines[:most] + ([f"  Also {rest}."] if rest else []))


def _refuse(problems: Problems, total: int) -> None:
    if not problems:
        return
    absent = any(isinstance(error, FileNotFoundError) for error in problems.values())
    hint = "\nTo go on without them, pass skip_unusable=True." if len(problems) < total else ""
    raise (FileNotFoundError if absent else ValueError)(
        f"{len(problems)} of {total} recordings cannot be used:\n{_itemise(problems)}{hint}"
    )


def _assemble(
    table: Any, level: str, options: Options, survey: Survey, problems: Problems
) -> Cohort:
    reports = [survey.reports[path] for path in table["path"]]
    names, sfreq = tuple(n for n in reports[0].good if n not in survey.lacking), reports[0].sfreq
    options = replace(options, channels=names)
    recordings = [
        lazy_recording(Path(path), options, survey.reports[path]) for path in table["path"]
    ]

    table = table.reset_index(drop=True)
    if table["label"].dtype.kind == "f" and (table["label"] % 1 == 0).all():
        table["label"] = table["label"].astype(int)  # a missing label had made them floats
    table.insert(5, "n_epochs", [recording.n_epochs for recording in recordings])
    table.insert(6, "n_dropped", [report.dropped.total() for report in reports])
    if level == "epoch":
        recordings = [replace(r, epoch=k) for r in recordings for k in range(r.n_epochs)]
        table = table.loc[table.index.repeat(table["n_epochs"])].reset_index(drop=True)
        table.insert(7, "epoch", [recording.epoch for recording in recordings])
        table.insert(8, "onset", np.concatenate([report.onsets for report in reports]))
    y, groups = (np.array(table[column].tolist()) for column in ("label", "subject"))
    skipped = {path: str(error) for path, error in problems.items()}
    return Cohort(recordings, y, groups, table, list(names), sfreq, skipped, _survey=survey)
