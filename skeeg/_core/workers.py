"""Sharing a job among joblib's workers."""

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from skeeg._core.batching import spans
from skeeg._core.job import Job, Rows
from skeeg._core.samples import Stack

_TASK_BYTES = 2**25
_TASKS_PER_WORKER = 8


def run_job(
    job: Job, stacks: list[Stack], out: np.ndarray, n_jobs: int | None, progress: str | None
) -> np.ndarray:
    """Fill ``out`` with the samples' rows and return their doubts; ``progress`` labels a bar."""
    doubts = np.zeros(len(out), dtype=np.int64)
    if _on_dask_worker():
        n_jobs = 1  # tasks sent from within a task do not survive the loss of a worker
    tasks = _make_tasks(stacks, out[0].nbytes, effective_n_jobs(n_jobs), watched=bool(progress))
    # Kernels release the interpreter lock and threads share the input. Reading files does not.
    prefer = "threads" if all(isinstance(s.data, np.ndarray) for s in stacks) else "processes"
    try:
        parallel = Parallel(n_jobs, prefer=prefer, return_as="generator")
    except ValueError:  # not every backend can stream its results
        parallel = Parallel(n_jobs, prefer=prefer)
    bar = tqdm(total=len(out), desc=progress, unit="sample") if progress else None
    with _single_blas_thread(), nullcontext() if bar is None else bar:
        for done in parallel(delayed(_run_task)(job, task) for task in tasks):
            for rows, features, bits in done:
                out[rows], doubts[rows] = features, bits
                if bar is not None:
                    bar.update(len(rows))
    return doubts


def _on_dask_worker() -> bool:
    try:
        sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return False
    return True


def _run_task(job: Job, stacks: list[Stack]) -> list[Rows]:
    with _single_blas_thread():
        return job.run(stacks)


def _make_tasks(
    stacks: list[Stack], row_bytes: int, n_workers: int, *, watched: bool
) -> list[list[Stack]]:
    """Group the samples into tasks of bounded input and output."""
    sizes = [8 * math.prod(stack.sample_shape) + row_bytes for stack in stacks]
    budget = _TASK_BYTES
    if n_workers > 1 or watched:
        total = sum(size * len(stack.rows) for size, stack in zip(sizes, stacks, strict=True))
        budget = min(budget, total // (n_workers * _TASKS_PER_WORKER))
    tasks: list[list[Stack]] = []
    room = 0
    for size, stack in zip(sizes, stacks, strict=True):
        for piece in _split(stack, size, budget):
            if size * len(piece.rows) > room:
                tasks.append([])
                room = budget
            tasks[-1].append(piece)
            room -= size * len(piece.rows)
    return tasks


def _split(stack: Stack, sample_bytes: int, budget: int) -> Iterator[Stack]:
    if len(stack.rows) == 1 or not isinstance(stack.data, np.ndarray):  # a file is read once
        yield stack
        return
    for part in spans(len(stack.rows), sample_bytes, budget):
        yield replace(stack, data=stack.data[part], rows=stack.rows[part])


def _single_blas_thread() -> AbstractContextManager[object]:
    """Keep BLAS to one thread, so that ``n_jobs`` alone sets the load and never the rounding."""
    # The limit is process-wide, so threads that set and lifted it would undo each other's work.
    if threading.current_thread() is not threading.main_thread():
        return nullcontext()
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
