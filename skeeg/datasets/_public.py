"""Public EEG recordings as cohorts."""

import os
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

from skeeg._utils.optional import require
from skeeg._utils.text import listing
from skeeg.io import Cohort, load_cohort
from skeeg.io._messages import quiet_mne
from skeeg.io._options import as_list
from skeeg.io.tables._records import read_records

_EEGMAT_URL = "https://physionet.org/files/eegmat/1.0.0/"
_EEGMAT_CHECKSUMS = Path(__file__).with_name("eegmat_checksums.txt")
_EEGMMIDB_URL = "https://physionet.org/files/eegmmidb/1.0.0/"
_MOSCOW_URL = "http://brain.bio.msu.ru/eeg_data/schizophrenia/"
_MOSCOW_GROUPS = {"norm": ("control", 39), "sch": ("patient", 45)}
# Marks a folder that we download into, so that an interrupted download is resumed, not mistaken
# for somebody's own choice of recordings.
_OURS = ".skeeg-download"


def fetch_eegmat(
    folder: str | os.PathLike[str] | None = None,
    *,
    subjects: int | str | Sequence[int | str] | None = None,
    target: str = "subject",
    level: Literal["recording", "epoch"] = "recording",
    **options: Any,
) -> Cohort:
    """Load "EEG During Mental Arithmetic Tasks": 36 adults, 19 channels, 500 Hz.

    Each person has about three minutes in condition ``"rest"`` and one in ``"task"``. Downloads
    come from PhysioNet and are checked against its SHA-256 sums. The licence is ODC-By 1.0; cite
    Zyma et al. 2019, Data 4(1):14, and doi:10.13026/C2JQ1P.

    Parameters
    ----------
    folder : path-like, optional
        A folder that already holds recordings is used as it is, with no network and no writing.
        A new or empty one is downloaded into. Default: skeeg's folder in the user's cache.
    subjects : int, str or list, optional
        Numbers from 0 to 35, or IDs such as ``"Subject00"``. Default: everyone available.
    target : str, default="subject"
        The column for ``y``: ``"subject"``, ``"condition"``, or one of the publisher's
        ``subject-info.csv``, such as ``"Count quality"``.
    level : {"recording", "epoch"}, default="recording"
        What one element of ``X`` stands for.
    **options
        The other options of `skeeg.io.load_cohort`, such as ``duration`` or ``condition``.

    Returns
    -------
    Cohort
    """
    root, download = _prepare(folder, "eegmat", "Subject??_?.edf")
    runs = {"rest": "_1.edf", "task": "_2.edf"}

    def fetch(names: list[str]) -> None:
        store = require("pooch", "io").create(root, _EEGMAT_URL, retry_if_failed=1)
        store.load_registry(_EEGMAT_CHECKSUMS)
        for name in ["subject-info.csv", *(n + run for n in names for run in runs.values())]:
            store.fetch(name)

    everyone = {k: f"Subject{k:02d}" for k in range(36)}
    rows = _rows(root, everyone, subjects, runs, fetch if download else None)
    if info := next(root.rglob("subject-info.csv"), None):
        people = {row.pop("subject"): row for row in read_records(info, "subject")}
        rows = [row | people.get(row["subject"], {}) for row in rows]
    return _load(rows, target, level, options)


def fetch_eegmmidb(
    folder: str | os.PathLike[str] | None = None,
    *,
    subjects: int | str | Sequence[int | str] | None = None,
    target: str = "subject",
    level: Literal["recording", "epoch"] = "recording",
    **options: Any,
) -> Cohort:
    """Load the baselines of "EEG Motor Movement/Imagery": 109 adults, 64 channels, 160 Hz.

    Each person has a minute in condition ``"eyes_open"`` and one in ``"eyes_closed"``. MNE
    downloads them from PhysioNet and checks them. The licence is ODC-By 1.0; cite Schalk et al.
    2004, IEEE TBME 51(6):1034, and doi:10.13026/C28G6P.

    Parameters
    ----------
    folder : path-like, optional
        As for `fetch_eegmat`. MNE's own data folder will do.
    subjects : int, str or list, optional
        Numbers from 1 to 109, or IDs such as ``"S001"``. Default: everyone available.
    target : {"subject", "condition"}, default="subject"
        The column for ``y``.
    level : {"recording", "epoch"}, default="recording"
        What one element of ``X`` stands for.
    **options
        The other options of `skeeg.io.load_cohort`. Here ``resample`` defaults to 160, because
        the set has recordings at 128 Hz too; it leaves those at 160 Hz untouched.

    Returns
    -------
    Cohort
    """
    root, download = _prepare(folder, "eegmmidb", "S???R0[12].edf")

    def fetch(names: list[str]) -> None:
        numbers = [int(name[1:]) for name in names]
        with quiet_mne() as mne:
            load = mne.datasets.eegbci.load_data
            load(numbers, [1, 2], path=root, update_path=False, base_url=_EEGMMIDB_URL)

    everyone = {k: f"S{k:03d}" for k in range(1, 110)}
    runs = {"eyes_open": "R01.edf", "eyes_closed": "R02.edf"}
    rows = _rows(root, everyone, subjects, runs, fetch if download else None)
    return _load(rows, target, level, {"resample": 160.0} | options)


def fetch_moscow(
    folder: str | os.PathLike[str] | None = None,
    *,
    target: str = "label",
    level: Literal["recording", "epoch"] = "recording",
    **options: Any,
) -> Cohort:
    """Load the Moscow set: a minute of rest from 84 adolescents, 16 channels, 128 Hz.

    The 39 labelled ``"control"`` are healthy and the 45 labelled ``"patient"`` have
    schizophrenia-spectrum symptoms. Each file counts as one person, named after it. The
    amplitude unit is doubtful, so do not rely on ``reject``. No checksums are published:
    downloads are checked for their number of files and each file's length. No licence is
    stated, so do not redistribute them; cite Borisov et al. 2005, Human Physiology 31:255.

    Parameters
    ----------
    folder : path-like, optional
        As for `fetch_eegmat`. It holds ``norm.zip`` and ``sch.zip``, which are read without
        unpacking, or folders ``norm`` and ``sch``.
    target : {"label", "subject"}, default="label"
        The column for ``y``.
    level : {"recording", "epoch"}, default="recording"
        What one element of ``X`` stands for.
    **options
        The other options of `skeeg.io.load_cohort`.

    Returns
    -------
    Cohort
    """
    root, download = _prepare(folder, "moscow", "*.eea", "norm.zip", "sch.zip")
    rows = []
    for group, (label, count) in _MOSCOW_GROUPS.items():
        archive = root / f"{group}.zip"
        if download and not archive.exists():
            _download_moscow(archive, count)
        files = [
            f
            for f in root.rglob("*.eea")
            if group in f.relative_to(root).as_posix().lower().split("/")
        ]
        files = _visible(files or _members(next(root.rglob(archive.name), archive)))
        if not files:
            raise FileNotFoundError(
                f"{root} has neither {archive.name} nor a folder {group} of .eea files. Add it, "
                "or give a new folder to download into."
            )
        rows += [
            {"path": str(file), "subject": file.stem, "label": label, "condition": "rest"}
            for file in sorted(files, key=lambda file: file.name)
        ]
    return _load(rows, target, level, options)


def _prepare(folder: str | os.PathLike[str] | None, name: str, *patterns: str) -> tuple[Path, bool]:
    """Return the dataset's folder, and whether it is one to download into."""
    for module in ("mne", "pandas"):  # before any download
        require(module, "io")
    if folder is None:
        return Path(require("pooch", "io").os_cache("skeeg")) / name, True
    root = Path(folder).expanduser().absolute()
    if root.is_file():
        raise ValueError(f"{root} is a file. Give the folder that holds the recordings.")
    if (root / _OURS).exists() or not root.exists() or not any(root.iterdir()):
        return root, True
    if not any(next(root.rglob(pattern), None) for pattern in patterns):
        raise FileNotFoundError(
            f"{root} holds no {name} recordings ({listing(patterns)}). Give the folder that "
            "does, or a new or empty one to download into."
        )
    return root, False


def _download(root: Path, fetch: Callable[[], object]) -> None:
    root.mkdir(parents=True, exist_ok=True)
    (root / _OURS).touch()
    try:
        fetch()
    except OSError as error:  # requests' errors are OSErrors
        raise OSError(
            f"The download into {root} failed ({error}). Try again, which resumes it, or pass a "
            "folder that already holds the recordings."
        ) from error


def _rows(
    root: Path,
    everyone: dict[int, str],
    subjects: Any,
    runs: dict[str, str],
    fetch: Callable[[list[str]], None] | None,
) -> list[dict[str, str]]:
    """List each chosen person's file for each condition, downloading those that are missing."""
    names = list(everyone.values()) if subjects is None else _subject_names(subjects, everyone)

    def on_disk() -> dict[str, Path]:
        return {file.name: file for file in sorted(root.rglob("*.edf"))}

    files = on_disk()
    if fetch is not None:
        if needed := [n for n in names if any(n + run not in files for run in runs.values())]:
            _download(root, lambda: fetch(needed))
            files = on_disk()
    elif subjects is None:  # half a person is kept, for load_cohort to report the other half
        names = [n for n in names if any(n + run in files for run in runs.values())]
    return [
        {"path": str(files.get(name + run, root / (name + run))), "subject": name, "condition": c}
        for name in names
        for c, run in runs.items()
    ]


def _subject_names(subjects: Any, everyone: dict[int, str]) -> list[str]:
    names = []
    for subject in as_list(subjects) or [None]:
        name = everyone.get(int(subject)) if re.fullmatch(r"\d+", str(subject)) else subject
        if name not in everyone.values():
            first, last = min(everyone), max(everyone)
            raise ValueError(
                f"There is no subject {subject!r}. Give numbers from {first} to {last}, or IDs "
                f"such as {everyone[first]!r}."
            )
        names.append(str(name))
    return list(dict.fromkeys(names))


def _members(archive: Path) -> list[Path]:
    if not archive.exists():
        return []
    try:
        with zipfile.ZipFile(archive) as members:
            return [archive / name for name in members.namelist() if name.lower().endswith(".eea")]
    except zipfile.BadZipFile as error:
        raise ValueError(f"{archive} is truncated or not a zip file. Fetch it again.") from error


def _visible(files: Iterable[Path]) -> list[Path]:
    """Leave out the ``._`` companions that macOS adds."""
    return [file for file in files if not file.name.startswith(".")]


def _download_moscow(archive: Path, count: int) -> None:
    def fetch() -> None:
        retrieve = require("pooch", "io").retrieve
        retrieve(_MOSCOW_URL + archive.name, None, fname=archive.name, path=archive.parent)

    _download(archive.parent, fetch)
    if not zipfile.is_zipfile(archive) or len(_visible(_members(archive))) != count:
        archive.unlink()
        raise ValueError(
            f"{_MOSCOW_URL}{archive.name} did not give a zip file of {count} recordings. Try "
            "again later, or pass a folder that already holds them."
        )


def _load(rows: list[dict[str, str]], target: str, level: Any, options: dict[str, Any]) -> Cohort:
    table = require("pandas", "io").DataFrame(rows)
    return load_cohort(table, target=target, level=level, **options)
