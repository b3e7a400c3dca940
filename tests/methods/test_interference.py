"""Hum and drift: subtracted where there are bands, and otherwise told of."""

import warnings

import mne
import numpy as np
import pytest
from scipy import signal
from sklearn.base import clone

import skeeg
from skeeg import coherence, correlation, dcca, envelope, ridge
from skeeg._estimators.union import SharedUnion
from skeeg._signal.hum_drift import remove
from skeeg.evaluation import evaluate_classification
from skeeg.exceptions import StudyDesignWarning
from skeeg.io import load_cohort, read_epochs
from skeeg.pipelines import make_classification_pipeline
from tests import protocols
from tests.helpers import assert_same
from tests.interference import FAULTS, cut, hum, swings, walk

SFREQ = 250
NAMES = ["F3", "F4", "O1", "O2"]
BANDS = ["theta", "alpha", "beta1", "beta2", "gamma"]
IN_BANDS = {
    "correlation": skeeg.CorrelationVectors(bands=BANDS),
    "correlation-ar1": skeeg.CorrelationVectors(bands=BANDS, correct_ar1=True),
    "beta": skeeg.BetaCorrelationFeatures(bands=BANDS, window=1, output="location_concentration"),
    "similarity": skeeg.CorrelationVectorSimilarity(bands=BANDS, templates="mean"),
    "coherence": skeeg.PhaseCoherence(measure=["phase", "msc"]),
    "boxcar": skeeg.PhaseCoherence(bands=BANDS, measure="msc", taper="boxcar", segment=0.5),
    "envelope": skeeg.EnvelopeCorrelation(),
    "synchrony": skeeg.SegmentSynchrony(),
    "ridge": skeeg.RidgePhaseLocking(measure=["peak", "plv"]),
}
BROADBAND = [skeeg.CorrelationVectors(), skeeg.BetaCorrelationFeatures(), skeeg.DCCAScaling()]
HUM, DRIFT = FAULTS["49.85 Hz, harmonics"], FAULTS["0.05-0.3 Hz"]


def eeg(seconds=40, sfreq=SFREQ, seed=0):
    """Four mixed channels of 15 uV, with a falling spectrum and high-passed as EEG is."""
    rng = np.random.default_rng(seed)
    freqs = np.fft.rfftfreq(seconds * sfreq, 1 / sfreq)
    gain = freqs**2 / (0.5 + freqs**2) / np.hypot(freqs, 3)
    sources = np.fft.irfft(np.fft.rfft(rng.standard_normal((4, seconds * sfreq))) * gain)
    mixed = (np.eye(4) + 0.4 * rng.random((4, 4))) @ sources
    return 15 * mixed / mixed.std()


def spoil(signals, fault, sfreq=SFREQ):
    t = np.arange(signals.shape[-1]) / sfreq
    return signals + fault(t, signals.shape[:-1], np.random.default_rng(1))


def shift(estimator, clean, spoilt):
    return np.abs(estimator.fit(clean).transform(spoilt) - estimator.transform(clean)).mean()


def make(kind, **params):
    return clone(IN_BANDS[kind]).set_params(**{"sfreq": SFREQ} | params)


@pytest.mark.parametrize("kind", IN_BANDS)
@pytest.mark.parametrize("fault", [HUM, hum(60.2, shared=True, swell=0.1), DRIFT])
@pytest.mark.parametrize("seconds", [4, 40])
def test_a_recording_is_unmoved_and_there_is_no_warning(kind, fault, seconds):
    clean, spoilt = ([cut(x, seconds * SFREQ)] for x in (eeg(), spoil(eeg(), fault)))
    assert shift(make(kind), clean, spoilt) < 0.01


@pytest.mark.parametrize(
    ("sfreq", "mains"), [(100, 50.02), (125, 59.9), (128, 60.1), (160, 49.7), (2048, 50.4)]
)
def test_single_epochs_are_unmoved_by_hum_at_any_rate(sfreq, mains):
    x = eeg(8, sfreq)
    clean, spoilt = (cut(y, 2 * sfreq) for y in (x, spoil(x, hum(mains), sfreq)))
    assert shift(make("correlation", sfreq=sfreq, bands=BANDS[:4]), clean, spoilt) < 0.005


def test_harmonics_that_alias_are_subtracted_and_their_band_is_in_doubt():
    x = eeg(sfreq=128)  # 100 and 150 Hz appear at 28 and 22 Hz
    clean, spoilt = ([cut(y, 512)] for y in (x, spoil(x, HUM, 128)))
    assert shift(make("correlation", sfreq=128, bands=BANDS[:2]), clean, spoilt) < 0.002
    with pytest.warns(UserWarning, match="harmonic.*in or next to a band"):
        assert shift(make("correlation", sfreq=128, bands="beta2"), clean, spoilt) < 0.05


@pytest.mark.parametrize(
    ("fault", "seconds", "bands", "message"),
    [
        (HUM, 4, (30, 80), "mains hum.*in or next to a band"),
        (HUM, 0.5, "gamma", "mains hum.*epochs are too short"),
        (DRIFT, 1, "delta", "drift was subtracted.*bands too low"),
        (DRIFT, 20, (0.1, 4), "drift dominates"),
        (walk, 0.5, "alpha", "drift dominates"),
        (walk, 4, "alpha", "drift dominates"),
        (walk, 40, "alpha", "drift dominates"),
        (lambda t, *rest: HUM(t, *rest) * (t % 3 < 1.5), 4, "beta2", "hum.* dominates"),
    ],
)
def test_what_cannot_be_mended_is_told_once(fault, seconds, bands, message):
    X = cut(spoil(eeg(), fault), int(seconds * SFREQ))
    with pytest.warns(UserWarning, match=message) as said:
        make("correlation", bands=bands).fit_transform(X)
    assert len(said) == 1


@pytest.mark.parametrize("estimator", BROADBAND)
@pytest.mark.parametrize(("fault", "name"), [(HUM, "mains hum"), (DRIFT, "drift"), (walk, "drift")])
def test_broadband_methods_warn_if_they_know_the_rate(estimator, fault, name):
    X = [cut(spoil(eeg(), fault), 1000)]
    unwarned = clone(estimator).fit_transform(X)
    with pytest.warns(UserWarning, match=f"{name}.* dominates"):
        assert_same(clone(estimator).set_params(sfreq=SFREQ).fit_transform(X), unwarned)


def test_one_humming_channel_or_one_humming_epoch_is_enough():
    estimator, x = skeeg.CorrelationVectors(sfreq=SFREQ), eeg()
    one_channel, one_epoch = cut(x.copy(), 1000), cut(x.copy(), 1000)
    one_channel[:, 2] = cut(spoil(x, hum(50, shared=True)), 1000)[:, 2]
    one_epoch[7] = spoil(one_epoch[7], hum(50, shared=True))
    with pytest.warns(UserWarning, match="this sample, mains hum"):
        estimator.fit_transform([one_channel])
    with pytest.warns(UserWarning, match=r"1 of 10 samples \(first in sample 7\), mains hum"):
        estimator.fit_transform(one_epoch)


def test_a_gentle_slope_is_told_of_where_it_matters():
    x = eeg() + np.linspace(0, 700, 40 * SFREQ)
    clean, sloping = ([cut(y, 1000)] for y in (eeg(), x))
    assert shift(make("correlation"), clean, sloping) < 0.01
    with pytest.warns(UserWarning, match="drift dominates"):
        assert shift(make("coherence", bands="delta", taper="boxcar"), clean, sloping) > 0.01


def test_a_few_epochs_that_look_like_drift_are_passed_over():
    estimator, X = skeeg.CorrelationVectors(sfreq=SFREQ), cut(eeg(), 1000).copy()
    X[3] += np.linspace(0, 250, 1000)
    estimator.fit_transform(X)
    with pytest.warns(UserWarning, match="drift dominates"):
        estimator.fit_transform(X[2:4])


@pytest.mark.parametrize(
    "function",
    [
        lambda x: correlation.correlation_vector(x, sfreq=SFREQ, band="beta2"),
        lambda x: correlation.windowed_correlations(x, sfreq=SFREQ, band="beta2", window=1),
        lambda x: coherence.sensitivity(x, sfreq=SFREQ, bands=BANDS[1:]).values,
        lambda x: envelope.analytic_signal(x, sfreq=SFREQ, band="beta2") / 5,
        lambda x: envelope.transitions(x, sfreq=SFREQ, band="beta2") * 1.0,
        lambda x: ridge.scalogram(x, sfreq=SFREQ, band=(8, 25), n_freqs=4).values / 2,
        lambda x: ridge.phase_histogram(x, sfreq=SFREQ).shares,
    ],
)
@pytest.mark.parametrize("fault", [HUM, DRIFT])
def test_plain_functions_are_unmoved(function, fault):
    clean, spoilt = (function(cut(x, 2000)) for x in (eeg(), spoil(eeg(), fault)))
    assert np.abs(spoilt - clean).mean() < 0.003


@pytest.mark.parametrize(
    "function",
    [
        correlation.correlation_vector,
        correlation.windowed_correlations,
        coherence.coherence_spectrum,
        lambda x, sfreq: dcca.track_scaling(x, sfreq=sfreq, window=10),
    ],
)
def test_broadband_functions_warn(function):
    with pytest.warns(UserWarning, match="mains hum.* dominates"):
        function(spoil(eeg(), HUM), sfreq=SFREQ)


def test_a_clean_channel_is_left_as_it_is_beside_spoilt_ones():
    x = eeg()
    x[2:] = spoil(spoil(x[2:], HUM), DRIFT)
    msc = make("coherence", measure="msc", bands=(4, 30)).fit_transform([x])[0, 0]
    assert msc == pytest.approx(signal.coherence(*x[:2], nperseg=SFREQ)[1][4:30].mean(), abs=1e-12)


@pytest.mark.parametrize("kind", ["correlation", "coherence", "envelope"])
def test_a_row_depends_on_no_unit_offset_or_neighbour(kind, rng):
    X = cut(spoil(spoil(eeg(), HUM), DRIFT), 2000)
    X.flags.writeable = False
    estimator = make(kind, bands=BANDS).fit(X)
    rows = estimator.transform(X)
    assert_same(estimator.transform(1e-9 * (X + 1e4 * rng.standard_normal((5, 4, 1)))), rows, 1e-7)
    assert_same(estimator.transform(X[3:4]), rows[3:4])


@pytest.mark.parametrize("kind", ["correlation", "coherence", "envelope"])
@pytest.mark.parametrize("fault", [HUM, DRIFT])
def test_flat_stretches_and_invalid_channels_are_no_obstacle(kind, fault):
    clean, spoilt = (cut(x, 2000).copy() for x in (eeg(), spoil(eeg(), fault)))
    for X in (clean, spoilt):
        X[1, 0], X[2, :, 900:1100], X[3, 1, 1700:] = np.nan, 0, 3
    assert shift(make(kind, bands=BANDS, on_invalid="nan"), [clean], [spoilt]) < 0.005


@pytest.mark.parametrize("kind", ["correlation", "coherence", "synchrony", "ridge"])
@pytest.mark.parametrize("fault", [HUM, swings((0.1, 0.3))])
def test_an_estimator_from_the_first_release_is_protected_too(kind, fault):
    clean, spoilt = ([cut(x, 1000)] for x in (eeg(), spoil(eeg(), fault)))
    saved = make(kind).fit(clean)
    del saved._as_released
    assert np.abs(saved.transform(spoilt) - saved.transform(clean)).mean() < 0.01


@pytest.fixture(scope="module")
def real_eeg(data_dir):
    """A minute each of three people, in microvolts at 500 Hz."""
    return 1e6 * np.concatenate(
        protocols.eegmat(data_dir).enrol[:3, :, ::2].swapaxes(0, 1), axis=-1
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["correlation", "coherence", "envelope", "synchrony"])
def test_on_real_eeg(real_eeg, kind):
    x, estimator = real_eeg, make(kind, sfreq=500)
    for name, fault in FAULTS.items():
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            moved = shift(estimator, cut(x, 2000), cut(spoil(x, fault, 500), 2000))
        assert name == "ramp" or bool(said) == (name == "random walk")
        assert said or moved < 0.01


def save_cohort(folder, recordings, sfreq=SFREQ, **options):
    for k, x in enumerate(recordings):
        np.save(folder / f"{'ab'[k % 2]}_{k}.npy", x)
    pattern = folder / "{label}_{subject}.npy"
    return load_cohort(pattern, sfreq=sfreq, ch_names=NAMES, verbose=0, **options)


@pytest.mark.parametrize("how", ["arrays", "threads", "files", "evaluation"])
def test_a_ready_pipeline_fits_the_hum_of_each_signal_once(how, tmp_path, monkeypatch):
    recordings = [spoil(eeg(8, seed=k), HUM) for k in range(8)]
    X, y = [cut(x, 1000) for x in recordings], np.arange(8) % 2
    if how == "files":
        X, y, _ = save_cohort(tmp_path, recordings)
    fitted, real = [], remove.subtract_hum
    monkeypatch.setattr(remove, "subtract_hum", lambda x, r: fitted.append(len(x)) or real(x, r))
    n_jobs = 2 if how == "threads" else None
    model = make_classification_pipeline(sfreq=SFREQ, ch_names=NAMES, n_jobs=n_jobs)
    model.set_params(clean__detect=())
    with warnings.catch_warnings(action="ignore", category=StudyDesignWarning):
        if how == "evaluation":
            evaluate_classification(model, X, y, np.arange(8), cv=2)
        else:
            model.fit(X, y)
    assert sum(fitted) == 8 * 2 * 4


def test_blocks_that_share_the_removal_give_what_they_give_alone():
    X = [cut(spoil(spoil(eeg(24), HUM), DRIFT), 2000).copy()]
    X[0][1, 0], X[0][2, :, 900:1100] = np.nan, 0
    blocks = [make(kind, bands=BANDS, on_invalid="nan") for kind in ("correlation", "coherence")]
    blocks.append(clone(blocks[0]).set_params(pairs=[(1, 3)]))
    alone = np.hstack([block.fit_transform(X) for block in blocks])
    assert_same(SharedUnion(list(zip("abc", blocks, strict=True))).fit_transform(X), alone)


@pytest.mark.parametrize("notch", [None, 50])
def test_a_warning_advises_a_notch_only_if_there_is_none(tmp_path, notch):
    recordings = [eeg(12), spoil(eeg(12), hum(50.6))]
    X, _, _ = save_cohort(tmp_path, recordings, notch=notch, duration=0.5, level="epoch")
    with pytest.warns(UserWarning, match=r"b_1\.npy.*band=.*gamma \(30-45 Hz\)") as said:
        make("correlation", bands="gamma").fit_transform(X)
    assert ("notch=" in str(said[0].message)) == (notch is None)


def as_raw(x, sfreq):
    return mne.io.RawArray(1e-6 * x, mne.create_info(NAMES, sfreq, "eeg"), verbose="error")


def folding_hum(sfreq, mains, harmonic, seconds=60):
    """40 uV that wander by 0.02 Hz, and 12 uV of one harmonic."""
    t = np.arange(seconds * sfreq) / sfreq
    phase = 2 * np.pi * mains * t + 0.4 * np.sin(2 * np.pi * t / 20)
    return 40 * np.sin(phase) + 12 * np.sin(harmonic * phase)


def msc(epochs, band):
    return skeeg.PhaseCoherence(bands=band, measure="msc").fit_transform([epochs]).mean()


FOLDS = [
    (256, 50.2, 5, "theta"),
    (256, 49.85, 5, "theta"),
    (250, 59.9, 4, "alpha"),
    (128, 49.9, 2, "beta2"),
    (160, 60.2, 3, "beta2"),
]


@pytest.mark.parametrize(("sfreq", "mains", "harmonic", "band"), FOLDS)
@pytest.mark.parametrize("option", ["notch", "band", "resample"])
def test_a_filter_in_reading_leaves_no_folded_hum(sfreq, mains, harmonic, band, option):
    options = {option: {"notch": round(mains, -1), "band": (1, 35), "resample": 90}[option]}
    x = eeg(60, sfreq)
    clean, spoilt = (
        msc(read_epochs(as_raw(y, sfreq), **options), band)
        for y in (x, x + folding_hum(sfreq, mains, harmonic))
    )
    assert spoilt == pytest.approx(clean, abs=0.01)


@pytest.mark.parametrize(("sfreq", "mains", "harmonic", "band"), FOLDS)
@pytest.mark.parametrize(
    "earlier",
    [
        lambda raw, mains: raw.notch_filter(round(mains, -1), verbose="error"),
        lambda raw, mains: raw.filter(None, 32, verbose="error"),
        lambda raw, mains: raw.resample(90, verbose="error"),
    ],
)
def test_folded_hum_that_an_earlier_filter_left_is_told_of(sfreq, mains, harmonic, band, earlier):
    x = eeg(60, sfreq)
    msc(read_epochs(earlier(as_raw(x, sfreq), mains)), band)
    spoilt = earlier(as_raw(x + folding_hum(sfreq, mains, harmonic), sfreq), mains)
    with pytest.warns(UserWarning, match=f"folds down.*The band: {band}"):
        msc(read_epochs(spoilt), band)


def test_single_epochs_are_told_of_folded_hum_only_if_several_show_it():
    raw = as_raw(eeg(60, 256) + 3 * folding_hum(256, 50.2, 5), 256)
    epochs = read_epochs(raw.filter(None, 32, verbose="error"))
    estimator = skeeg.PhaseCoherence(bands="theta")
    estimator.fit_transform(epochs[:1])
    with pytest.warns(UserWarning, match="of 15 samples.*folds down"):
        estimator.fit_transform(epochs)


def test_a_rhythm_where_a_harmonic_would_fold_is_neither_subtracted_nor_told_of(rng):
    theta = signal.lfilter(*signal.iirpeak(5, 10, fs=256), rng.standard_normal(60 * 256))
    x = eeg(60, 256) + 20 * theta / theta.std() + 40 * np.sin(np.arange(60 * 256) * 1.2321)
    raw = as_raw(x, 256)  # that is hum of 50.2 Hz without harmonics
    ours = read_epochs(raw, band=(1, 35))
    theirs = read_epochs(raw.copy().filter(1, 35, verbose="error"))
    assert np.abs(ours.get_data() - theirs.get_data()).max() < 5e-8
    msc(ours, "theta")


def test_a_steady_tone_in_unfiltered_signals_without_hum_is_not_taken_for_hum():
    x = eeg(60, 256) + 20 * np.sin(2 * np.pi * 6 * np.arange(60 * 256) / 256)
    with_tone, without = (msc(read_epochs(as_raw(y, 256)), "theta") for y in (x, eeg(60, 256)))
    assert with_tone > without + 0.1


def test_folded_hum_in_a_real_recording(data_dir):
    (path,) = (data_dir / "depression").glob("H*S8*EO.edf")
    unfiltered = msc(read_epochs(path), "theta")
    assert msc(read_epochs(path, notch=50), "theta") == pytest.approx(unfiltered, abs=0.01)
    notched = mne.io.read_raw(path, preload=True, verbose="error").notch_filter(50, verbose="error")
    with pytest.warns(UserWarning, match="folds down.*theta"):
        assert msc(read_epochs(notched), "theta") > unfiltered + 0.3


@pytest.mark.parametrize(("sfreq", "freq"), [(160, 10.0), (250, 10.0), (256, 6.0), (128, 22.0)])
def test_the_reader_keeps_a_pure_tone_where_a_harmonic_would_fold(sfreq, freq):
    tone = 20 * np.sin(2 * np.pi * freq * np.arange(20 * sfreq) / sfreq)
    epochs = read_epochs(as_raw(np.tile(tone, (4, 1)), sfreq), band=(1, 35))
    assert epochs.get_data()[2].std() == pytest.approx(20e-6 / np.sqrt(2), rel=0.02)
