"""EEGLAB's ``.set``, continuous or cut into trials, with or without an ``.fdt`` file."""

from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from skeeg.io._limits import check_channel_count, check_claim
from skeeg.io._messages import quiet_mne, warn
from skeeg.io._options import Options
from skeeg.io.formats._files import check_length, companion, names_in, once_per_version, staged
from skeeg.io.formats._marks import Mark
from skeeg.io.formats._matlab import list_variables, load_variables
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents

# By hand, by each of EEGLAB's detectors, and by all of them together.
_REJECTIONS = [f"rej{how}" for how in ("manual", "thresh", "const", "jp", "kurt", "freq", "global")]


class _Header(NamedTuple):
    n_channels: int
    n_times: int
    n_trials: int
    data_file: str  # empty if the samples are in the .set file
    reference: str
    rejected: list[int]  # trials that are marked for rejection


def read_eeglab(path: Path, options: Options) -> Contents:
    header, notes = _header(path), list[str]()
    check_channel_count(header.n_channels)
    n_values = header.n_channels * header.n_times * header.n_trials
    files = {f"{path.stem}.set": path}
    if header.data_file:
        samples = files[header.data_file] = companion(path, header.data_file, (".fdt",), notes)
        check_length(samples, 4 * n_values, f"its data file {samples.name}")
        if samples.stat().st_size > 4 * n_values:
            warn("The .fdt file is longer than the .set file says, and may be another's.")
    else:
        check_claim(n_values, path.stat().st_size)
    link = staged(files)
    with quiet_mne() as mne:
        if header.n_trials > 1:
            contents = from_mne(mne.read_epochs_eeglab(link), unit=1e-6)
        else:
            raw = mne.io.read_raw_eeglab(link, preload=not header.data_file)
            contents = from_mne(raw, unit=1e-6)
    length = header.n_times / contents.sfreq
    contents.marks += [Mark(k * length, length, "BAD_rejected") for k in header.rejected]
    # "common" is EEGLAB's word for a reference that nobody has entered.
    reference = {"common": "", "averef": "average"}.get(header.reference, header.reference)
    contents.references = dict.fromkeys(contents.labels, reference)
    contents.notes += notes
    return contents


def named_files(path: Path) -> list[str]:
    """Return the name of the data file. Without any near, the header may hold the whole signal."""
    near = any(name.lower().endswith(".fdt") for name in names_in(path.parent))
    return [_header(path).data_file] if near else []


@once_per_version
def _header(path: Path) -> _Header:
    classes = list_variables(path)
    wanted = ["EEG", "nbchan", "pnts", "trials", "ref", "reject"]
    wanted += ["data"] * (classes.get("data") == "char")
    fields: Any = load_variables(path, [name for name in wanted if name in classes])
    while isinstance(fields.get("EEG"), dict):
        fields = fields["EEG"]
    if "nbchan" not in fields:
        raise ValueError("it holds no EEGLAB dataset. Save a single dataset with pop_saveset.")
    n_channels, n_times, n_trials = (int(fields.get(k, 1)) for k in ("nbchan", "pnts", "trials"))
    data, reference, reject = (fields.get(name) for name in ("data", "ref", "reject"))
    flags = (
        [np.ravel(reject.get(key, [])) for key in _REJECTIONS] if isinstance(reject, dict) else []
    )
    marked = {int(k) for own in flags if len(own) == n_trials > 1 for k in np.flatnonzero(own == 1)}
    return _Header(
        n_channels,
        n_times,
        n_trials,
        PureWindowsPath(data).name if isinstance(data, str) else "",
        reference if isinstance(reference, str) else "",
        sorted(marked),
    )
