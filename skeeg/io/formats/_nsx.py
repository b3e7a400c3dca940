"""Blackrock's NSx."""

from pathlib import Path

from skeeg.io._limits import check_claim
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import check_length, staged
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents


def read_nsx(path: Path, options: Options) -> Contents:
    with quiet_mne() as mne:
        raw = mne.io.read_raw_nsx(staged({path.stem + path.suffix.lower(): path}))
        check_claim(raw.n_times * len(raw.ch_names), path.stat().st_size)
        if len(raw.annotations):  # which are pauses: they take no room, and MNE fills them in
            raw.load_data()
        else:
            check_length(path, 2 * raw.n_times * len(raw.ch_names))
        contents = from_mne(raw, unit=1e-6)
    contents.kinds = {}  # MNE takes every electrode for one inside the brain
    return contents
