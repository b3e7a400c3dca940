"""No cache serves the row of a file, a sidecar, an option or a kernel that has since changed."""

import os
import shutil
import subprocess
import sys
import warnings
from collections import defaultdict
from pathlib import Path
from types import ModuleType

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import skeeg
from skeeg import CorrelationVectors
from skeeg._engine.disk_store import algorithm_version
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


CELL = """
def helper(x): return x ** {helper}
def given(x): return x ** {field}

@dataclass(frozen=True, eq=False)
class Own(Kernel):
    rule: object
    powers = [{attribute}]

    def check(self, n_epochs, n_times): pass
    def statistics(self, block): return dict(n=np.full((block.n_epochs, len(self.pairs)), 1.1))
    def finish(self, totals, power={default}):
        return self.rule([helper(totals["n"]) ** p for p in self.powers][0]) ** (power * {method})

class Estimator(ConnectivityTransformer):
    def _kernel(self, pairs): return Own(pairs, given)
    def _groups(self): return [Group("own")]
"""


@pytest.fixture
def notebook(monkeypatch):
    """A module without a file, whose cells can be run again."""
    monkeypatch.setitem(sys.modules, "cells", module := ModuleType("cells"))
    exec("from dataclasses import dataclass; import numpy as np", vars(module))
    exec("from skeeg.base import *", vars(module))
    return module


@pytest.mark.parametrize("edited", ["method", "helper", "field", "attribute", "default"])
def test_the_code_of_a_users_kernel_is_in_the_key(edited, notebook, tmp_path, computed):
    def run(power):
        exec(CELL.format_map(defaultdict(lambda: 1, {edited: power})), vars(notebook))
        return notebook.Estimator(memory=tmp_path).fit_transform(signals()[:1])[0, 0]

    assert (run(2), run(2), computed()) == pytest.approx((1.21, 1.21, 1))
    assert run(3) == pytest.approx(1.1**3)


def test_a_helper_may_change_while_the_kernels_class_stays(notebook, tmp_path):
    exec(CELL.format_map(defaultdict(lambda: 1)), vars(notebook))
    estimator = notebook.Estimator(memory=tmp_path)
    assert estimator.fit_transform(signals()[:1])[0, 0] == 1.1
    exec("def helper(x): return 2 * x if x.ndim == 1 else helper(x[0])[None]", vars(notebook))
    assert estimator.transform(signals()[:1])[0, 0] == 2.2


@pytest.mark.parametrize("change", ["Own.powers = [2]", "Own.powers[0] = 2", "POWER = 2"])
def test_a_setting_of_the_class_or_the_notebook_is_in_the_key(change, notebook, tmp_path):
    exec("POWER = 1" + CELL.format_map(defaultdict(lambda: 1, helper="POWER")), vars(notebook))
    estimator = notebook.Estimator(memory=tmp_path)
    assert estimator.fit_transform(signals()[:1])[0, 0] == 1.1
    exec(change, vars(notebook))
    assert estimator.transform(signals()[:1])[0, 0] == pytest.approx(1.21)


@pytest.mark.slow
@pytest.mark.parametrize(("edited", "n_keys"), [("_kernels/ridge.py", 2), ("viz/_head.py", 1)])
def test_the_key_is_of_the_code_that_runs_and_computes(edited, n_keys, tmp_path):
    shutil.copytree(Path(skeeg.__file__).parent, tmp_path / "skeeg")
    code = (
        f"import skeeg; open('skeeg/{edited}', 'a').write('# upgraded');"
        "print(skeeg._engine.disk_store.algorithm_version())"
    )
    run = [sys.executable, "-c", code]
    keys = [subprocess.check_output(run, cwd=tmp_path, text=True).strip() for _ in range(2)]
    assert keys[0] == algorithm_version()
    assert len(set(keys)) == n_keys
