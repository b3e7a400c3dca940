"""MNE's own format."""

import re
import warnings
from pathlib import Path

from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._sidecars import Sidecars
from skeeg.io.formats._signal import Signal


def read_fif(path: Path, options: Options, sidecars: Sidecars) -> Signal:
    # A warning is MNE's only sign of a file that ends early.
    with quiet_mne("warning") as mne, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        trials = re.search(r"[-_]epo\.fif", path.name)
        opened = mne.read_epochs(path, proj=False) if trials else mne.io.read_raw_fif(path)
    if any(re.search("Invalid tag|corrupted|Split raw file", str(w.message)) for w in caught):
        raise ValueError("it is truncated. Copy or export it again.")
    return from_mne(opened, options, sidecars, typed=True)
