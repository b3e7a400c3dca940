"""List the EEG recordings of a BIDS dataset as a manifest would."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TypeVar

from skeeg.io.cohorts._inventory import Inventory
from skeeg.io.cohorts._joining import match_ids, no_row
from skeeg.io.formats._suffixes import is_recording
from skeeg.io.tables._records import Record, key, read_records

T = TypeVar("T")
_ENTITIES = {"subject": "sub", "visit": "ses", "task": "task", "run": "run"}
# These get a column only in a dataset that uses them.
_RARER_ENTITIES = {
    "acquisition": "acq",
    "recording": "recording",
    "processing": "proc",
    "description": "desc",
}


def is_bids(root: Path) -> bool:
    return (root / "dataset_description.json").exists() or bool(_files(root))


def read_bids(root: Path, target: str) -> Inventory:
    """Return a record for each recording, with what the dataset's tables say of it."""
    by_id = cache(_by_id)
    records = list(map(_record, _recordings(root)))
    listed = by_id(root / "participants.tsv", "participant_id", "sub-")
    people = _spelt_as(listed, (record["subject"] for record in records))
    visits = defaultdict(set)
    for record in records:
        visits[record["subject"]].add(record["visit"])
    for record in records:
        path = Path(record["path"])
        home, visit = root / f"sub-{record['subject']}", path.parents[1]
        scans = visit / ("_".join(visit.relative_to(root).parts) + "_scans.tsv")
        sessions = by_id(home / f"{home.name}_sessions.tsv", "session_id", "ses-")
        for row in (
            _spelt_as(sessions, visits[record["subject"]]).get(record["visit"], {}),
            people.get(record["subject"], {}),
            by_id(scans, "filename", "eeg/").get(path.name, {}),
        ):
            taken = {"filename", *map(key, record)}
            record |= {column: cell for column, cell in row.items() if key(column) not in taken}
        own = next((column for column in record if key(column) == "condition"), None)
        record["condition"] = record.pop(own) if own else record["task"]
    if not records:
        raise ValueError(
            f"{root} is not the root of a BIDS dataset with EEG: it has no file like "
            "sub-01/eeg/sub-01_task-rest_eeg.edf. For other folders, give a pattern such as "
            f"'{root}/{{label}}/{{subject}}.edf', or a table with columns path and subject."
        )
    unlisted = {}
    if any(key(column) == key(str(target)) for row in listed.values() for column in row):
        for record in records:
            if key(str(target)) not in map(key, record):
                who, others = f"sub-{record['subject']}", (f"sub-{name}" for name in listed)
                unlisted[record["path"]] = no_row("participants.tsv", who, others)
    columns = dict.fromkeys((column for record in records for column in record), "")
    if unlisted and key(str(target)) not in map(key, columns):
        columns[str(target)] = ""
    records = [columns | record for record in records]
    if key(str(target)) not in map(key, columns):
        _add_phenotype(root, records, visits, str(target))
    notes = ("IDs in participants.tsv are padded or cased unlike the folders'.",)
    absent = sorted(people.keys() - visits.keys())
    return Inventory(
        records, tuple(absent), notes * (people.keys() != listed.keys()), unlisted=unlisted
    )


def _record(path: Path) -> Record:
    entities = dict(re.findall(r"(?:^|_)([a-z]+)-([^_]+)", path.name))
    record = {"path": str(path)} | {k: entities.get(e, "") for k, e in _ENTITIES.items()}
    return record | {k: entities[e] for k, e in _RARER_ENTITIES.items() if e in entities}


def _spelt_as(rows: dict[str, T], ids: Iterable[str]) -> dict[str, T]:
    """Give a table's rows the IDs as the file names have them: 001 for 01."""
    matches = match_ids([(name,) for name in rows], {(name,) for name in ids})
    return {matches.get((name,), (name,))[0]: row for name, row in rows.items()}


def _files(root: Path) -> list[Path]:
    folders = sorted([*root.glob("sub-*/eeg"), *root.glob("sub-*/ses-*/eeg")])
    return [file for folder in folders for file in sorted(folder.glob("sub-*_eeg.*"))]


def _recordings(root: Path) -> list[Path]:
    """Find the signal files, and those that a sidecar shows to be missing.

    ``mne_bids.find_matching_paths`` passes over both these and DataLad's unfetched links.
    """
    by_folder = defaultdict(list)
    for file in _files(root):
        by_folder[file.parent].append(file)
    found = []
    for files in by_folder.values():
        signals = list(filter(is_recording, files))
        for file in files:
            # A sidecar may serve several runs, whose names then extend its own.
            parts = _name_parts(file)
            if not any(parts <= _name_parts(signal) for signal in signals):
                signals.append(file.with_suffix(".*"))
        found += [s for s in signals if not re.search(r"_split-(?!0*1_)", s.name)]
    return found


def _name_parts(file: Path) -> set[str]:
    return set(file.name.partition("_eeg.")[0].split("_"))


def _by_id(path: Path, column: str, prefix: str) -> dict[str, Record]:
    rows: dict[str, Record] = {}
    for row in read_records(path, column) if path.exists() else []:
        name = row[column].removeprefix(prefix)
        if name and rows.setdefault(name, row) != row:
            raise ValueError(f"{path} has two different rows for {row[column]}. Keep one.")
    return rows


def _add_phenotype(
    root: Path, records: list[Record], visits: dict[str, set[str]], target: str
) -> None:
    """Take the target from the table in phenotype/ that has it, for a person or for a visit."""
    values: dict[str, dict[str, str]] = defaultdict(dict)  # by person, and then by visit
    for path in sorted(root.glob("phenotype/[!.]*.tsv")):
        for row in read_records(path, "participant_id", "session_id", target):
            who = row["participant_id"].removeprefix("sub-")
            when = row.get("session_id", "").removeprefix("ses-").replace("n/a", "")
            cell = row.get(target)
            if cell is not None and values[who].setdefault(when, cell) != cell:
                raise ValueError(f"{path} gives sub-{who} a second value of {target!r}. Keep one.")
    people = _spelt_as(values, (record["subject"] for record in records))
    for record in records if values else []:
        own = _spelt_as(people.get(record["subject"], {}), visits[record["subject"]])
        record[target] = own.get(record["visit"], own.get("", ""))
