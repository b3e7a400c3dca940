"""Sharing a job among joblib's workers."""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from skeeg._core.batching import spans
from skeeg._core.job import Job, Rows
from skeeg._core.samples import Stack, count_samples

_TASK_BYTES = 2**25
_TASKS_PER_WORKER = 8


def run_job(
    job: Job, stacks: list[Stack], row_bytes: int, n_jobs: int | None, progress: str | None
) -> Iterator[Rows]:
    """Yield the rows of all samples, a few at a time; ``progress`` labels a bar."""
    tasks = _make_tasks(stacks, row_bytes, effective_n_jobs(n_jobs), watched=bool(progress))
    # Kernels release the interpreter lock and threads share the input. Reading files does not.
    prefer = "threads" if all(isinstance(s.data, np.ndarray) for s in stacks) else "processes"
    try:
        parallel = Parallel(n_jobs, prefer=prefer, return_as="generator")
    except ValueError:  # not every backend can stream its results
        parallel = Parallel(n_jobs, prefer=prefer)
    with ExitStack() as context:
        if progress:
            bar = tqdm(total=count_samples(stacks), desc=progress, unit="sample")
            context.enter_context(bar)
        for done in parallel(delayed(_run_task)(job, task) for task in tasks):
            for rows, features in done:
                yield rows, features
                if progress:
                    bar.update(len(rows))


def _run_task(job: Job, stacks: list[Stack]) -> list[Rows]:
    with single_blas_thread():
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


_lock = threading.Lock()
_limit = ExitStack()
_n_running = 0


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, so that ``n_jobs`` alone sets the load and never the rounding."""
    global _n_running
    # The limit is process-wide: the first thread in sets it and the last one out lifts it.
    with _lock:
        if not _n_running:
            _limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _n_running += 1
    try:
        yield
    finally:
        with _lock:
            _n_running -= 1
            if not _n_running:
                _limit.close()
