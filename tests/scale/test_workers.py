"""Threads, processes and a Dask cluster give the serial result."""

import os
import signal
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster
from joblib import parallel_config
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_info, threadpool_limits

from skeeg import PhaseCoherence
from skeeg._core.job import Job
from skeeg.evaluation import subject_splits
from skeeg.io import load_cohort
from tests.helpers import NAMES, assert_same, every_estimator, make, signals


@every_estimator
def test_two_workers_give_identical_output(kind):
    for X in (signals(21), [signals(n, seed=n) for n in (1, 4, 2, 3)]):
        assert_same(make(kind, n_jobs=2).fit_transform(X), make(kind).fit_transform(X), 0)


def test_processes_give_identical_output_and_the_same_errors():
    X = signals(21)
    expected = make("dcca").fit_transform(X)
    with parallel_config(backend="loky", n_jobs=2):
        assert_same(make("dcca").fit_transform(X), expected, 0)
        X[17, 3] = 0
        with pytest.raises(ValueError, match="sample 17, epoch 0, channel 'ch3' is flat"):
            make("dcca").fit_transform(X)


def test_blas_has_one_thread_during_the_work_and_its_own_number_after(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen, run = set(), Job.run
    monkeypatch.setattr(Job, "run", lambda job, stacks: seen.update(threads()) or run(job, stacks))
    with threadpool_limits(2, user_api="blas"):
        before = threads()
        make("correlation", n_jobs=2).fit_transform(signals(20))
        assert (seen, threads()) == ({1}, before)


@dataclass(frozen=True)
class KillsItsFirstReader:
    source: object
    flag: Path
    spared: int

    def read(self):
        if os.getpid() != self.spared:
            try:
                self.flag.touch(exist_ok=False)
            except FileExistsError:
                return self.source.read()
            time.sleep(0.5)  # dies in mid-task, not while handing over an earlier result
            os.kill(os.getpid(), signal.SIGKILL)
        return self.source.read()


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
@pytest.mark.parametrize("level", ["recording", "epoch"])
def test_a_dask_cluster_gives_the_serial_results_although_a_worker_is_killed(tmp_path, level):
    paths = [tmp_path / f"{person}.csv" for person in range(8)]
    for seed, path in enumerate(paths):
        pd.DataFrame(20 * np.hstack(signals(40, seed=seed)).T, columns=NAMES).to_csv(
            path, index=False
        )
    manifest = pd.DataFrame({"path": paths, "subject": list("abcdefgh"), "label": [0, 1] * 4})
    X, y, groups = load_cohort(manifest, sfreq=100, duration=2, level=level)
    flag = tmp_path / "killed"
    X[-3] = replace(X[-3], source=KillsItsFirstReader(X[-3].source, flag, os.getpid()))

    def extract():
        return PhaseCoherence().fit_transform(X)

    def search():
        model = Pipeline([("eeg", PhaseCoherence()), ("fit", LogisticRegression())])
        labels, splits = y, subject_splits(y, groups, cv=2)
        if level == "epoch":  # joblib leaves arrays over 1 kB on one worker, and lists travel
            labels, splits = y.tolist(), [(a.tolist(), b.tolist()) for a, b in splits]
        grid = GridSearchCV(
            model,
            {"eeg__segment": [0.5, 1]},
            cv=splits,
            scoring="neg_log_loss",
            error_score="raise",
        )
        return grid.fit(X, labels).cv_results_["mean_test_score"]

    serial = extract(), search()
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, Client(cluster), parallel_config(backend="dask", n_jobs=-1):
        for run, expected in zip((extract, search), serial, strict=True):
            assert_same(run(), expected, 1e-12)
            assert flag.exists()
            flag.unlink()
