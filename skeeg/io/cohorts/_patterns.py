"""List the recordings whose paths fit a pattern such as ``study/{label}/{subject}.edf``."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any

from skeeg._data.targets import is_control
from skeeg._utils.text import listing
from skeeg.io.cohorts._inventory import Inventory, suffix_of, walk
from skeeg.io.cohorts._joining import join_table
from skeeg.io.cohorts._manifest import standard_names
from skeeg.io.formats._suffixes import is_recording
from skeeg.io.tables._records import Record, key

_TOKEN = re.compile(r"(\{[^{}/]*\}|\*\*/|\*)")
_FIELD = re.compile(r"\{([^\W\d]\w*)(?::(.+))?\}")
_DIGITS = r"(?<!\d)\d+(?!\d)"
_KINDS = {"d": _DIGITS, "l": r"[^\W\d_]+"}
_MOST_TOKENS = 12
_ANY_DEPTH = 32


def is_pattern(path: Path) -> bool:
    return bool(_TOKEN.search(path.as_posix()))


def read_pattern(source: Path, target: str, table: Any = None) -> Inventory:
    """Return a record for each file that fits, with its fields and its row of ``table``."""
    # A folder that exists is meant literally, whatever signs its name holds.
    root = next(p for p in source.parents if not is_pattern(p) or p.is_dir())
    pattern = unicodedata.normalize("NFC", source.relative_to(root).as_posix())
    if not root.is_dir():
        raise FileNotFoundError(f"{root}: there is no such folder. Correct the pattern.")
    shortest, longest = (_compile(pattern, greedy=greedy) for greedy in (False, True))
    fields = standard_names(list(shortest.groupindex))
    if "path" in fields or not (_names_person(fields) or (fields and table is not None)):
        raise ValueError(
            f"The pattern {pattern!r} needs a field {{subject}} that names the person, and none "
            "called path or file. If each group numbers its own people, use {label} and {number}."
        )
    open_ended = bool(_TOKEN.search(source.suffix or source.name))
    records, others = [], []
    for path in walk(root, _ANY_DEPTH if "**" in pattern else pattern.count("/") + 1):
        name = unicodedata.normalize("NFC", path.relative_to(root).as_posix())
        first, last = shortest.fullmatch(name), longest.fullmatch(name)
        if not first or not last or (open_ended and not is_recording(path)):
            others.append(path)
        elif first.groupdict() != last.groupdict():
            raise ValueError(
                f"{path} fits {pattern!r} both as {first.groupdict()} and as {last.groupdict()}. "
                "Narrow a field: {name:d} takes digits, {name:l} letters, and {name:rest|task} "
                "one of these words."
            )
        else:
            records.append(_record(path, first.groupdict()))
    if not records:
        seen = listing((path.relative_to(root).as_posix() for path in others), 5)
        raise FileNotFoundError(
            f"No file in {root} fits {pattern!r}. Down to that depth it holds {seen or 'none'}."
        )

    suffixes = {suffix_of(Path(record["path"])).lower() for record in records}
    missed = [p.relative_to(root).as_posix() for p in others if suffix_of(p).lower() in suffixes]
    notes, doubts = list[str](), list[str]()
    if missed:
        # A pattern that leaves out many files is meant to; a few are more likely misnamed.
        (doubts if len(missed) <= len(records) / 5 else notes).append(
            f"{len(missed)} files do not fit {pattern!r} and are not read: {listing(missed, 3)}."
        )
    found = Inventory(records)
    if table is not None:
        found = join_table(found, fields, table)
    if "subject" in records[0] and (shared := _under_several_labels(records, target)):
        doubts.append(
            f"Subjects {listing(shared, 5)} occur under several labels, and count as one person "
            "each. If each group numbers its own people, write {number} for {subject}."
        )
    return found._replace(notes=tuple(notes), doubts=tuple(doubts))


def _compile(pattern: str, *, greedy: bool) -> re.Pattern[str]:
    """Fields take as much or as little as they can: where the two differ, a path is ambiguous."""
    pieces = _TOKEN.split(pattern)
    if len(pieces) // 2 > _MOST_TOKENS:
        raise ValueError(
            f"{pattern!r} has more fields and stars than the limit of {_MOST_TOKENS}. Use fewer."
        )
    pieces[-1], dot, suffix = pieces[-1].partition(".")
    lazy, parts, names = "" if greedy else "?", [], set()
    for piece in pieces:
        field = _FIELD.fullmatch(piece)
        if piece in ("*", "**/"):
            parts.append(f"[^/]*{lazy}" if piece == "*" else f"(?:[^/]+/)*{lazy}")
        elif field is None and not re.search("[{}]", piece):
            # Names typed by hand have stray double spaces.
            parts.append("(?<! ) +(?! )".join(map(re.escape, re.split(" +", piece))))
        elif field is None or not field[1].isidentifier() or not _is_kind(field[2]):
            raise ValueError(
                f"{piece!r} in the pattern {pattern!r} is not a field. Write {{name}}, {{name:d}} "
                "for digits, {name:l} for letters, or {name:rest|task} for one of these words."
            )
        elif field[1] in names:
            parts.append(f"(?P={field[1]})")
        else:
            names.add(field[1])
            parts.append(f"(?P<{field[1]}>{_content(field[1], field[2], greedy)})")
    return re.compile("".join(parts) + f"(?i:{re.escape(dot + suffix)})")


def _names_person(fields: Collection[str]) -> bool:
    return "subject" in fields or ("number" in fields and not {"group", "label"}.isdisjoint(fields))


def _is_kind(kind: str | None) -> bool:
    return kind is None or kind in _KINDS or ("|" in kind and all(kind.split("|")))


def _content(name: str, kind: str | None, greedy: bool) -> str:
    if kind and "|" in kind:
        return "|".join(map(re.escape, sorted(kind.split("|"), key=len, reverse=greedy)))
    if kind == "d" or (name == "number" and not kind):
        return _DIGITS
    return _KINDS.get(kind or "", "[^/]+") + ("" if greedy else "?")


def _record(path: Path, fields: dict[str, str]) -> Record:
    record = dict(zip(standard_names(list(fields)), fields.values(), strict=True))
    if "subject" not in record and _names_person(record):
        number = record["number"].lstrip("0") or "0"
        record["subject"] = f"{record.get('group') or record['label']}-{number}"
    return {"path": str(path)} | record


def _under_several_labels(records: list[Record], target: str) -> list[str]:
    """Find the people who may be namesakes in different groups."""
    labels = defaultdict(set)
    for record in records:
        cells = (cell for name, cell in record.items() if key(name) in ("group", key(str(target))))
        labels[record["subject"]].add(tuple(cells))
    shared = [subject for subject, found in labels.items() if len(found) > 1]
    # Everybody under every label is a study of states, such as eyes open and closed.
    has_controls = any(is_control(cell) for found in labels.values() for c in found for cell in c)
    return shared if len(shared) < len(labels) or has_controls else []
