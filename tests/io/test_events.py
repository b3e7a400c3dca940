"""Trials, states, overlap and re-referencing."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skeeg.io import load_cohort, read_epochs
from tests.io.files import NAMES, joined, noise, starts, write, write_csv


def raw_with(marks=(), seconds=60, names=NAMES, codes=None):
    data, kinds = noise(len(names), 100 * seconds) * 1e-6, ["eeg"] * len(names)
    if codes is not None:
        data, names, kinds = np.vstack([data, codes]), [*names, "STI 014"], [*kinds, "stim"]
    raw = mne.io.RawArray(data, mne.create_info(list(names), 100, kinds), verbose=0)
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True))) if marks else raw


@pytest.mark.parametrize("source", ["annotations", "triggers"])
def test_trials_are_those_of_mne(source, rng):
    samples = np.r_[10, np.cumsum(rng.integers(130, 220, 25)), 5990]
    events = np.c_[samples, 0 * samples, rng.choice([1, 2, 11], len(samples))]
    events[[0, -1], 2] = 1
    codes, marks = np.zeros(6000), [(samples[5] / 100, 0.1, "BAD_blink")]
    if source == "triggers":
        codes[samples] = codes[samples + 1] = events[:, 2]
    else:
        marks += [(sample / 100, 0, str(code)) for sample, _, code in events]
    raw = raw_with(marks, codes=codes)
    ours = read_epochs(raw, events=[1, 2], tmin=-0.2, duration=1)
    theirs = mne.Epochs(raw, events, [1, 2], -0.2, 0.79, None, "eeg", preload=True, verbose=0)
    assert_allclose(ours.get_data(), theirs.get_data())
    assert_allclose(ours.times, theirs.times)
    assert (ours.events.tolist(), ours.event_id) == (theirs.events.tolist(), theirs.event_id)
    assert ours.drop_log[0] == ours.drop_log[-1] == ("outside",)


def test_trials_by_name_within_a_period_and_never_across_a_join():
    marks = [(t, 0, "tone") for t in (2, 12, 15, 18)] + [(13, 0, "tone missed")]
    raw = raw_with([*marks, (10, 20, "task"), (15.5, 0, "boundary")])
    epochs = read_epochs(raw, events="Tone", annotations="task", tmin=-0.5, duration=2, resample=50)
    assert (starts(epochs["Tone"]), epochs.tmin) == ([12, 18], -0.5)
    assert epochs.drop_log == ((), ("boundary",), ())
    with pytest.raises(ValueError, match="no event 'beep'.*'tone'"):
        read_epochs(raw, events="beep")
    with pytest.raises(ValueError, match="4 outside.*Change tmin="):
        read_epochs(raw, events="tone", tmin=-30)


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ({0: "open", 20: "closed", 50: "open"}, [20, 30, 40]),
        ({5: "closed", 16: "open", 35: "closed"}, [5, 35, 45]),
        ({25: "closed"}, [25, 35, 45]),
        ({5: "closed start", 26: "closed end"}, [5, 15]),
        ({5: "closed", 7: "BAD_blink", 36: "open"}, [15, 25]),
        ({0: "closed", 10: "boundary", 25: "open", 40: "closed", 51: "open"}, [0, 10, 40]),
    ],
)
def test_a_state_lasts_until_the_next_marker(marks, expected):
    raw = raw_with([(onset, 0, name) for onset, name in marks.items()])
    epochs = read_epochs(raw, duration=10, annotations="closed")
    assert starts(epochs) == expected
    assert "until the next marker" in epochs.info["description"]


@pytest.mark.parametrize("width", [2, 2000])
def test_a_state_from_a_trigger_channel(width):
    codes = np.zeros(6000)
    codes[1000 : 1000 + width], codes[3000 : 3000 + width] = 5, 6
    assert starts(read_epochs(raw_with(codes=codes), duration=10, annotations=5)) == [10, 20]
    with pytest.raises(ValueError, match="'STI 014/5', 'STI 014/6'"):
        read_epochs(raw_with(codes=codes), annotations="rest")


@pytest.mark.parametrize("intervals", [(1.3, 2.2), (1.4, 1.6), (1.5, 1.5), (3, 6), (10, 16)])
@pytest.mark.parametrize("name", ["target", "standard"])
@pytest.mark.parametrize("length", [0, 0.1])
def test_the_events_of_trials_are_never_taken_for_a_state(intervals, name, length, rng):
    onsets = np.cumsum(rng.uniform(*intervals, 60))
    names = np.where(rng.random(60) < 0.3, "target", "standard")
    marks = [(onset, length, text) for onset, text in zip(onsets, names, strict=True)]
    raw = raw_with(marks, seconds=int(onsets[-1]) + 3, names=["Cz"])
    with pytest.raises(ValueError, match=f"pass events='{name}'"):
        read_epochs(raw, duration=1, annotations=name)
    assert len(read_epochs(raw, duration=1, events=name)) == np.sum(names == name)


@pytest.mark.parametrize(
    "name",
    ["Boundary", "-99", "Comment/New Segment/", "Recording resumed", "Segment: REC START", "epoc"],
)
def test_other_spellings_of_a_join(name):
    assert starts(read_epochs(raw_with([(3, 0, name)], 10), duration=2)) == [0, 3, 5, 7]


def test_no_filter_runs_through_skipped_samples():
    raw = raw_with([(9, 0.05, "BAD_ACQ_SKIP")], 20).apply_function(lambda row: row + 0.01)
    raw[:, 900:905] = 0
    epochs = read_epochs(raw, band=(2, None))
    assert starts(epochs) == [0, 4, 9.05, 13.05]
    assert np.abs(joined(epochs)).max() < 150


def test_a_filter_longer_than_the_signal_warns_once():
    raw = raw_with([(t, 0, "boundary") for t in (2, 4.5, 7.5)], 10)
    with pytest.warns(UserWarning, match="filter is longer") as caught:
        read_epochs(raw, duration=2, band=(0.5, 40))
    assert len(caught) == 1


def test_overlap_is_that_of_mne():
    raw = raw_with([(7.2, 0.1, "BAD_pop")], 20)
    theirs = mne.make_fixed_length_epochs(raw, 2, preload=True, overlap=1.5, verbose=0)
    assert_allclose(read_epochs(raw, duration=2, overlap=0.75).get_data(), theirs.get_data())


@pytest.mark.parametrize("reference", ["average", ["A1", "A2"], "C3"])
def test_references_are_those_of_mne(reference):
    raw = raw_with(seconds=8, names=[*NAMES, "Oz", "A1", "A2"])
    raw.info["bads"] = ["Oz"]
    ours = read_epochs(raw, reference=reference)
    theirs = raw.copy().pick(ours.ch_names) if reference == "average" else raw.copy()
    theirs.set_eeg_reference([reference] if reference == "C3" else reference, verbose=0)
    assert_allclose(joined(ours), theirs.get_data([*NAMES, "Oz"]) * 1e6, atol=1e-9)
    assert ours.info["bads"] == ["Oz"] + ["C3"] * (reference == "C3")


def test_amplitudes_are_judged_against_the_new_reference():
    raw = raw_with(seconds=8)
    raw[:, 100:110] = raw.get_data(start=100, stop=110) + 1e-3
    assert len(read_epochs(raw, reject=300e-6)) == 1
    assert len(read_epochs(raw, reject=300e-6, reference="average")) == 2


def test_the_laplacian_does_not_depend_on_the_recorded_reference():
    raw = raw_with(
        seconds=4, names=["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "Cz"]
    )
    shifted = raw.copy().apply_function(lambda row: row + noise(1, 400, 5)[0] * 1e-6)
    ours, other = (read_epochs(r, reference="laplacian", reject=1e-3) for r in (raw, shifted))
    assert set(ours.get_channel_types()) == {"csd"}
    assert_allclose(ours.get_data(), other.get_data(), atol=1e-9)


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (NAMES, {"reference": "M1"}, "reference= names M1.*Choose from Fp1"),
        (["Fp1-F7", "F7-T7"], {"reference": "average"}, "bipolar"),
        (NAMES, {"tmin": -0.2}, "Pass events="),
        (NAMES, {"events": "a", "overlap": 0.5}, "overlap= must be left out"),
        (NAMES, {"events": {"a": 1}}, "list of names"),
        (NAMES, {"overlap": 2}, "share of an epoch from 0 to 0.99"),
        (NAMES, {"resample": 1e9}, "limit of 200000 Hz"),
        (NAMES, {"resample": 2e5}, "limit is 200. Lower resample="),
        (NAMES, {"duration": 1e300}, "limit of 86400"),
        (NAMES, {"band": (1e-6, 40)}, "limit of 4194304 samples"),
        (NAMES, {"band": (1, 49.9999999)}, "limit of 4194304 samples"),
        (NAMES, {"notch": range(1, 10**12)}, "limit is 100"),
        (NAMES, {"notch": 0.01}, "at least 1 Hz"),
        (NAMES, {"orientation": "rows"}, "axes in order"),
        (NAMES, {"band": (1, 40), "reject": 1e-6}, r"Raise reject=\.$"),
    ],
)
def test_options_that_cannot_be_met(names, options, message):
    with pytest.raises(ValueError, match=message):
        read_epochs(raw_with(names=names), **options)


def test_a_cohort_reads_as_its_files_do(tmp_path):
    marks = [(2, 0, "tone"), (6, 0, "tone")]
    paths = [
        write(tmp_path / f"{k}.edf", noise(4, seed=k), [*NAMES, "A1"], marks=marks) for k in (0, 1)
    ]
    manifest = write_csv(tmp_path / "cohort.csv", {"path": paths, "subject": ["a", "b"]})
    options = {"events": "tone", "tmin": -1, "duration": 3, "reference": "A1"}
    recording = load_cohort(manifest, target="subject", level="epoch", **options).recordings[3]
    assert_allclose(recording.load()[0], read_epochs(paths[1], **options).get_data()[1])
    assert (recording.reference, recording.positions) == ("A1", None)


def test_an_accent_is_found_however_it_is_stored():
    raw = raw_with([(10, 8, "ferme\N{COMBINING ACUTE ACCENT}"), (30, 4, "ferme")])
    assert len(read_epochs(raw, annotations="ferm\N{LATIN SMALL LETTER E WITH ACUTE}")) == 2
    assert len(read_epochs(raw, annotations="ferme")) == 1


@pytest.mark.parametrize(
    "filters", [{"band": (0.5, 40)}, {"band": (None, 49)}, {"band": (4, None), "notch": [20, 25]}]
)
def test_max_epochs_leaves_the_first_epochs_as_they_are(filters):
    raw = raw_with([(5, 0.5, "BAD_blink")], seconds=120)
    whole, first = (read_epochs(raw, max_epochs=most, **filters) for most in (None, 3))
    assert_allclose(first.get_data(), whole.get_data()[:3], rtol=0, atol=1e-17)
    assert first.drop_log == ((), ("BAD_blink",), (), (), *[("max_epochs",)] * 26)


def test_the_span_of_a_closing_marker_is_no_part_of_the_state():
    raw = raw_with([(0, 20, "Music"), (20, 20, "Music off"), (40, 10, "Music")])
    epochs = read_epochs(raw, duration=10, annotations="Music")
    assert starts(epochs) == [0, 10, 40]
    assert "'Music off' is not taken for" in epochs.info["description"]
    assert starts(read_epochs(raw, duration=10, annotations="Music off")) == [20, 30]
