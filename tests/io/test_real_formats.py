"""Every real file of a format gives MNE's values, or a refusal that is right."""

import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skeeg.io import read_epochs
from skeeg.io.formats._suffixes import is_recording

# For each file, how many channels are EEG. They are MNE's first, except for the labels given.
READ = {
    "short_psg.edf": (2, []),
    "duplicate_channel_labels.edf": (3, []),
    "test.bdf": (64, []),
    "test.edf": (136, []),
    "test.vhdr": (26, []),
    "test_bin_raw.fif": (32, []),
    "test_old_layout_latin1_software_filter.vhdr": (24, []),
    "MB0400FU.EEG": (19, []),
    "chtypes_edf.edf": (
        27,
        ["POL E", "POL PG1", "POL PG2", "EEG A1-Ref", "EEG A2-Ref", "ECG ECG1", "ECG ECG2"],
    ),
    "scan41_short.cnt": (124, ["LEFT_EAR", "VEOGR", "HEOG", "NA1"]),
    "sub-pt1_ses-02_task-monitor_acq-ecog_run-01_clip2.lay": (19, []),
    "test_bdf_stim_channel.bdf": (3, []),
    "test_egi_multiepoch_paused.mff": (256, []),
    "test_raw_chanloc_fids.set": (129, []),
    "test_utf8.edf": (1, []),
}
REFUSED = {
    "test_uneven_samp.edf": "different sampling rates.*resample=",
    "test_1ch.gdf": r"none of its channels looks like EEG \(ECG\)",
    "test_VAmp.ahdr": "Every sample is the same",
}


def find(data_dir, name):
    if name.endswith(".mff"):
        pytest.importorskip("defusedxml.ElementTree")
        pytest.importorskip("mffpy")
    return next((data_dir / "formats").glob(f"*/{name}"))


def from_mne(path):
    options = {"data_format": "int16"} if path.suffix == ".cnt" else {}
    read = mne.io.read_raw_cnt if options else mne.io.read_raw
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        return read(path, preload=True, **options)


def test_no_file_is_passed_over(data_dir):
    files = [file for file in (data_dir / "formats").glob("*/*") if "LICENSE" not in file.name]
    # The text export is compared with NumPy's reading of it in test_formats.py.
    assert {f.name for f in files if is_recording(f)} == {*READ, *REFUSED, "gui-v5-first-30s.txt"}
    for file in files:
        if not is_recording(file):
            with pytest.raises(ValueError, match=f"part of a recording. Give {file.stem}"):
                read_epochs(file)


@pytest.mark.parametrize("name", READ)
def test_values_and_positions_are_those_of_mne(data_dir, name):
    path, (count, others) = find(data_dir, name), READ[name]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(same site|might be scalp EEG)")
        epochs = read_epochs(path, duration=0.5)
    raw = from_mne(path).drop_channels(others)
    raw.pick(range(count))
    assert len(epochs.ch_names) == count or path.suffix == ".lay"
    samples = epochs.events[:, :1] + np.arange(len(epochs.times))
    assert_allclose(epochs.get_data()[:, :count], raw.get_data()[:, samples].swapaxes(0, 1), 1e-6)
    if path.suffix in (".set", ".mff"):
        ours, theirs = ([ch["loc"][:3] for ch in each.info["chs"]] for each in (epochs, raw))
        assert_allclose(ours, theirs, atol=1e-9)


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(data_dir, name):
    with pytest.raises(ValueError, match=REFUSED[name]):
        read_epochs(find(data_dir, name), duration=0.5)


def test_the_refusals_are_right_and_their_advice_works(data_dir):
    assert not from_mne(find(data_dir, "test_VAmp.ahdr")).get_data().any()
    for name, options in [
        ("test_1ch.gdf", {"channels": "ECG"}),
        ("test_uneven_samp.edf", {"resample": 100}),
    ]:
        ours = read_epochs(find(data_dir, name), duration=10, **options).get_data()[0, 0]
        assert_allclose(ours, from_mne(find(data_dir, name)).get_data()[0, : len(ours)])


@pytest.mark.parametrize(
    ("name", "event"),
    [
        ("test_egi_multiepoch_paused.mff", "AM40"),
        ("scan41_short.cnt", "109"),
        ("test.vhdr", "Stimulus/S255"),
        ("test_utf8.edf", "中文测试八个字"),
        ("test_bdf_stim_channel.bdf", "1"),
        ("test_bin_raw.fif", "255"),
    ],
)
def test_events_fall_where_mne_has_them(data_dir, name, event):
    raw = from_mne(find(data_dir, name))
    if len(raw.annotations):
        events = mne.events_from_annotations(raw, {event: 1}, verbose="error")[0]
    else:
        events = mne.find_events(raw, mask=255, mask_type="and", verbose="error")
        events = events[events[:, 2] == int(event)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*might be scalp EEG")
        epochs = read_epochs(find(data_dir, name), duration=0.05, events=event)
    assert len(epochs.drop_log) == len(events)  # one of EGI's lies in a pause, and is dropped
    assert epochs.events[:, 0].tolist() == events[epochs.selection, 0].tolist()


def test_no_epoch_of_a_paused_recording_holds_filler(data_dir):
    epochs = read_epochs(find(data_dir, "test_egi_multiepoch_paused.mff"), duration=1)
    # epochs.xml lists 0 to 1.304 s, 1.772 to 8.66 s and 12.296 to 18.096 s.
    expected = np.r_[0, 1.772 + np.arange(6), 12.296 + np.arange(5)]
    assert_allclose(epochs.events[:, 0] / 250, expected)
