"""Which sidecars apply to a recording, by the inheritance principle of BIDS."""

import re
from pathlib import Path

from skeeg.io.formats._files import names_in

_NAME = re.compile(r"(sub-[^_]+)_(?:.*_)?eeg\..+", re.IGNORECASE)
KINDS = ("eeg.json", "channels.tsv", "events.tsv", "electrodes.tsv", "coordsystem.json")


def sidecars_of(path: Path) -> dict[str, list[Path]]:
    """Return the sidecars of each kind that apply, from the most general to the most specific.

    One applies if it lies in the recording's folder or above, and its name has no entity that the
    recording's lacks. Outside a BIDS tree, only the recording's own folder counts.
    """
    found: dict[str, list[Path]] = {kind: [] for kind in KINDS}
    named = _NAME.fullmatch(path.name)
    if named is None:
        return found
    home = next((k for k, folder in enumerate(path.parents[:3]) if folder.name == named[1]), -1)
    for folder in reversed(path.parents[: home + 2 if home > 0 else 1]):
        near = [name for name in names_in(folder) if name.endswith(KINDS)]
        for name in sorted(near, key=lambda name: len(entities(name))):
            kind = name.rpartition("_")[2]
            if kind in found and entities(name) <= entities(path.name):
                found[kind].append(folder / name)
    return found


def entities(name: str) -> set[str]:
    """Return the parts of a name, such as ``task-rest``. Only sidecars name a ``space``."""
    parts = (re.sub(r"^(run|split)-0+(?=\d)", r"\1-", part) for part in name.split("_")[:-1])
    return {part for part in parts if not part.startswith("space-")}


def most_specific(files: list[Path]) -> Path | None:
    """Return the one table that counts, since tables are not merged."""
    for other in files[:-1]:
        if other.parent == files[-1].parent and not entities(other.name) < entities(files[-1].name):
            raise ValueError(
                f"both {other.name} and {files[-1].name} apply to it, which BIDS forbids. Remove "
                "one, or give the recording a sidecar with its full name."
            )
    return files[-1] if files else None
