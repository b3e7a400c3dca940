"""What the surrogate test takes for chance, and when a fixed threshold is too low."""

from functools import partial

import mne
import numpy as np
import pytest
from scipy import signal

from skeeg import CorrelationVectors, PhaseCoherence, RidgePhaseLocking, TaskContrast
from skeeg._data.overlap import find_onsets
from skeeg.coherence import coherence_spectrum, msc_threshold
from skeeg.datasets import make_coupled_oscillators
from skeeg.io import load_cohort
from skeeg.networks import CoupledPairs
from tests.helpers import as_epochs, assert_same

msc = partial(PhaseCoherence, sfreq=100, measure="msc", bands=["theta", "alpha"])
ridge = partial(RidgePhaseLocking, sfreq=100)


def marks(estimator, X, **options):
    defaults = {"correction": None, "n_surrogates": 19, "random_state": 0}
    return CoupledPairs(estimator, threshold="surrogate", **defaults | options).fit_transform(X)


def cut(record, length, step):
    starts = range(0, record.shape[-1] - length + 1, step)
    return np.stack([record[:, start : start + length] for start in starts])


def evoked(n_times=100):
    t = np.arange(n_times) / 100
    return 3 * np.exp(-(((t - 0.4) / 0.1) ** 2)) * np.sin(2 * np.pi * 8 * t)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x,
        lambda x: 1e-6 * signal.detrend(x),
        lambda x: signal.sosfiltfilt(signal.butter(4, [0.02, 0.7], "band", output="sos"), x),
        lambda x: np.where(np.arange(len(x))[:, None, None] % 5 == np.c_[:5], np.nan, x),
    ],
    ids=["as cut", "detrended", "filtered", "with gaps"],
)
def test_overlap_is_found_in_the_signals_in_any_order(rng, change):
    record = rng.standard_normal((5, 3000)).cumsum(axis=-1) + 9 * np.sin(np.arange(3000) * 2.1)
    starts = rng.permutation(np.cumsum(rng.integers(20, 200, 15)))
    onsets = find_onsets(change(np.stack([record[:, k : k + 400] for k in starts])))
    np.testing.assert_array_equal(onsets - onsets.min(), starts - starts.min())


def test_what_merely_repeats_is_no_overlap(rng):
    noise = rng.standard_normal((20, 4, 100))
    spiky = noise + 1e3 * (np.arange(100) == rng.integers(100, size=(20, 1, 1)))
    for X in (noise + 10 * evoked(), noise + 100 * np.sin(np.arange(100) * 2.5), spiky):
        assert np.diff(np.sort(find_onsets(X))).min() >= 100


@pytest.mark.parametrize(("step", "n_times"), [(50, 3000), (150, 3000), (50, 600)])
def test_overlapping_epochs_hold_the_level(rng, step, n_times):
    X = [cut(record, 200, step) for record in rng.standard_normal((6, 10, n_times))]
    assert marks(msc(), X).mean() == pytest.approx(0.05, abs=0.03)


def test_overlapping_epochs_are_tested_as_those_that_do_not_overlap(rng, tmp_path):
    record = rng.standard_normal((4, 2400))
    record[1] += record[0]
    raw = mne.io.RawArray(1e-5 * record, mne.create_info(["F3", "F4", "C3", "C4"], 100, "eeg"))
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    (tmp_path / "labels.csv").write_text("path,subject,label\na_raw.fif,a,0\n")
    epochs = mne.make_fixed_length_epochs(raw, 2, overlap=1.5)
    lazy = load_cohort(tmp_path / "labels.csv", duration=2, overlap=0.75).recordings[0]
    test = CoupledPairs(msc(), threshold="surrogate", n_surrogates=39, random_state=0)
    for overlapping, data in ((epochs, epochs.get_data()), (lazy, lazy.load())):
        expected = test.fit([data[::4]]).pvalues([data[::4]])
        assert_same(test.fit([overlapping]).pvalues([overlapping]), expected)
        assert expected[0, 0] == 1 / 40


def test_n_effective_counts_shared_signal_once(rng):
    record = rng.standard_normal((16, 6000))
    whole, overlapping = (
        coherence_spectrum(data, sfreq=100, measure="msc")
        for data in (record, cut(record, 400, 100))
    )
    assert overlapping.n_segments > 3 * whole.n_segments
    assert overlapping.n_effective == pytest.approx(whole.n_effective, rel=0.07)
    passing = overlapping.values[:, 2:-2] > msc_threshold(overlapping.n_effective)
    assert passing.mean() == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("n_epochs", [2, 5, 9, 10])
def test_an_evoked_response_is_coupling_only_if_the_null_says_so(rng, n_epochs):
    X = rng.standard_normal((25, n_epochs, 5, 100)) + evoked()
    assert marks(msc(), X).mean() == pytest.approx(0.05, abs=0.04)
    for null in ("phases", "shift"):
        assert marks(msc(), X[:5], null=null).mean() > (0.9 if n_epochs > 2 else 0.3)


@pytest.mark.parametrize(("n_epochs", "null"), [(4, "auto"), (12, "auto"), (6, "shuffle")])
def test_coupling_is_found_beneath_an_evoked_response(rng, n_epochs, null):
    X = rng.standard_normal((n_epochs, 3, 300))
    X[:, 1] += 2 * X[:, 0]
    found = marks(msc(bands="alpha"), [X + evoked(300)], null=null, correction="max")
    assert found.tolist() == [[1, 0, 0]]


def test_invalid_epochs_do_not_move_the_level(rng):
    X = rng.standard_normal((12, 24, 6, 100))
    X[:, :6], X[:, 6:14, :4] = np.nan, np.nan
    assert marks(msc(on_invalid="nan"), X).mean() == pytest.approx(0.05, abs=0.03)


def test_medians_are_tested_and_spreads_refused(rng):
    X = rng.standard_normal((6, 10, 6, 200))
    X[:, :, 1] -= X[:, :, 0]
    found = marks(CorrelationVectors(pooling="median"), X)
    assert found[:, 0].all()
    assert found[:, 1:].mean() < 0.12
    with pytest.raises(ValueError, match="pooling='sum' or 'median'"):
        marks(CorrelationVectors(pooling="spread"), X)


def test_a_null_that_cannot_work_is_refused(rng):
    X = rng.standard_normal((1, 3, 2, 200))
    with pytest.raises(ValueError, match="sample 0: 3 epochs .* too few orders"):
        marks(msc(), X, null="shuffle")
    with pytest.raises(ValueError, match="null='none' is not known"):
        marks(msc(), X, null="none")


@pytest.mark.parametrize(("n_epochs", "duration"), [(12, 2), (3, 4), (1, 20)])
@pytest.mark.parametrize(
    ("estimator", "null"),
    [
        (ridge(measure="lagged_peak", bands="alpha"), "auto"),
        (ridge(measure="asymmetry", bands="alpha"), "auto"),
        (msc(measure="imaginary", bands="alpha"), "mixing"),
    ],
)
def test_a_lag_is_marked_and_mixing_is_not(rng, estimator, null, n_epochs, duration):
    mixed = (np.eye(6) + 0.3) @ rng.standard_normal((4, n_epochs, 6, 100 * duration))
    assert marks(estimator, mixed, null=null).mean() < 0.14
    size = {"n_epochs": n_epochs, "duration": duration, "sfreq": 100}
    lagged = make_coupled_oscillators(**size, lag=1.5, random_state=0)
    assert marks(estimator, [(np.eye(2) + 0.3) @ lagged], null=null) == 1


@pytest.mark.parametrize(
    ("seconds", "options"),
    [
        (60, {"phase": "nominal"}),
        (20, {"bands": "delta", "n_bins": 20}),
        (16, {"bands": (0.5, 1)}),
        (60, {"pooling": "median", "bands": "delta"}),
    ],
)
def test_the_threshold_warns_where_noise_passes_it(rng, seconds, options):
    X = rng.standard_normal((1, seconds // 2, 12, 200))
    with pytest.warns(UserWarning, match="unrelated noise pass") as caught:
        found = CoupledPairs(ridge(**options)).fit_transform(X)
    assert len(caught) == 1
    assert found.mean() > 0.02


@pytest.mark.parametrize(
    ("seconds", "options", "threshold"),
    [(60, {}, 0.1), (60, {"bands": "delta"}, 0.1), (8, {"bands": "beta2"}, 0.1), (4, {}, 0.3)],
)
def test_the_threshold_is_silent_where_noise_does_not(rng, seconds, options, threshold):
    X = rng.standard_normal((1, seconds // 2, 12, 200))
    assert CoupledPairs(ridge(**options), threshold=threshold).fit_transform(X).mean() < 0.02


def test_any_threshold_is_set_against_the_epochs_that_are_valid(rng):
    X = rng.standard_normal((30, 5, 100))
    test = CoupledPairs(msc(on_invalid="nan", pairs=[("C3", "O1")]), threshold=0.2)
    assert not test.fit_transform([as_epochs(X)]).any()
    X[2:] = np.nan
    with pytest.warns(UserWarning, match="2 s is too short for threshold=0.2: in msc_"):
        test.transform([as_epochs(X)])


def test_a_contrast_warns_of_unequal_halves_unless_its_measure_is_unbiased(rng):
    couples = [(z[:18], z[18:]) for z in rng.standard_normal((10, 24, 6, 200))]
    with pytest.warns(UserWarning, match="baselines are on average 200% longer than the tasks"):
        assert np.mean(TaskContrast(msc()).fit_transform(couples) > 0) > 0.85
    for safe in (ridge(measure="ppc", bands="alpha"), msc(pooling="trimmed"), CorrelationVectors()):
        assert np.mean(TaskContrast(safe).fit_transform(couples) > 0) == pytest.approx(
            0.5, abs=0.12
        )


def test_a_debiased_measure_is_not_trusted_on_overlapping_epochs(rng):
    records = rng.standard_normal((4, 6, 2400))
    couples = [(cut(z[:, :2000], 200, 50), cut(z[:, 2000:], 200, 50)) for z in records]
    with pytest.warns(UserWarning, match="epochs that do not overlap"):
        contrast = TaskContrast(ridge(measure="ppc", bands="alpha")).fit_transform(couples)
    assert contrast.mean() > 0.005
