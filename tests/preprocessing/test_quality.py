import warnings

import numpy as np
import pytest

from skeeg import CorrelationVectors
from skeeg.datasets import add_fault, make_second_visit
from skeeg.preprocessing import signal_quality
from tests.helpers import as_epochs


def test_good_recordings_need_no_attention(cohort, layout):
    quality = signal_quality(cohort.rest, **layout)
    assert not quality.findings()
    assert quality.to_frame().shape == (38, 15)


@pytest.mark.parametrize("mains", [50, 60])
def test_amplitudes_are_those_put_in(rng, mains):
    t = np.arange(1000) / 250
    X = 2 * rng.standard_normal((1, 30, 3, 1000))
    X[:, :, 1] += 10 * np.sqrt(2) * np.sin(2 * np.pi * (mains + 0.03) * t)
    X[:, :, 2] += 30 * np.sqrt(2) * np.sin(2 * np.pi * 0.25 * t)
    quality = signal_quality(X, sfreq=250)
    assert quality.mains == mains
    assert quality.hum[0] == pytest.approx([0, 10, 0], abs=0.3)
    assert quality.drift[0] == pytest.approx([0, 0, 30], abs=2)
    assert quality.amplitude[0] == pytest.approx([2 * np.sqrt(44 / 125)] * 3, rel=0.05)
    assert quality.floor[0] == pytest.approx([2 * np.sqrt(np.log(2) / 125)] * 3, rel=0.05)


@pytest.mark.parametrize(
    ("fault", "finding"),
    [
        ("hum", "hum"),
        ("drift", "drift"),
        ("noisy", "noisy"),
        ("loose", "noisy"),
        ("flat", "flat"),
        ("clipping", "clipping"),
        ("bridge", "bridged"),
    ],
)
def test_each_fault_is_named_with_its_channels_and_recording(cohort, layout, fault, finding):
    X = cohort.rest.copy()
    X[1] = add_fault(X[1], fault, **layout, channels=["F3", "F4"], random_state=0)
    line = signal_quality(X, **layout).findings()[finding]
    assert line.endswith("1 of 2 recordings: sample 1.")
    assert "(F3-F4)" in line or "(F3, F4)" in line


def test_artefact_epochs_scale_and_references(cohort, layout, rng):
    X = np.concatenate([cohort.rest, cohort.task])
    X[0, [2, 5]] += 3e-4 * rng.standard_normal(X.shape[2:])
    X[1] *= 1e6
    X[2] = make_second_visit(X[2], ch_names=cohort.ch_names, gain=0, reference="average")
    quality = signal_quality(X, **layout)
    assert quality.artefact_epochs == [[2, 5], [], [], []]
    assert quality.implausible_scale.tolist() == [False, True, False, False]
    assert quality.reference == [None, None, "average", None]
    assert list(quality.findings()) == ["reference", "scale", "artefacts"]


@pytest.mark.parametrize(
    ("sfreq", "n_channels", "n_times"), [(50, 1, 8), (100, 2, 50), (64, 5, 999)]
)
def test_tiny_or_dead_input_is_measured_without_warnings(rng, sfreq, n_channels, n_times):
    X = rng.standard_normal((2, 3, n_channels, n_times))
    X[1] = np.nan
    assert signal_quality(X, sfreq=sfreq).flat.mean(axis=1).tolist() == [0, 1]


def test_the_simulators_spoil_only_what_they_are_asked_to(cohort, layout):
    added = add_fault(cohort.rest[0], "hum", **layout, channels=[3], amplitude=2) - cohort.rest[0]
    assert np.flatnonzero(added.any(axis=(0, 2))).tolist() == [3]
    assert np.abs(np.fft.rfft(np.hstack(added)[3])).argmax() / 32 == pytest.approx(50, abs=0.07)
    blinks = add_fault(cohort.rest[0], "blinks", **layout, amplitude=1) - cohort.rest[0]
    peaks = dict(zip(cohort.ch_names, blinks.max(axis=(0, 2)), strict=True))
    assert peaks["Fp1"] > 0.9 > peaks["F3"] > peaks["C3"] > peaks["O1"]
    with pytest.raises(ValueError, match="no known position"):
        add_fault(cohort.rest, "muscle", sfreq=200)


def test_a_second_visit_changes_more_the_further_the_cap_moves(cohort):
    options = {"ch_names": cohort.ch_names, "gain": 0, "random_state": 0}
    none, small, large = (
        np.std(make_second_visit(cohort.rest, shift=shift, **options) - cohort.rest)
        for shift in (0, 2, 6)
    )
    assert none < 1e-9 * small
    assert large / small == pytest.approx(3, rel=0.2)


def test_a_dead_channel_spreads_to_no_other_at_a_second_visit(cohort):
    X = np.array(cohort.rest)
    X[:, :, 2] = np.nan
    visit = make_second_visit(X, ch_names=cohort.ch_names, random_state=0)
    assert (np.isnan(visit) == np.isnan(X)).all()


def test_epochs_of_mne_are_known_to_be_in_volts(cohort, layout):
    X = 1e6 * cohort.rest[0]
    assert "scale" not in str(signal_quality([X], **layout))
    assert "scale" in str(signal_quality([as_epochs(X, cohort.ch_names, cohort.sfreq)]))


@pytest.mark.parametrize(("freq", "finding"), [(50, "hum"), (0.25, "drift")])
@pytest.mark.parametrize("size", [1, 30])
def test_findings_agree_with_the_warnings_of_the_estimators(rng, freq, finding, size):
    X = [
        rng.standard_normal((8, 3, 1000)) + size * np.sin(2 * np.pi * freq * np.arange(1000) / 250)
    ]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        CorrelationVectors(sfreq=250).fit_transform(X)
    warned = any(finding in str(each.message) for each in said)
    assert (finding in signal_quality(X, sfreq=250).findings()) == warned == (size == 30)
