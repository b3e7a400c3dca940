"""No cache serves the row of a file, a sidecar, an option or a kernel that has since changed."""

import os
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

from skeeg import CorrelationVectors
from skeeg._core.keys import _foreign_code
from skeeg.io import load_cohort
from skeeg.preprocessing import Cleaner
from tests.helpers import NAMES, SFREQ, assert_same, signals
from tests.scale.counting import LoggedFile, lazy_cohort


def export(path, seed=0):
    info = mne.create_info(NAMES, SFREQ, "eeg")
    raw = mne.io.RawArray(1e-5 * np.hstack(signals(seed=seed)), info, verbose="error")
    raw.export(path, overwrite=True, verbose="error")


def new_signals_of_the_same_size_and_date(path):
    data = path.with_suffix(".eeg")
    before = data.stat()
    data.write_bytes(np.fromfile(data, "<f4")[::-1].tobytes())
    os.utime(data, ns=(before.st_atime_ns, before.st_mtime_ns))


def swap_two_channels_in_the_header(path):
    text = path.read_text("utf-8").replace("=C3,", "=XX,").replace("=O1,", "=C3,")
    path.write_text(text.replace("=XX,", "=O1,"), "utf-8")


def mark_a_bad_span(path):
    with path.with_suffix(".vmrk").open("a") as markers:
        markers.write("Mk9=Bad Interval,,210,100,0\n")


CHANGES = {
    "export": (lambda path: export(path, seed=1), {}),
    "data file": (new_signals_of_the_same_size_and_date, {}),
    "header": (swap_two_channels_in_the_header, {}),
    "markers": (mark_a_bad_span, {}),
    "band": (lambda path: None, {"band": (8, 30)}),
    "max_epochs": (lambda path: None, {"max_epochs": 3}),
}
CACHED = {
    "memory": lambda folder: CorrelationVectors(memory=folder),
    "Pipeline": lambda folder: make_pipeline(CorrelationVectors(), "passthrough", memory=folder),
}


@pytest.mark.parametrize("cached", CACHED)
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_seen(change, cached, tmp_path, computed):
    def cohort(**options):
        table = pd.DataFrame({"path": [path], "subject": ["1"], "label": [0]})
        return load_cohort(table, duration=2, channels=NAMES, **options).recordings

    export(path := tmp_path / "a.vhdr")
    model, old = CACHED[cached](str(tmp_path / "cache")), cohort()
    before = model.fit_transform(old)
    assert_same(model.fit_transform(cohort()), before, 0)
    assert computed() == 6
    edit, options = CHANGES[change]
    edit(path)
    right = CorrelationVectors().fit_transform(cohort(**options))
    assert not np.allclose(right, before)
    if not options:  # the cohort that was loaded before the change reads the file as it is now
        assert_same(model.fit_transform(old), right, 0)
    assert_same(model.fit_transform(cohort(**options)), right, 0)


def test_a_file_that_is_gone_is_not_answered_from_the_cache(tmp_path):
    export(path := tmp_path / "a.vhdr")
    X = load_cohort(pd.DataFrame({"path": [path], "subject": ["1"], "label": [0]})).recordings
    estimator = CorrelationVectors(memory=tmp_path)
    estimator.fit_transform(X)
    path.unlink()
    with pytest.raises(FileNotFoundError, match="a.vhdr"):
        estimator.transform(X)


def test_a_file_that_changes_while_it_is_read_is_not_cached(tmp_path, monkeypatch):
    X, *_ = lazy_cohort(tmp_path, 1)
    monkeypatch.setattr(LoggedFile, "read", lambda s: os.utime(s.path, (1, 1)) or np.load(s.path))
    for n_entries in (0, 1):  # the second time, its date stays as it is
        CorrelationVectors(memory=tmp_path / "cache").fit_transform(X)
        assert sum(path.is_file() for path in (tmp_path / "cache").rglob("*")) == n_entries


def test_an_epoch_that_cleaning_refuses_is_not_cached_with_its_neighbours(tmp_path):
    X, _, _, reads = lazy_cohort(tmp_path, 1, n_epochs=6, level="epoch")
    data = signals()
    data[5, 1] = 0
    np.save(X[0].source.path, data)
    lenient = CorrelationVectors(on_invalid="nan", memory=tmp_path)
    model = make_pipeline(Cleaner(on_invalid="raise"), lenient).fit(X)
    model.transform(X[:4]), model.transform(X[4:5])
    assert reads.counts().total() == 1
    with pytest.raises(ValueError, match="epoch 5, channel 'Fp2' is flat"):
        model.transform(X[5:])


def test_the_options_of_cleaning_are_in_the_key(tmp_path):
    X, *_ = lazy_cohort(tmp_path, 2, n_epochs=6)
    for options in ({}, {"reference": None}, {"tolerance": 0.3}):
        cached, plain = (
            make_pipeline(Cleaner(**options), CorrelationVectors(on_invalid="nan", memory=memory))
            for memory in (tmp_path, None)
        )
        with warnings.catch_warnings(action="ignore"):  # that little is left
            np.testing.assert_array_equal(cached.fit_transform(X), plain.fit_transform(X))


def test_the_code_of_a_users_kernel_is_in_the_key():
    def kernel(power):
        scope = {"__name__": "notebook"}
        exec(f"class Own:\n    def finish(self, x): return [v ** {power} for v in x]", scope)
        return scope["Own"]

    assert _foreign_code(kernel(2)) == _foreign_code(kernel(2)) != _foreign_code(kernel(3))
