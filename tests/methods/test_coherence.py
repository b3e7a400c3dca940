from itertools import combinations

import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_epochs
from scipy import signal

from skeeg import PhaseCoherence
from skeeg._utils import batching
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


NEWER = {"ppc": "ppc", "wpli_debiased": "wpli2_debiased", "pli": "pli", "ciplv": "ciplv"}


@pytest.mark.parametrize(("ours", "theirs"), NEWER.items())
def test_equals_mne_connectivity(ours, theirs):
    X = signals(12, 3, 100)
    X[:, 1] += np.roll(X[:, 0], 2, axis=-1)
    options = {"sfreq": 100, "mode": "fourier", "fmin": 8, "fmax": 20, "verbose": "error"}
    expected = spectral_connectivity_epochs(X, method=theirs, **options).get_data("dense")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(signal, "get_window", lambda _, length: np.hanning(length))  # as MNE's is
        found = coherence_spectrum(X, sfreq=100, measure=ours, segment=1).values[:, 8:21]
    assert_same(found, expected[[1, 2, 2], [0, 0, 1]])


@pytest.mark.parametrize(("overlap", "apart"), [(0.0, 1), (0.5, 2), (0.7, 4)])
@pytest.mark.parametrize("span_bytes", [3000, batching.WORK_BYTES])
def test_couples_are_of_live_segments_that_do_not_overlap(overlap, apart, span_bytes, monkeypatch):
    monkeypatch.setattr(batching.spans, "__defaults__", (span_bytes,))
    X, step = signals(3, 2, 400), 50 - int(50 * overlap)
    X[1, 0] = np.nan
    segments = np.array([literal.cut(x.T, 50, step) for x in X[[0, 2]]]).mT
    centred = segments - segments.mean(axis=-1, keepdims=True)
    spectra = np.fft.rfft(centred * signal.get_window("hann", 50))[..., 5]
    G = spectra[..., 0] * spectra[..., 1].conj()
    a, b = np.transpose(
        [
            (G[i], G[j])
            for i, j in combinations(np.ndindex(G.shape), 2)
            if i[0] != j[0] or j[1] - i[1] >= apart
        ]
    )
    lags = a.imag * b.imag
    expected = [np.cos(np.angle(a / b)).mean(), lags.sum() / abs(lags).sum()]
    options = {"bands": (10, 11), "segment": 0.5, "overlap": overlap, "on_invalid": "nan"}
    estimator = PhaseCoherence(sfreq=100, measure=["ppc", "wpli_debiased"], **options)
    assert_same(estimator.fit_transform([X])[0], np.array(expected))


@pytest.mark.parametrize("overlap", [0.5, 0.75])
def test_ppc_and_debiased_wpli_have_no_length_bias(rng, overlap):
    X = rng.standard_normal((8, 12, 1600))
    X[:, 1:6] += X[:, :1]  # so that five pairs are coupled, without a lag
    measures = ["ppc", "wpli_debiased", "plv"]
    estimator = PhaseCoherence(sfreq=100, measure=measures, bands=(3, 47), overlap=overlap)
    short, long = (
        estimator.fit_transform(x).reshape(len(x), 3, -1).mean(axis=0)
        for x in (np.concatenate(np.split(X, 8, axis=-1)), X)
    )
    assert abs(short[:2, 5:11].mean(axis=1)).max() < 0.015
    assert abs(long[:2, 5:11].mean(axis=1)).max() < 0.003
    assert short[0, :5].mean() == pytest.approx(long[0, :5].mean(), abs=0.015)
    assert short[2, 5:11].mean() > long[2, 5:11].mean() + 0.2


def test_couples_need_two_segments_that_do_not_overlap():
    with pytest.raises(ValueError, match="'ppc' needs 2 segments that do not overlap"):
        PhaseCoherence(sfreq=100, measure="ppc", segment=1).fit(signals(n_times=150))


def test_a_copy_has_no_lag():
    X = signals(1, 1, 600) * [[1], [-3]]
    values = PhaseCoherence(sfreq=100, measure=list(NEWER), bands="alpha").fit_transform(X)
    assert_same(values, np.array([[1.0, 0, 0, 0]]))


def test_table_2():
    assert segments_needed(np.arange(3, 10) / 10).tolist() == [327, 180, 100, 54, 26, 10, 3]


def test_figure_3():
    curve = noise_curve([0.2, 0.4, 0.6, 0.8], n_repeats=3000, random_state=0)
    np.testing.assert_allclose(curve, [0.89, 0.49, 0.12, 0.04], atol=0.015)


def test_figure_3_has_pearsons_r_of_the_same_sinusoids():
    q = np.linspace(0, 1, 6)
    curve = noise_curve(q, measure="pearson", random_state=0)
    np.testing.assert_allclose(curve, (1 - q) ** 2 / ((1 - q) ** 2 + q**2), atol=0.015)

    angles = 2 * np.pi * np.random.default_rng(0).random((2, 30, 1))
    cycle = 2 * np.pi * np.arange(16) / 16
    waves = 0.6 * np.cos(cycle) + 0.4 * np.cos(cycle + angles)
    once = noise_curve(0.4, measure="pearson", n_repeats=1, random_state=0)
    assert once == pytest.approx(np.corrcoef(waves.reshape(2, -1))[0, 1])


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


def test_the_spread_of_a_negative_measure_is_relative_to_its_size():
    X = np.random.default_rng(0).standard_normal((4, 4, 400))
    result = sensitivity(X, sfreq=100, measure="ppc", segments=[0.5, 1], tapers=["hann"])
    first, second = result.values[:, 0]
    assert ((first < 0) & (second < 0)).any()
    assert_same(result.spread, abs(first - second) / np.maximum(abs(first), abs(second)))


@pytest.mark.parametrize("measure", ["msc", "wpli", "wpli_debiased", "pli", "ciplv"])
def test_a_missing_spectrum_is_not_taken_for_a_lack_of_lag(measure):
    x = np.array([[1j, 1j, 1j], [1j, np.nan, 1j]])
    whole, missing = coherence_from_spectra(x, [1, 1, 1], measure=measure)
    assert whole == pytest.approx(1)
    assert np.isnan(missing)
