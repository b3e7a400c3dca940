import subprocess
import sys

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skeeg.io import read_epochs
from tests.io.files import NAMES, joined, noise, starts, write

DATA_FILE = {".edf": ".edf", ".vhdr": ".eeg", ".set": ".set", ".fif": ".fif"}


@pytest.mark.parametrize("suffix", DATA_FILE)
def test_each_format_is_read_in_volts_and_refused_when_truncated(tmp_path, suffix):
    path = write(tmp_path / f"a{suffix}")
    epochs = read_epochs(path, duration=2)
    assert (epochs.ch_names, epochs.info["sfreq"], epochs.preload) == (NAMES, 100, True)
    assert_allclose(joined(epochs), noise(), atol=0.01)
    samples = path.with_suffix(DATA_FILE[suffix])
    content = samples.read_bytes()
    for size in (len(content) * 3 // 4 + 1, 100, 0):
        samples.write_bytes(content[:size])
        with pytest.raises(ValueError, match=f"a{suffix}.*truncated"):
            read_epochs(path, duration=1)
    samples.unlink()
    with pytest.raises(FileNotFoundError, match=f"a{suffix}"):
        read_epochs(path)


def test_truncation_between_whole_blocks(tmp_path):
    path = write(tmp_path / "a.vhdr", marks=[(9, 0, "end")])
    path.with_suffix(".eeg").write_bytes(path.with_suffix(".eeg").read_bytes()[: 500 * 12])
    with pytest.raises(ValueError, match="truncated"):
        read_epochs(path)
    path = write(tmp_path / "a.fif")
    closing, buffer = 20 + 20 + 16, 16 + 100 * 3 * 8
    path.write_bytes(path.read_bytes()[: -closing - buffer])
    with pytest.raises(ValueError, match="truncated"):
        read_epochs(path)


def edf(path, *signals, **options):
    """Each signal is (label, values, rate, unit)."""
    made = [edfio.EdfSignal(v, r, label=n, physical_dimension=u) for n, v, r, u in signals]
    edfio.Edf(made, **options).write(path)
    return path


def test_edf_units_and_rates(tmp_path):
    a, b, c = noise()
    signals = [("C3", a, 100, "UV"), ("C4", b / 1e3, 100, "mV"), ("Cz", c, 100, "")]
    path = edf(tmp_path / "A.EDF", *signals, ("ECG", np.arange(5000.0), 500, "mV"))
    epochs = read_epochs(path, duration=2)
    assert epochs.info["sfreq"] == 100
    assert_allclose(joined(epochs), noise(), atol=0.01)
    edf(path, signals[0], ("Pz", a[:500], 50, "uV"))
    with pytest.raises(ValueError, match="different sampling rates: Pz"):
        read_epochs(path)


def test_discontinuous_edf(tmp_path):
    marks = [edfio.EdfAnnotation(8, 1, "BAD_réveil")]
    path = edf(tmp_path / "a.edf", ("Cz", noise()[0], 100, "uV"), annotations=marks)
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    # A pause of one second before the fourth record; the tenth is cut off to keep to one digit.
    for second in range(8, 2, -1):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 1))
    record = (len(content) - 768) // 10
    path.write_bytes(content[:236] + b"9       " + content[244:-record])
    epochs = read_epochs(path, duration=2)
    assert starts(epochs) == [0, 3, 5]
    assert epochs.drop_log[3] == ("BAD_réveil",)


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set"])
def test_files_of_trials_are_cut_within_each_trial(tmp_path, name):
    trials = noise(3, 900).reshape(3, 3, 300)
    with mne.use_log_level("error"):
        epochs = mne.EpochsArray(trials * 1e-6, mne.create_info(NAMES, 100, "eeg"))
        (epochs.save if "fif" in name else epochs.export)(tmp_path / name)
    found = read_epochs(tmp_path / name, duration=2).get_data()
    assert_allclose(found * 1e6, trials[..., :200], atol=1e-3)


def test_eea_is_channel_after_channel(tmp_path):
    data = noise(16, 7680)
    np.savetxt(tmp_path / "a.eea", data.ravel(), "%.2f")
    epochs = read_epochs(tmp_path / "a.eea", channels=["T3", "O2"])
    assert epochs.info["sfreq"] == 128
    assert_allclose(joined(epochs), data[[4, 15]])
    np.savetxt(tmp_path / "a.eea", data[:8].ravel(), "%.2f")
    with pytest.raises(ValueError, match="truncated"):
        read_epochs(tmp_path / "a.eea")


def test_other_files(tmp_path):
    for name, message in [("a.xyz", "not a supported"), ("a.fdt", r"\.set"), ("a.csv", "no rows")]:
        (tmp_path / name).touch()
        with pytest.raises(ValueError, match=message):
            read_epochs(tmp_path / name)


def test_import_needs_no_extra():
    code = """
import sys
sys.modules.update(dict.fromkeys(["mne", "mne_bids", "pandas", "pooch", "openpyxl"]))
import skeeg.datasets._public, skeeg.io
skeeg.io.read_epochs("a.edf")
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install ".[io]"' in result.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "n_channels", "last"),
    [
        ("edfio/short_psg.edf", 2, "Pz-Oz"),
        ("mne-python/test.bdf", 64, "O2"),
        ("mne-python/test.edf", 136, "I8"),
        ("mne-python/test.vhdr", 26, "FC6"),
        ("mne-python/test_bin_raw.fif", 32, "EEG 032"),
        ("mne-python/test_old_layout_latin1_software_filter.vhdr", 24, "O2"),
        ("pyedflib/test_utf8.edf", 1, "Fp1"),
    ],
)
def test_real_files_agree_with_mne(data_dir, name, n_channels, last):
    epochs = read_epochs(data_dir / "formats" / name, duration=0.5)
    assert (len(epochs.ch_names), epochs.ch_names[-1]) == (n_channels, last)
    raw = mne.io.read_raw(data_dir / "formats" / name, preload=True, verbose="error")
    start = epochs.events[0, 0]
    assert_allclose(
        epochs.get_data()[0], raw.get_data()[:n_channels, start : start + len(epochs.times)]
    )


def test_real_files_with_quirks(data_dir):
    folder = data_dir / "formats"
    with pytest.warns(UserWarning, match="same site"):
        epochs = read_epochs(folder / "mne-python/duplicate_channel_labels.edf")
    assert epochs.ch_names == ["EEG F1-Ref-0", "F2", "EEG F1-Ref-1"]
    with pytest.raises(ValueError, match="different sampling rates"):
        read_epochs(folder / "mne-python/test_uneven_samp.edf")
    path = folder / "openbci/gui-v5-first-30s.txt"
    epochs = read_epochs(path, duration=2)
    assert epochs.info["sfreq"] == 250
    assert_allclose(
        joined(epochs), np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9)).T
    )
