"""The table of formats: which reader opens a path, and which other files belong to it."""

import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from skeeg.io._options import Options
from skeeg.io.formats import _brainvision, _eeglab, _persyst
from skeeg.io.formats._ant import ANT_SUFFIXES, read_ant
from skeeg.io.formats._arrays import read_mat, read_npy, read_npz
from skeeg.io.formats._bci2000 import read_bci2000
from skeeg.io.formats._curry import CURRY_SUFFIXES, read_curry
from skeeg.io.formats._edf import read_edf
from skeeg.io.formats._eea import archive_of, read_eea
from skeeg.io.formats._egi import read_egi_raw
from skeeg.io.formats._eximia import read_eximia
from skeeg.io.formats._fif import is_later_part, later_parts, read_fif
from skeeg.io.formats._files import beside, head, names_in
from skeeg.io.formats._gdf import read_gdf
from skeeg.io.formats._mef import read_mef
from skeeg.io.formats._mff import read_mff
from skeeg.io.formats._nedf import read_nedf
from skeeg.io.formats._neuroscan import read_neuroscan
from skeeg.io.formats._nicolet import read_nicolet
from skeeg.io.formats._nihon import is_nihon, read_nihon
from skeeg.io.formats._nsx import read_nsx
from skeeg.io.formats._signal import Contents
from skeeg.io.formats._text import read_delimited


class Format(NamedTuple):
    name: str
    suffixes: str  # separated by spaces
    read: Callable[[Path, Options], Contents]
    companions: tuple[str, ...] = ()  # the suffixes of its other files
    named: Callable[[Path], list[str]] | None = None  # gives the files that its header points to
    needs: tuple[str, ...] = ()  # packages that the io extra may not have installed
    claims: Callable[[Path], bool] | None = None  # for a suffix that formats share
    is_folder: bool = False


def _starts(pattern: bytes) -> Callable[[Path], bool]:
    return lambda path: bool(re.match(pattern, head(path, 16)))


def _has(suffix: str) -> Callable[[Path], bool]:
    return lambda path: beside(path, path.stem + suffix) is not None


_BRAINVISION = (*_brainvision.DATA_SUFFIXES, *_brainvision.MARKER_SUFFIXES)
_TEXT = " ".join(f"{suffix} {suffix}.gz" for suffix in (".csv", ".tsv", ".txt", ".dat", ".asc"))
# Where a suffix occurs more than once, the first format that claims the file reads it.
FORMATS = [
    Format("EDF or BDF", ".edf .bdf", read_edf),
    Format("GDF", ".gdf", read_gdf),
    Format(
        "BrainVision",
        ".vhdr .ahdr",
        _brainvision.read_brainvision,
        _BRAINVISION,
        _brainvision.named_files,
    ),
    Format("EEGLAB", ".set", _eeglab.read_eeglab, (".fdt",), _eeglab.named_files),
    Format("FIF", ".fif .fif.gz", read_fif, named=lambda path: [p.name for p in later_parts(path)]),
    Format(
        "ANT Neuro",
        ".cnt",
        read_ant,
        ANT_SUFFIXES,
        needs=("antio",),
        claims=_starts(b"RIFF|RF64"),
    ),
    Format("Neuroscan", ".cnt", read_neuroscan),
    Format("EGI", ".mff", read_mff, needs=("mffpy", "defusedxml"), is_folder=True),
    Format("EGI simple binary", ".raw", read_egi_raw),
    Format("Curry", ".cdt", read_curry, CURRY_SUFFIXES, needs=("curryreader",)),
    Format(
        "Curry", ".dat", read_curry, CURRY_SUFFIXES, needs=("curryreader",), claims=_has(".dap")
    ),
    Format("BCI2000", ".dat", read_bci2000, claims=_starts(b"BCI2000V=|HeaderLen=")),
    Format(
        "Nihon Kohden",
        ".eeg",
        read_nihon,
        (".21e", ".log", ".pnt"),
        claims=is_nihon,
    ),
    Format("Persyst", ".lay", _persyst.read_persyst, (".dat",), _persyst.named_files),
    Format("Nicolet", ".data", read_nicolet, (".head",)),
    Format("eXimia", ".nxe", read_eximia),
    Format("NEDF", ".nedf", read_nedf, needs=("defusedxml",)),
    Format("Blackrock NSx", ".ns1 .ns2 .ns3 .ns4 .ns5 .ns6", read_nsx),
    Format("MEF3", ".mefd", read_mef, needs=("pymef",), is_folder=True),
    Format("MATLAB", ".mat", read_mat, (".fdt",), _eeglab.named_files),
    Format("NumPy", ".npy", read_npy),
    Format("NumPy", ".npz", read_npz),
    Format("the Moscow set's text", ".eea", read_eea),
    Format("delimited text", _TEXT, read_delimited),
]


def format_of(path: Path) -> Format:
    """Return the format of a recording, or say what to give instead."""
    found = _find(path)
    main = _main_file(path) if found is None or found.read is read_delimited else None
    # Samples that BrainVision has exported as text can be read on their own.
    if found and not (main and b"\0" in head(path, 4096)):
        return found
    if path.is_dir():
        raise ValueError("it is a folder. Give one recording's file, or use load_cohort.")
    if main:
        raise ValueError(f"it is part of a recording. Give {main.name} instead.")
    if path.suffix.lower() == ".eeg" and head(path, 7) == b"Version":
        raise ValueError("MNE has no reader for Neuroscan's epochs. Give the .cnt file instead.")
    if mains := [f.suffixes.split()[0] for f in FORMATS if path.suffix.lower() in f.companions]:
        raise ValueError(f"it is part of a recording. Give the {mains[0]} file instead.")
    known = dict.fromkeys(s for f in FORMATS for s in f.suffixes.split() if not s.endswith(".gz"))
    raise ValueError(
        f"{path.suffix!r} is not a supported extension. Use one of {' '.join(known)}; only text "
        "and FIF may be gzipped. Whatever else MNE opens can be passed as a Raw."
    )


def is_recording(path: Path) -> bool:
    """Tell a recording's main file, or its folder, from its other files and from unknown ones."""
    found = _find(path)
    if found is None or (found.read is read_fif and is_later_part(path)):
        return False
    return found.read is not read_delimited or _main_file(path) is None


def exists(path: Path) -> bool:
    """Tell whether there is a recording at the path, which may lead into a zip file."""
    if (archive := archive_of(path)) and zipfile.is_zipfile(archive):
        return zipfile.Path(archive, path.relative_to(archive).as_posix()).exists()
    return path.exists()


def files_of(path: Path) -> list[Path]:
    """Return every file that a recording's samples or marks may come from, sidecars aside."""
    found = _find(path)
    if found is None or not (found.companions or found.named or found.is_folder):
        return [archive_of(path) or path]
    if found.is_folder:
        return sorted(path.rglob("*"))
    named: list[str] = []
    with suppress(Exception):  # a file that cannot be read says so when it is read
        named = list(filter(None, found.named(path))) if found.named else []
    names = {PureWindowsPath(name).name.casefold() for name in named}
    names |= {(path.stem + suffix).casefold() for suffix in found.companions}
    near = [name for name in names_in(path.parent) if name.casefold() in names] if names else []
    return [path, *(path.parent / name for name in dict.fromkeys(named + near))]


def packages_for(path: Path) -> tuple[str, ...]:
    """Return the packages that MNE reads this recording with."""
    found = _find(path)
    return found.needs if found else ()


def _find(path: Path) -> Format | None:
    for found in FORMATS:
        if path.name.lower().endswith(tuple(found.suffixes.split())):
            if path.is_dir() and not found.is_folder:
                return None
            if found.claims is None or (path.is_file() and found.claims(path)):
                return found
    return None


def _main_file(path: Path) -> Path | None:
    """Find the recording beside a file that this file is a part of."""
    for found in FORMATS:
        for suffix in found.companions:
            if path.name.lower().endswith(suffix):
                stem = path.name[: -len(suffix)]
                if main := beside(path, *(stem + own for own in found.suffixes.split())):
                    return main
    return None
