"""From what MNE has opened to a signal."""

from typing import Any

import numpy as np

from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._channels import choose
from skeeg.io.formats._marks import Mark, breaks_at, marks_of
from skeeg.io.formats._sidecars import Sidecars
from skeeg.io.formats._signal import Signal


def from_mne(opened: Any, options: Options, sidecars: Sidecars, *, typed: bool = False) -> Signal:
    """Read a Raw, or Epochs. Unless the format is ``typed``, "eeg" is only MNE's default."""
    with quiet_mne():
        labels, sfreq = opened.ch_names, opened.info["sfreq"]
        eeg = True if typed else None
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
