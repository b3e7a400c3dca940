"""What holds for every estimator, on seeded random signals."""

import numpy as np
import pytest

from skeeg._core import batching
from tests.helpers import assert_same, every_class, every_estimator, every_pairwise, make, signals

seeds = pytest.mark.parametrize("seed", range(3))


def tolerance(kind):
    return 1e-5 if kind == "ridge" else 1e-7  # W is in single precision


@every_estimator
@pytest.mark.parametrize("unit", [1e-15, 1e-6, 1e9])
def test_unit_and_offset_do_not_matter(kind, unit, rng):
    X = signals()
    moved = unit * (X + 1e4 * rng.standard_normal((6, 5, 1)))
    assert_same(make(kind).fit_transform(moved), make(kind).fit_transform(X), tolerance(kind))


@every_pairwise
@seeds
def test_permuting_channels_permutes_the_matrices(kind, seed):
    X, order = signals(seed=seed), np.random.default_rng(seed).permutation(5)
    estimator = make(kind).fit(X)
    plain, permuted = (estimator.to_matrices(estimator.transform(x)) for x in (X, X[:, order]))
    for label, matrices in plain.items():
        expected = matrices[:, order][:, :, order]
        np.testing.assert_allclose(permuted[label], expected, atol=tolerance(kind))


@pytest.mark.parametrize("kind", ["beta-pooled", "similarity"])
def test_permuting_channels_leaves_whole_head_features_alone(kind):
    assert_same(make(kind).fit_transform(signals()[:, ::-1]), make(kind).fit_transform(signals()))


@every_estimator
@seeds
def test_a_row_does_not_depend_on_its_neighbours(kind, seed):
    X = signals(seed=seed)
    X[0, 1], X[2, 3, 50:120] = np.nan, 0
    estimator = make(kind, on_invalid="nan").fit(X)
    one_by_one = np.vstack([estimator.transform(X[[index]]) for index in range(len(X))])
    np.testing.assert_allclose(estimator.transform(X), one_by_one, rtol=1e-12, atol=1e-14)


@every_estimator
def test_an_epoch_is_a_recording_of_one_epoch(kind):
    X = signals()
    estimator = make(kind).fit(X)
    for same in (X[:, None], list(X), [x[None] for x in X]):
        assert_same(estimator.transform(same), estimator.transform(X), 1e-12)


@every_estimator
def test_the_order_of_a_recordings_epochs_does_not_matter(kind):
    rows = make(kind).fit_transform([signals(), signals()[::-1]])
    assert_same(rows[0], rows[1])


@every_pairwise
@seeds
def test_a_subset_of_pairs_is_a_slice_of_the_whole(kind, seed):
    X, chosen = signals(seed=seed), np.random.default_rng(seed).permutation(10)[:3]
    whole = make(kind).fit(X)
    subset = make(kind, pairs=whole.pairs_[chosen]).fit(X)
    names = whole.get_feature_names_out().tolist()
    columns = [names.index(name) for name in subset.get_feature_names_out()]
    assert columns[:3] == chosen.tolist()
    assert_same(subset.transform(X), whole.transform(X)[:, columns], tolerance(kind))


@every_estimator
def test_the_size_of_the_pieces_does_not_matter(kind, monkeypatch):
    X = [signals(3, 4, 900), signals(1, 4, 700, seed=1)]
    X[0][1, 2, 300:420] = 1.0
    expected = make(kind).fit_transform(X)
    monkeypatch.setattr(batching.spans, "__defaults__", (3000,))
    for name in ("_core.job.BLOCK_BYTES", "_core.job.CACHE_BYTES", "_kernels.filters.WORK_BYTES"):
        monkeypatch.setattr(f"skeeg.{name}", 1)
    monkeypatch.setattr("skeeg._kernels.ridge._SPAN", 1)
    assert_same(make(kind).fit_transform(X), expected, 2e-3 if kind == "ridge" else 1e-9)


@every_pairwise
@seeds
def test_values_stay_in_range(kind, seed):
    X = signals(seed=seed)
    X[:, 1] = X[:, 0] + 10.0**-seed * X[:, 1]
    estimator = make(kind)
    values, measures = estimator.fit_transform(X), estimator.describe_features()["measure"]
    ranges = {"r": (-1, 1), "rho": (-1, 1), "envelope": (-1, 1), "peak": (1 / 40, 1)}
    ranges |= {"synchrony": (-np.inf, 1), "u": (0, np.inf), "v": (0, np.inf)}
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
