"""A table that lists recordings, with the person behind each."""

import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

from skeeg._utils.text import listing
from skeeg.io.cohorts._inventory import Inventory
from skeeg.io.tables._records import key, read_rows, records_of
from skeeg.io.tables._workbooks import Rows, cell_text

# A column goes by another name only in a table that lacks its own.
_OTHER_NAMES = {
    "path": ("filepath", "file", "filename", "recording"),
    "subject": ("subjectid", "participant", "participantid", "person", "personid"),
    "visit": ("session", "sessionid"),
    "label": (),
    "condition": (),
}
_NO_VALUE = {"", "n/a", "N/A", "#N/A", "nan", "NaN", "NAN", "<NA>"}  # NA and Nan may be people
_JOIN_INSTEAD = (
    " If the files are named by an ID, give a pattern such as 'eeg/{subject}.edf' as the source, "
    "and this as table=."
)


def read_manifest(source: Any) -> Inventory:
    """Return a record for each row of a file or a DataFrame, with absolute paths."""
    name, rows = table_rows(source, _is_manifest_header, "'path' and 'subject'", _JOIN_INSTEAD)
    folder = source.parent if isinstance(source, Path) else Path.cwd()
    records = []
    for line, record in records_of(rows, name, standard_names):
        for column in ("path", "subject"):
            if record[column] in _NO_VALUE:
                raise ValueError(
                    f"{name}, row {line} ({listing(filter(None, record.values()))}) has no "
                    f"{column}. Fill it in, or delete the row."
                )
        try:
            records.append(record | {"path": str(_locate(record["path"], folder))})
        except (OSError, ValueError) as error:
            raise ValueError(
                f"{name}, row {line}: {record['path'][:80]!r} cannot be used as a path "
                f"({getattr(error, 'strerror', error)}). Correct it."
            ) from error
    if not records:
        raise ValueError(f"{name} lists no recordings. Add a row for each one.")
    return Inventory(records)


def table_rows(
    source: Any, is_header: Callable[[list[str]], bool], needed: str, hint: str = ""
) -> tuple[str, Rows]:
    """Return the name of a file or a DataFrame for messages, and its rows from the header on."""
    if isinstance(source, Path):
        return str(source), read_rows(source, is_header, needed, hint)
    cells = source.astype(object).where(source.notna(), None).to_numpy().tolist()
    rows = [(i, list(map(cell_text, row))) for i, row in enumerate([source.columns, *cells])]
    if not is_header(rows[0][1]):
        seen = listing(map(repr, rows[0][1]), 40)
        raise ValueError(f"The table needs columns {needed}: it has {seen}.{hint}")
    return "The table", rows


def standard_names(header: list[str]) -> list[str]:
    """Respell the columns that have a meaning here, such as Participant_ID for subject."""
    keys, names = [key(cell) for cell in header], list(header)
    for name, others in _OTHER_NAMES.items():
        found = [i for i, k in enumerate(keys) if k == name]
        others_found = [i for i, k in enumerate(keys) if k in others]
        for i in found or (others_found if len(others_found) == 1 else []):
            names[i] = name
    return names


def _is_manifest_header(cells: list[str]) -> bool:
    return {"path", "subject"} <= set(standard_names(cells))


def _locate(cell: str, folder: Path) -> Path:
    """Read a path as written, or else with Windows' separators or macOS' accents."""
    spellings = (cell.replace("\\", "/"), cell, unicodedata.normalize("NFD", cell))
    paths = [folder / (Path(s).expanduser() if s.startswith("~/") else s) for s in spellings]
    return next((path for path in paths if path.exists()), paths[0])
