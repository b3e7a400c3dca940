"""The audit finds what the amplifier and earlier preprocessing leave behind."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from skeeg.datasets import make_cohort
from skeeg.evaluation import audit_confounds
from skeeg.evaluation._setup import measure_setup
from skeeg.io import load_cohort
from skeeg.preprocessing import signal_quality
from tests import protocols
from tests.evaluation.figures import with_rhythm


@pytest.fixture(scope="module")
def cohort():
    return make_cohort(n_controls=2, n_patients=0, n_epochs=6, random_state=0)


def measures(X, sfreq=None):
    return measure_setup(X, sfreq, None, signal_quality(X, sfreq=sfreq))


def filtered(X, sfreq, edges, kind):
    whole = np.concatenate(X.swapaxes(0, 1), axis=-1)
    whole = signal.sosfiltfilt(signal.butter(4, edges, kind, fs=sfreq, output="sos"), whole)
    return np.stack(np.split(whole, X.shape[1], axis=-1), axis=1)


def without_components(X, count):
    return np.array([x - (u := np.linalg.svd(x[0])[0][:, :count]) @ u.T @ x for x in X])


@pytest.mark.parametrize("count", [0, 1, 3, 10])
def test_removed_components_are_counted_after_rounding(cohort, count):
    X = without_components(cohort.rest, count)
    stored = np.round(X / 1e-7)  # as in an EDF file with steps of 0.1 µV
    assert measures(stored, cohort.sfreq)["lost dimensions"].tolist() == [count] * 2


def test_channels_interpolated_epoch_by_epoch_are_counted(cohort):
    X = cohort.rest.copy()
    for k in range(6):
        X[1, k, k] = X[1, k, k + 1 : k + 4].mean(axis=0)
    X[0, :, 5] = 0
    assert measures(X, cohort.sfreq)["lost dimensions"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("edges", "kind", "name", "low", "high"),
    [
        (40, "low", "low-pass edge", 38, 50),
        (2, "high", "high-pass edge", 1.5, 2.5),
        ((48, 52), "stop", "notch depth", 15, np.inf),
    ],
)
def test_filters_are_measured_and_a_rhythm_is_none(cohort, rng, edges, kind, name, low, high):
    X, sfreq = cohort.rest, cohort.sfreq
    after = measures(filtered(X, sfreq, edges, kind), sfreq)[name]
    assert np.all((low < after) & (after < high))
    for unfiltered in (X, with_rhythm(X, sfreq, 20.7, rng)):
        before = measures(unfiltered, sfreq)[name]
        assert np.all((before < low) | (before > high))


def test_the_rate_before_resampling_is_kept(rng, tmp_path):
    paths = [tmp_path / f"{rate}_raw.fif" for rate in (200, 400)]
    for path, rate in zip(paths, (200, 400), strict=True):
        info = mne.create_info(["F3", "F4", "Cz"], rate, "eeg")
        raw = mne.io.RawArray(rng.normal(0, 1e-5, (3, 8 * rate)), info, verbose="error")
        raw.save(path, verbose="error")
    table = pd.DataFrame({"path": paths, "subject": ["a", "b"], "label": [0, 1]})
    X = load_cohort(table, resample=100).recordings
    assert measures(X)["original rate"].tolist() == [200, 400]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["channel gains", "lost dimensions", "roll-off"])
def test_healthy_people_split_by_their_set_up_alone(data_dir, name):
    X, y, _ = protocols.moscow(data_dir).study()
    X = np.array(X)[y == "control"][:, :8]
    y = np.arange(len(X)) % 2
    if name == "channel gains":
        X[y == 1] *= np.exp(0.1 * np.random.default_rng(1).standard_normal((16, 1)))
    elif name == "lost dimensions":
        X[y == 1] = without_components(X[y == 1], 1)
    else:
        X[y == 1] = signal.resample_poly(signal.resample_poly(X[y == 1], 2, 1, -1), 1, 2, -1)
    audit = audit_confounds(X, y, range(len(y)), sfreq=128, cv=2)
    assert name in audit.separating
    assert audit.measures[name].shape == y.shape
