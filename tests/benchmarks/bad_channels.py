"""The channels that Cleaner and pyprep give up in the real recordings."""

import mne
import numpy as np
from pyprep import NoisyChannels

from skeeg.preprocessing import Cleaner

from .cohorts import IDENTIFICATION, TASKS, load
from .timing import header, row


def by_pyprep(recording, sfreq):
    """All its rules but RANSAC, which needs a denser cap than most of these sets have."""
    info = mne.create_info(recording.shape[1], sfreq, "eeg")
    signals = 1e-5 * np.hstack(recording) / np.median(recording.std(axis=-1))
    finder = NoisyChannels(mne.io.RawArray(signals, info), random_state=0, ransac=False)
    finder.find_all_bads()
    return np.isin(info.ch_names, finder.get_bads())


def run():
    mne.set_log_level("error")
    names = "Data marked", "Channels: Cleaner", "pyprep", "Both"
    header("Shares of data and of whole channels that are flagged", "Recordings", *names)
    for task in [task for task in TASKS if task != "imagery"][:-1]:
        data = load(task)
        X = np.concatenate(data[:2]) if task in IDENTIFICATION else data.X
        report = Cleaner(sfreq=data.sfreq).fit(X).report(X)
        ours = np.array([(faults != "").all(axis=0) for faults in report.faults])
        theirs = np.array([by_pyprep(recording, data.sfreq) for recording in X])
        shares = report.left_out, ours, theirs, ours & theirs
        row(task.split(",")[0], *(f"{share.mean():.1%}" for share in shares))
