"""EEGLAB's ``.set``, continuous or cut into trials."""

from pathlib import Path

from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._sidecars import Sidecars
from skeeg.io.formats._signal import Signal


def read_eeglab(path: Path, options: Options, sidecars: Sidecars) -> Signal:
    with quiet_mne() as mne:
        try:
            raw = mne.io.read_raw_eeglab(path)
        except TypeError as error:
            if "number of trials" not in str(error):
                raise
            return from_mne(mne.read_epochs_eeglab(path), options, sidecars)
    samples = Path(raw.filenames[0])
    if samples.suffix == ".fdt" and samples.stat().st_size < 4 * raw.n_times * len(raw.ch_names):
        raise ValueError(f"its data file {samples.name} is truncated. Copy it again.")
    return from_mne(raw, options, sidecars)
