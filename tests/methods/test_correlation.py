import numpy as np
import pytest
from scipy import signal

from skeeg import CorrelationVectors, CorrelationVectorSimilarity
from skeeg.correlation import correlation_vector, similarity_matrix, windowed_correlations
from skeeg.envelope import analytic_signal
from tests import literal
from tests.helpers import assert_same, signals


def test_a_recording_pools_products_and_does_not_average_r():
    X = signals() * np.arange(1, 7)[:, None, None] + np.arange(6)[:, None, None]
    pooled = CorrelationVectors().fit_transform([X])[0]
    assert_same(pooled, literal.whole_record_r(X))
    assert_same(correlation_vector(X), pooled)
    assert abs(pooled - CorrelationVectors().fit_transform(X).mean(axis=0)).max() > 0.01


def test_fisher_z():
    X = signals()
    z = CorrelationVectors(fisher_z=True).fit_transform([X])[0]
    assert_same(z, np.arctanh(literal.whole_record_r(X)))


def test_windows_are_in_order_of_time():
    X = signals()
    r = windowed_correlations(X, sfreq=100, window=0.5, overlap=0.3)
    assert_same(r, literal.window_r(X, 50, 35))


def test_average_reference_uses_all_channels_whatever_the_pairs():
    X = signals()
    expected = literal.whole_record_r(X - X.mean(axis=1, keepdims=True))
    assert_same(correlation_vector(X, common_signal="average"), expected)
    subset = CorrelationVectors(common_signal="average", pairs=[(0, 2)])
    assert_same(subset.fit_transform([X])[0], expected[1:2])


def test_regression_of_the_common_signal():
    X = signals()
    residuals = []
    for epoch in X:
        design = np.column_stack([np.ones(200), epoch.mean(axis=0)])
        residuals.append(epoch - (design @ np.linalg.lstsq(design, epoch.T)[0]).T)
    expected = literal.whole_record_r(np.array(residuals))
    assert_same(correlation_vector(X, common_signal="regress"), expected)


def test_average_referenced_data_have_no_common_signal_to_regress():
    X = signals()
    X -= X.mean(axis=1, keepdims=True)
    assert_same(correlation_vector(X, common_signal="regress"), literal.whole_record_r(X))


def test_ar1_bias_is_as_published_and_is_undone(rng):
    a, b, true = 0.9, 0.2, 0.6
    noise = rng.multivariate_normal([0, 0], [[1, true], [true, 1]], 100_000).T
    X = np.array([signal.lfilter([1], [1, -c], x) for c, x in zip((a, b), noise, strict=True)])
    shrunk = true * np.sqrt((1 - a**2) * (1 - b**2)) / (1 - a * b)
    assert correlation_vector(X)[0] == pytest.approx(shrunk, abs=0.01)
    assert correlation_vector(X, correct_ar1=True)[0] == pytest.approx(true, abs=0.015)


def test_small_sample_bias_is_undone(rng):
    X = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], (40_000, 15)).mT
    assert CorrelationVectors().fit_transform(X).mean() < 0.59
    corrected = CorrelationVectors(correct_small_sample=True).fit_transform(X)
    assert corrected.mean() == pytest.approx(0.6, abs=0.005)


def test_each_band_sees_its_own_rhythm():
    t = np.arange(2000) / 200
    theta, alpha = np.sin(2 * np.pi * 6 * t), np.sin(2 * np.pi * 10.5 * t)
    X = np.array([[theta + alpha, theta - alpha]])
    r = CorrelationVectors(sfreq=200, bands=["theta", "alpha"]).fit_transform(X)
    np.testing.assert_allclose(r, [[1, -1]], atol=0.01)


def test_similarity_is_the_correlation_of_vectors():
    X = signals()
    vectors = literal.window_r(X, 200, 200)
    assert_same(similarity_matrix(vectors), np.corrcoef(vectors))
    assert_same(CorrelationVectorSimilarity().fit_transform(X), np.corrcoef(vectors))
    mean = CorrelationVectorSimilarity(templates="mean").fit(X).transform(X)
    assert_same(mean[:, 0], np.corrcoef(vectors.mean(axis=0), vectors)[0, 1:])


def test_class_templates_are_mean_vectors_in_the_order_of_classes():
    X, y = signals(), np.array(list("babbac"))
    vectors = literal.window_r(X, 200, 200)
    fitted = CorrelationVectorSimilarity().fit(X, y)
    templates = [vectors[y == label].mean(axis=0) for label in "abc"]
    assert fitted.classes_.tolist() == ["a", "b", "c"]
    assert fitted.get_feature_names_out().tolist() == [f"similarity_{c}" for c in "abc"]
    assert_same(fitted.transform(X), np.corrcoef(vectors, templates)[:6, 6:])


def test_a_continuous_target_gives_sample_templates_and_forgets_old_classes():
    fitted = CorrelationVectorSimilarity().fit(signals(), [0, 1, 0, 1, 0, 1])
    assert fitted.fit_transform(signals(), np.linspace(0, 1, 6)).shape == (6, 6)
    assert not hasattr(fitted, "classes_")


@pytest.mark.parametrize("y", [None, [0, 1], np.linspace(0, 1, 6)])
def test_class_templates_need_labels(y):
    with pytest.raises(ValueError, match="label for each of the 6"):
        CorrelationVectorSimilarity(templates="class").fit(signals(), y)


def test_similarity_with_gaps_uses_the_entries_that_both_have(rng):
    vectors = rng.uniform(-1, 1, (2, 10))
    expected = np.corrcoef(vectors[:, 2:])[0, 1]
    vectors[0, 0] = vectors[1, 1] = np.nan
    assert similarity_matrix(vectors)[0, 1] == pytest.approx(expected)


@pytest.mark.parametrize("y", [[*"aabba", None], [0, 0, 1, 1, 0, np.nan]])
def test_a_missing_label_does_not_change_the_kind_of_templates(y):
    with pytest.raises(ValueError, match=r"y is missing for samples \[5\]"):
        CorrelationVectorSimilarity().fit(signals(), y)


@pytest.mark.parametrize("n_times", [100, 257, 1024, 1500, 2001, 2003])
def test_band_correlations_are_those_of_the_filtered_signals(n_times):
    X, bands = signals(2, 4, n_times), [(1, 4), (8, 13), (30, 50)]
    filtered = [analytic_signal(X, sfreq=100, band=band).real for band in bands]
    expected = np.concatenate([literal.whole_record_r(x) for x in filtered])
    estimator = CorrelationVectors(sfreq=100, bands=bands).fit([X])
    # Beyond 1024 samples the mirror may stand half a sample further out.
    assert_same(estimator.transform([X])[0], expected, 0.004 if n_times in (1500, 2003) else 2e-4)
    del estimator._as_released  # as if 0.1.0 had saved it
    assert_same(estimator.transform([X])[0], expected)


@pytest.mark.parametrize("n_times", [400, 1200])
@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dropout_moves_no_band_correlation_of_other_channels(n_times, value):
    X = signals(3, 4, n_times)
    estimator = CorrelationVectors(sfreq=100, bands=["theta", "alpha"], on_invalid="nan").fit(X)
    intact = estimator.transform(X).reshape(3, 2, 6)
    X[1, 0, 100:200] = value
    moved = ~np.isclose(estimator.transform(X).reshape(3, 2, 6), intact, rtol=0, atol=1e-12)
    assert moved[1, :, :3].all()
    assert moved.sum() == 6
