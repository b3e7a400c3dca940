"""A long recording is read in windows, and gives what reading it whole gives."""

import gc
import pickle
import tempfile
import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg.io import load_cohort, read_epochs
from skeeg.io.cutting import _source, _spool
from skeeg.io.formats import _records, _signal
from skeeg.io.formats._samples import Samples
from tests.io import writers
from tests.io.files import NAMES, joined, noise, write, write_csv
from tests.io.test_vendors import DATA, FORMATS, MICROVOLTS_PER_COUNT
from tests.io.writers import counts, edf, stamped


@pytest.fixture
def small_blocks(monkeypatch):
    """Call it to make a few seconds of three channels count as a long recording."""
    return lambda size=8 * 3 * 230: monkeypatch.setattr(_signal, "WORK_BYTES", size)


@pytest.fixture
def spans_read(monkeypatch):
    found, read = [], Samples.read
    monkeypatch.setattr(Samples, "read", lambda s, *span: found.append(span) or read(s, *span))
    return found


OTHERS = [
    ("a.edf", lambda path, data: edf(path, dict(zip(NAMES, data, strict=True)))),
    ("a.bdf", lambda path, data: edf(path, dict(zip(NAMES, data, strict=True)))),
    ("a.fif", write),
    ("a.set", lambda path, data: writers.eeglab(path, data, "a.fdt")),
    ("a.csv", lambda path, data: write_csv(path, dict(zip(NAMES, data, strict=True)))),
    ("a.npy", lambda path, data: np.save(path, data.T) or path),
]


@pytest.mark.parametrize(("name", "writer"), FORMATS + OTHERS)
def test_every_format_gives_its_values_in_windows(tmp_path, small_blocks, name, writer):
    path = writer(tmp_path / name, DATA)
    small_blocks()
    epochs = read_epochs(path, duration=0.37, ch_names=NAMES, sfreq=100)
    expected = DATA[:, :999] * MICROVOLTS_PER_COUNT.get(path.suffix, 1)
    assert_allclose(joined(epochs), expected, rtol=1e-6, atol=1e-6)


def test_windows_across_the_blocks_of_nihon_kohden(tmp_path, small_blocks):
    path = writers.nihon(tmp_path / "a.eeg", np.split(DATA, [300, 500], axis=1))
    small_blocks()
    assert_allclose(joined(read_epochs(path, duration=1)), DATA * 6400 / 65535, atol=0.1)


def test_a_raw_that_mne_resamples_as_it_reads_keeps_its_values(tmp_path, small_blocks):
    path = edf(tmp_path / "a.edf", {"C3": DATA[0], "C4": DATA[1, :500]}, rates=[100, 50])
    raw = mne.io.read_raw(path, verbose="error")
    small_blocks()
    assert_allclose(joined(read_epochs(raw, duration=1)), raw.get_data() * 1e6)


def test_records_that_are_longer_than_a_window(tmp_path, small_blocks, monkeypatch):
    path = edf(tmp_path / "a.bdf", dict(zip(NAMES, DATA, strict=True)), rates=500, seconds=5)
    small_blocks()
    monkeypatch.setattr(_records, "_SEEK_BYTES", 1)
    assert_allclose(joined(read_epochs(path, duration=0.37)), DATA[:, :999])


@pytest.mark.parametrize("as_mne", [True, False])
def test_stored_trials_in_windows(tmp_path, small_blocks, as_mne):
    trials = np.array(np.split(DATA, 8, axis=1))
    np.save(source := tmp_path / "a.npy", trials)
    if as_mne:
        source = mne.EpochsArray(trials * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose=0)
    small_blocks()
    epochs = read_epochs(source, duration=1, sfreq=100, ch_names=NAMES)
    assert_allclose(epochs.get_data() * 1e6, trials[..., :100])


@pytest.fixture(scope="module")
def faulty():
    """Five minutes with an offset, padding, a lost sample, a join, a dead stretch and artefacts."""
    data = noise(4, 30_000) + 5000
    data[:, :137], data[:, 9_001:9_777], data[:, -5:] = 0, 7, 0
    data[1, 14_000], data[2, 20_000:20_900] = np.nan, 3
    data[0, [700, 1_500, 26_000]] += 2000
    raw = mne.io.RawArray(data * 1e-6, mne.create_info([*NAMES, "A1"], 100, "eeg"), verbose=0)
    marks = [(171.13, 0, "boundary"), (50, 1, "BAD"), (33.33, 27, "rest"), (220.01, 40, "rest")]
    marks += [(onset, 0, "tone") for onset in (0.5, 20.07, 21.5, 139.9, 205.55, 290)]
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"band": (1, 30), "overlap": 0.5},
        {"band": (None, 30), "notch": 40, "reference": "A1"},
        {"resample": 64, "annotations": "rest"},
        {"resample": 50, "band": (2, 20), "events": "tone", "tmin": -0.25},
        {"band": (1, 30), "reject": 500e-6, "reference": "average"},
    ],
)
def test_windows_give_the_epochs_of_one_pass(faulty, small_blocks, options):
    whole = read_epochs(faulty, duration=2, **options)
    small_blocks(8 * 4 * 1100)
    parts = read_epochs(faulty, duration=2, **options)
    assert parts.drop_log == whole.drop_log
    assert_array_equal(parts.events, whole.events)
    # Resampling lets a millionth of the offset through, and a window has its own offset.
    close = {"rtol": 0, "atol": 2e-9 if "resample" in options else 1e-15}
    assert_allclose(parts.get_data(), whole.get_data(), **close)
    first = read_epochs(faulty, duration=2, max_epochs=4, **options)
    assert_allclose(first.get_data(), whole.get_data()[:4], **close)


@pytest.mark.parametrize(
    "options",
    [
        {"max_epochs": 3},
        {"max_epochs": 3, "reject": 1e-3, "reference": "average", "resample": 50},
        {"annotations": "rest", "band": (1, 30)},
        {"events": "tone"},
    ],
)
def test_only_what_is_asked_for_is_read(tmp_path, small_blocks, spans_read, options):
    notes = b"+1500\x1520\x14rest\x14\0+5\x14tone\x14\0+1900\x14tone\x14\0"
    signals = dict(zip(NAMES, counts(3, 200_000), strict=True))
    path = edf(tmp_path / "a.edf", signals, lists=stamped(range(2000), r0=notes), kind="EDF+C")
    small_blocks(8 * 3 * 2000)
    assert len(read_epochs(path, **options)) in (2, 3, 5)
    assert sum(stop - start for start, stop in spans_read) < 30_000


def test_what_holds_for_a_whole_channel_is_not_judged_by_its_start(tmp_path, small_blocks):
    data = noise(4, 20_000) * 1e-6
    data[0, :3000], data[3, :19_000] = np.nan, data[2, :19_000]
    path = write_csv(tmp_path / "a.csv", dict(zip([*NAMES, "O1."], data, strict=True)))
    small_blocks()
    with pytest.warns(UserWarning, match="stand for the same site"):
        epochs = read_epochs(path, sfreq=100, duration=2, max_epochs=1)
    assert (epochs.info["bads"], epochs.selection.tolist()) == ([], [15])
    assert_allclose(epochs.get_data()[0], data[:, 3000:3200])


def test_real_files_in_windows(data_dir, small_blocks):
    suffixes = ".edf", ".bdf", ".vhdr", ".ahdr", ".fif", ".EEG", ".cnt", ".lay", ".gdf", ".mff"
    paths = [path for path in sorted(data_dir.glob("formats/*/*")) if path.suffix in suffixes]
    compared = 0
    for path in paths:
        small_blocks(2**30)
        with warnings.catch_warnings(action="ignore"):
            try:
                whole = read_epochs(path, duration=0.25)
            except (ValueError, ImportError):  # test_real_formats holds which are refused
                continue
            small_blocks(2**14)
            parts = read_epochs(path, duration=0.25)
        assert parts.drop_log == whole.drop_log, path
        assert_array_equal(parts.get_data(), whole.get_data(), path.name)
        compared += 1
    assert compared >= 10


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A pattern for three files, and a list of those that are read after loading."""
    for k in range(3):
        write(tmp_path / f"s{k}.fif", noise(seed=k))
    again, read = [], _source.read_file
    monkeypatch.setattr(
        _source, "read_file", lambda path, *a, **k: again.append(path.name) or read(path, *a, **k)
    )
    return tmp_path / "{subject}.fif", again


def test_a_study_reads_each_file_once_until_it_changes(study):
    pattern, again = study
    cohort = load_cohort(pattern, target="subject", band=(1, 30))
    cohort.recordings[0].load()[:] = 0  # which must not reach the next reader
    kept = cohort.to_array()
    assert again == []
    assert_array_equal(pickle.loads(pickle.dumps(cohort)).to_array(), kept)
    assert len(again) == 3
    write(pattern.with_name("s1.fif"), noise(seed=2))
    assert_array_equal(cohort.to_array(), kept[[0, 2, 2]])
    assert again[3:] == ["s1.fif"]


def test_files_with_their_channels_in_another_order_are_read_again(study):
    pattern, again = study
    write(pattern.with_name("s2.fif"), noise(seed=2)[::-1], names=NAMES[::-1])
    signals = load_cohort(pattern, target="subject", duration=10).to_array()
    assert_allclose(signals[:, 0] * 1e6, [noise(seed=k) for k in range(3)])
    assert again == ["s2.fif"]


@pytest.mark.parametrize("full", [False, True])
def test_what_the_temporary_file_cannot_hold_is_read_again(study, monkeypatch, full):
    def no_space(**_):
        raise OSError(28, "No space left on device")

    pattern, again = study
    monkeypatch.setattr(_spool, "_MOST_BYTES", 30_000)
    if full:
        monkeypatch.setattr(tempfile, "TemporaryFile", no_space)
    signals = load_cohort(pattern, target="subject", duration=10).to_array()
    assert_allclose(signals[:, 0] * 1e6, [noise(seed=k) for k in range(3)])
    assert len(again) == 2 + full


def test_the_temporary_file_goes_with_its_cohort(study):
    cohort = load_cohort(study[0], target="subject")
    file = cohort.recordings[0].source.spool._file
    del cohort
    gc.collect()
    assert file.closed
