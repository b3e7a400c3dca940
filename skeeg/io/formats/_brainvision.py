"""BrainVision: a header, a data file and a marker file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._sidecars import Sidecars
from skeeg.io.formats._signal import Signal


def read_brainvision(path: Path, options: Options, sidecars: Sidecars) -> Signal:
    with quiet_mne() as mne:
        raw = mne.io.read_raw_brainvision(path)
        _check_brainvision(mne, path, raw)
    return from_mne(raw, options, sidecars)


def _check_brainvision(mne: Any, path: Path, raw: Any) -> None:
    """MNE takes the length from the data file's size, so look for signs that it was longer."""
    header = path.read_text(encoding="latin-1")
    keys = dict(re.findall(r"^(DataPoints|DataFormat|MarkerFile)=(.*?)\s*$", header, re.MULTILINE))
    samples = Path(raw.filenames[0])
    frame = len(raw.ch_names) * (2 if raw.orig_format == "short" else 4)
    binary = keys.get("DataFormat") == "BINARY"
    short = binary and samples.stat().st_size % frame
    short = short or samples.stat().st_size < binary * frame * int(keys.get("DataPoints", 0))
    markers = path.parent / keys.get("MarkerFile", "")
    if not short and markers.is_file():
        onsets = mne.read_annotations(markers, sfreq=raw.info["sfreq"]).onset
        short = np.any(onsets > raw.n_times / raw.info["sfreq"] + 1)
    if short:
        raise ValueError(
            f"its data file {samples.name} is truncated: it ends within a sample, or before the "
            "header or the markers do. Copy it again."
        )
