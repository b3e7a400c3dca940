"""BIDS sidecars, and the stamp that tells when they or any other file of a recording change."""

import gc
import json
import os
import pickle
import weakref
from dataclasses import replace

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skeeg import CorrelationVectors
from skeeg._data import lazy
from skeeg.io import load_cohort, read_epochs
from skeeg.io.cutting import _source
from skeeg.io.formats._suffixes import is_recording
from tests.io import writers
from tests.io.files import NAMES, noise, starts, write

DATA = writers.counts()


@pytest.fixture
def path(tmp_path):
    folder = tmp_path / "study [2024]/sub-01/ses-a/eeg"
    return writers.eeglab(folder / "sub-01_ses-a_task-rest_run-1_eeg.set", DATA, "other name.fdt")


def mark_bad(folder, stem, name):
    (folder / f"{stem}channels.tsv").write_text(f"name\ttype\tstatus\n{name}\tEEG\tbad\n")


def recordings(path, **options):
    table = pd.DataFrame({"path": [str(path)], "subject": ["a"]})
    return load_cohort(table, target="subject", duration=2, **options).recordings


def test_the_lowest_and_most_specific_table_applies(path):
    for foreign in ("sub-01_ses-a_task-rest_run-10_", "sub-01_ses-a_task-rest_acq-dry_run-1_"):
        mark_bad(path.parent, foreign, "C3")
    mark_bad(path.parents[4], "", "C3")  # above the dataset
    assert read_epochs(path).info["bads"] == []
    for level, stem, name in [
        (3, "", "Fp1"),
        (3, "task-rest_", "C3"),
        (2, "sub-01_", "O1"),
        (0, "sub-01_ses-a_task-rest_", "Fp1"),
    ]:
        mark_bad(path.parents[level], stem, name)
        assert read_epochs(path).info["bads"] == [name]
    mark_bad(path.parent, "sub-01_ses-a_run-1_", "C3")
    with pytest.raises(ValueError, match="both .* apply to it"):
        read_epochs(path)


def test_eeg_json_is_merged_from_the_top_down(path):
    top = {"RecordingType": "epoched", "EpochLength": 5, "EEGReference": "placed on Cz"}
    (path.parents[3] / "task-rest_eeg.json").write_text(json.dumps(top))
    for length in (2.5, 2.49):
        path.with_suffix(".json").write_text(json.dumps({"EpochLength": length}))
        assert starts(read_epochs(path, duration=2)) == [0, 2.5, 5, 7.5]
    assert recordings(path)[0].reference == "Cz"
    for text, message in [
        ('{"SamplingFrequency": 128}', "128 Hz, but the file's own 100"),
        ('{"RecordingType": "discontinuous"}', "nothing says where its joins are"),
        ("{,}", "not a valid JSON"),
    ]:
        path.with_suffix(".json").write_text(text)
        with pytest.warns(UserWarning, match=message):
            read_epochs(path)


def test_events_by_name_by_value_and_by_channel(path):
    rows = ["onset\tduration\ttrial_type\tvalue\tchannel", "1\t0\tNone\t7\tn/a"]
    rows += ["n/a\t0\tNone\t7\tn/a", "4\tn/a\tn/a\t8\tn/a", "6\t1\tBAD_pop\tn/a\tO1"]
    path.with_name("sub-01_ses-a_task-rest_events.tsv").write_text("\n".join(rows))
    found = [starts(read_epochs(path, duration=1, events=name)) for name in ("None", 7, 8)]
    assert found == [[1], [1], [4]]
    assert [len(read_epochs(path, duration=2, channels=name)) for name in NAMES] == [5, 5, 4]


def test_electrodes_are_turned_into_the_head_frame(path):
    stem = path.parent / "sub-01_ses-a_space-CTF"
    system = {"EEGCoordinateSystem": "CTF", "EEGCoordinateUnits": "mm"}
    stem.with_name(f"{stem.name}_coordsystem.json").write_text(json.dumps(system))
    rows = "name\tx\ty\tz\nFp1\t80\t30\t10\nC3\tn/a\tn/a\tn/a\n"
    stem.with_name(f"{stem.name}_electrodes.tsv").write_text(rows)
    assert recordings(path)[0].positions == {"Fp1": pytest.approx((-0.03, 0.08, 0.01))}


def test_the_stamp_changes_with_all_that_the_signals_depend_on(path, monkeypatch):
    source, samples = recordings(path)[0].source, path.with_name("other name.fdt")
    seen = [source.stamp()]
    path.with_name("sub-01_ses-a_task-other_events.tsv").write_text("onset\n")
    assert recordings(path)[0].source.stamp() == seen[0]

    def changed():
        seen.append(source.stamp())
        return seen[-1] not in seen[:-1]

    for _ in range(5):  # at once, with the same size and the old time
        before = samples.stat()
        samples.write_bytes(samples.read_bytes()[::-1])
        os.utime(samples, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert changed()
    mark_bad(path.parents[3], "", "C3")
    assert changed()
    path.with_suffix(".json").write_text("{}")
    assert changed()
    (path.parents[3] / "channels.tsv").unlink()
    assert changed()
    source = replace(source, options=replace(source.options, overlap=0.5))
    assert changed()
    monkeypatch.setattr(_source, "_CODE", "another")
    assert changed()
    path.unlink()
    assert changed()


def test_the_stamp_follows_a_header_and_a_split_file(tmp_path):
    writers.brainvision(tmp_path / "data.vhdr", DATA)
    header = (tmp_path / "data.vhdr").rename(tmp_path / "a.vhdr")
    raw = mne.io.RawArray(noise(3, 90_000) * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose=0)
    first, *later = raw.save(tmp_path / "a_raw.fif", split_size=1_600_000, verbose=0)
    assert [is_recording(part) for part in (first, later[-1])] == [True, False]
    for main, other in [(header, "data.eeg"), (header, "data.vmrk"), (first, later[-1].name)]:
        source = recordings(main, max_epochs=1)[0].source
        before = source.stamp()
        (tmp_path / other).touch()
        assert source.stamp() != before
    later[-1].unlink()
    with pytest.raises(FileNotFoundError, match=later[-1].name):
        read_epochs(first)


def test_pipeline_memory_is_used_but_never_stale(tmp_path):
    path = write(tmp_path / "a.edf")
    X = recordings(path)
    assert joblib.hash(X) == joblib.hash(recordings(path))
    assert pickle.loads(pickle.dumps(X)) == X
    pipeline = make_pipeline(CorrelationVectors(), "passthrough", memory=str(tmp_path / "cache"))
    pipeline.fit_transform(X)
    write(path, noise(seed=1))
    assert_allclose(pipeline.fit_transform(X), CorrelationVectors().fit_transform(X))


def test_epochs_loaded_one_by_one_share_a_read_that_is_bounded_and_fresh(tmp_path, monkeypatch):
    a, b = (recordings(write(tmp_path / name), level="epoch") for name in ("a.fif", "b.fif"))
    reads, read = [], _source.FileSource.read
    monkeypatch.setattr(_source.FileSource, "read", lambda self: reads.append(self) or read(self))
    a[0].load()[:] = 0
    assert_allclose(np.hstack([epoch.load()[0] for epoch in a]) * 1e6, noise())
    assert len(reads) == 1
    write(tmp_path / "a.fif", noise(seed=1))
    assert_allclose(a[0].load()[0] * 1e6, noise(seed=1)[:, :200])
    monkeypatch.setattr(lazy, "_KEPT_BYTES", noise().nbytes)
    for epoch in (b[0], b[1], a[0]):
        epoch.load()
    assert len(reads) == 4


def test_epochs_that_were_loaded_one_by_one_go_with_their_cohort(tmp_path):
    epochs = recordings(write(tmp_path / "a.fif"), level="epoch")
    kept = weakref.ref(lazy._RECENT.read(epochs[0].source))
    assert kept() is not None
    del epochs
    gc.collect()
    assert kept() is None


@pytest.mark.parametrize("spell", [str.upper, lambda text: text.replace("_", " ").title()])
def test_the_spelling_of_a_header_loses_no_bad_channel_or_span(path, spell):
    events = spell("onset\tduration\ttrial_type") + "\n3\t2\tBAD_move\n"
    path.with_name("sub-01_events.tsv").write_text(events)
    channels = spell("name\ttype\tstatus") + "\nC3\tEEG\tbad\nO1\tEOG\tgood\n"
    path.with_name("sub-01_channels.tsv").write_text(channels)
    epochs = read_epochs(path, duration=2)
    assert (epochs.ch_names, epochs.info["bads"]) == (["Fp1", "C3"], ["C3"])
    assert starts(epochs) == [0, 6, 8]


def test_a_site_of_an_unknown_type_is_not_left_out_in_silence(path):
    path.with_name("sub-01_channels.tsv").write_text("name\ttype\nC3\tEGG\n")
    with pytest.warns(UserWarning, match="C3 are left out, but might be scalp EEG"):
        assert read_epochs(path).ch_names == ["Fp1", "O1"]
