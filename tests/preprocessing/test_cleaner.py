import warnings

import mne
import numpy as np
import pandas as pd
import pytest
import xarray
from sklearn.pipeline import make_pipeline

from skeeg import CorrelationVectors
from skeeg._data.positions import directions
from skeeg.datasets import add_fault, make_second_visit
from skeeg.io import load_cohort
from skeeg.preprocessing import Cleaner
from tests import protocols
from tests.helpers import NAMES, as_epochs, assert_same, signals

levels = pytest.mark.parametrize("pick", [np.s_[:1], np.s_[0]], ids=["recording", "epochs"])


def marked(cleaned):
    return np.isnan(cleaned[..., 0])


@levels
@pytest.mark.parametrize("fault", ["noisy", "loose", "flat"])
def test_exactly_the_spoilt_channels_are_marked(cohort, layout, fault, pick):
    X = add_fault(cohort.rest, fault, **layout, channels=["F3", "P8"], random_state=0)[pick]
    before = X.copy()
    cleaned = Cleaner(**layout, on_invalid="nan").fit_transform(X)
    spoilt = np.isin(cohort.ch_names, ["F3", "P8"])
    assert (marked(cleaned) == spoilt).all()
    good = X[..., ~spoilt, :]
    assert_same(1e6 * cleaned[..., ~spoilt, :], 1e6 * (good - good.mean(axis=-2, keepdims=True)))
    assert np.array_equal(X, before)


@levels
@pytest.mark.parametrize("fault", ["hum", "drift"])
def test_hum_and_drift_cost_no_data(cohort, layout, fault, pick):
    X = add_fault(cohort.rest, fault, **layout, channels=[2, 7], random_state=0)[pick]
    assert not Cleaner(**layout).fit(X).report(X).left_out.any()


@pytest.mark.parametrize("shape", [(40, 19, 100), (8, 4, 800), (4, 64, 400), (3, 3, 2000)])
def test_unrelated_channels_are_not_taken_for_loose(rng, shape):
    X = rng.standard_normal(shape)
    assert marked(Cleaner(sfreq=200).fit_transform(X)).mean() < 0.005


def test_an_artefact_epoch_is_marked_whole(cohort, layout, rng):
    X = cohort.rest[:1].copy()
    X[0, 3] += 3e-4 * rng.standard_normal(X.shape[2:])
    cleaner = Cleaner(**layout).fit(X)
    assert (marked(cleaner.transform(X))[0] == (np.arange(8) == 3)[:, None]).all()
    assert "whole epochs: 1 of 8" in str(cleaner.report(X))
    assert set(cleaner.report(X).to_frame().fault) == {"artefact"}
    assert not marked(Cleaner(**layout, detect=[]).fit_transform(X)).any()
    assert not marked(Cleaner(**layout, tolerance=100).fit_transform(X)).any()


def test_whole_leaves_the_same_channels_in_every_epoch(cohort, layout):
    X = cohort.rest[:1].copy()
    X[0, 1, 3], X[0, 2:7, 8] = np.nan, np.nan
    cleaned = Cleaner(**layout, whole=True, detect=[], on_invalid="nan").fit_transform(X)
    assert (marked(cleaned)[0] == (np.arange(8) == 1)[:, None] | (np.arange(19) == 8)).all()


def test_a_burst_in_a_single_epoch_is_left_out_by_the_estimators(cohort, layout, rng):
    clean, X = cohort.rest[0, :2], cohort.rest[0, :2].copy()
    X[0, :, 300:450] += 3e-4 * rng.standard_normal((19, 150))
    cleaner = Cleaner(**layout, reference=None).fit(X)
    assert cleaner.report(X).held[1] == 0 < 150 / 800 < cleaner.report(X).held[0] < 0.45
    plain = CorrelationVectors(on_invalid="nan").fit(X)
    right, spoilt, mended = (plain.transform(x)[0] for x in (clean, X, cleaner.transform(X)))
    assert np.abs(mended - right).mean() < 0.06 < 0.2 < np.abs(spoilt - right).mean()


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_no_unit_offset_or_neighbour_matters(cohort, layout, unit, rng):
    X = add_fault(cohort.rest[0], "blinks", **layout, amplitude=1e-3, random_state=0)
    cleaner = Cleaner(**layout).fit(X)
    expected = marked(cleaner.transform(X))
    assert expected.any()
    assert (marked(cleaner.transform(unit * (X + rng.standard_normal((19, 1))))) == expected).all()
    assert (np.vstack([marked(each) for each in cleaner.transform(list(X))]) == expected).all()


def test_the_result_does_not_depend_on_the_reference(cohort, layout):
    X, cleaner = cohort.rest, Cleaner(**layout).fit(cohort.rest)
    other = make_second_visit(X, ch_names=cohort.ch_names, shift=0, gain=0, reference=["T7", "T8"])
    assert_same(1e6 * cleaner.transform(other), 1e6 * cleaner.transform(X), 1e-7)


@pytest.mark.parametrize("reference", ["average", ["T7", "T8"], "laplacian"])
def test_references_equal_mne(cohort, reference):
    epochs = as_epochs(cohort.rest[0].copy(), cohort.ch_names, cohort.sfreq, bads=["O1"])
    places = dict(zip(cohort.ch_names, 0.095 * directions(cohort.ch_names), strict=True))
    epochs.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    found = Cleaner(reference=reference).fit_transform(epochs)
    assert found.info["bads"] == ["O1"]
    expected = epochs.copy().drop_channels("O1")
    if reference == "laplacian":
        expected = mne.preprocessing.compute_current_source_density(
            expected, sphere=(0, 0, 0, 0.095), verbose="error"
        )
    else:
        expected.set_eeg_reference(reference, verbose="error")
    size = expected.get_data().std()
    assert_same(found.drop_channels("O1").get_data() / size, expected.get_data() / size, 1e-4)


def test_a_flat_stretch_stays_flat_and_its_step_does_not_spread(cohort, layout):
    X = cohort.rest[:1] + 0.05
    X[0, 0, 4, 200:400] = 0
    cleaned = Cleaner(**layout).fit_transform(X)[0, 0]
    assert np.ptp(cleaned[4, 200:400]) == 0
    assert np.ptp(np.delete(cleaned, 4, axis=0), axis=1).max() < 1e-3


def test_a_failed_reference_channel_is_reported(cohort, layout):
    X = cohort.rest[:1].copy()
    X[0, 2, cohort.ch_names.index("T7")] = np.nan
    cleaner = Cleaner(**layout, reference=["T7", "T8"], on_invalid="nan").fit(X)
    assert marked(cleaner.transform(X))[0, 2].all()
    assert set(cleaner.report(X).faults[0][2]) == {"flat", "unreferenced"}


@pytest.mark.parametrize("names", [["C3", "C4"], ["Fp1-F7", "F7-T7", "T7-P7", "P7-O1"]])
def test_two_or_bipolar_channels_keep_their_reference(rng, names):
    X = rng.standard_normal((2, len(names), 200))
    assert_same(Cleaner(sfreq=100, ch_names=names).fit_transform(X), X)


def test_other_types_of_channel_are_not_mixed_with_the_eeg(cohort):
    data = cohort.rest[0] * np.repeat([1, 1e-8, 50], [10, 8, 1])[:, None]
    types = ["eeg"] * 10 + ["mag"] * 8 + ["ecg"]
    cleaned = Cleaner(detect=[]).fit_transform(as_epochs(data, cohort.ch_names, 200, types))
    assert np.array_equal(cleaned.get_data()[:, 10:], data[:, 10:])
    assert np.abs(cleaned.get_data()[:, :10].sum(axis=1)).max() < 1e-15


def test_labelled_arrays_keep_their_labels(cohort, layout):
    X = cohort.rest[0, :2]
    expected, cleaner = Cleaner(**layout).fit_transform(X), Cleaner(**layout).fit(X)
    frames = cleaner.transform([pd.DataFrame(x, index=cohort.ch_names)[::-1] for x in X])
    assert_same(np.array([frame.loc[cohort.ch_names] for frame in frames]), expected)
    array = xarray.DataArray(X, {"channel": cohort.ch_names}, ("epoch", "channel", "time"))
    assert_same(cleaner.transform(array.T).sel(channel=cohort.ch_names).values, expected)


@pytest.mark.parametrize("level", ["recording", "epoch"])
def test_lazy_recordings_stay_lazy_and_equal_arrays(cohort, layout, tmp_path, level):
    spoilt = add_fault(cohort.rest, "loose", **layout, channels=["C3"], random_state=0)
    for group, recording in zip("ab", spoilt, strict=True):
        (tmp_path / group).mkdir()
        np.save(tmp_path / group / f"{group}.npy", np.hstack(recording))
    X = load_cohort(tmp_path, **layout, unit="V", level=level).recordings
    arrays = [each.load() for each in X]
    cleaned = Cleaner().fit_transform(X)
    assert {(type(each), each.reference) for each in cleaned} == {(type(X[0]), "average")}
    for lazy, eager in zip(cleaned, Cleaner(**layout).fit_transform(arrays), strict=True):
        np.testing.assert_allclose(lazy.load(), eager, atol=1e-18)
        assert marked(eager)[:, cohort.ch_names.index("C3")].all()
    extract = CorrelationVectors(on_invalid="nan", memory=tmp_path / "cache")
    for detect in (["loose"], []):  # the cache must tell two cleanings apart
        features = make_pipeline(Cleaner(detect=detect), extract).fit_transform(X)
        assert np.isnan(features).any() == bool(detect)


def test_an_invalid_channel_gives_one_warning_none_or_an_error(cohort, layout):
    X = cohort.rest.copy()
    X[1, 2:4, 5], X[0, :, 6] = 0, np.nan
    with pytest.warns(UserWarning, match="'T7' in 1, 'F4' in 1") as said:
        Cleaner(**layout).fit_transform(X)
    assert len(said) == 1
    assert marked(Cleaner(**layout, on_invalid="nan").fit_transform(X)).sum() == 10
    with pytest.raises(ValueError, match="sample 0, epoch 2, channel 'F4' is flat"):
        Cleaner(**layout, on_invalid="raise").fit_transform(X[1:])


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"sfreq": None}, "sampling rate"),
        ({"reference": "M1"}, r"names \['M1'\]"),
        ({"reference": 3}, "must be None"),
        ({"detect": ["blinks"]}, "not known"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_bad_parameters(cohort, layout, params, message):
    with pytest.raises(ValueError, match=message):
        Cleaner(**layout | params).fit(cohort.rest)


@pytest.mark.slow
def test_real_clean_recordings_lose_under_2_percent_and_spoilt_channels_are_found(data_dir):
    visits = protocols.eegmat(data_dir)
    cleaner = Cleaner(sfreq=visits.sfreq).fit(visits.probe)
    for X in (visits.probe, np.concatenate(visits.probe)):
        assert cleaner.report(X).left_out.mean() < 0.02
    for fault in ("noisy", "loose"):
        X = add_fault(visits.probe[:, :3], fault, sfreq=500, channels=[2, 12], random_state=0)
        assert marked(cleaner.transform(np.concatenate(X)))[:, [2, 12]].mean() > 0.98


def test_a_sample_of_which_nothing_is_left_is_named(cohort, layout):
    X = np.array(cohort.rest)
    X[1] = 0
    with pytest.warns(UserWarning, match="Nothing is left of 1 of the samples .first of sample 1"):
        Cleaner(**layout).fit_transform(X)


def test_one_good_channel_has_no_average_reference():
    X = signals()
    cleaner = Cleaner(on_invalid="nan").fit([as_epochs(X)])
    (cleaned,) = cleaner.transform([as_epochs(X, bads=NAMES[1:])])
    assert np.isnan(cleaned.get_data()[:, 0]).all()


def test_a_channel_that_the_fit_left_out_stays_marked_bad():
    cleaner = Cleaner(on_invalid="nan").fit(as_epochs(signals(), bads=["C3"]))
    assert cleaner.transform(as_epochs(signals())).info["bads"] == ["C3"]


def test_raising_concerns_only_the_epochs_that_are_samples(cohort, layout, tmp_path):
    recording = cohort.rest[0].copy()
    recording[2, 3] = 0
    (tmp_path / "a").mkdir()
    np.save(tmp_path / "a" / "a.npy", np.hstack(recording))
    with warnings.catch_warnings(action="ignore"):
        X = load_cohort(tmp_path, **layout, unit="V", level="epoch").recordings
    strict = make_pipeline(Cleaner(on_invalid="raise"), CorrelationVectors())
    assert np.isfinite(strict.fit_transform(X[:2])).all()
    with pytest.raises(ValueError, match="epoch 2"):
        strict.fit_transform(X[:3])


def test_a_stretch_in_which_the_named_reference_is_flat_is_left_out():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((10, 3, 1000)) + 3 * rng.standard_normal((10, 1, 1000))
    X[:, 0, 300:600] = 0
    cleaner = Cleaner(sfreq=250, ch_names=list("abc"), reference="a", detect=[])
    r = CorrelationVectors(pairs=[(1, 2)]).fit_transform(cleaner.fit_transform([X]))
    # What is left of b and c is their own noise less that of a, so they share half their power.
    assert r[0, 0] == pytest.approx(0.5, abs=0.03)
