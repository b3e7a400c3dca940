"""Open a recording of any supported format."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from skeeg.io._edf import read_edf
from skeeg.io._names import choose
from skeeg.io._options import Options
from skeeg.io._sidecars import Sidecars, read_sidecars
from skeeg.io._signal import Mark, Signal, breaks_at, marks_of, quiet_mne
from skeeg.io._stretches import is_bad, is_boundary
from skeeg.io._text import archive_of, read_delimited, read_eea

_TEXT = (".csv", ".tsv", ".txt", ".dat", ".asc")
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
    if suffix in _TEXT:
        signal = read_delimited(path, options)
    elif suffix == ".eea":
        signal = read_eea(path, options)
    elif suffix in (".edf", ".bdf"):
        signal = read_edf(path, options, sidecars)
    elif suffix in (".vhdr", ".set", ".fif"):
        signal = _read_with_mne(path, suffix, options, sidecars)
    elif suffix in _MAIN_FILE:
        raise ValueError(f"it is part of a recording. Give the {_MAIN_FILE[suffix]} file instead.")
    else:
        raise ValueError(
            f"{suffix!r} is not a supported extension. Use .edf, .bdf, .vhdr, .set, .fif, .eea "
            f"or delimited text ({', '.join(_TEXT)}); MNE converts other formats to FIF."
        )
    if options.sfreq is not None and not np.isclose(options.sfreq, signal.sfreq, rtol=1e-6):
        raise ValueError(
            f"it is sampled at {signal.sfreq:g} Hz, not sfreq={options.sfreq:g}. sfreq is for "
            "text files that do not give a rate; to change the rate, use resample=."
        )
    if sidecars.marks:  # BIDS events replace the file's, but its faults remain faults
        faults = [mark for mark in signal.marks if is_bad(mark) or is_boundary(mark)]
        signal.marks = sidecars.marks + faults
    return signal


def _read_with_mne(path: Path, suffix: str, options: Options, sidecars: Sidecars) -> Signal:
    with quiet_mne() as mne:
        opened = _open(mne, path, suffix)
        labels, sfreq = opened.ch_names, opened.info["sfreq"]
        # Only FIF states that a channel is EEG; for the others it is MNE's default.
        eeg = True if suffix == ".fif" else None
        types = [eeg if kind == "eeg" else False for kind in opened.get_channel_types()]
        channels = choose(labels, options.channels, sidecars.declared(labels, types))
        data = opened.get_data(channels.picks)
    if data.ndim == 2:
        marks = marks_of(opened.annotations, opened.first_time)
    else:  # already cut into trials: lay them end to end, each under its event's name
        n_trials, _, n_times = data.shape
        names = {code: name for name, code in opened.event_id.items()}
        marks = breaks_at(range(n_times, n_trials * n_times, n_times), sfreq)
        for k, code in enumerate(opened.events[:, 2]):
            marks.append(Mark(k * n_times / sfreq, n_times / sfreq, names[code]))
        data = np.concatenate(data, axis=1)
    return Signal(
        data, sfreq, channels, marks, sidecars.bads(labels, channels, opened.info["bads"])
    )


def _open(mne: Any, path: Path, suffix: str) -> Any:
    """Return a Raw, or Epochs for a file of trials."""
    if suffix == ".fif":
        return _open_fif(path)
    if suffix == ".vhdr":
        raw = mne.io.read_raw_brainvision(path)
        _check_brainvision(mne, path, raw)
        return raw
    try:
        raw = mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
        return mne.read_epochs_eeglab(path)
    samples = Path(raw.filenames[0])
    if samples.suffix == ".fdt" and samples.stat().st_size < 4 * raw.n_times * len(raw.ch_names):
        raise ValueError(f"its data file {samples.name} is truncated. Copy it again.")
    return raw


def _open_fif(path: Path) -> Any:
    # A warning is MNE's only sign of a file that ends early.
    with quiet_mne("warning") as mne, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        trials = re.search(r"[-_]epo\.fif", path.name)
        opened = mne.read_epochs(path, proj=False) if trials else mne.io.read_raw_fif(path)
    if any(re.search("Invalid tag|corrupted|Split raw file", str(w.message)) for w in caught):
        raise ValueError("it is truncated. Copy or export it again.")
    return opened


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
