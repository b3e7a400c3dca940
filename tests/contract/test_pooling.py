from itertools import combinations

import numpy as np
import pytest

from skeeg import CorrelationVectors, PhaseCoherence
from skeeg._kernels.correlation import CorrelationKernel
from tests.helpers import assert_same, every_pairwise, make, signals


@every_pairwise
def test_each_pooling_follows_its_definition(kind):
    X = signals(5, 3)
    each, summed = make(kind).fit_transform(X), make(kind).fit_transform([X])[0]
    spread = np.mean([abs(a - b) for a, b in combinations(each, 2)], axis=0)
    trimmed = np.mean([np.median(three, axis=0) for three in combinations(each, 3)], axis=0)
    estimator = make(kind, pooling=["median", "sum", "spread", "trimmed"])
    expected = np.r_[np.median(each, axis=0), summed, spread, trimmed]
    assert_same(estimator.fit_transform([X])[0], expected)
    names = estimator.get_feature_names_out().reshape(4, -1)
    assert [f"median_{name}" for name in names[1]] == names[0].tolist()


def test_a_few_bad_epochs_cannot_own_the_median(rng):
    X = rng.standard_normal((15, 2, 400))
    X[:2] += 50 * rng.standard_normal((2, 1, 400))
    summed, median = CorrelationVectors(pooling=["sum", "median"]).fit_transform([X])[0]
    assert summed > 0.9
    assert abs(median) < 0.05


def test_invalid_epochs_are_left_out_of_the_median():
    X = signals(6, 3)
    spoilt = X.copy()
    spoilt[:2, 0] = np.nan
    estimator = CorrelationVectors(pooling=["median", "spread", "trimmed"], on_invalid="nan").fit(X)
    found, without, whole = estimator.transform([spoilt, X[2:], X]).reshape(3, 3, 3)
    assert_same(found[:, :2], without[:, :2])
    assert_same(found[:, 2], whole[:, 2])


def test_an_epoch_is_its_own_median_and_has_no_spread():
    X = signals()
    assert_same(
        CorrelationVectors(pooling="median").fit_transform(X), CorrelationVectors().fit_transform(X)
    )
    with pytest.raises(ValueError, match="a spread needs 2 epochs"):
        CorrelationVectors(pooling="spread").fit_transform(X)


def test_a_median_needs_each_epoch_to_be_long_enough():
    with pytest.raises(ValueError, match="segment"):
        PhaseCoherence(sfreq=100, segment=2.0, pooling="median").fit([signals()])


def test_the_cache_keeps_poolings_apart(tmp_path):
    X = [signals()]
    for pooling in ("sum", "median", "sum", "median"):
        cached = CorrelationVectors(pooling=pooling, memory=tmp_path).fit_transform(X)
        assert_same(cached, CorrelationVectors(pooling=pooling).fit_transform(X))


class Doubting(CorrelationKernel):
    flag_messages = ("r is negative.",)

    def flags(self, totals):
        return [totals["xy"][:, 0, 0] < 0]


class Doubter(CorrelationVectors):
    def _kernel(self, pairs):
        return Doubting(pairs, self._filters(), self._corrections())


@pytest.mark.parametrize("pooling", ["sum", "median"])
def test_a_doubt_is_told_once_and_again_from_the_cache(tmp_path, pooling):
    X = np.repeat(signals(8, 1).reshape(4, 2, 1, -1), 2, axis=2)
    X[[1, 3], :, 0] *= -1
    for _ in range(2):
        with pytest.warns(UserWarning, match=r"2 of 4 samples \(first in sample 1\)") as said:
            Doubter(memory=tmp_path, pooling=pooling).fit_transform(X)
        assert len(said) == 1
