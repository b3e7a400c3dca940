"""Neuroelectrics' NEDF."""

from pathlib import Path

from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import check_length
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents

_NEDF_HEADER = 10240


def read_nedf(path: Path, options: Options) -> Contents:
    check_length(path, _NEDF_HEADER)
    with quiet_mne() as mne:
        raw = mne.io.read_raw_nedf(path)
    check_length(path, _NEDF_HEADER + 3 * raw.n_times * (len(raw.ch_names) - 1))
    with quiet_mne():
        return from_mne(raw.load_data())  # MNE fails on spans that start within a record
