import numpy as np
import pytest
import pywt
from sklearn.base import clone

from skeeg import RidgePhaseLocking
from skeeg._kernels.batched_fft import good_length, inverse_fft
from skeeg.datasets import make_coupled_oscillators
from skeeg.ridge import phase_histogram, ridges, scalogram
from tests import literal
from tests.helpers import assert_same, signals

MEASURES = ["peak", "zero_lag", "lagged_peak", "plv"]


def relative_error(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("length", sorted({good_length(n) for n in range(1, 3000)}))
def test_the_batched_fft_equals_numpy(rng, length):
    bins = np.sort(rng.choice(3 * length, length, replace=False))
    spectra = rng.standard_normal((2, length, 11)).astype(np.float32)
    dense = np.zeros((length, 11), complex)
    np.add.at(dense, bins % length, spectra[0] + 1j * spectra[1])
    real, imag = inverse_fft(bins, spectra, length)
    assert relative_error(real + 1j * imag, np.fft.ifft(dense, axis=0, norm="forward")) < 1e-6


@pytest.mark.parametrize(("band", "decim"), [((2, 25), 1), ((0.6, 50), 1), ((4, 20), 7)])
def test_the_transform_is_equation_8(band, decim):
    x = signals()[0, 0] + 50
    result = scalogram(x, sfreq=100, band=band, n_freqs=5, decim=decim)
    expected = literal.morlet_transform(x, np.geomspace(*band, 5), 100)[:, ::decim]
    assert_same(result.times, np.arange(0, 200, decim) / 100)
    assert relative_error(result.values, expected) < 3e-6


@pytest.mark.parametrize(
    ("name", "centre"),
    [
        ("cmor1.0-1.0", 1),
        ("cmor2.5-0.8", 0.8),
        ("cgau4", 0.5),
        ("shan1.0-1.5", 1.5),
        ("fbsp2-1.0-1.5", 1.5),
    ],
)
def test_the_transform_equals_pywavelets(name, centre):
    x = signals(1, 1, 2000)[0, 0]
    x -= x.mean()
    ours = scalogram(x, sfreq=500, band=(5, 20), n_freqs=4, wavelet=pywt.ContinuousWavelet(name))
    theirs = pywt.cwt(x, centre * 500 / ours.freqs, name, method="fft", precision=18)[0]
    if name.startswith("cgau"):
        theirs = theirs.conj()
    # pywt.cwt lies up to half a sample off, which shows in the phase.
    assert relative_error(abs(ours.values) * 500**0.5, abs(theirs)) < 0.03
    assert relative_error(ours.values * 500**0.5, theirs) < 0.16


@pytest.mark.parametrize(
    ("options", "instants"),
    [
        ({}, slice(None)),
        ({"n_bins": 25, "ratio": (2, 1)}, slice(None)),
        ({"decim": 3, "trim": 0.2}, slice(21, 180, 3)),
        ({"phase": "nominal", "n_bins": 37}, slice(None)),
    ],
)
def test_every_measure_equals_its_formula(options, instants):
    X, bands = signals(3, 3), {"a": (4.1, 8.3), "b": (8.3, 29.9)}
    ridge = RidgePhaseLocking(sfreq=100, measure=MEASURES, bands=bands, **options)
    n, m = ridge.ratio
    scores = []
    for band in bands.values():
        phases = literal.ridge_phases(X, np.geomspace(*band, 8), 100, instants, "phase" in options)
        differences = [n * phases[i] - m * phases[j] for i, j in literal.pairs_of(X)]
        scores += [literal.locking(difference, ridge.n_bins) for difference in differences]
    expected = np.array([score[measure] for measure in MEASURES for score in scores])
    assert_same(ridge.fit_transform([X])[0], expected, 1e-5)


@pytest.mark.filterwarnings("ignore:In this sample, slow drift")  # the signal is a random walk
def test_a_long_epoch_has_no_seams():
    x = signals(1, 1, 20_000)[0, 0]
    options = {"sfreq": 100, "band": (2, 12), "n_freqs": 6, "decim": 3}
    whole, traced = scalogram(x, **options), ridges(x, **options)
    strongest = abs(whole.values).argmax(axis=0)
    phase = np.angle(np.take_along_axis(whole.values, strongest[None], axis=0))
    assert np.mean(abs(np.exp(1j * traced.phase) - np.exp(1j * phase)) > 1e-3) < 5e-4


def test_the_ridge_follows_a_chirp():
    t = np.arange(2500) / 250
    phase, amplitude = 2 * np.pi * (6 * t + 0.5 * t**2), 2 + np.sin(t)
    ridge = ridges(amplitude * np.cos(phase), sfreq=250, n_freqs=120)
    inner = slice(250, -250)
    np.testing.assert_allclose(ridge.frequency[0, inner], (6 + t)[inner], rtol=0.04)
    np.testing.assert_allclose(ridge.amplitude[0, inner], amplitude[inner], rtol=0.03)
    assert abs(np.angle(np.exp(1j * (ridge.phase[0] - phase))))[inner].max() < 0.06


@pytest.mark.parametrize("wavelet", ["cmor1.0-1.0", "cgau6"])
@pytest.mark.parametrize("lag", [0, np.pi / 4, -np.pi / 2])
def test_the_histogram_peaks_at_the_planted_lag(lag, wavelet):
    X = make_coupled_oscillators(lag=lag, noise=0.1, random_state=0)
    centres, shares = phase_histogram(X, sfreq=250, band="alpha", n_freqs=8, wavelet=wavelet)
    assert centres[shares.argmax()] == pytest.approx(lag)
    assert shares.sum() == pytest.approx(1)
    ridge = RidgePhaseLocking(sfreq=250, bands="alpha", wavelet=wavelet)
    assert ridge.fit_transform([X])[0, 0] == shares.max() > 0.8


def test_an_n_to_m_lock_shows_at_its_own_ratio_and_order_only():
    X = make_coupled_oscillators(freq=6, ratio=(3, 2), lag=1, noise=0.1, random_state=0)
    ridge = RidgePhaseLocking(sfreq=250, bands=(4, 13), measure="plv", ratio=(3, 2))
    forward, backward = ridge.set_params(pairs=[(0, 1), (1, 0)]).fit_transform([X])[0]
    assert forward > 0.9
    assert backward < 0.1
    assert ridge.to_matrices([forward, backward])["plv_4-13Hz"][1, 0] == backward
    assert ridge.set_params(ratio=(1, 1), pairs=None).fit_transform([X])[0, 0] < 0.1


def test_a_second_ridge_finds_a_lock_under_a_stronger_rhythm():
    loud = make_coupled_oscillators(freq=5, n_channels=3, noise=0, random_state=0)[:, 1:]
    X = loud + make_coupled_oscillators(freq=20, lag=1, noise=0.05, random_state=1)
    ridge = RidgePhaseLocking(sfreq=250, bands=(3, 30), n_freqs=30, n_ridges=2, measure="plv")
    first, second = ridge.fit_transform([X])[0]
    assert first < 0.3
    assert second > 0.9
    found = ridges(X[0, 0], sfreq=250, band=(3, 30), n_ridges=2).frequency
    np.testing.assert_allclose(np.nanmedian(found, axis=1), [5, 20], rtol=0.1)


def test_a_lone_rhythm_has_no_second_ridge():
    tone = np.sin(2 * np.pi * 10 * np.arange(1000) / 250)
    found = ridges(tone, sfreq=250, band="alpha", n_freqs=8, n_ridges=2)
    assert np.isnan(found.frequency[1, 200:800]).all()


def test_automatic_decimation_changes_little():
    X = make_coupled_oscillators(sfreq=500, n_channels=4, random_state=0)
    ridge = RidgePhaseLocking(sfreq=500)
    coarse = ridge.fit_transform([X])
    assert ridge.decim_ == 4
    np.testing.assert_allclose(coarse, ridge.set_params(decim=1).fit_transform([X]), atol=0.005)


@pytest.mark.parametrize("wavelet", ["morl", "mexh", "db4", "cmor", 3, pywt.Wavelet("haar")])
def test_a_wavelet_without_phase_is_refused(wavelet):
    with pytest.raises(ValueError, match="not a complex continuous wavelet"):
        RidgePhaseLocking(sfreq=100, wavelet=wavelet).fit(signals())


def test_a_changed_wavelet_object_is_refused_before_a_copy_loses_the_change():
    ridge = RidgePhaseLocking(sfreq=100, wavelet=pywt.ContinuousWavelet("cmor1.5-1.0"))
    assert_same(clone(ridge).fit_transform(signals()), ridge.fit_transform(signals()))
    ridge.wavelet.bandwidth_frequency = 3
    with pytest.raises(ValueError, match="changed after it was made"):
        clone(ridge)


@pytest.mark.parametrize(("n_epochs", "n_times"), [(3, 200), (1, 403), (1, 9000)])
def test_asymmetry_and_ppc_equal_their_formulas(n_epochs, n_times):
    X = signals(n_epochs, 2, n_times)
    ridge = RidgePhaseLocking(sfreq=100, measure=["asymmetry", "ppc"], bands=(8, 20), decim=5)
    first, second = ridges(X, sfreq=100, band=(8, 20), n_freqs=8, decim=5).phase.swapaxes(0, 1)
    difference = np.angle(np.exp(1j * (first - second))).ravel()
    counted = abs(abs(difference) - np.pi / 2) < np.pi / 2 - np.pi / 40
    if n_epochs > 1:
        epoch = np.arange(len(difference)) // first.shape[-1]
        apart = epoch[:, None] != epoch
    else:
        eighth = np.repeat(range(8), np.diff(np.arange(9) * len(difference) // 8))
        apart = abs(eighth[:, None] - eighth) > 1
    expected = [
        abs(np.mean(np.sign(difference) * counted)),
        np.cos(difference[:, None] - difference)[apart].mean(),
    ]
    assert_same(ridge.fit_transform([X])[0], np.array(expected), 1e-5)


@pytest.mark.parametrize("shape", [(2, 200), (12, 200), (1, 400)])
def test_ppc_is_zero_by_chance_at_any_length_and_plv_squared_otherwise(rng, shape):
    ridge = RidgePhaseLocking(sfreq=100, measure=["plv", "ppc"], bands="theta")
    noise = rng.standard_normal((12, shape[0], 12, shape[1]))
    plv, ppc = np.split(ridge.fit_transform(noise), 2, axis=1)
    assert abs(ppc.mean()) < 0.15 * np.mean(plv**2)
    locked = make_coupled_oscillators(sfreq=100, freq=6, noise=2, random_state=0)
    plv, ppc = ridge.fit_transform([locked])[0]
    assert ppc == pytest.approx(plv**2, abs=0.02)
    assert ppc > 0.2


def test_ppc_leaves_out_invalid_epochs():
    X = signals(4, 2)
    ridge = RidgePhaseLocking(sfreq=100, measure="ppc", on_invalid="nan")
    for n_kept in (3, 1):
        X[n_kept:, 0] = np.nan
        assert_same(ridge.fit_transform([X]), ridge.fit_transform([X[:n_kept]]), 1e-6)
