"""memory= saves work, and whatever goes wrong costs a recomputation at worst."""

import errno
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC

from skeeg import PhaseCoherence, RidgePhaseLocking
from skeeg._engine import disk_store
from skeeg.io import load_cohort
from tests.helpers import NAMES, as_epochs, assert_same, every_estimator, make, signals

X = signals()


def entries(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


@every_estimator
def test_each_sample_is_computed_once_in_any_batch(kind, tmp_path, computed):
    expected = make(kind).fit(X[:3]).transform(X)
    computed()
    estimator = make(kind, memory=tmp_path).fit(X[:3])
    estimator.transform(X[[4, 1]])
    assert_same(estimator.transform(X), expected, 0)
    assert_same(estimator.transform(list(X[::-1])), expected[::-1], 1e-14)
    assert computed() == 6


def test_a_grid_search_computes_each_sample_once_per_feature_setting(tmp_path, computed):
    def scores(memory):
        model = Pipeline([("eeg", RidgePhaseLocking(sfreq=100, memory=memory)), ("fit", SVC())])
        grid = {"eeg__n_bins": [10, 20, 40], "fit__C": [0.1, 10]}
        search = GridSearchCV(
            model, grid, cv=3, scoring=lambda m, X, y: m.decision_function(X).sum()
        )
        return search.fit(signals(10, 3), np.arange(10) % 2).cv_results_["mean_test_score"]

    cached = scores(str(tmp_path))
    assert computed() == 3 * 10
    assert_same(scores(None), cached, 0)
    assert computed() == (3 * 2 * 3 + 1) * 10


CHANGES = {
    "correlation": {
        "fisher_z": True,
        "common_signal": "average",
        "correct_ar1": True,
        "correct_small_sample": True,
        "bands": "alpha",
        "pairs": [(1, 0), (2, 4)],
    },
    "beta-pair": {
        "window": 0.5,
        "overlap": 0.5,
        "method": "moments",
        "scope": "channel",
        "output": "location_concentration",
    },
    "coherence": {
        "sfreq": 128,
        "segment": 0.5,
        "overlap": 0.2,
        "taper": "hamming",
        "measure": "msc",
        "bands": (3, 9),
    },
    "ridge": {
        "wavelet": "cgau4",
        "n_freqs": 5,
        "n_bins": 9,
        "ratio": (2, 1),
        "n_ridges": 2,
        "trim": 0.2,
        "decim": 2,
        "phase": "nominal",
    },
    "dcca": {
        "scales": [8, 20],
        "overlap": 0.1,
        "order": 2,
        "sign": "segment_abs",
        "include_self": True,
    },
    "envelope": {"orthogonalize": True, "trim": 0.3},
    "synchrony": {"tolerance": 0.05, "hysteresis": 0.5, "correct_chance": False},
}


@pytest.mark.parametrize("kind", CHANGES)
def test_every_setting_that_affects_the_result_is_in_the_key(kind, tmp_path):
    make(kind, memory=tmp_path).fit_transform(X)
    for name, value in CHANGES[kind].items():
        cached = make(kind, memory=tmp_path, **{name: value}).fit_transform(X)
        assert_same(cached, make(kind, **{name: value}).fit_transform(X), 0)


def test_content_channel_order_and_fitted_state_are_in_the_key(tmp_path):
    edited = X.copy()
    edited[0, 0, 77] += 1
    for data in (
        X,
        edited,
        X.reshape(6, 2, 500),
        as_epochs(X),
        as_epochs(X, NAMES[::-1]),
        as_epochs(X, bads=["C3"]),
    ):
        for training in (X, X[..., :120]):
            named = {} if isinstance(data, np.ndarray) else {"ch_names": NAMES}
            start = training[:, : len(data.ch_names) if named else data.shape[1]]
            cached, plain = (
                PhaseCoherence(sfreq=100, on_invalid="nan", memory=m, **named).fit(start)
                for m in (tmp_path, None)
            )
            np.testing.assert_array_equal(cached.transform(data), plain.transform(data))


def test_a_row_cached_under_nan_still_raises_under_raise(tmp_path):
    dead = X * [[1], [0], [1], [1], [1]]
    make("beta-pooled", memory=tmp_path, on_invalid="nan").fit_transform(dead)
    with pytest.raises(ValueError, match="flat"):
        make("beta-pooled", memory=tmp_path).fit_transform(dead)


def test_workers_do_not_enter_the_key_but_the_algorithm_does(tmp_path, computed, monkeypatch):
    memory = joblib.Memory(str(tmp_path), verbose=0)
    make("ridge", memory=memory).fit_transform(X)
    make("ridge", memory=tmp_path, n_jobs=2, ch_names=NAMES).fit_transform(X)
    assert computed() == 6
    monkeypatch.setattr(disk_store, "algorithm_version", lambda: "another")
    make("ridge", memory=memory).fit_transform(X)
    assert computed() == 6
    memory.clear(warn=False)
    assert not list(tmp_path.rglob("skeeg"))


def test_damaged_entries_are_computed_again(tmp_path, computed):
    estimator = make("coherence", memory=tmp_path)
    expected = estimator.fit_transform(X)
    empty, cut, flipped, swapped, lost, good = entries(tmp_path)
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-8])
    flipped.write_bytes(flipped.read_bytes()[:-1] + b"\x01")
    swapped.write_bytes(good.read_bytes())
    lost.unlink()
    computed()
    for n_computed in (5, 0):
        assert_same(estimator.transform(X), expected, 0)
        assert computed() == n_computed


def test_a_full_disk_warns_and_leaves_nothing_behind(tmp_path, monkeypatch):
    write = Path.write_bytes

    def half_write(path, content):
        write(path, content[:20])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half_write)
    with pytest.warns(UserWarning, match="No space left on device"):
        assert_same(
            make("dcca", memory=tmp_path).fit_transform(X), make("dcca").fit_transform(X), 0
        )
    assert not entries(tmp_path)


@pytest.mark.slow
def test_concurrent_writers(tmp_path, computed):
    estimator = make("coherence", memory=tmp_path).fit(X)
    results = joblib.Parallel(2)(joblib.delayed(estimator.transform)(X) for _ in range(6))
    results.append(estimator.transform(X))
    assert computed() == 0
    for result in results:
        assert_same(result, make("coherence").fit_transform(X), 0)


KILLED_MID_WRITE = """
import os, pathlib, sys, numpy, skeeg
replace, saved = pathlib.Path.replace, []
def dying(draft, target):
    if len(saved) == 4:
        os._exit(9)
    saved.append(replace(draft, target))
pathlib.Path.replace = dying
skeeg.CorrelationVectors(sfreq=100, memory=sys.argv[1]).fit_transform(numpy.load(sys.argv[2]))
"""


@pytest.mark.slow
def test_a_killed_run_resumes(tmp_path, computed):
    np.save(tmp_path / "X.npy", X)
    command = [sys.executable, "-c", KILLED_MID_WRITE, tmp_path, tmp_path / "X.npy"]
    assert subprocess.run(command, check=False).returncode == 9
    resumed = make("correlation", memory=tmp_path).fit_transform(X)
    assert computed() == 2
    assert_same(resumed, make("correlation").fit_transform(X), 0)


def test_a_changed_source_file_is_computed_again(tmp_path):
    def write(recording):
        table = pd.DataFrame(20 * np.hstack(recording).T, columns=NAMES)
        table.to_csv(tmp_path / "a.csv", index=False)

    write(X)
    manifest = pd.DataFrame({"path": [tmp_path / "a.csv"], "subject": ["1"], "label": [0]})
    recordings = load_cohort(manifest, sfreq=100, duration=2).recordings
    estimator = make("coherence", memory=tmp_path)
    estimator.fit_transform(recordings)
    write(signals(seed=1))
    assert_same(estimator.transform(recordings), make("coherence").fit_transform([signals(seed=1)]))
