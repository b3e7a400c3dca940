"""Arrays in MATLAB and NumPy files, tables of trials, and MNE's objects."""

import gzip
import pickle
from contextlib import nullcontext

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from skeeg.io import read_epochs
from tests.io.files import NAMES, joined, noise, starts, write, write_csv
from tests.io.writers import mat73

DATA, TRIALS = noise(), noise(5 * 3, 200).reshape(5, 3, 200)
SAVE = {
    "a.mat": savemat,
    "packed.mat": lambda path, arrays: savemat(path, arrays, do_compression=True),
    "hdf.MAT": lambda path, arrays: mat73(path, **arrays),
    "a.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "a.npy": lambda path, arrays: np.save(path, arrays["v1"]),
}


@pytest.mark.parametrize("name", SAVE)
@pytest.mark.parametrize("array", [DATA, DATA.T], ids=["rows", "columns"])
def test_a_bare_array_takes_its_rate_and_names_from_the_options(tmp_path, name, array):
    path = tmp_path / name
    SAVE[name](path, {"v1": array})
    with pytest.raises(ValueError, match="no sampling rate. Pass sfreq=.*ch_names="):
        read_epochs(path)
    epochs = read_epochs(path, duration=2, sfreq=100, ch_names=["FP1", "ECG", "T3"])
    assert epochs.ch_names == ["Fp1", "T7"]
    assert_allclose(joined(epochs), DATA[[0, 2]])
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(ValueError, match="truncated"):
        read_epochs(path, sfreq=100)


@pytest.mark.parametrize("name", ["a.mat", "a.npz"])
def test_what_lies_beside_the_array_is_used_or_named(tmp_path, name):
    path, about = tmp_path / name, {"Fs": 100, "channel_names": NAMES, "unit": "mV", "age": 31}
    SAVE[name](path, about | {"rest": DATA.T / 1e3, "task": DATA.T})
    with pytest.raises(ValueError, match="rest, task could be the signal.*variable="):
        read_epochs(path)
    epochs = read_epochs(path, duration=2, variable="rest")
    assert epochs.ch_names == NAMES
    assert_allclose(joined(epochs), DATA)
    assert "not 'age', 'task'" in epochs.info["description"]
    with pytest.raises(ValueError, match="100 Hz, not sfreq=128"):
        read_epochs(path, variable="rest", sfreq=128)
    with pytest.raises(ValueError, match="called 'eeg'.*from rest, task"):
        read_epochs(path, variable="eeg")
    with pytest.warns(UserWarning, match="ch_names= is not used"):
        assert read_epochs(path, variable="rest", ch_names=NAMES[::-1]).ch_names == NAMES


def test_each_structure_has_its_own_rate(tmp_path):
    savemat(tmp_path / "a.mat", {"a": {"x": DATA, "fs": 100}, "b": {"x": DATA[:2], "srate": 250}})
    found = [read_epochs(tmp_path / "a.mat", variable=name) for name in ("a", "b.x")]
    assert [(len(e.ch_names), e.info["sfreq"]) for e in found] == [(3, 100), (2, 250)]


def test_fieldtrip_trials_of_unequal_lengths(tmp_path):
    trial, time = np.empty((2, 2), dtype=object)
    trial[:], time[:] = [DATA[:, :300], DATA[:, 300:]], [np.arange(n) / 100 - 1 for n in (300, 700)]
    label = np.array(NAMES, dtype=object)
    savemat(
        tmp_path / "a.mat", {"d": {"trial": trial, "time": time, "label": label, "fsample": 100}}
    )
    assert starts(read_epochs(tmp_path / "a.mat", duration=2)) == [0, 3, 5, 7]
    epochs = read_epochs(tmp_path / "a.mat", duration=1, events="trial")
    assert_allclose(epochs.get_data()[1] * 1e6, DATA[:, 400:500])


def test_axes_are_asked_for_where_the_shape_does_not_tell(tmp_path):
    path, options = tmp_path / "a.npy", {"sfreq": 100, "duration": 1.5}
    np.save(path, TRIALS.transpose(1, 2, 0))
    with pytest.raises(ValueError, match=r"\(3, 200, 5\).*orientation="):
        read_epochs(path, **options)
    for hint in ({"orientation": ("channels", "times", "trials")}, {"ch_names": NAMES}):
        assert_allclose(read_epochs(path, **options, **hint).get_data() * 1e6, TRIALS[..., :150])
    np.save(path, noise(256, 200))
    with pytest.raises(ValueError, match="orientation="):
        read_epochs(path, **options)
    np.save(path, DATA)
    with pytest.raises(ValueError, match="3 channels without a name, and ch_names= has 2"):
        read_epochs(path, **options, ch_names=NAMES[:2])
    with pytest.raises(ValueError, match="only numbers.*ch_names="):
        read_epochs(path, **options, channels=NAMES)


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", {"data": DATA})
    np.savez(tmp_path / "a.npz", data=DATA, names=np.array(NAMES, dtype=object))
    monkeypatch.setattr(pickle, "load", lambda *args, **options: pytest.fail("unpickled"))
    with pytest.raises(ValueError, match="never unpickled"):
        read_epochs(tmp_path / "a.npy", sfreq=100)
    assert "not 'names'" in read_epochs(tmp_path / "a.npz", sfreq=100).info["description"]


def test_gzipped_text(tmp_path):
    text = write_csv(tmp_path / "a.csv", dict(zip(NAMES, DATA, strict=True))).read_bytes()
    path = tmp_path / "a.CSV.GZ"
    path.write_bytes(gzip.compress(text))
    assert_allclose(joined(read_epochs(path, duration=2, sfreq=100)), DATA)
    for content, message in [
        (gzip.compress(text)[:-50], "truncated"),
        (gzip.compress(b"0\n" * 2**20) * 20, "200 times its size"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            read_epochs(path, sfreq=100)


def test_text_flags_and_words_that_look_missing(tmp_path):
    time = np.arange(1000)
    columns = dict(zip(NAMES, DATA, strict=True)) | {"EEG.Interpolated": 1 * (time == 250)}
    columns["condition"] = np.where(time < 600, "None", "drug")
    path = write_csv(tmp_path / "a.csv", columns)
    epochs = read_epochs(path, duration=2, sfreq=100, annotations="None")
    assert epochs.drop_log == ((), ("missing",), ())


def test_a_stated_rate_of_zero_gives_way_to_the_time_column(tmp_path):
    columns = {"time": np.arange(1000) / 100, "Cz": DATA[0]}
    epochs = read_epochs(write_csv(tmp_path / "a.csv", columns, above="% Sample Rate = 0 Hz\n"))
    assert epochs.info["sfreq"] == 100


def trials():
    events = np.c_[1000 * np.arange(1, 6), np.zeros(5, int), [1, 1, 2, 1, 2]]
    info = mne.create_info(NAMES, 100, "eeg")
    return mne.EpochsArray(TRIALS * 1e-6, info, events, -0.5, {"left": 1, "right": 2}, verbose=0)


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"time_format": "ms"},
        {"time_format": "timedelta"},
        {"long_format": True},
        "index",
        "fif",
    ],
    ids=str,
)
def test_stored_trials_keep_their_events_and_their_time_zero(tmp_path, form):
    path = tmp_path / ("Any name.FIF.GZ" if form == "fif" else "a.csv")
    if form == "fif":
        trials().save(tmp_path / "a-epo.fif.gz", fmt="double")
        (tmp_path / "a-epo.fif.gz").rename(path)
    else:
        table = trials().to_data_frame(**({} if form == "index" else form), verbose=0)
        table.to_csv(path, index=form == "index")
    for source in (path, trials()):
        assert_allclose(read_epochs(source, duration=1.5).get_data() * 1e6, TRIALS[..., :150])
        left = read_epochs(source, duration=1, events="left", tmin=-0.2)
        assert_allclose(left.get_data() * 1e6, TRIALS[[0, 1, 3], :, 30:130])


def test_scoring_epochs_on_a_running_clock_are_no_trials(tmp_path):
    table = pd.DataFrame(DATA.T, columns=NAMES).assign(time=np.arange(1000) / 100)
    table.assign(epoch=np.arange(1000) // 300).to_csv(tmp_path / "a.csv", index=False)
    assert starts(read_epochs(tmp_path / "a.csv", duration=2)) == [0, 2, 4, 6, 8]


@pytest.mark.parametrize("preload", [False, True])
def test_a_raw_is_read_as_its_file_is_and_left_as_it_was(tmp_path, preload):
    write(tmp_path / "a_raw.fif", marks=[(2.5, 1, "BAD_pop")], first_samp=777)
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True, verbose=0)
    raw.set_eeg_reference(projection=True, verbose=0).save(tmp_path / "b_raw.fif", verbose=0)
    raw = mne.io.read_raw(tmp_path / "b_raw.fif", preload=preload, verbose=0)
    before = raw.get_data()
    theirs = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose=0).get_data()
    for source in (raw, tmp_path / "b_raw.fif"):
        epochs = read_epochs(source, duration=2)
        assert_allclose(epochs.get_data(), theirs, atol=1e-12)
        assert "reference: average; projector" in epochs.info["description"]
    read_epochs(raw, unit="V", band=(2, 30), reference="average")
    assert_array_equal(raw.get_data(), before)
    assert (raw.preload, raw.info["projs"][0]["active"]) == (preload, False)


def test_current_source_density_stays_so():
    raw = mne.io.RawArray(DATA * 1e-4, mne.create_info(NAMES, 100, "csd"), verbose=0)
    assert read_epochs(raw).get_channel_types() == ["csd"] * 3
    with pytest.raises(ValueError, match="current source density"):
        read_epochs(raw, reference="average")


@pytest.mark.parametrize("labels", [list("ababa"), ["s1", "s2", "s3", "s4", "s5"]])
def test_the_labels_of_trials_are_not_taken_for_channels(tmp_path, labels):
    path = tmp_path / "a.npz"
    np.savez(path, X=TRIALS, labels=labels, fs=100)
    with pytest.raises(ValueError, match="does not tell the axes apart"):
        read_epochs(path, duration=2)
    assert_allclose(read_epochs(path, duration=2, ch_names=NAMES).get_data() * 1e6, TRIALS)
    np.savez(path, X=TRIALS, labels=labels, channels=NAMES, fs=100)
    assert_allclose(read_epochs(path, duration=2).get_data() * 1e6, TRIALS)


def test_the_labels_of_samples_are_not_taken_for_channels(tmp_path):
    path, states = tmp_path / "a.npz", np.resize(["open", "closed"], DATA.shape[1])
    np.savez(path, data=DATA.T, labels=states, fs=100)
    assert_allclose(joined(read_epochs(path, duration=2)), DATA)


def test_a_column_of_times_is_no_channel(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, np.c_[np.arange(DATA.shape[1]) / 100, DATA.T])
    epochs = read_epochs(path, duration=2, sfreq=100)
    assert_allclose(joined(epochs), DATA)
    assert "Ch1 only ever rises" in epochs.info["description"]


@pytest.mark.parametrize("rate", [0, np.nan])
def test_a_rate_left_blank_can_be_given(tmp_path, rate):
    savemat(path := tmp_path / "a.mat", {"data": DATA, "fs": rate})
    with pytest.raises(ValueError, match="no sampling rate. Pass sfreq="):
        read_epochs(path)
    assert read_epochs(path, duration=2, sfreq=100).info["sfreq"] == 100


@pytest.mark.parametrize("code", [1, 7])
@pytest.mark.parametrize("suffix", [".mat", ".npy", ".txt"])
def test_a_nameless_row_of_codes_is_a_trigger(tmp_path, suffix, code):
    rows, path = np.vstack([noise(), np.zeros(1000)]).T, tmp_path / f"a{suffix}"
    rows[[200, 201, 650], 3] = code
    save = {".mat": lambda p, x: savemat(p, {"x": x}), ".npy": np.save, ".txt": np.savetxt}
    save[suffix](path, rows)
    with pytest.warns(UserWarning, match="Ch3 are all") if suffix == ".txt" else nullcontext():
        epochs = read_epochs(path, sfreq=100, duration=1, events=code)
    assert (epochs.ch_names, epochs.events[:, 0].tolist()) == (["Ch1", "Ch2", "Ch3"], [200, 650])
    assert read_epochs(path, sfreq=100, channels=["Ch4", "Ch1"]).ch_names == ["Ch4", "Ch1"]


def test_eeg_in_a_few_whole_steps_is_no_trigger(tmp_path):
    np.save(tmp_path / "a.npy", np.vstack([noise(), (noise(1, seed=1) / 10).round() + 10]))
    assert len(read_epochs(tmp_path / "a.npy", sfreq=100).ch_names) == 4
