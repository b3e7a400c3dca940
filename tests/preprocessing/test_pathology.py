"""Cleaning keeps simulated signs of a lesion, removes faults, and names what it cannot tell."""

import warnings

import numpy as np
import pytest
from scipy import signal
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline

from skeeg import BandPower
from skeeg.datasets import add_fault, add_lesion, make_cohort
from skeeg.evaluation import audit_confounds, evaluate_classification
from skeeg.io import load_cohort
from skeeg.io.cutting._source import FileSource
from skeeg.preprocessing import Cleaner, signal_quality
from skeeg.stats import compare_person
from tests import protocols

SIGNS = {
    "slow waves": {"kind": "slowing", "size": 8},
    "slow waves without a field": {"kind": "slowing", "size": 5, "width": 0.01},
    "changed gain": {"kind": "breach"},
}
LESIONS = [
    *SIGNS.values(),
    {"kind": "slowing", "size": 4, "band": "theta"},
    {"kind": "bursts", "size": 8},
    {"kind": "spikes", "size": 20},
    {"kind": "attenuation", "size": 0.8, "width": 0.02},
]


@pytest.fixture(scope="module")
def study():
    cohort = make_cohort(n_controls=12, n_patients=0, n_epochs=5, random_state=0)
    return cohort.rest, np.arange(12) % 2, {"sfreq": cohort.sfreq, "ch_names": cohort.ch_names}


@pytest.fixture(scope="module")
def real(data_dir):
    X, y, ch_names, sfreq = protocols.moscow(data_dir)
    return X[y == "control"][:12], {"sfreq": sfreq, "ch_names": ch_names}


def spoil(X, y, change, *args, **options):
    X = X.copy()
    X[y == 1] = change(X[y == 1], *args, random_state=0, **options)
    return X


def model(layout, **cleaning):
    power = BandPower(bands=["alpha"], on_invalid="nan", **layout)
    return make_pipeline(Cleaner(**layout, **cleaning), power, DummyClassifier())


@pytest.mark.parametrize("as_epochs", [False, True])
@pytest.mark.parametrize("lesion", LESIONS, ids=str)
def test_a_lesion_in_real_eeg_is_kept(real, lesion, as_epochs):
    X, layout = real
    sites = layout["ch_names"][: len(X)]
    planted = add_lesion(X, site=sites, random_state=0, **lesion, **layout)
    samples = np.concatenate(planted) if as_epochs else planted
    report = Cleaner(**layout).fit(samples).report(samples)
    at_site = np.reshape(report.faults, X.shape[:3])[np.arange(len(X)), :, np.arange(len(X))]
    assert np.mean(at_site != "") < 0.1
    unplanted = np.concatenate(X)
    assert report.held.mean() < Cleaner(**layout).fit(X).report(unplanted).held.mean() + 0.01


@pytest.mark.parametrize("size", [1, 4])
@pytest.mark.parametrize("fault", ["loose", "noisy"])
def test_a_bad_electrode_in_real_eeg_is_not_taken_for_a_lesion(real, fault, size):
    X, layout = real
    amplitude = size * np.median(X.std(axis=-1))
    spoilt = add_fault(
        X, fault, channels=["C3", "P3"], amplitude=amplitude, random_state=0, **layout
    )
    faults = np.array(Cleaner(**layout).fit(spoilt).report(spoilt).faults)
    assert np.mean(faults[..., np.isin(layout["ch_names"], ["C3", "P3"])] != "") > 0.95


@pytest.mark.parametrize("sign", SIGNS)
def test_the_report_names_what_is_kept_and_the_option_removes_it(study, sign):
    X, _, layout = study
    planted = add_lesion(X[:2], site="C3", random_state=0, **SIGNS[sign], **layout)
    at = layout["ch_names"].index("C3")
    assert np.isnan(Cleaner(keep_focal=False, **layout).fit_transform(planted)[:, :, at]).all()
    report = Cleaner(**layout).fit(planted).report(planted)
    assert np.mean(np.array(report.signs)[..., at] == sign) > 0.7
    assert f"{sign} at C3" in str(report)
    assert ("(C3)" in str(signal_quality(planted, **layout))) == (sign != "slow waves")


def test_a_pop_is_no_slow_wave(study):
    X, _, layout = study
    popped = X[:1].copy()
    popped[0, 2, 4, 200:240] += 40 * X.std() * np.hanning(40)
    assert Cleaner(**layout).fit(popped).report(popped).faults[0][2, 4] == "artefact"


def test_a_spike_in_a_single_epoch_is_no_burst_of_muscle(real):
    X, layout = real
    epochs = add_lesion(X[0], "spikes", site="C3", size=25, random_state=0, **layout)
    held = [Cleaner(keep_focal=k, **layout).fit(epochs).report(epochs).held for k in (False, True)]
    assert held[1].sum() < 0.2 * held[0].sum()
    tense = add_fault(X[0], "muscle", random_state=0, **layout)
    held = [Cleaner(keep_focal=k, **layout).fit(tense).report(tense).held for k in (False, True)]
    assert held[1].sum() > 0.9 * held[0].sum() > 0


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (add_fault, {"fault": "noisy", "channels": ["P3"]}, r"removes.* P3 \(6 against 0\)"),
        (add_fault, {"fault": "loose"}, "removes goes with the labels"),
        (add_lesion, {"site": "C3", **SIGNS["changed gain"]}, r"changed gain.* C3 \(6 against 0\)"),
    ],
)
def test_an_evaluation_names_marks_that_go_with_the_label(study, change, options, message):
    X, y, layout = study
    with pytest.warns(UserWarning, match=f"{message}.*may be pathology") as said:
        evaluate_classification(
            model(layout), spoil(X, y, change, **options, **layout), y, range(12)
        )
    assert [each.filename for each in said] == [__file__]


def test_whole_epochs_that_go_with_the_label_are_named_too(study):
    X, y, layout = study
    X = X.copy()
    X[y == 1, 0] *= 30
    with pytest.warns(UserWarning, match=r"whole epochs \(6 against 0\)"):
        evaluate_classification(model(layout), X, y, range(12))


def test_marks_in_both_groups_give_no_warning(study):
    X, y, layout = study
    spoilt = add_fault(X, "noisy", random_state=0, **layout)
    with warnings.catch_warnings(action="error"):
        evaluate_classification(model(layout), spoilt, y, range(12))


def test_a_loaded_cohort_is_not_read_again_for_its_marks(study, tmp_path, monkeypatch):
    X, y, layout = study
    for k, recording in enumerate(spoil(X, y, add_fault, "noisy", channels=["P3"], **layout)):
        np.save(tmp_path / f"{y[k]}_{k}.npy", np.hstack(recording))
    cohort = load_cohort(tmp_path / "{label}_{subject}.npy", verbose=0, **layout)
    reads, read = [], FileSource.read
    monkeypatch.setattr(FileSource, "read", lambda self: reads.append(self) or read(self))
    with pytest.warns(UserWarning, match=r"P3 \(6 against 0\)"):
        evaluate_classification(model({}), *cohort)
    assert len(reads) == 12
    evaluate_classification(model({}, detect=[]), *cohort)  # which removes nothing


def test_a_persons_removed_channel_is_named(study):
    X, _, layout = study
    y = np.arange(12) == 0
    spoilt = spoil(X, y, add_fault, "loose", channels=["O1"], **layout)
    with pytest.warns(UserWarning, match="only 11 controls"):
        result = compare_person(model(layout)[:-1], spoilt, y, range(12), 0)
    assert "not tested: O1 (100%)" in str(result)


def test_the_audit_does_not_call_a_lesion_a_mere_confound(study):
    X, y, layout = study
    breached = spoil(X, y, add_lesion, "breach", site="C4", size=8, **layout)
    audit = audit_confounds(breached, y, range(12), cv=3, **layout)
    assert "uneven floor" in audit.separating
    assert "most at C4. That may be pathology" in " ".join(str(audit).split())
    slowed = spoil(X, y, add_lesion, "slowing", site="C4", size=6, **layout)
    assert not audit_confounds(slowed, y, range(12), cv=3, **layout).separating


def test_planted_slow_waves_have_the_stated_size_band_and_field(study):
    X, _, layout = study
    added = np.hstack(
        add_lesion(X[0], "slowing", site="Cz", size=3, random_state=0, **layout) - X[0]
    )
    joined = np.hstack(X[0])
    sizes = dict(zip(layout["ch_names"], added.std(axis=1), strict=True))
    assert sizes["Cz"] == pytest.approx(3 * np.median((joined - joined.mean(axis=0)).std(axis=1)))
    assert sizes["O1"] < 0.02 * sizes["Cz"] < 0.1 * sizes["Cz"] < sizes["C3"] < 0.4 * sizes["Cz"]
    freqs, power = signal.periodogram(added[np.argmax(added.std(axis=1))], layout["sfreq"])
    assert power[(freqs >= 0.8) & (freqs <= 4.5)].sum() > 0.98 * power.sum()


def test_decoupling_leaves_the_power_on_either_reference(real):
    X, layout = real
    planted, at = (
        add_lesion(X, "decoupling", site="P3", random_state=0, **layout),
        layout["ch_names"].index("P3"),
    )
    averaged = [each - each.mean(axis=2, keepdims=True) for each in (X, planted)]
    for before, after in ((X, planted), averaged):
        assert np.mean(
            after[:, :, at].std(axis=(1, 2)) / before[:, :, at].std(axis=(1, 2))
        ) == pytest.approx(1, abs=0.06)
    r = [np.mean([np.corrcoef(np.hstack(x))[at, at + 1] for x in each]) for each in averaged]
    assert r[1] < 0.7 * r[0]


@pytest.mark.parametrize(
    "kind", ["slowing", "bursts", "spikes", "breach", "attenuation", "decoupling"]
)
def test_a_lesion_leaves_gaps_the_unit_and_its_input_alone(study, kind):
    X, _, layout = study
    gappy = X[0].copy()
    gappy[:, 4], gappy[1, 5] = 0, np.nan
    copy, options = gappy.copy(), {"site": "F3", "random_state": 0, **layout}
    planted = add_lesion(gappy, kind, **options)
    np.testing.assert_array_equal(gappy, copy)
    np.testing.assert_array_equal(np.isnan(planted), np.isnan(gappy))
    assert not planted[:, 4].any()
    assert not np.array_equal(planted, gappy, equal_nan=True)
    np.testing.assert_allclose(add_lesion(1e6 * gappy, kind, **options), 1e6 * planted, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "tumour"}, "not known"),
        ({"site": ["T7"]}, "each of the 12"),
        ({"site": "left"}, "no known position"),
        ({"width": 4}, "give 0.04"),
        ({"kind": "attenuation", "size": 2}, "fraction"),
    ],
)
def test_misuse_of_add_lesion(study, options, message):
    with pytest.raises(ValueError, match=message):
        add_lesion(study[0], **{"kind": "slowing", **study[2]} | options)
