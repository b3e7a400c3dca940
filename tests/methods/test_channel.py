"""Features of single channels, from a plain function."""

import pickle
from functools import partial

import numpy as np
import pytest
from scipy import stats

from skeeg import BandPower, ChannelFeatures, viz
from skeeg.base import ChannelTransformer, check_estimator
from tests.helpers import NAMES, as_epochs, assert_same, signals

X = signals()


def test_rows_are_the_function_of_each_channel_or_its_mean_over_epochs():
    features = ChannelFeatures(stats.kurtosis).fit(as_epochs(X))
    assert_same(features.transform(as_epochs(X)), stats.kurtosis(X, axis=-1))
    assert_same(features.transform([X])[0], stats.kurtosis(X, axis=-1).mean(axis=0))
    assert features.get_feature_names_out().tolist() == [f"kurtosis_{name}" for name in NAMES]
    assert_same(pickle.loads(pickle.dumps(features)).transform(X), features.transform(X))
    assert viz.plot_pairs(features.to_matrices(features.transform(X)[0]), features).size == 1


@pytest.mark.parametrize(
    ("function", "names", "expected"),
    [
        (lambda x: {"low": x.min(), "high": x.max()}, None, ["low", "high"]),
        (partial(np.quantile, q=[0, 1]), None, ["quantile0", "quantile1"]),
        (lambda x: (x.min(), x.max()), ["a", "b"], ["a", "b"]),
    ],
)
def test_several_values(function, names, expected):
    features = ChannelFeatures(function, names=names)
    centred = X - X.mean(axis=-1, keepdims=True)
    assert_same(features.fit_transform(X), np.hstack([centred.min(-1), centred.max(-1)]))
    assert features.names_ == expected


def test_the_function_sees_no_invalid_data():
    spoilt = X[:3].copy()
    spoilt[0, 0], spoilt[1, 1, :60], spoilt[2, 2, 60:140] = np.nan, 5, 5
    found = ChannelFeatures(np.std, on_invalid="nan").fit_transform(spoilt)
    np.testing.assert_allclose(found.diagonal(), [np.nan, X[1, 1, 60:].std(), np.nan])
    with pytest.raises(ValueError, match="'ch0' is non-finite"):
        ChannelFeatures(np.std).fit_transform(spoilt)


def test_it_keeps_the_contract_and_band_power_has_the_same_base():
    check_estimator(ChannelFeatures(stats.skew), skip="length")
    assert issubclass(BandPower, ChannelTransformer)


def test_the_cache_serves_a_function_its_own_rows_only(tmp_path):
    def scaled(factor):
        return lambda x: factor * x.std()

    functions = [scaled(1), scaled(2), lambda x: 3 * x.std(), lambda x: 4 * x.std()]
    functions += [partial(lambda x, by: by * x.std(), by=factor) for factor in (5, 6)]
    for _ in range(2):
        for factor, function in enumerate(functions, 1):
            found = ChannelFeatures(function, memory=tmp_path).fit_transform(X)
            assert_same(found, factor * X.std(axis=-1))
        assert sum(path.is_file() for path in tmp_path.rglob("*")) == len(functions) * len(X)


@pytest.mark.parametrize(
    ("function", "names", "message"),
    [
        ("kurtosis", None, "must be a function"),
        (lambda x: None, None, "must return a real number"),
        (np.fft.fft, None, "must return a real number"),
        (lambda x: x[x > 1], None, "always return the same number"),
        (np.std, ["a", "b"], "each of the function's 1 values"),
    ],
)
def test_misuse(function, names, message):
    with pytest.raises(ValueError, match=message):
        ChannelFeatures(function, names=names).fit_transform(X)
