"""From a source that lists recordings to a cohort."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from skeeg._utils import checks
from skeeg._utils.optional import require
from skeeg.io._messages import gathering, warn
from skeeg.io._options import read_options
from skeeg.io.cohorts._assembly import assemble
from skeeg.io.cohorts._bids import is_bids, read_bids
from skeeg.io.cohorts._cohort import Cohort
from skeeg.io.cohorts._folders import read_folders
from skeeg.io.cohorts._inventory import GENERAL_SUFFIX, Inventory, suffix_of
from skeeg.io.cohorts._manifest import read_manifest
from skeeg.io.cohorts._patterns import is_pattern, read_pattern
from skeeg.io.cohorts._summary import doubts
from skeeg.io.cohorts._survey import Problems, Surveyor, itemise
from skeeg.io.cohorts._table import build_table, find_column, matching
from skeeg.io.cutting._file import missing
from skeeg.io.formats._suffixes import exists, is_recording

if TYPE_CHECKING:
    import pandas as pd


def load_cohort(
    source: "str | os.PathLike[str] | pd.DataFrame",
    *,
    table: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    target: str = "label",
    level: Literal["recording", "epoch"] = "recording",
    subject: str | int | Sequence[str | int] | None = None,
    visit: str | int | Sequence[str | int] | None = None,
    condition: str | Sequence[str] | None = None,
    task: str | Sequence[str] | None = None,
    skip_unusable: bool = False,
    verbose: int | None = None,
    duration: float = 4.0,
    channels: str | Sequence[str] | None = None,
    sfreq: float | None = None,
    resample: float | None = None,
    band: tuple[float | None, float | None] | None = None,
    notch: float | Sequence[float] | None = None,
    reject: float | None = None,
    annotations: str | int | Sequence[str | int] | None = None,
    unit: str | None = None,
    max_epochs: int | None = None,
    reference: str | Sequence[str] | None = None,
    overlap: float = 0.0,
    events: str | int | Sequence[str | int] | None = None,
    tmin: float = 0.0,
    ch_names: Sequence[str] | None = None,
    variable: str | None = None,
    orientation: Sequence[str] | None = None,
) -> Cohort:
    """Load a folder, a table of recordings or a BIDS dataset as ``X``, ``y`` and ``groups``.

    The files are read one at a time to check them, count their epochs and measure their quality.
    No signal is kept in memory: estimators read it again when they need it. Unless `channels` is
    given, the cohort has the EEG channels that are good in every recording. Whatever puts results
    in doubt, such as references that differ or channels lost, is said in one warning.

    Parameters
    ----------
    source : path-like or pandas.DataFrame
        A folder with a subfolder for each group, or for each person with ``target="subject"``.
        Or a pattern whose fields become columns, such as ``"study/{label}/{subject}.edf"``.
        Or a manifest (CSV, TSV, xlsx or DataFrame) with columns ``path`` and ``subject``, and
        optionally ``label``, ``visit``, ``condition`` and others. Paths are relative to the
        manifest's folder, or for a DataFrame to the working directory. Or the root of a BIDS
        dataset, whose sessions are visits, whose tasks are conditions, and whose
        ``participants.tsv`` gives the other columns.
    table : path-like or pandas.DataFrame, optional
        With a pattern as `source`, a table without paths that gives the other columns. Each file
        gets the row that agrees with it in the fields that are also columns, such as ``subject``.
        Leading zeros and case make no difference.
    target : str, default="label"
        The column for ``y``. ``"subject"`` is for identification, and needs no labels.
        With `events` at ``level="epoch"``, ``"event"`` labels each trial by its event.
    level : {"recording", "epoch"}, default="recording"
        What one element of ``X``, and so one row of features, stands for.
    subject, visit, condition, task : value or list of values, optional
        Read only the recordings that have these values, as `Cohort.select` matches them.
    skip_unusable : bool, default=False
        Instead of raising, leave out the recordings that are missing, damaged or unlabelled,
        lack a requested channel, have no usable epoch or have a minority's rate. They are named
        in a warning and in `Cohort.skipped`.
    verbose : int, optional
        1 shows a progress bar, and 0 hides it. By default it appears after five seconds.
    duration, channels, sfreq, resample, band, notch, reject, annotations, unit, max_epochs
        How to read each file: see `read_epochs`.
    reference, overlap, events, tmin, ch_names, variable, orientation
        Likewise.

    Returns
    -------
    Cohort
        It unpacks as ``X, y, groups``.

    Raises
    ------
    FileNotFoundError
        If the source or a recording is missing.
    ValueError
        If the source is ambiguous or lists a file twice, or a recording is unusable. The message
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
    >>> _ = (root / "cohort.txt").write_text("\\n".join(rows))
    >>> X, y, groups = load_cohort(root / "cohort.txt", sfreq=100)
    >>> X[0].load().shape, y.tolist(), groups.tolist()
    ((3, 2, 400), ['control', 'patient'], ['01', '02'])

    The same files by a pattern, as an array and as a table of features:

    >>> from skeeg import CorrelationVectors
    >>> cohort = load_cohort(root / "{subject:a|b}.csv", target="subject", sfreq=100)
    >>> cohort.to_array().shape, list(cohort.to_frame(CorrelationVectors()))
    ((2, 3, 2, 400), ['subject', 'label', 'r_C3-C4'])
    >>> folder.cleanup()
    """
    require("mne", "io")
    options = read_options(locals())
    if level not in ("recording", "epoch"):
        raise ValueError(f"level must be 'recording' or 'epoch', not {level!r}.")
    if verbose is not None and not isinstance(verbose, bool):
        checks.integer("verbose", verbose, 0)
    if by_event := bool(options.events) and target == "event":
        if level != "epoch":
            raise ValueError("target='event' gives each epoch a label, so it needs level='epoch'.")
        target = "subject"  # the source need not have labels
    with gathering(from_mne=False) as remarks:
        found = _take_inventory(source, table, target)
    found = found._replace(doubts=(*remarks.warnings[:3], *found.doubts))
    rows = _tabulate(found, source, table, target)
    wanted = {"subject": subject, "visit": visit, "condition": condition, "task": task}
    rows = rows[matching(rows, {k: v for k, v in wanted.items() if v is not None})]

    problems = _problems_in_table(rows, found, target)
    if not skip_unusable:  # before the slow part
        _refuse(problems, len(rows))
    files = Surveyor(options, problems, verbose)
    files.survey([path for path in rows["path"] if path not in problems])
    if not skip_unusable or not files.reports:
        _refuse(problems, len(rows))

    if subject is not None:
        found = found._replace(absent=())
    cohort = assemble(rows, found, files, by_epoch=level == "epoch", label_by_event=by_event)
    if message := doubts(cohort):
        warn(message)
    return cohort


def _take_inventory(source: Any, table: Any, target: str) -> Inventory:
    if table is not None:
        return _join(source, table, target)
    if isinstance(source, require("pandas", "io").DataFrame):
        return read_manifest(source)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(
            "source must be a folder, a pattern, a manifest's path or a DataFrame, not "
            f"{type(source)}."
        )
    path = Path(source).expanduser().absolute()
    if path.is_dir():
        return read_bids(path, target) if is_bids(path) else read_folders(path, target)
    if path.exists():
        if is_recording(path) and not GENERAL_SUFFIX.fullmatch(suffix_of(path)):
            raise ValueError(f"{path} is one recording. Give its folder, or use read_epochs.")
        return read_manifest(path)
    if is_pattern(path):
        return read_pattern(path, target)
    raise FileNotFoundError(f"{path}: there is no such manifest or folder.")


def _join(source: Any, table: Any, target: str) -> Inventory:
    if (
        not isinstance(source, str | os.PathLike)
        or Path(source).exists()
        or not is_pattern(Path(source))
    ):
        raise ValueError(
            "table= is joined to the files of a pattern. Give one as the source, such as "
            "'eeg/{subject}.edf', or leave table= out."
        )
    if isinstance(table, str | os.PathLike):
        table = Path(table).expanduser().absolute()
        if not table.is_file():
            raise FileNotFoundError(f"{table}: there is no such table. Correct table=.")
    elif not isinstance(table, require("pandas", "io").DataFrame):
        raise ValueError(f"table must be a path or a DataFrame, not {type(table)}.")
    return read_pattern(Path(source).expanduser().absolute(), target, table)


def _tabulate(found: Inventory, source: Any, joined: Any, target: str) -> Any:
    source = source if joined is None else joined
    on_disk = isinstance(source, str | os.PathLike)
    try:
        table = build_table(found.records, target, typed=not on_disk)
        _check_distinct(table)
    except ValueError as error:
        raise ValueError(f"{source}: {error}" if on_disk else str(error)) from None
    return table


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


def _problems_in_table(table: Any, found: Inventory, target: str) -> Problems:
    problems: Problems = {}
    column = find_column(found.records[0], target, "target=")
    for row, path, subject, unlabelled in zip(
        table.index, table["path"], table["subject"], table["label"].isna(), strict=True
    ):
        if not exists(Path(path)):
            problems[path] = missing(Path(path))
        elif path in found.unlisted:
            problems[path] = ValueError(f"{path}: {found.unlisted[path]}")
        elif unlabelled:
            cell = found.records[row][column]
            problems[path] = ValueError(
                f"{path}: the label of subject {subject!r} is missing. Fill in column {target!r}."
                + (
                    f" {cell!r} stands for a missing value: if it is a label, rename it."
                    * bool(cell)
                )
            )
    return problems


def _refuse(problems: Problems, total: int) -> None:
    if not problems:
        return
    absent = any(isinstance(error, FileNotFoundError) for error in problems.values())
    hint = "\nTo go on without them, pass skip_unusable=True." if len(problems) < total else ""
    reasons = itemise({path: str(error) for path, error in problems.items()})
    raise (FileNotFoundError if absent else ValueError)(
        f"{len(problems)} of {total} recordings cannot be used:\n{reasons}{hint}"
    )
