"""What a file says of its samples counts in every format and spelling."""

import mne
import numpy as np
import pandas as pd
import pytest

from skeeg.io import read_epochs
from tests.io.files import NAMES, noise, starts, write, write_csv
from tests.io.writers import brainvision, counts, edf, eeglab

SIGNALS = dict(zip(NAMES, counts(3, 2000), strict=True))
TIMES = np.arange(2000)
FLAG = ((TIMES >= 500) & (TIMES < 700)).astype(int)
COUNTER = (TIMES + 37 * (TIMES >= 600)) % 128


def save(path, extra):
    columns = SIGNALS | extra
    if path.suffix == ".fif":
        return write(path, np.array([*columns.values()]), list(columns))
    return (edf if path.suffix == ".edf" else write_csv)(path, columns)


@pytest.mark.parametrize("name", ["a.edf", "a.csv", "a_raw.fif"])
def test_flags_and_counters_of_headsets(tmp_path, name):
    epochs = read_epochs(save(tmp_path / name, {"INTERPOLATED": FLAG}), sfreq=100)
    assert epochs.drop_log == ((), ("missing",), (), (), ())
    for label in ("COUNTER", "Packet Counter"):
        epochs = read_epochs(save(tmp_path / name, {label: COUNTER}), sfreq=100)
        assert starts(epochs) == [0, 6, 10, 14]


@pytest.mark.parametrize("to_step", [np.round, np.floor])
def test_a_counter_in_the_steps_of_a_converter(tmp_path, to_step):
    gain = 16000 / 31200  # as in Emotiv's EDF files
    ranges = [-32768] * 3 + [-32768 * gain] + [32767] * 3 + [32767 * gain]
    signals = SIGNALS | {"COUNTER": to_step(COUNTER / gain)}
    path = edf(tmp_path / "a.edf", signals, ranges=[round(limit, 1) for limit in ranges])
    assert starts(read_epochs(path)) == [0, 6, 10, 14]


@pytest.mark.parametrize(
    ("name", "duration", "expected"),
    [
        ("Resume Recording", 0, [0, 6, 10, 14]),
        ("Signal lost", 3, [0, 9, 13]),
        ("Comment/data gap", 3, [0, 9, 13]),
    ],
)
def test_spellings_of_a_gap(tmp_path, name, duration, expected):
    path = write(tmp_path / "a_raw.fif", noise(3, 2000), marks=[(6, duration, name)])
    assert starts(read_epochs(path)) == expected


@pytest.mark.parametrize("name", ["Pause", "Muscle artefact", "Impedance check"])
def test_doubtful_annotations_are_reported(tmp_path, name):
    epochs = read_epochs(write(tmp_path / "a_raw.fif", marks=[(1, 1, name)]))
    assert starts(epochs) == [0, 4]
    assert f"{name!r} drop no epoch" in epochs.info["description"]


@pytest.mark.parametrize(
    ("code_page", "word"), [("gbk", "闭眼"), ("cp932", "閉眼"), ("cp1250", "zavřené")]
)
def test_markers_of_a_text_export_in_a_code_page(tmp_path, code_page, word):
    marker = np.where((TIMES >= 400) & (TIMES < 1200), word, "")
    path = tmp_path / "a.csv"
    pd.DataFrame(SIGNALS | {"marker": marker}).to_csv(path, index=False, encoding=code_page)
    assert starts(read_epochs(path, sfreq=100, annotations=word)) == [4, 8]


def test_other_names_of_a_trigger_channel(tmp_path):
    codes = 5 * np.isin(TIMES, [300, 900])
    for label in ("MarkerValueInt", "Trigger Event", "DIN"):
        path = save(tmp_path / "a.edf", {label: codes})
        assert starts(read_epochs(path, events=5, duration=1)) == [3, 9]
    with pytest.raises(ValueError, match="no trigger codes were recognised in DC01"):
        read_epochs(save(tmp_path / "a.edf", {"DC01": codes}), events=5)


def test_a_marker_file_is_never_passed_over(tmp_path):
    path = brainvision(tmp_path / "a.vhdr", counts(3, 2000), markers=["New Segment,,601,1,0"])
    markers = path.with_suffix(".vmrk")
    markers.write_text(markers.read_text(), "utf-16")
    assert starts(read_epochs(path)) == [0, 6, 10, 14]
    path.write_bytes(path.read_bytes().replace(b"MarkerFile=a.vmrk", b""))
    assert starts(read_epochs(path)) == [0, 6, 10, 14]
    markers.write_text("")
    with pytest.warns(UserWarning, match="a.vmrk is empty"):
        read_epochs(path)


def test_slightly_jittered_trials_are_no_state(tmp_path):
    onsets = np.cumsum(np.random.default_rng(0).uniform(1.45, 1.55, 60))
    path = write(tmp_path / "a_raw.fif", noise(3, 10000), marks=[(t, 0, "tone") for t in onsets])
    with pytest.raises(ValueError, match="events='tone'"):
        read_epochs(path, annotations="tone")


def test_annotations_that_give_no_epoch_are_reported(tmp_path):
    path = write(tmp_path / "a_raw.fif", marks=[(0, 4, "rest"), (5, 0, "rest")])
    said = read_epochs(path, annotations=["rest", "task"]).info["description"]
    assert "no annotation 'task'" in said
    assert "'rest' is used only where it has a duration" in said


def test_a_retyped_cell_does_not_break_a_run_of_markers(tmp_path):
    marker = np.where(TIMES >= 400, "rest", "").astype(object)
    marker[[400, 900]] = "REST", "Rest. "
    path = save(tmp_path / "a.csv", {"marker": marker})
    assert starts(read_epochs(path, sfreq=100, annotations="rest")) == [4, 8, 12, 16]


@pytest.mark.skipif(
    not mne.utils.check_version("mne", "1.13"), reason="older MNE needs an event in each trial"
)
def test_trials_that_a_detector_of_eeglab_has_marked(tmp_path):
    trials = counts(3, 1600).reshape(3, 400, 4)
    reject = {"rejmanual": [1, 0, 0, 0], "rejthresh": [0, 0, 1, 0], "rejjp": []}
    assert starts(read_epochs(eeglab(tmp_path / "a.set", trials, reject=reject))) == [4, 12]


def test_sidecars_that_differ_from_the_file_or_from_the_usual(tmp_path):
    path = save(tmp_path / "sub-01_eeg.edf", {})
    (tmp_path / "sub-01_events.tsv").write_text("onset\tduration\tevent_type\n6\t0\tboundary\n")
    (tmp_path / "sub-01_channels.tsv").write_text(
        "name\ttype\tunits\tstatus\nC3\tEEG\tmV\tgood\nE7\tEEG\tuV\tbad\n"
    )
    with pytest.warns(UserWarning, match="marks 'E7' as bad"):
        epochs = read_epochs(path)
    assert starts(epochs) == [0, 6, 10, 14]
    assert "channels.tsv gives another unit" in epochs.info["description"]
