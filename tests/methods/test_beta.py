import numpy as np
import pytest
from scipy import special, stats

from skeeg import BetaCorrelationFeatures, CorrelationVectors
from skeeg.correlation import (
    beta_goodness_of_fit,
    beta_pdf,
    beta_trajectory,
    fit_beta,
    fit_beta_mixture,
)
from tests import literal
from tests.helpers import assert_same, signals


def draw(rng, u, v, size):
    return 2 * rng.beta(u, v, size) - 1


@pytest.mark.parametrize("scope", ["pooled", "pair", "channel"])
def test_each_scope_equals_scipy_with_all_u_before_all_v(scope):
    X = signals()
    r, pairs = literal.window_r(X, 50, 25), literal.pairs_of(X)
    sets = {
        "pooled": [r],
        "pair": r.T,
        "channel": [r[:, [c in pair for pair in pairs]] for c in range(5)],
    }[scope]
    beta = BetaCorrelationFeatures(scope=scope, window=0.5, overlap=0.5, sfreq=100)
    expected = np.array([literal.beta_fit(values) for values in sets]).T.ravel()
    assert_same(beta.fit_transform([X])[0], expected, 1e-6)


def test_a_record_is_fitted_to_the_r_of_its_joined_epochs():
    X = signals()
    X -= X.mean(axis=-1, keepdims=True)
    expected = np.array(literal.beta_fit(np.corrcoef(np.hstack(X))[np.triu_indices(5, 1)]))
    beta = BetaCorrelationFeatures(scope="record")
    for row in beta.fit_transform([X, np.hstack(X)]):
        assert_same(row, expected, 1e-6)
    assert beta.get_feature_names_out().tolist() == ["u", "v"]


def test_a_record_takes_bands_and_corrections():
    X, options = [signals()], {"sfreq": 100, "bands": ["theta", "beta1"], "correct_ar1": True}
    r = CorrelationVectors(**options).fit_transform(X).reshape(2, 10)
    found = BetaCorrelationFeatures(scope="record", **options).fit_transform(X)[0]
    assert_same(found, np.transpose([literal.beta_fit(band) for band in r]).ravel(), 1e-5)


def test_a_record_leaves_a_bridged_pair_out_on_request():
    X = signals(1)
    X[:, 1] = 2 * X[:, 0]
    expected = literal.beta_fit(np.corrcoef(X[0])[np.triu_indices(5, 1)][1:])
    found = BetaCorrelationFeatures(scope="record", on_invalid="nan").fit_transform(X)[0]
    assert_same(found, np.array(expected), 1e-6)


def test_location_and_concentration():
    u, v = BetaCorrelationFeatures().fit_transform(signals()).T
    features = BetaCorrelationFeatures(output="location_concentration").fit_transform(signals())
    assert_same(features, np.column_stack([np.log(u / v), np.log(u + v)]))


def test_the_trajectory_is_one_pooled_fit_per_epoch():
    expected = [literal.beta_fit(r) for r in literal.window_r(signals(), 200, 200)]
    assert_same(np.column_stack(beta_trajectory(signals())), np.array(expected), 1e-6)


def test_the_fit_solves_the_likelihood_equations_over_a_wide_range(rng):
    shapes = 10 ** rng.uniform(-0.7, 5, (2, 3000, 1))
    for n_values in (3, 8, 100):
        r = draw(rng, *shapes, (3000, n_values)).clip(-1 + 1e-9, 1 - 1e-9)
        r = r[r.var(axis=1) > 1e-13]
        u, v = fit_beta(r)
        for shape, x in ((u, (1 + r) / 2), (v, (1 - r) / 2)):
            assert_same(special.digamma(shape) - special.digamma(u + v), np.log(x).mean(axis=1))


def test_moments_reproduce_the_mean_and_variance(rng):
    r = draw(rng, 3, 7, 50)
    fitted = stats.beta(*fit_beta(r, method="moments"), loc=-1, scale=2)
    assert (fitted.mean(), fitted.var()) == pytest.approx((r.mean(), r.var()))


def test_density_is_equation_2():
    r, u, v = np.linspace(-0.9, 0.9, 7), 4.5, 1.5
    norm = special.gamma(u + v) / (special.gamma(u) * special.gamma(v) * 2 ** (u + v - 1))
    assert_same(beta_pdf(r, u, v), norm * (1 + r) ** (u - 1) * (1 - r) ** (v - 1))


@pytest.mark.parametrize(
    ("r", "message"),
    [([0.1, 0.2], "at least 3"), ([0.3] * 9, "identical"), ([0.1, 0.2, 1.0], "bridged")],
)
def test_values_without_a_fit_are_refused(r, message):
    with pytest.raises(ValueError, match=message):
        fit_beta(r)


def test_goodness_of_fit_is_calibrated_and_rejects_two_modes(rng):
    sets = draw(rng, 5, 2, (150, 40))
    results = [beta_goodness_of_fit(r, n_resamples=49, random_state=rng) for r in sets]
    fitted = stats.beta(*fit_beta(sets[0]), loc=-1, scale=2)
    assert results[0].statistic == pytest.approx(stats.kstest(sets[0], fitted.cdf).statistic)
    assert 0.1 < np.mean([result.pvalue <= 0.2 for result in results]) < 0.3
    bimodal = np.r_[draw(rng, 10, 30, 60), draw(rng, 30, 10, 60)]
    assert beta_goodness_of_fit(bimodal, random_state=0).pvalue < 0.01


def test_a_planted_mixture_is_recovered(rng):
    mixture = fit_beta_mixture(np.r_[draw(rng, 20, 4, 2100), draw(rng, 6, 12, 900)])
    np.testing.assert_allclose(mixture.weights, [0.3, 0.7], atol=0.02)
    np.testing.assert_allclose([mixture.u, mixture.v], [[6, 20], [12, 4]], rtol=0.15)
    grid = np.linspace(-1, 1, 2001)
    assert np.trapezoid(mixture.pdf(grid), grid) == pytest.approx(1)


def test_bic_keeps_one_component_for_one_beta(rng):
    for r in draw(rng, 6, 3, (8, 200)):
        mixture = fit_beta_mixture(r)
        likelihood = stats.beta.logpdf(r, *literal.beta_fit(r), loc=-1, scale=2).sum()
        assert len(mixture.weights) == 1
        assert mixture.bic[0] == pytest.approx(2 * np.log(200) - 2 * likelihood)


def test_each_band_is_fitted_to_that_bands_correlations():
    X, options = signals(), {"sfreq": 100, "bands": ["theta", "beta1"]}
    r = CorrelationVectors(**options).fit_transform(X).reshape(6, 2, 10)
    expected = np.transpose([literal.beta_fit(r[:, band]) for band in range(2)])
    assert_same(BetaCorrelationFeatures(**options).fit_transform([X])[0], expected.ravel(), 1e-5)
