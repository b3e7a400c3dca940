"""Open a recording of any supported format."""

import zipfile
from pathlib import Path

import numpy as np

from skeeg.io._options import Options
from skeeg.io.formats._brainvision import read_brainvision
from skeeg.io.formats._channels import merge_repeats
from skeeg.io.formats._edf import read_edf
from skeeg.io.formats._eea import archive_of, read_eea
from skeeg.io.formats._eeglab import read_eeglab
from skeeg.io.formats._fif import read_fif
from skeeg.io.formats._marks import is_bad, is_boundary
from skeeg.io.formats._sidecars import read_sidecars
from skeeg.io.formats._signal import Signal
from skeeg.io.formats._text import read_delimited

READERS = {
    ".edf": read_edf,
    ".bdf": read_edf,
    ".vhdr": read_brainvision,
    ".set": read_eeglab,
    ".fif": read_fif,
    ".eea": read_eea,
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat", ".asc"), read_delimited),
}
_MAIN_FILE = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def exists(path: Path) -> bool:
    """Tell whether there is a recording at the path, which may lead into a zip file."""
    if (archive := archive_of(path)) and zipfile.is_zipfile(archive):
        return zipfile.Path(archive, path.relative_to(archive).as_posix()).exists()
    return path.exists()


def read_signal(path: Path, options: Options) -> Signal:
    """Read the chosen channels of a file, and its BIDS sidecars if it has any."""
    suffix = ".fif" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()
    if path.is_dir():
        raise ValueError("it is a folder. Give one recording's file.")
    sidecars = read_sidecars(path)
    if suffix in _MAIN_FILE:
        raise ValueError(f"it is part of a recording. Give the {_MAIN_FILE[suffix]} file instead.")
    if suffix not in READERS:
        raise ValueError(
            f"{suffix!r} is not a supported extension. Use one of {', '.join(READERS)}; "
            "MNE converts other formats to FIF."
        )
    signal = merge_repeats(READERS[suffix](path, options, sidecars), options.channels)
    if options.sfreq is not None and not np.isclose(options.sfreq, signal.sfreq, rtol=1e-6):
        raise ValueError(
            f"it is sampled at {signal.sfreq:g} Hz, not sfreq={options.sfreq:g}. sfreq is for "
            "text files that do not give a rate; to change the rate, use resample=."
        )
    if sidecars.marks:  # BIDS events replace the file's, but its faults remain faults
        faults = [mark for mark in signal.marks if is_bad(mark) or is_boundary(mark)]
        signal.marks = sidecars.marks + faults
    return signal
