"""How the public recordings are used, in tests and benchmarks alike."""

from typing import NamedTuple

import numpy as np

from skeeg.datasets import fetch_eegmat, fetch_eegmmidb, fetch_moscow
from skeeg.io import load_cohort, read_epochs

ADHD_CHANNELS = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"


class Visits(NamedTuple):
    enrol: np.ndarray  # (n_people, n_epochs, n_channels, n_times)
    probe: np.ndarray
    ch_names: list[str]
    sfreq: float

    def epochs(self):
        people = np.arange(len(self.enrol)).repeat(self.enrol.shape[1])
        return np.concatenate(self.enrol), people, np.concatenate(self.probe), people


class Groups(NamedTuple):
    X: np.ndarray  # (n_people, n_epochs, n_channels, n_times)
    y: np.ndarray
    ch_names: list[str]
    sfreq: float

    def study(self):
        return self.X, self.y, np.arange(len(self.y))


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
    cohort = fetch_moscow(data_dir / "msu")
    return Groups(cohort.to_array(), cohort.y, cohort.ch_names, cohort.sfreq)


def _from_second(cohort, start, n_epochs):
    """Epochs of 4 s, from a cohort that is cut into epochs of 2 s."""
    halves = np.array([r.load()[start // 2 :][: 2 * n_epochs] for r in cohort.recordings])
    return np.concatenate([halves[:, ::2], halves[:, 1::2]], axis=-1)


def _depression(data_dir, condition, **options):
    pattern = data_dir / "depression/{label}S{number}{condition}.edf"
    return load_cohort(pattern, condition=condition, duration=2.0, verbose=0, **options)


def depression_visits(data_dir):
    opened, closed = (_depression(data_dir, condition) for condition in ("EO", "EC"))
    order = [list(opened.groups).index(person) for person in closed.groups]
    enrol, probe = _from_second(opened, 10, 15)[order], _from_second(closed, 10, 15)
    return Visits(enrol, probe, closed.ch_names, closed.sfreq)


def depression(data_dir):
    cohort = _depression(data_dir, "EC", band=(0.5, None))
    return Groups(_from_second(cohort, 2, 30), cohort.y, cohort.ch_names, cohort.sfreq)


def adhd(data_dir):
    names = ADHD_CHANNELS.split()
    cohort = load_cohort(
        data_dir / "adhd", sfreq=128, ch_names=names, band=(0.5, None), duration=2.0, verbose=0
    )
    return Groups(_from_second(cohort, 2, 15), cohort.y, cohort.ch_names, cohort.sfreq)


def strangers(recordings, n_samples, n_times):
    """Epochs in which each channel is a stretch of a different person's EEG."""
    rng = np.random.default_rng(0)
    joined = [np.hstack(recording) for recording in recordings]

    def stretch(signals):
        start = rng.integers(signals.shape[1] - n_times + 1)
        return signals[rng.integers(len(signals)), start : start + n_times]

    return np.array([[stretch(person) for person in joined] for _ in range(n_samples)])


def imagery(data_dir):
    """The people who were recorded at 160 Hz, in runs 4 and 12."""
    runs = (
        [read_epochs(path) for path in sorted((data_dir / "imagery").glob(f"*R{run}.edf"))]
        for run in ("04", "12")
    )
    first, second = ([each for each in run if each.info["sfreq"] == 160] for run in runs)
    enrol, probe = (np.array([each.get_data() for each in run]) for run in (first, second))
    return Visits(enrol, probe, first[0].ch_names, 160.0)
