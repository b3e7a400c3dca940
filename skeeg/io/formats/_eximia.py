"""Nexstim's eXimia: 64 fixed channels and no header."""

from pathlib import Path

from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import check_whole_samples
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents

_EXIMIA_FRAME = 64 * 2


def read_eximia(path: Path, options: Options) -> Contents:
    check_whole_samples(path, _EXIMIA_FRAME)
    with quiet_mne() as mne:
        contents = from_mne(mne.io.read_raw_eximia(path))
    contents.units = dict.fromkeys(contents.labels, 1e-6)  # MNE leaves them in microvolts
    return contents
