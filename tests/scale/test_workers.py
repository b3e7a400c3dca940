"""Threads and processes give the serial result."""

import threading

import pytest
from joblib import parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

from skeeg._engine.runner import KernelRunner
from skeeg._utils.blas import single_blas_thread
from tests.helpers import assert_same, every_estimator, make, signals
from tests.scale.counting import lazy_cohort


@every_estimator
def test_two_workers_give_identical_output(kind):
    for X in (signals(21), [signals(n, seed=n) for n in (1, 4, 2, 3)]):
        assert_same(make(kind, n_jobs=2).fit_transform(X), make(kind).fit_transform(X), 0)


@pytest.mark.slow
def test_processes_give_identical_output_and_the_same_errors():
    X = signals(21)
    expected = make("dcca").fit_transform(X)
    with parallel_config(backend="loky", n_jobs=2):
        assert_same(make("dcca").fit_transform(X), expected, 0)
        X[17, 3] = 0
        with pytest.raises(ValueError, match="sample 17, epoch 0, channel 'ch3' is flat"):
            make("dcca").fit_transform(X)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_has_one_thread_during_the_work_and_its_own_number_after(monkeypatch):
    seen, run = set(), KernelRunner.run
    monkeypatch.setattr(
        KernelRunner, "run", lambda job, stacks: seen.update(blas_threads()) or run(job, stacks)
    )
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        make("correlation", n_jobs=2).fit_transform(signals(20))
        assert (seen, blas_threads()) == ({1}, before)


def test_blas_is_held_from_any_thread_until_the_last_one_is_done():
    inside, leave = threading.Event(), threading.Event()

    def hold():
        with single_blas_thread():
            inside.set()
            leave.wait()

    with threadpool_limits(2, user_api="blas"):
        before, thread = blas_threads(), threading.Thread(target=hold)
        with single_blas_thread():
            thread.start()
            inside.wait()
        during = blas_threads()
        leave.set()
        thread.join()
        assert (during, blas_threads()) == ({1}, before)


@pytest.mark.parametrize("config", [{"require": "sharedmem"}, {"prefer": "threads"}])
def test_lazy_recordings_follow_joblibs_configuration(config, tmp_path, computed):
    X, *_ = lazy_cohort(tmp_path)
    with parallel_config(**config):
        rows = make("correlation", n_jobs=2).fit_transform(X)
    assert computed() == 8 * 3  # in this process
    assert_same(rows, make("correlation").fit_transform(X), 0)
