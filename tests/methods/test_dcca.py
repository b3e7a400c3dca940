import numpy as np
import pytest
from scipy import stats

from skeeg import DCCAScaling
from skeeg.datasets import make_long_range_series
from skeeg.dcca import fluctuations, track_scaling
from tests import literal
from tests.helpers import assert_same, signals

MEASURES = ["lambda", "mu", "rho", "local_lambda", "local_mu", "log_f", "log_sigma"]
SCALES = np.array([8, 11, 15, 21, 30, 43])


def opposed(rng):
    """Fast parts that agree and slow parts that are opposite, so that F2 changes sign."""
    fast, slow = rng.standard_normal(4000), 0.1 * rng.standard_normal(4000).cumsum()
    return np.array([fast + slow, fast - slow, fast])


@pytest.mark.parametrize(
    "options",
    [{}, {"overlap": 0.0, "order": 2}, {"overlap": 0.7, "sign": "segment_abs"}, {"order": 0}],
)
def test_every_measure_equals_its_formula(options):
    X = signals(2, 3) * [[1], [-1], [1]] + 7
    results = [literal.dcca(X, i, j, SCALES, **options) for i, j in literal.pairs_of(X)]
    expected = np.concatenate([np.array([r[name] for r in results]).T.ravel() for name in MEASURES])
    estimator = DCCAScaling(measure=MEASURES, scales=SCALES, **options)
    assert_same(estimator.fit_transform([X])[0], expected)


def test_a_channel_with_itself_is_dfa():
    X = signals(2, 1)
    estimator = DCCAScaling(scales=SCALES, include_self=True)
    expected = literal.dcca(X, 0, 0, SCALES)
    assert_same(estimator.fit_transform([X])[0], np.r_[expected["lambda"], expected["mu"]])
    assert estimator.fit(signals(1, 2)).pairs_.tolist() == [[0, 0], [0, 1], [1, 1]]


def test_white_noise_and_its_running_sum(rng):
    X = rng.standard_normal((20, 1, 4000)) + 0.5 * rng.standard_normal((20, 2, 4000))
    found = DCCAScaling().fit_transform([X, X.cumsum(axis=-1)])
    np.testing.assert_allclose(found, [[0.5, 0.5], [1.5, 1.5]], atol=0.05)


@pytest.mark.parametrize("exponent", [0.6, 0.9, 1.3])
def test_a_planted_exponent_and_correlation_are_recovered(exponent):
    X = make_long_range_series(n_epochs=40, exponent=exponent, correlation=0.6, random_state=0)
    result = fluctuations(X)
    assert result.f.slope[0] == pytest.approx(exponent, abs=0.05)
    np.testing.assert_allclose(result.rho, 0.6, atol=0.07)


def test_sign_changes_are_reported_and_strict_gives_nan(rng):
    X = opposed(rng)
    result = fluctuations(X, pairs=[(0, 1), (2, 2)], include_self=True)
    assert result.f2[0, 0] > 0 > result.f2[0, -1]
    assert result.changes_sign.tolist() == [True, False, False, False]
    strict = DCCAScaling(measure=["lambda", "rho"], sign="strict", pairs=[(0, 1)])
    assert np.isnan(strict.fit_transform([X])[0]).tolist() == [True] + [False] * 12


def test_an_inverted_channel_is_no_sign_change():
    X = signals(4, 1) * [[1], [-1]]
    assert_same(
        DCCAScaling(sign="strict").fit_transform(X), DCCAScaling().fit_transform(X * [[1], [-1]])
    )


def test_curves_and_fit_quality():
    X = signals(2, 2)
    result, expected = fluctuations(X, scales=SCALES), literal.dcca(X, 0, 1, SCALES)
    for law, curve, local in (
        (result.f, "log_f", "local_lambda"),
        (result.sigma, "log_sigma", "local_mu"),
    ):
        line = stats.linregress(np.log10(SCALES), expected[curve])
        assert_same(np.log10(law.values[0]), expected[curve])
        assert_same(law.local_slopes[0], np.array(expected[local]))
        assert_same(
            np.r_[law.slope, law.intercept, law.r_squared],
            np.r_[line.slope, line.intercept, line.rvalue**2],
        )
    assert_same(abs(result.f2), result.f.values**2)


def test_tracking_finds_a_change_of_scaling_and_leaves_a_gap_for_a_dropout():
    halves = [
        make_long_range_series(n_epochs=1, n_times=20_000, exponent=e, random_state=0)[0]
        for e in (0.6, 1.3)
    ]
    X = np.hstack(halves)
    X[0, :4000] = 0
    times, lambdas, mus = track_scaling(X, sfreq=100, window=40, step=40)
    assert times.tolist() == list(range(20, 400, 40))
    assert np.isnan(lambdas[0, 0])
    np.testing.assert_allclose(lambdas[0, 1:], [0.6] * 4 + [1.3] * 5, atol=0.15)
    assert mus[0, 5:].min() > mus[0, 1:5].max()
    assert_same(np.r_[lambdas[0, 1], mus[0, 1]], DCCAScaling().fit_transform([X[:, 4000:8000]])[0])


def test_scales_are_rounded_sorted_and_freed_of_repeats():
    assert DCCAScaling(scales=[16.2, 8, 15.9, 30]).fit(signals()).scales_.tolist() == [8, 16, 30]
    default = DCCAScaling().fit(signals(n_times=2000)).scales_
    assert (len(default), default[0], default[-1]) == (12, 8, 500)


def test_a_power_law_is_fitted_to_the_scales_that_flat_stretches_leave():
    X = np.random.default_rng(0).standard_normal((2, 2000))
    X[0, 400:520] = X[0, 900:1020] = X[0, 1400:1520] = 0
    result = fluctuations(X)
    assert_same(DCCAScaling().fit_transform([X])[0], np.r_[result.f.slope, result.sigma.slope])
    for law in (result.f, result.sigma):
        known = np.isfinite(law.values[0])
        assert not known.all()
        line = stats.linregress(np.log10(result.scales[known]), np.log10(law.values[0, known]))
        found = np.r_[law.slope, law.intercept, law.r_squared]
        assert_same(found, [line.slope, line.intercept, line.rvalue**2])
