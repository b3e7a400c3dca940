"""Formats for which MNE's reader needs little more than a check of the file's length."""

from pathlib import Path

from skeeg._core.units import volts_per
from skeeg.io._limits import check_channel_count, check_claim
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import beside, check_length, check_whole_samples, staged
from skeeg.io.formats._ini import number, settings
from skeeg.io.formats._marks import breaks_at
from skeeg.io.formats._mne import from_mne, reader
from skeeg.io.formats._signal import Contents

_EXIMIA_FRAME = 64 * 2
_NEDF_HEADER = 10240


def read_eximia(path: Path, options: Options) -> Contents:
    check_whole_samples(path, _EXIMIA_FRAME)
    with quiet_mne() as mne:
        contents = from_mne(mne.io.read_raw_eximia(path))
    contents.units = dict.fromkeys(contents.labels, 1e-6)  # MNE leaves them in microvolts
    return contents


def read_nedf(path: Path, options: Options) -> Contents:
    check_length(path, _NEDF_HEADER)
    with quiet_mne() as mne:
        raw = mne.io.read_raw_nedf(path)
    check_length(path, _NEDF_HEADER + 3 * raw.n_times * (len(raw.ch_names) - 1))
    return from_mne(raw)


def read_nicolet(path: Path, options: Options) -> Contents:
    header = beside(path, f"{path.stem}.head")
    if header is None:
        raise FileNotFoundError(f"A Nicolet file's header is {path.stem}.head. Add that file.")
    keys = settings(header.read_text("latin-1").splitlines())
    labels = [name.strip() for name in keys.get("elec_names", "").strip("[]").split(",")]
    check_channel_count(len(labels))
    n_times = int(number(keys, "num_samples"))
    check_length(path, 2 * len(labels) * n_times)
    lines = ["start_ts=2000-01-01 00:00:00.000", f"num_samples={n_times}"]
    lines += [f"{key}={number(keys, key)}" for key in ("sample_freq", "conversion_factor")]
    lines += [f"elec_names=[{','.join(map(str, range(len(labels))))}]", ""]
    with quiet_mne() as mne, staged({"a.data": path, "a.head": "\n".join(lines).encode()}) as link:
        return from_mne(
            mne.io.read_raw_nicolet(link, "eeg", preload=True), unit=1e-6, labels=labels
        )


def read_nsx(path: Path, options: Options) -> Contents:
    with quiet_mne() as mne, staged({path.stem + path.suffix.lower(): path}) as link:
        raw = mne.io.read_raw_nsx(link)
        check_claim(raw.n_times * len(raw.ch_names), path.stat().st_size)
        if not len(raw.annotations):  # which would be pauses, and take no room
            check_length(path, 2 * raw.n_times * len(raw.ch_names))
        contents = from_mne(raw.load_data(), unit=1e-6)
    contents.kinds = {}  # MNE takes every electrode for one inside the brain
    return contents


def read_mef(path: Path, options: Options) -> Contents:
    from pymef.mef_session import MefSession

    with quiet_mne() as mne, staged({f"{path.stem}.mefd": path}) as link:
        raw = reader(mne, "read_raw_mef")(link, preload=True)
        session = MefSession(str(link), "")
        # MNE joins the blocks, although their table says which of them follow a pause.
        paused, _, first_samples, _ = session.get_channel_toc(raw.ch_names[0])
        units = {c["name"]: c["unit"][0].decode() for c in session.read_ts_channel_basic_info()}
    contents = from_mne(raw)
    contents.kinds = {}
    contents.units = {label: volts_per(units[label]) for label in contents.labels}
    contents.scaled = {label: unit or 1.0 for label, unit in contents.units.items()}
    contents.marks += breaks_at(first_samples[paused == 1].tolist(), contents.sfreq)
    return contents
