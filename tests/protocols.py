"""How the public recordings are used, in tests and benchmarks alike."""

from typing import NamedTuple

import numpy as np

from skeeg.datasets import fetch_eegmat, fetch_eegmmidb, fetch_moscow


class Visits(NamedTuple):
    enrol: np.ndarray  # (n_people, n_epochs, n_channels, n_times)
    probe: np.ndarray
    ch_names: list[str]
    sfreq: float

    def epochs(self):
        people = np.arange(len(self.enrol)).repeat(self.enrol.shape[1])
        return np.concatenate(self.enrol), people, np.concatenate(self.probe), people


def _visits(cohort, conditions, n_epochs):
    enrol, probe = (
        np.array([r.load()[:n_epochs] for r in cohort.select(condition=name).recordings])
        for name in conditions
    )
    return Visits(enrol, probe, cohort.ch_names, cohort.sfreq)


def eegmat(data_dir):
    return _visits(fetch_eegmat(data_dir / "eegmat"), ("rest", "task"), 15)


def eegmmidb(data_dir):
    return _visits(fetch_eegmmidb(data_dir / "eegmmidb"), ("eyes_open", "eyes_closed"), 14)


def moscow(data_dir):
    recordings, y, groups = fetch_moscow(data_dir / "msu")
    return np.array([recording.load() for recording in recordings]), y, groups


def strangers(recordings, n_samples, n_times):
    """Epochs in which each channel is a stretch of a different person's EEG."""
    rng = np.random.default_rng(0)
    joined = [np.hstack(recording) for recording in recordings]

    def stretch(signals):
        start = rng.integers(signals.shape[1] - n_times + 1)
        return signals[rng.integers(len(signals)), start : start + n_times]

    return np.array([[stretch(person) for person in joined] for _ in range(n_samples)])
