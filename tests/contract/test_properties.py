"""What holds for every estimator, on seeded random signals."""

import numpy as np
import pytest

from skeeg._utils import batching
from skeeg.base import check_estimator
from tests.helpers import assert_same, every_class, every_estimator, every_pairwise, make, signals


@every_estimator
def test_the_checks_that_authors_run(kind):
    cancels = kind == "coherence-debiased"  # a difference of large sums, which costs digits
    check_estimator(make(kind), duration=2, tolerance=1e-10 if cancels else 1e-12)


@every_estimator
def test_an_epoch_is_a_recording_of_one_epoch(kind):
    X = signals()
    estimator = make(kind).fit(X)
    for same in (X[:, None], list(X), [x[None] for x in X]):
        assert_same(estimator.transform(same), estimator.transform(X), 1e-12)


@every_estimator
def test_the_size_of_the_pieces_does_not_matter(kind, monkeypatch):
    X = [signals(3, 4, 900), signals(1, 4, 700, seed=1)]
    X[0][1, 2, 300:420] = 1.0
    expected = make(kind).fit_transform(X)
    monkeypatch.setattr(batching.spans, "__defaults__", (3000,))
    for name in (
        "_engine.runner.BLOCK_BYTES",
        "_engine.runner.CACHE_BYTES",
        "_signal.filters.WORK_BYTES",
    ):
        monkeypatch.setattr(f"skeeg.{name}", 1)
    monkeypatch.setattr("skeeg._kernels.ridge._SPAN", 1)
    assert_same(make(kind).fit_transform(X), expected, 2e-3 if kind == "ridge" else 1e-9)


@every_pairwise
@pytest.mark.parametrize("seed", range(3))
def test_values_stay_in_range(kind, seed):
    X = signals(seed=seed)
    X[:, 1] = X[:, 0] + 10.0**-seed * X[:, 1]
    estimator = make(kind)
    values, measures = estimator.fit_transform(X), estimator.describe_features()["measure"]
    ranges = dict.fromkeys(["r", "rho", "envelope", "ppc", "wpli_debiased"], (-1, 1))
    ranges |= {"peak": (1 / 40, 1), "synchrony": (-np.inf, 1), "u": (0, np.inf), "v": (0, np.inf)}
    ranges |= dict.fromkeys(["z", "lambda", "mu", "local_lambda"], (-np.inf, np.inf))
    low, high = np.transpose([ranges.get(measure, (0, 1)) for measure in measures])
    assert np.isfinite(values).all()
    assert ((low <= values) & (values <= high)).all()


@every_class
@pytest.mark.parametrize(
    ("sfreq", "n_times"), [(100, 100), (128, 128), (173.61, 174), (2048, 2048)]
)
@pytest.mark.filterwarnings("ignore:.*slow drift")  # at 2048 Hz these signals are random walks
def test_defaults_work_on_one_second(cls, sfreq, n_times):
    features = cls(sfreq=sfreq).fit_transform(signals(20, 4, n_times))
    assert len(features) == 20
    assert np.isfinite(features).all()
