"""Small recordings with known contents."""

import mne
import numpy as np
import pandas as pd

NAMES = ["Fp1", "C3", "O1"]


def noise(n_channels=3, n_times=1000, seed=0):
    """Microvolts with two decimals, so that text holds them exactly."""
    return np.random.default_rng(seed).normal(0, 20, (n_channels, n_times)).round(2)


def write(path, microvolts=None, names=NAMES, sfreq=100.0, marks=(), bads=(), first_samp=0):
    """Save in the format of the extension. ``marks`` are (onset, duration, name)."""
    microvolts = noise(len(names)) if microvolts is None else microvolts
    with mne.use_log_level("error"):
        info = mne.create_info(list(names), sfreq, "eeg")
        info["bads"] = list(bads)
        raw = mne.io.RawArray(microvolts * 1e-6, info, first_samp=first_samp)
        if marks:
            raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))
        if path.suffix == ".fif":
            raw.save(path, fmt="double", overwrite=True)
        else:
            mne.export.export_raw(path, raw, overwrite=True)
    return path


def write_csv(path, columns, above="", **options):
    path.write_text(above + pd.DataFrame(columns).to_csv(index=False, **options), encoding="utf-8")
    return path


def joined(epochs):
    """The epochs end to end, in microvolts."""
    return np.concatenate(epochs.get_data(), axis=1) * 1e6


def starts(epochs):
    return (epochs.events[:, 0] / epochs.info["sfreq"]).tolist()
