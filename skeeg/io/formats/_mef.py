"""MEF3, a folder with files for each channel."""

from pathlib import Path

import numpy as np

from skeeg._data.units import volts_per
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import staged
from skeeg.io.formats._marks import breaks_at, without_pauses
from skeeg.io.formats._mne import from_mne, reader
from skeeg.io.formats._signal import Contents


def read_mef(path: Path, options: Options) -> Contents:
    from pymef.mef_session import MefSession

    link = staged({f"{path.stem}.mefd": path})
    with quiet_mne() as mne:
        raw = reader(mne, "read_raw_mef")(link)
        session = MefSession(str(link), "")
        # MNE joins the blocks, although their table says which of them follow a pause.
        paused, _, first_samples, microseconds = session.get_channel_toc(raw.ch_names[0])
        units = {c["name"]: c["unit"][0].decode() for c in session.read_ts_channel_basic_info()}
    contents = from_mne(raw)
    contents.kinds = {}
    contents.units = {label: volts_per(units[label]) for label in contents.labels}
    contents.scaled = {label: unit or 1.0 for label, unit in contents.units.items()}
    # MNE gives the records by the clock, which runs on in a pause.
    times, edges = (microseconds - microseconds[0]) / 1e6, np.r_[first_samples, contents.n_times]
    skips = [mark for mark in contents.marks if mark.name == "BAD_ACQ_SKIP"]
    records = [mark for mark in contents.marks if mark.name != "BAD_ACQ_SKIP"]
    contents.marks = skips + without_pauses(records, times, edges, contents.sfreq)
    contents.marks += breaks_at(first_samples[paused == 1].tolist(), contents.sfreq)
    return contents
