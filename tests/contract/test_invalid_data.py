"""Dead channels, flat stretches and degenerate montages."""

import numpy as np
import pytest

import skeeg
from skeeg._data.block import Block
from tests.helpers import (
    NAMES,
    as_epochs,
    assert_same,
    every_class,
    every_estimator,
    every_pairwise,
    make,
    signals,
)


def involves_c3(estimator):
    table = estimator.describe_features()
    return (table["first"] == "C3") | (table["second"] == "C3")


@pytest.mark.parametrize("kind", ["coherence", "tangent", "similarity"])  # each way of fitting
@pytest.mark.parametrize(
    ("value", "fault"),
    [(0.0, "flat"), (0.1, "flat"), (np.nan, "non-finite"), (np.inf, "non-finite")],
)
def test_raise_names_sample_epoch_and_channel(kind, value, fault):
    X = [signals(), signals(seed=1)]
    X[1][4, 2, slice(None) if np.isfinite(value) else 17] = value
    with pytest.raises(ValueError, match=f"sample 1, epoch 4, channel 'C3' is {fault}.*'nan'"):
        make(kind, ch_names=NAMES).fit_transform(X)


def test_a_constant_with_rounding_noise_is_flat(rng):
    X = signals()
    X[3, 2] = 0.06 * (1 + 1e-15 * rng.standard_normal(200))
    with pytest.raises(ValueError, match="sample 3, epoch 0, channel 'ch2' is flat"):
        make("correlation").fit_transform(X)


@pytest.mark.parametrize("kind", ["beta-pooled", "beta-record", "similarity"])
def test_whole_head_features_use_the_channels_that_remain(kind):
    X = signals()
    X[:, 2] = np.nan
    expected = make(kind).fit_transform(np.delete(X, 2, axis=1))
    assert_same(make(kind, on_invalid="nan").fit_transform(X), expected)


@pytest.mark.parametrize("arrange", [lambda X: X, list, lambda X: [list(X)]])
def test_masked_values_are_missing(arrange):
    X = arrange(np.ma.masked_greater(signals(), 5))
    with pytest.raises(ValueError, match="non-finite"):
        make("correlation").fit_transform(X)


def test_a_slip_in_on_invalid_after_the_fit_does_not_mean_nan():
    fitted = make("correlation").fit(signals()).set_params(on_invalid="Raise")
    with pytest.raises(ValueError, match="'Raise' is not known"):
        fitted.transform(signals())


def test_a_channel_outside_the_pairs_may_be_dead():
    X = signals()
    expected = make("ridge", pairs=[(0, 4)]).fit_transform(X)
    X[:, 2] = np.nan
    assert_same(make("ridge", pairs=[(0, 4)]).fit_transform(X), expected)


def test_a_channel_marked_bad_in_one_recording():
    X = [as_epochs(signals()), as_epochs(signals(), bads=["C3"])]
    assert "C3" not in skeeg.CorrelationVectors().fit(X).ch_names_
    lenient = skeeg.CorrelationVectors(on_invalid="nan")
    missing = np.isnan(lenient.fit_transform(X))
    assert not missing[0].any()
    assert (missing[1] == involves_c3(lenient)).all()


@every_pairwise
def test_a_shared_flat_stretch_couples_not_even_one_pair(kind, rng):
    """Stricter than check_estimator, which cannot know a measure's scale and goes by the mean."""
    X = rng.standard_normal((30, 4, 400))
    unrelated = make(kind).fit_transform([X[..., :200]])
    X[::2, :, 200:], X[1::2, :, 200:] = 0.0, 40.0
    estimator = make(kind).fit(X)
    assert np.isfinite(estimator.transform(X)).all()
    table, values = estimator.describe_features(), estimator.transform([X])[0]
    if kind == "beta-pair":
        assert_same(values, unrelated[0])
    elif kind == "dcca":
        assert abs(values[table["measure"] == "rho"]).max() < 0.3
    else:
        assert abs(values).max() < abs(unrelated).max() + 0.1


@every_pairwise
@pytest.mark.filterwarnings("ignore:.*slow drift dominates")
def test_a_dropout_in_drifting_channels_changes_little(kind, rng):
    X = rng.standard_normal((40, 2, 400)) + np.linspace(0, 40, 400)
    estimator = make(kind).fit(X)
    intact = estimator.transform([X])
    X[..., 60:90] = X[..., 59:60]
    np.testing.assert_allclose(estimator.transform([X]), intact, atol=0.06, rtol=0.1)


@pytest.mark.parametrize("kind", ["correlation", "correlation-bands", "dcca"])
def test_time_in_which_one_channel_is_flat_does_not_count_against_the_other(kind, rng):
    X = rng.standard_normal((40, 1, 400)) + 0.3 * rng.standard_normal((40, 2, 400))
    estimator = make(kind).fit(X)
    live_part = estimator.transform([X[..., :200]])
    X[:, 0, 200:] = 7.0
    np.testing.assert_allclose(
        estimator.transform([X]), live_part, atol=0.1 if "bands" in kind else 0.03
    )


def test_dcca_slopes_use_the_scales_that_flat_stretches_leave():
    X = signals(1, 2, 400)
    expected = skeeg.DCCAScaling(scales=[8, 16, 32]).fit_transform(X[..., :70])
    X[..., 70:] = 0
    assert_same(skeeg.DCCAScaling(scales=[8, 16, 32, 100]).fit_transform(X), expected)


def test_quantised_peaks_are_no_flat_stretch():
    t = np.arange(8192) / 2048
    X = np.round(5 * np.sin(2 * np.pi * 4 * t + np.array([[0], [1]])))
    assert make("correlation", sfreq=2048).fit_transform([X])[0, 0] == pytest.approx(
        np.corrcoef(X)[0, 1]
    )


def test_one_live_segment_is_not_a_coherence_of_one():
    X = signals(1, 2, 400)
    X[..., 60:] = 0
    with pytest.raises(ValueError, match="'phase_delta_ch0-ch1' has no value.*2 segments"):
        skeeg.PhaseCoherence(sfreq=100).fit_transform(X)
    assert np.isnan(skeeg.PhaseCoherence(sfreq=100, on_invalid="nan").fit_transform(X)).all()


@every_class
def test_average_reference_and_a_single_epoch_work(cls):
    X = signals(1)
    assert np.isfinite(cls(sfreq=100).fit_transform(X - X.mean(axis=1, keepdims=True))).all()


@every_class
def test_two_channels_work_or_say_why_not(cls):
    if cls in (skeeg.BetaCorrelationFeatures, skeeg.CorrelationVectorSimilarity):
        with pytest.raises(ValueError, match="at least 3"):
            cls().fit(signals(n_channels=2))
    else:
        assert np.isfinite(cls(sfreq=100).fit_transform(signals(n_channels=2))).all()


@every_estimator
def test_a_duplicated_channel_works_or_says_why_not(kind):
    X = signals()
    X[:, 3] = 3 * X[:, 2]
    if kind.startswith("beta") or kind == "correlation-bands":
        with pytest.raises(ValueError, match="C3.*C4.*duplicated or bridged"):
            make(kind, ch_names=NAMES).fit_transform(X)
        lenient = make(kind, ch_names=NAMES, on_invalid="nan")
        missing = np.isnan(lenient.fit_transform(X)).any(axis=0)
        assert missing.tolist() == ["C3-C4" in name for name in lenient.get_feature_names_out()]
    else:
        assert np.isfinite(make(kind).fit_transform(X)).all()


@pytest.mark.parametrize(("n_times", "shortest"), [(100, 20), (640, 32), (1003, 50)])
def test_a_flat_stretch_is_found_wherever_it_starts(n_times, shortest, rng):
    starts, t = np.arange(n_times - shortest + 1)[:, None], np.arange(n_times)
    for length in (shortest - 1, shortest):
        flat = (t >= starts) & (t < starts + length)
        block = Block(np.where(flat, 3.0, rng.standard_normal(flat.shape))[None])
        assert (~block.live()[0] == (flat & (length == shortest))).all()
