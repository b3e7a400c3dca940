"""Nicolet's ``.data``, with its ``.head`` file."""

from pathlib import Path

from skeeg.io._limits import check_channel_count
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import beside, check_length, check_width, staged
from skeeg.io.formats._ini import number, settings
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents


def read_nicolet(path: Path, options: Options) -> Contents:
    header = beside(path, f"{path.stem}.head")
    if header is None:
        raise FileNotFoundError(f"A Nicolet file's header is {path.stem}.head. Add that file.")
    keys = settings(header.read_text("latin-1").splitlines())
    labels = [name.strip() for name in keys.get("elec_names", "").strip("[]").split(",")]
    check_channel_count(len(labels))
    n_times = int(number(keys, "num_samples"))
    check_length(path, 2 * len(labels) * n_times)
    check_width(path, 2 * len(labels) * n_times)
    lines = ["start_ts=2000-01-01 00:00:00.000", f"num_samples={n_times}"]
    lines += [f"{key}={number(keys, key)}" for key in ("sample_freq", "conversion_factor")]
    lines += [f"elec_names=[{','.join(map(str, range(len(labels))))}]", ""]
    link = staged({"a.data": path, "a.head": "\n".join(lines).encode()})
    with quiet_mne() as mne:
        return from_mne(mne.io.read_raw_nicolet(link, "eeg"), unit=1e-6, labels=labels)
