import numpy as np
import pytest
from scipy import signal

from skeeg.datasets import make_cohort, make_coupled_oscillators, make_long_range_series


def test_oscillators_have_the_lag_and_noise_asked_for():
    X = make_coupled_oscillators(lag=0.8, noise=0, n_channels=3, random_state=0)
    z = signal.hilbert(X)
    assert np.angle(np.mean(z[:, 0] * z[:, 1].conj())) == pytest.approx(0.8, abs=0.01)
    assert abs(np.mean(z[:, 0] * z[:, 2].conj())) < 0.5
    assert make_coupled_oscillators(noise=2, random_state=0).var() == pytest.approx(5, rel=0.03)


def test_long_range_series_have_the_spectrum_and_correlation_asked_for():
    X = make_long_range_series(n_epochs=50, exponent=0.75, correlation=0.4, random_state=0)
    freqs, power = signal.welch(X)
    slope = np.polyfit(np.log(freqs[3:-1]), np.log(power.mean(axis=(0, 1))[3:-1]), 1)[0]
    assert slope == pytest.approx(-0.5, abs=0.03)
    assert np.corrcoef(np.hstack(X))[0, 1] == pytest.approx(0.4, abs=0.02)


def test_the_cohort_is_seeded_and_looks_like_eeg():
    cohort, again = (make_cohort(n_controls=3, n_patients=1, random_state=0) for _ in range(2))
    np.testing.assert_array_equal(cohort.task, again.task)
    assert 5e-6 < cohort.rest.std() < 50e-6
    at = cohort.ch_names.index
    r = np.corrcoef(np.hstack(cohort.rest[0]))
    assert r[at("F3"), at("Fz")] > 0.4 > 0.2 > r[at("F3"), at("O2")]
    rest, task = (
        signal.welch(X[:, :, at("O1")], 125, nperseg=125)[1].mean(axis=(0, 1))
        for X in (cohort.rest, cohort.task)
    )
    assert rest[2] > 5 * rest[35]
    assert rest[9:12].mean() > max(rest[6], task[9:12].mean())
