import numpy as np
import pytest
from scipy import signal

from skeeg import PhaseCoherence
from skeeg.coherence import (
    coherence_from_spectra,
    coherence_spectrum,
    msc_bias,
    msc_threshold,
    noise_curve,
    segments_needed,
    sensitivity,
)
from tests import literal
from tests.helpers import assert_same, signals

MEASURES = ["phase", "msc", "vector", "magnitude", "imaginary", "plv", "wpli"]


@pytest.mark.parametrize(
    ("length", "overlap", "taper"),
    [
        (100, 0.5, "hann"),
        (51, 0.0, "boxcar"),
        (100, 0.29, ("tukey", 0.3)),
        (64, 0.5, ("exponential", 10, 20)),  # not symmetric
        (250, 0.75, "hamming"),  # more bins than one matrix product takes
    ],
)
def test_every_measure_equals_its_formula(length, overlap, taper):
    X, bands = signals(3, 3, 400), {"low": (1, 8), "wide": (4, 45)}
    estimator = PhaseCoherence(
        sfreq=100, measure=MEASURES, bands=bands, segment=length / 100, overlap=overlap, taper=taper
    )
    step, freqs = (
        length - int(round(length * overlap, 6)),
        np.arange(length // 2 + 1) * 100 / length,
    )
    spectra = [literal.coherence(X, i, j, length, step, taper) for i, j in literal.pairs_of(X)]
    expected = [
        spectrum[measure][(freqs >= lo) & (freqs < hi)].mean()
        for measure in MEASURES
        for lo, hi in bands.values()
        for spectrum in spectra
    ]
    assert_same(estimator.fit_transform([X])[0], np.array(expected))


@pytest.mark.parametrize("length", [100, 75, 256])
def test_msc_equals_scipy(length):
    x = signals(1, 2, 1000)[0]
    spectrum = coherence_spectrum(x, sfreq=100, measure="msc", segment=length / 100)
    freqs, expected = signal.coherence(*x, fs=100, nperseg=length)
    assert_same(spectrum.freqs, freqs)
    assert_same(spectrum.values[0], expected)


@pytest.mark.parametrize(("k", "msc"), [(4, 0.5), (2, 0.68), (1, 0.889)])
def test_table_1(k, msc):
    X, Y = np.array([4, k * 1j]), np.array([4j, k * 1j])
    assert coherence_from_spectra(X, Y, measure="msc") == pytest.approx(msc, abs=5e-4)
    assert coherence_from_spectra(X, Y) == pytest.approx(0.5)
    carrier = np.exp(2j * np.pi * 10 * np.arange(100) / 100)
    recording = (np.column_stack([X, Y])[..., None] * carrier).real
    estimator = PhaseCoherence(sfreq=100, measure=["msc", "phase"], bands=(10, 11), segment=1)
    np.testing.assert_allclose(estimator.fit_transform([recording]), [[msc, 0.5]], atol=5e-4)


def test_table_2():
    assert segments_needed(np.arange(3, 10) / 10).tolist() == [327, 180, 100, 54, 26, 10, 3]


def test_figure_3():
    curve = noise_curve([0.2, 0.4, 0.6, 0.8], n_repeats=3000, random_state=0)
    np.testing.assert_allclose(curve, [0.89, 0.49, 0.12, 0.04], atol=0.015)


def test_equation_10_of_noise_with_itself_is_one_half(rng):
    X = rng.standard_normal((1, 1, 30_000)).repeat(2, axis=1)
    estimator = PhaseCoherence(sfreq=100, measure=["phase", "vector", "wpli"], bands=(5, 45))
    np.testing.assert_allclose(estimator.fit_transform(X * [[1], [3]]), [[0.5, 1, 0]], atol=0.02)


@pytest.mark.parametrize(("overlap", "n_segments"), [(0.0, 8), (0.5, 15), (0.75, 29)])
def test_threshold_and_bias_hold_for_unrelated_noise(rng, overlap, n_segments):
    X = rng.standard_normal((30, 800))
    spectrum = coherence_spectrum(X, sfreq=100, measure="msc", overlap=overlap)
    values = spectrum.values[:, 3:-3]
    assert spectrum.n_segments == n_segments
    assert np.mean(values > msc_threshold(spectrum.n_effective)) == pytest.approx(0.05, abs=0.012)
    assert values.mean() == pytest.approx(msc_bias(spectrum.n_effective), rel=0.05)


def test_bias_at_a_true_coherence(rng):
    x, noise = rng.standard_normal((2, 100_000, 5, 2)) @ [1, 1j]
    estimates = coherence_from_spectra(x, x + noise, measure="msc")
    assert estimates.mean() - 0.5 == pytest.approx(msc_bias(5, msc=0.5), abs=0.002)
    assert msc_bias(100, msc=0.5) == pytest.approx(msc_bias(100.001, msc=0.5), rel=1e-3)
    assert msc_bias(5, msc=1) == pytest.approx(0, abs=1e-12)


def test_sensitivity_tabulates_the_estimator():
    X = signals(4, 3, 400)
    result = sensitivity(X, sfreq=100, segments=[0.5, 2], tapers=["boxcar", "hann"])
    expected = PhaseCoherence(sfreq=100, segment=2, taper="boxcar").fit_transform([X])
    assert_same(result.values[1, 0].ravel(), expected[0])
    corner = result.values[:, :, 0, 0]
    assert result.spread[0, 0] == pytest.approx(1 - corner.min() / corner.max())


@pytest.mark.parametrize(("n_times", "segment"), [(100, 0.5), (150, 0.75), (400, 1.0)])
def test_the_automatic_segment(n_times, segment):
    assert PhaseCoherence(sfreq=100).fit(signals(n_times=n_times)).segment_ == segment
