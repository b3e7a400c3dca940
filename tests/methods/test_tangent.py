import numpy as np
import pytest
from pyriemann.estimation import Shrinkage
from pyriemann.tangentspace import TangentSpace
from scipy import linalg, signal
from sklearn.metrics import roc_auc_score

from skeeg import BandPower, CorrelationVectors, LogCorrelations, TangentCovariances
from tests.helpers import assert_same, signals


@pytest.mark.parametrize("shrinkage", [0.001, 0.1])
def test_tangent_equals_pyriemann(shrinkage):
    train, test = (signals(8, seed=seed) * np.arange(1, 6)[:, None] for seed in (0, 1))
    own, other = (
        Shrinkage(shrinkage).fit_transform(np.array([np.cov(x) for x in X])) for X in (train, test)
    )
    tangent = TangentCovariances(bands=None, shrinkage=shrinkage, normalize=None).fit(train)
    assert_same(tangent.transform(test), TangentSpace().fit(own).transform(other), 1e-6)


def test_bands_agree_with_a_filter_bank():
    X = signals(12, n_times=2000)
    passed = signal.sosfiltfilt(signal.butter(8, (13, 20), "bandpass", fs=100, output="sos"), X)
    plain = {"shrinkage": 0.01, "normalize": None}
    found = TangentCovariances(sfreq=100, bands=["beta1"], **plain).fit_transform(X)
    expected = TangentCovariances(bands=None, **plain).fit_transform(passed)
    assert np.corrcoef(found.ravel(), expected.ravel())[0, 1] > 0.98


@pytest.mark.parametrize("normalize", ["sample", "band"])
def test_a_sample_may_come_in_another_unit(normalize):
    X = signals()
    tangent = TangentCovariances(sfreq=100, normalize=normalize).fit(X)
    units = 10.0 ** np.arange(-6, 6, 2)[:, None, None]
    assert_same(tangent.transform(units * X), tangent.transform(X), 1e-7)


def test_shrinkage_follows_the_rank(rng):
    X = signals(12, 8)
    removed = np.linalg.qr(rng.standard_normal((12, 8, 2)))[0]
    cases = X, X - X.mean(axis=1, keepdims=True), X - removed @ removed.mT @ X
    assert [TangentCovariances(sfreq=100).fit(x).shrinkage_ for x in cases] == [0.01, 0.01, 0.1]


@pytest.mark.parametrize("averaged", [False, True])
def test_a_missing_channel_does_not_shift_the_other_features(averaged):
    def recorded(X):
        return X - np.nanmean(X, axis=1, keepdims=True) if averaged else X

    tangent = TangentCovariances(bands=None, on_invalid="nan", shrinkage=0.001)
    tangent.fit(recorded(signals(200, n_times=500)))
    X = signals(200, n_times=500, seed=1)
    X[:, 1] = np.nan
    features, table = tangent.transform(recorded(X)), tangent.describe_features()
    gone = (table["first"] == "ch1") | (table["second"] == "ch1")
    assert (np.isnan(features) == gone).all()
    assert np.abs(features.mean(axis=0) / features.std(axis=0))[~gone].max() < 0.35


def test_a_recording_pools_the_epochs_in_which_its_channels_are_all_valid():
    X, tangent = signals(8), TangentCovariances(bands=None, on_invalid="nan").fit(signals(seed=1))
    spoilt, lost = X.copy(), X[1:].copy()
    spoilt[0, 2], spoilt[2:, 4], lost[:, 4] = np.nan, np.nan, np.nan
    np.testing.assert_allclose(*tangent.transform([spoilt, lost]), atol=1e-9)
    joined = np.hstack(X - X.mean(axis=-1, keepdims=True))
    assert_same(*tangent.transform([X, joined]))


def test_a_few_bad_epochs_cannot_own_the_robust_covariance(rng):
    X = signals(20, n_times=400)
    spoilt = X.copy()
    spoilt[:2, 0] += 40 * rng.standard_normal((2, 400))
    moved = {}
    for pooling in ("sum", "median"):
        clean, bad = TangentCovariances(bands=None, pooling=pooling).fit(X).transform([X, spoilt])
        moved[pooling] = np.linalg.norm(bad - clean)
    assert moved["median"] < moved["sum"] / 4


def test_log_correlations_equal_scipy():
    X, plain = signals(), CorrelationVectors()
    r = np.nan_to_num(plain.fit(X).to_matrices(plain.transform([X])[0])["r"], nan=1)
    expected = linalg.logm(0.9 * r + 0.1 * np.eye(5))[np.triu_indices(5, 1)]
    assert_same(LogCorrelations(bands=None).fit_transform([X])[0], expected)


def test_log_correlations_do_not_count_the_channels_of_an_average_reference(rng):
    X, y = rng.standard_normal((80, 19, 400)), np.arange(80) % 2
    X[y == 1, :2] = np.nan
    X -= np.nanmean(X, axis=1, keepdims=True)
    logs = LogCorrelations(bands=None, on_invalid="nan").fit_transform(X)
    assert np.abs(np.nanmean(logs, axis=1)).max() < 0.005  # and not log(0.1) / 19 or / 17
    assert roc_auc_score(y, logs[:, -1]) == pytest.approx(0.5, abs=0.15)


def test_band_power_equals_welch():
    X = signals()
    power = signal.welch(X, 100, nperseg=100)[1].mean(axis=0)
    logs = np.log([power[:, 4:8].mean(axis=1), power[:, 8:13].mean(axis=1)]).ravel()
    found = BandPower(sfreq=100, bands=["theta", "alpha"]).fit_transform([X])[0]
    assert_same(found, logs - logs.mean())


@pytest.mark.parametrize("cls", [BandPower, LogCorrelations, TangentCovariances])
def test_the_standard_bands_are_those_that_fit(cls):
    assert list(cls(sfreq=64).fit(signals(n_times=32)).bands_) == [
        "theta",
        "alpha",
        "beta1",
        "beta2",
    ]
    with pytest.raises(ValueError, match="Nyquist"):
        cls(sfreq=64, bands=["gamma"]).fit(signals())


def test_a_channel_that_no_training_sample_had_is_left_out():
    X, later = signals(20), signals(4, seed=1)
    X[:, 1] = 0
    features = TangentCovariances(bands=None, on_invalid="nan").fit(X).transform(later)
    without = TangentCovariances(bands=None).fit(np.delete(X, 1, axis=1))
    expected = without.transform(np.delete(later, 1, axis=1))
    assert_same(features[:, np.isfinite(features).all(axis=0)], expected, 1e-3)
