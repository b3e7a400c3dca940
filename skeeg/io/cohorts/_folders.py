"""List the recordings in a folder that has a subfolder for each group or person."""

import re
from collections import Counter, defaultdict
from pathlib import Path

from skeeg._utils.text import listing
from skeeg.io.cohorts._inventory import GENERAL_SUFFIX, Inventory, suffix_of, walk
from skeeg.io.formats._suffixes import is_recording
from skeeg.io.tables._records import key

_PAPERWORK = re.compile(r"read_?me|licen[cs]e|changes|changelog|sha\d*sums|md5sums", re.IGNORECASE)
_STATE = re.compile(
    r"rest(?:ing)?|task|baseline|e[co]|(?:eyes)?(?:open|closed)?|pre|post|before|after|on|off"
)
_DEEPEST = 6

Parts = tuple[str, ...]  # a file's folders below the root, then its name without the suffix


def read_folders(root: Path, target: str) -> Inventory:
    """Work out what the folders stand for, and refuse where that could go two ways."""
    files, passed_over = _recordings(root)
    if not files:
        raise ValueError(
            f"{root} is not the root of a BIDS dataset, and holds no recording of a known format. "
            "Give the folder that holds the recordings, or a table with columns path and subject."
        )
    parts = [_parts(path, root) for path in files]
    fields = _fields(parts, by_person=key(str(target)) == "subject")
    suffixes = {suffix_of(path).lower() for path in files}
    suffix = suffixes.pop() if len(suffixes) == 1 else ".*"
    if fields is None or (len(fields) == 1 and key(str(target)) != "subject"):
        raise ValueError(_advice(root, files, parts, suffix))

    pattern = "/".join(f"{{{field}}}" for field in fields) + suffix
    notes, doubts = [f"Folders read as {pattern}"], []
    if fields[-1] == "subject" and (twins := _numbered_alike(parts) or _named_alike(parts)):
        doubts.append(
            f"Each file counts as a person, but {listing(twins, 4)} share a number or a name. One "
            f"person could then be on both sides of a split: give a pattern, such as {pattern!r} "
            f"if they are different people, or else one with {{subject}}_{{condition}}{suffix}."
        )
    if passed_over:
        names = listing((path.relative_to(root).as_posix() for path in passed_over), 3)
        lost = any(_looks_like(path, files) for path in passed_over[:100])
        (doubts if lost else notes).append(f"{len(passed_over)} other files are not read: {names}.")
    records = [
        {"path": str(path)} | dict(zip(fields, each, strict=True))
        for path, each in zip(files, parts, strict=True)
    ]
    return Inventory(records, notes=tuple(notes), doubts=tuple(doubts))


def _recordings(root: Path) -> tuple[list[Path], list[Path]]:
    """Return the recordings, and the files that could be read but are probably something else."""
    found = [p for p in walk(root, _DEEPEST) if is_recording(p) and not _PAPERWORK.match(p.name)]
    general = {path for path in found if GENERAL_SUFFIX.fullmatch(suffix_of(path))}
    taken = {path.parent for path in found if path not in general}
    if any(path.parent != root for path in found):
        taken.add(root)  # a table at the top describes the study
    passed_over = {path for path in general if path.parent in taken}
    return [path for path in found if path not in passed_over], sorted(passed_over)


def _parts(path: Path, root: Path) -> Parts:
    return (*path.relative_to(root).parts[:-1], path.name.removesuffix(suffix_of(path)))


def _fields(parts: list[Parts], *, by_person: bool) -> Parts | None:
    """Name the levels, or return None if their names leave a doubt."""
    depths = {len(each) for each in parts}
    if len(depths) > 1 or max(depths) > 3 or len(set(parts)) < len(parts):
        return None
    if depths == {1}:
        return ("subject",)
    # The same name in two folders could be one person twice, or two people.
    recurs = max(Counter(name for _, name in {each[:2] for each in parts}).values()) > 1
    if depths == {3}:
        return None if recurs else ("label", "subject", "condition")
    if not by_person:
        return None if recurs else ("label", "subject")
    sizes = Counter(folder for folder, _ in parts)
    return ("subject", "condition") if len(sizes) >= min(sizes.values()) else None


def _advice(root: Path, files: list[Path], parts: list[Parts], suffix: str) -> str:
    examples = {
        1: {
            "{label}_{subject}": "the name gives group and person",
            "{subject}_{condition}": "it gives person and condition (with target='subject')",
        },
        2: {
            "{label}/{subject}": "a name means the same person in every folder",
            "{label}/*{number}*": "each group numbers its own people",
            "{subject}/{condition}": "each folder is a person (with target='subject')",
        },
    }.get(
        len(parts[0]),
        {
            "{label}/*{number}/**/*": "each group numbers its own people",
            "{subject}/{visit}/{condition}": "people come first (with target='subject')",
        },
    )
    if all(len(own) == 1 and re.fullmatch(r"[A-Za-z]+\d+[A-Za-z]+", own[0]) for own in parts):
        examples = {"{label}{number}{condition}": "each group numbers its own people"}
    names = [path.relative_to(root).as_posix() for path in files]
    shown = dict.fromkeys(names[k * (len(names) - 1) // 3] for k in range(4))
    choices = "".join(f"\n  '{root / form}{suffix}' if {when}" for form, when in examples.items())
    return (
        f"The names in {root} do not settle each file's person and label: {listing(shown)}. "
        f"Give a table with columns path and subject, or a pattern such as{choices}"
    )


def _numbered_alike(parts: list[Parts]) -> list[str]:
    """Find names such as s01_rest and s01_task, by the first number that varies in a folder."""
    by_folder = defaultdict(list)
    for *folders, name in parts:
        by_folder[tuple(folders)].append(name)
    for names in by_folder.values():
        numbers = [re.findall(r"\d+", name) for name in names]
        columns = list(zip(*numbers, strict=False))
        column = next((c for c in columns if len(set(c)) > 1), columns[0] if columns else ())
        if repeated := [number for number, count in Counter(column).items() if count > 1]:
            return [name for name, n in zip(names, column, strict=True) if n == repeated[0]]
    return []


def _named_alike(parts: list[Parts]) -> list[str]:
    """Find paths that differ only in words for a state, such as EC/s1_EC and EO/s1_EO."""
    alike = defaultdict(list)
    for each in parts:
        words = re.findall(r"[^\W\d_]+|\d+", " ".join(each).casefold())
        alike[tuple(word for word in words if not _STATE.fullmatch(word))].append(each[-1])
    return next((names for names in alike.values() if len(names) > 1), [])


def _looks_like(path: Path, files: list[Path]) -> bool:
    """Tell whether a file is named as its neighbours are, and so is probably a recording too."""
    shape = re.sub(r"\d+", "0", path.stem)
    stems = {file.stem for file in files if file.parent == path.parent}
    return path.stem not in stems and any(re.sub(r"\d+", "0", stem) == shape for stem in stems)
