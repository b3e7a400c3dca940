"""List the EEG recordings of a BIDS dataset as a manifest would."""

from pathlib import Path

from skeeg._core.optional import require
from skeeg.io._messages import quiet_mne
from skeeg.io.tables._records import Record, key, read_records

_SIGNALS = (".edf", ".bdf", ".vhdr", ".set", ".fif")
_ENTITIES = {"subject": "subject", "visit": "session", "task": "task", "run": "run"}


def read_bids(root: Path) -> tuple[list[Record], list[str]]:
    """Return a record for each recording, and the participants who have none."""
    mne_bids = require("mne_bids", "io")
    people = _by_id(root / "participants.tsv", "participant_id", "sub-")
    records = []
    for path in _recordings(root):
        with quiet_mne():
            entities = mne_bids.get_entities_from_fname(path.name, on_error="ignore")
        record = {"path": str(path)} | {k: entities.get(e) or "" for k, e in _ENTITIES.items()}
        home = root / f"sub-{record['subject']}"
        visits = _by_id(home / f"{home.name}_sessions.tsv", "session_id", "ses-")
        for row in (visits.get(record["visit"], {}), people.get(record["subject"], {})):
            taken = set(map(key, record))
            record |= {column: cell for column, cell in row.items() if key(column) not in taken}
        own = next((column for column in record if key(column) == "condition"), None)
        record["condition"] = record.pop(own) if own else record["task"]
        records.append(record)
    if not records:
        raise ValueError(
            f"{root} is not the root of a BIDS dataset with EEG: it has no file like "
            "sub-01/eeg/sub-01_task-rest_eeg.edf. For other folders, give a table with columns "
            "path, subject and label."
        )
    columns = dict.fromkeys((column for record in records for column in record), "")
    absent = sorted(people.keys() - {record["subject"] for record in records})
    return [columns | record for record in records], absent


def _recordings(root: Path) -> list[Path]:
    """Find the signal files, and those that a sidecar shows to be missing.

    ``mne_bids.find_matching_paths`` passes over both these and DataLad's unfetched links.
    """
    found = []
    for folder in sorted([*root.glob("sub-*/eeg"), *root.glob("sub-*/ses-*/eeg")]):
        files = sorted(folder.glob("sub-*_eeg.*"))
        signals = [file for file in files if file.suffix.lower() in _SIGNALS]
        for file in files:
            # A sidecar may serve several runs, whose names then extend its own.
            parts = set(file.stem.split("_"))
            if not any(parts <= set(signal.stem.split("_")) for signal in signals):
                signals.append(file.with_suffix(".*"))
        found += [s for s in signals if "_split-" not in s.name or "_split-01" in s.name]
    return found


def _by_id(path: Path, column: str, prefix: str) -> dict[str, Record]:
    rows: dict[str, Record] = {}
    for row in read_records(path, column) if path.exists() else []:
        name = row[column].removeprefix(prefix)
        if rows.setdefault(name, row) != row:
            raise ValueError(f"{path} has two different rows for {row[column]}. Keep one.")
    return rows
