"""A Dask cluster gives the serial results, although its workers are killed."""

import os
import re
import signal
from dataclasses import dataclass, replace
from pathlib import Path

import dask
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from joblib import parallel_config
from mne.utils import check_version
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skeeg import CorrelationVectors, PhaseCoherence
from skeeg._estimators.union import SharedUnion
from skeeg.evaluation import evaluate_classification, permutation_test, subject_splits
from tests.helpers import assert_same
from tests.scale.counting import Clip, lazy_cohort

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")]


@pytest.fixture(scope="module")
def client():
    # Else the cluster gives up on a worker that takes over 15 s to start again.
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "10 minutes"}):
        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        )
        with cluster, Client(cluster) as client:
            yield client


@dataclass(frozen=True)
class Trap:
    """Kills each process that it is set for, the first time that the process calls it."""

    folder: Path

    def set(self, client):
        client.wait_for_workers(2)
        for pid in client.run(os.getpid).values():
            (self.folder / f"{pid}.doomed").touch()

    def n_spared(self):
        return len(list(self.folder.glob("*.doomed")))

    def __call__(self, value):
        if (mark := self.folder / f"{os.getpid()}.doomed").exists():
            mark.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        return value


@dataclass(frozen=True)
class TrappedFile:
    source: object
    trap: Trap

    def __getattr__(self, name):
        if name not in ("stamp", "onsets"):
            raise AttributeError(name)
        return getattr(self.source, name)

    def read(self):
        return self.trap(self.source).read()


def model(function=None):
    blocks = [("coherence", PhaseCoherence(sfreq=100)), ("r", CorrelationVectors())]
    steps = [("clip", Clip()), ("blocks", SharedUnion(blocks, n_jobs=1))]
    return Pipeline([*steps, ("own", FunctionTransformer(function)), ("fit", LogisticRegression())])


GRID = {"blocks__coherence__segment": [0.5, 1]}


@pytest.mark.parametrize("when", ["reading", "fitting"])
def test_an_evaluation_survives_the_loss_of_every_worker(client, tmp_path, when):
    # 320 samples: labels and indices are then arrays of a size that joblib would scatter.
    X, y, groups, _ = lazy_cohort(tmp_path, n_epochs=40, level="epoch")
    trap = Trap(tmp_path)
    if when == "reading":
        X = [replace(each, source=TrappedFile(each.source, trap)) for each in X]
    else:
        X = np.concatenate([each.load() for each in X])

    def scores():
        options = {"cv": 2, "param_grid": GRID, "inner_cv": 2}
        return evaluate_classification(model(trap), X, y, groups, **options).scores

    expected = scores()
    trap.set(client)
    with parallel_config(backend="dask"):
        assert_same(scores(), expected, 1e-9)
    assert not trap.n_spared()


def test_extraction_permutations_and_searches_send_no_task_from_a_task(client, tmp_path):
    X, y, groups, reads = lazy_cohort(tmp_path)

    def results():
        search = GridSearchCV(
            model(), GRID, cv=subject_splits(y, groups, cv=2), scoring="neg_log_loss"
        )
        yield permutation_test(model(), X, y, groups, cv=2, n_permutations=3).null
        assert list(reads.counts().values()) == [1] * 8
        yield PhaseCoherence().fit_transform(X)
        yield search.fit(X, y).cv_results_["mean_test_score"]
        reads.counts()

    expected = list(results())
    with parallel_config(backend="dask"):
        for got, serial in zip(results(), expected, strict=True):
            assert_same(got, serial, 1e-9)
    log = client.cluster.scheduler.transition_log
    kinds = {re.sub(r"(_\d+_calls)?-\w+$", "", entry.key) for entry in log}
    # The batches are the search's own, and so is the Bunch that it passes from scikit-learn 1.10.
    if check_version("sklearn", "1.10"):
        kinds.discard("Bunch")
    assert kinds == {"skeeg", "batch_of__fit_and_score"}
