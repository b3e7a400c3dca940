"""What a source lists, before any recording is read."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from skeeg.io.formats._suffixes import is_recording
from skeeg.io.tables._records import Record

# Files of these kinds may be recordings, but are just as often notes, events or results.
GENERAL_SUFFIX = re.compile(r"\.(?:csv|tsv|txt|dat|asc|mat|npy|npz)(?:\.gz)?", re.IGNORECASE)
_MOST_ENTRIES = 1_000_000


class Inventory(NamedTuple):
    records: list[Record]  # one for each recording, with its path and subject
    absent: tuple[str, ...] = ()  # participants without a recording
    notes: tuple[str, ...] = ()  # how the source was understood
    doubts: tuple[str, ...] = ()  # where it may have been misunderstood
    unlisted: Mapping[str, str] = {}  # by path, why a table says nothing of a recording


def walk(root: Path, depth: int) -> Iterator[Path]:
    """Yield the files down to ``depth`` levels, in order. A recording may itself be a folder."""
    pending, seen, count = [(root, depth)], set[Path](), 0
    while pending:
        folder, levels = pending.pop()
        if (real := folder.resolve()) in seen:  # a link may lead back up
            continue
        seen.add(real)
        entries = sorted(p for p in folder.iterdir() if not p.name.startswith((".", "__MACOSX")))
        if (count := count + len(entries)) > _MOST_ENTRIES:
            raise ValueError(
                f"{root} holds more files than the limit of {_MOST_ENTRIES:,}. Give the folder of "
                "the study itself."
            )
        folders = dict.fromkeys(p for p in entries if p.is_dir() and not is_recording(p))
        yield from (p for p in entries if p not in folders)
        if levels > 1:
            pending += [(p, levels - 1) for p in reversed(folders)]


def suffix_of(path: Path) -> str:
    """The suffix as it is written, with that of a compressed file's contents: ``.csv.gz``."""
    return "".join(path.suffixes[-2:]) if path.suffix.lower() == ".gz" else path.suffix


def short_names(paths: Collection[str]) -> dict[str, str]:
    """Name each file for a message: with its folders only if other files share its name."""
    names = {path: Path(path).name for path in paths}
    if len(set(names.values())) == len(names):
        return names
    levels = zip(*(Path(path).parts[:-1] for path in paths), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    return {path: Path(*Path(path).parts[shared:]).as_posix() for path in paths}
