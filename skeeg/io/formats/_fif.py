"""MNE's own format: continuous or in trials, whatever the file is called."""

import gzip
import re
import struct
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from skeeg.io._limits import check_claim
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import once_per_version, staged
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents

_TAG = struct.Struct(">iiii")  # kind, type, size, and where the next one is
_FILE_ID, _BLOCK_START, _BLOCK_END, _ROLE, _FILE_NAME = 100, 104, 105, 115, 118
_PREVIOUS, _NEXT = 1, 2
_RAW_BLOCKS, _TRIAL_BLOCKS = {102, 112, 119}, {122, 373}


class _Outline(NamedTuple):
    blocks: set[int]
    parts: dict[int, str]  # the names of the previous and the next file of a split recording


def read_fif(path: Path, options: Options) -> Contents:
    parts = [path, *later_parts(path)]
    if not parts[-1].exists():
        raise FileNotFoundError(f"It is split, and continues in {parts[-1].name}. Add that file.")
    outline = _outline(path)
    if not outline.blocks & (_RAW_BLOCKS | _TRIAL_BLOCKS):
        raise ValueError("it holds neither a recording nor epochs. Give a file that does.")
    # MNE knows compression by a suffix in lower case only.
    files = {path.stem + path.suffix.lower(): path} | {part.name: part for part in parts[1:]}
    link = staged(files)
    with quiet_mne() as mne:
        if outline.blocks & _TRIAL_BLOCKS:
            return from_mne(mne.read_epochs(link, proj=False), typed=True)
        raw = mne.io.read_raw_fif(link, allow_maxshield="yes")
        check_claim(raw.n_times * len(raw.ch_names), sum(p.stat().st_size for p in parts))
        if link.suffix == ".gz":  # which would be unpacked from its start for every window
            raw.load_data()
        return from_mne(raw, typed=True)


def later_parts(path: Path) -> list[Path]:
    """Return the files in which a split recording continues; the last may be missing."""
    parts = [path]
    while parts[-1].exists() and (name := _outline(parts[-1]).parts.get(_NEXT)):
        if (part := path.with_name(PureWindowsPath(name).name)) in parts:
            raise ValueError(f"it is split, and continues in {part.name} twice. Save it again.")
        parts.append(part)
    return parts[1:]


def is_later_part(path: Path) -> bool:
    """Tell whether a file continues another."""
    try:
        return bool(re.search(r"-\d+[_.]", path.name)) and _PREVIOUS in _outline(path).parts
    except (OSError, ValueError):
        return False


@once_per_version
def _outline(path: Path) -> _Outline:
    """Step through the tags. MNE reads a file that ends early as a shorter recording."""
    outline, depth, role, position = _Outline(set(), {}), 0, 0, 0
    truncated = ValueError(f"{path.name} is truncated. Copy or export it again.")
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            if file.read(4) != _FILE_ID.to_bytes(4):
                raise ValueError("it is not a FIF file. Give it its real extension.")
            while file.seek(position) == position and (tag := file.read(_TAG.size)):
                kind, _, size, following = _TAG.unpack(tag)
                value = file.read(min(size, 4096)) if size > 0 and kind <= _FILE_NAME else b""
                if kind == _BLOCK_START:
                    outline.blocks.add(int.from_bytes(value))
                elif kind == _ROLE:
                    role = int.from_bytes(value)
                elif kind == _FILE_NAME:
                    outline.parts[role] = value.decode(errors="replace")
                depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
                if following == -1:
                    break
                position = max(following, position + _TAG.size + max(size, 0))
    except (EOFError, struct.error) as error:
        raise truncated from error
    if depth > 0 or not outline.blocks:
        raise truncated
    return outline
