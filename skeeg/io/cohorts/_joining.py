"""Find the row of a table that describes each recording, by its ID."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from skeeg._utils.text import listing
from skeeg.io.cohorts._inventory import Inventory
from skeeg.io.cohorts._manifest import standard_names, table_rows
from skeeg.io.tables._decode import folded
from skeeg.io.tables._records import Record, key, records_of

Id = tuple[str, ...]


def match_ids(wanted: Iterable[Id], offered: Collection[Id]) -> dict[Id, Id]:
    """Pair each ID with itself, or else with the one that differs only in padding or case.

    That is done only where neither side has a second such spelling.
    """
    spellings: dict[Id, tuple[set[Id], set[Id]]] = defaultdict(lambda: (set(), set()))
    for side, ids in enumerate((wanted, offered)):
        for each in ids:
            spellings[tuple(map(_unpadded, each))][side].add(each)
    found = {}
    for own, theirs in spellings.values():
        if len(own) == len(theirs) == 1:
            found[own.pop()] = theirs.pop()
        else:
            found |= {each: each for each in own & theirs}
    return found


def _unpadded(cell: str) -> str:
    text = re.sub(r"^(\d+)[.,]0$", r"\1", folded(cell).removeprefix("sub-"))  # saved as a float
    return re.sub(r"(?<!\d)0+(?=\d)", "", text)


def join_table(files: Inventory, fields: list[str], source: Any) -> Inventory:
    """Add a table's columns to the files of a pattern, where the fields that both have agree."""

    def respell(header: list[str]) -> list[str]:
        spelling = {key(field): field for field in fields}
        names = ["source_path" if n == "path" else n for n in standard_names(header)]
        if "subject" in fields and "subject" not in names:
            spelling.setdefault("id", "subject")
        return [spelling.get(key(name), name) for name in names]

    def is_header(cells: list[str]) -> bool:
        names = set(respell(cells))
        # A person's name must never be left out of the match.
        needed = {"subject"} if "subject" in fields else set(fields)
        return bool(needed & names) and "subject" in names.union(files.records[0])

    needed = "'subject'" if "subject" in fields else f"'subject' and a field ({listing(fields)})"
    name, rows = table_rows(source, is_header, needed)
    header = list(filter(None, respell(rows[0][1])))
    shared = [field for field in fields if field in header]
    by_id: dict[Id, Record] = {}
    for line, row in records_of(rows, name, respell):
        own = tuple(row[field] for field in shared)
        if any(own) and by_id.setdefault(own, row) != row:
            raise ValueError(
                f"{name}, row {line} is a second row for {_describe(shared, own)}. Keep one, or "
                "give the pattern a field for the column that tells them apart."
            )

    ids = [tuple(record[field] for field in shared) for record in files.records]
    matches = match_ids(ids, by_id)
    records, unlisted = [], {}
    for record, own in zip(files.records, ids, strict=True):
        if own in matches:
            row = by_id[matches[own]]
            if not (record.get("subject") or row["subject"]):
                raise ValueError(f"{name} has no subject for {_describe(shared, own)}. Fill it in.")
        else:
            row = dict.fromkeys(header, "") | {"subject": record["path"]}
            unlisted[record["path"]] = no_row(name, _describe(shared, own), map("/".join, by_id))
        records.append(record | row | record)
    used = set(matches.values())
    absent = tuple("/".join(own) for own in by_id if own not in used)
    return files._replace(records=records, absent=absent, unlisted=unlisted)


def no_row(table: str | Path, what: str, others: Iterable[str]) -> str:
    """Say that a table lacks a recording's ID."""
    examples = listing(others, 3) or "it has none"
    return f"{what} has no row in {table}. Add one, or write the ID as the table does: {examples}."


def _describe(fields: list[str], values: Id) -> str:
    return " and ".join(f"{field} {value!r}" for field, value in zip(fields, values, strict=True))
