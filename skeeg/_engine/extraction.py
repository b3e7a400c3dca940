"""Getting rows: from the store, or else from workers, who read each file once for all runners."""

import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from skeeg._data.lazy import Recording
from skeeg._data.samples import SampleBatch, count_samples
from skeeg._engine.keyed_samples import KeyedBatch
from skeeg._engine.keys import file_key, fingerprint, row_keys
from skeeg._engine.runner import KernelRunner
from skeeg._engine.store import FeatureStore, current_store
from skeeg._engine.tasks import TaskResult, Unit, WorkerTask, is_lazy, narrow
from skeeg._engine.workers import Workers
from skeeg._utils.batching import spans
from skeeg._utils.blas import single_blas_thread

_TASK_BYTES = 2**25
_TASKS_PER_WORKER = 8
# A training set holds more of its files' epochs than this, and the rest will soon be asked for.
_MOST_EPOCHS = 0.4


class _Part(NamedTuple):
    """The samples at ``places`` in a stack, which request ``number`` lacks."""

    number: int
    stack: SampleBatch
    places: np.ndarray

    def cut(self, span: slice = slice(None)) -> tuple[int, SampleBatch]:
        return self.number, narrow(self.stack, self.places[span])


@dataclass
class FeatureRequest:
    """A runner on aligned stacks, and the rows that it has got so far."""

    runner: KernelRunner
    stacks: list[SampleBatch]
    features: np.ndarray | None = None

    def __post_init__(self) -> None:
        self.flags = np.zeros(count_samples(self.stacks), dtype=np.int64)
        self.missing = np.ones(len(self.flags), dtype=bool)
        self._stored = ~self.missing
        self._keys = np.empty(len(self.missing), dtype=object)

    def get_from(self, store: FeatureStore | None) -> None:
        if store is None or self.runner.settings is None:
            return
        for stack in self.stacks:
            self._keys[stack.rows] = row_keys(stack, file_key(stack))
        keys = self._keys.tolist()
        self.missing = store.get(self.runner.settings, keys, self.features, self.flags)
        self._stored = ~self.missing

    def put_in(self, store: FeatureStore | None, *, precomputed: bool = False) -> None:
        """Store the rows that were computed since `get_from`."""
        features, new = self.features, ~(self.missing | self._stored)
        if store is None or self.runner.settings is None or features is None or not new.any():
            return
        # Rows that were not foreseen may never recur, as when each fold changes the signals.
        # So they are kept only while the store is less than a quarter full.
        if not precomputed and store.n_bytes + features.nbytes > store.free_bytes / 3:
            return
        if not (precomputed and new.all()):  # a copy, since the caller may change its features
            features = features[new]
        store.put(self.runner.settings, self._keys[new].tolist(), features, self.flags[new])

    def parts(self, number: int) -> Iterator[_Part]:
        for stack in (stack for stack in self.stacks if self.missing[stack.rows].any()):
            for real in stack.with_signals():
                places = np.flatnonzero(self.missing[real.rows])
                if len(places):
                    yield _Part(number, real, places)


def store_for(stacks: list[SampleBatch]) -> FeatureStore | None:
    """A stand-in brings its own store, which so reaches the threads and processes of a search."""
    if isinstance(stacks[0], KeyedBatch):
        return stacks[0].data.store
    return current_store()


def extract(request: FeatureRequest, n_jobs: int | None, bar: dict[str, Any] | None) -> None:
    """Complete one estimator's request."""
    store = store_for(request.stacks)
    request.get_from(store)
    if not request.missing.any():
        return
    if store is not None and store.workers.is_parallel:
        compute([request], store.workers, bar)
    else:
        compute([request], Workers.of(n_jobs), bar)
    request.put_in(store)


def extract_by(
    function: Callable[[SampleBatch], np.ndarray], request: FeatureRequest, *settings: Any
) -> np.ndarray:
    """Rows that are no kernel's, but depend on a sample, the runner and ``settings`` alone."""
    assert request.features is not None
    store, runner = store_for(request.stacks), request.runner
    if runner.settings is not None:
        request.runner = replace(runner, settings=fingerprint(runner.settings, settings))
    request.get_from(store)
    for _, stack in (part.cut() for part in request.parts(0)):
        request.features[stack.rows] = function(stack)
    request.missing[:] = False
    request.put_in(store)
    return request.features


def compute(requests: list[FeatureRequest], workers: Workers, bar: dict[str, Any] | None) -> None:
    """Fill in the missing rows. ``bar`` holds the options of a progress bar."""
    parts = [part for number, request in enumerate(requests) for part in request.parts(number)]
    files: dict[Any, list[_Part]] = {}
    for part in parts:
        if is_lazy(part.stack):
            files.setdefault(part.stack.data, []).append(part)
    arrays = [part for part in parts if not is_lazy(part.stack)]
    work = WorkerTask([request.runner for request in requests], _wants_most_epochs(parts))
    total = sum(len(part.places) for part in parts)
    progress = None if bar is None else tqdm(total=total, unit="row", **bar)

    def receive(done: TaskResult) -> None:
        for number, (rows, features, flags) in done:
            request = requests[number]
            if request.features is None:
                request.features = np.empty((len(request.missing), features.shape[1]))
            if features.shape[1] != request.features.shape[1]:  # one column would broadcast
                raise ValueError(
                    f"{type(request.runner.kernel).__name__}.finish gave {features.shape[1]} "
                    f"values for each sample, but the estimator names {request.features.shape[1]} "
                    "columns. skeeg.base.check_estimator says more."
                )
            request.features[rows], request.flags[rows] = features, flags
            request.missing[rows] = False
            if progress is not None:
                progress.update(len(rows))

    with single_blas_thread(), nullcontext() if progress is None else progress:
        units = [[part.cut() for part in own] for own in files.values()]
        if workers.is_parallel and any(runner.cache for runner in work.runners):
            uncached = []
            for each in units:
                _, stack = each[0]
                done = work.cached(each, file_key(stack))
                if done:
                    receive(done)
                else:
                    uncached.append(each)
            units = uncached
        if not units and not arrays:  # a warm cache starts no worker
            return
        tasks = _make_tasks(requests, units, arrays, workers.count, watched=bar is not None)
        # Kernels release the interpreter lock and threads share the input. Reading files does not.
        for done in workers.map(WorkerTask.run, work, tasks, threads=not files):
            receive(done)


def _wants_most_epochs(parts: list[_Part]) -> bool:
    wanted = stored = 0
    for _, stack, places in parts:
        if isinstance(stack.data, Recording) and stack.epochs:
            wanted, stored = wanted + len(places), stored + stack.data.n_epochs
    return wanted >= _MOST_EPOCHS * stored


def _make_tasks(
    requests: list[FeatureRequest],
    files: list[Unit],
    arrays: list[_Part],
    n_workers: int,
    *,
    watched: bool,
) -> Iterator[list[Unit]]:
    """Group the samples into tasks of bounded input and output. A file is never split."""

    def sample_bytes(number: int, stack: SampleBatch) -> int:
        features = requests[number].features
        return 8 * math.prod(stack.sample_shape) + (0 if features is None else features[0].nbytes)

    def size(unit: Unit) -> int:
        return max(sample_bytes(number, stack) * len(stack.rows) for number, stack in unit)

    def units() -> Iterator[Unit]:
        yield from files
        for part in arrays:
            for span in spans(len(part.places), sample_bytes(part.number, part.stack), budget):
                yield [part.cut(span)]

    budget = _TASK_BYTES
    if n_workers > 1 or watched:
        total = sum(map(size, files))
        total += sum(sample_bytes(part.number, part.stack) * len(part.places) for part in arrays)
        budget = min(budget, total // (n_workers * _TASKS_PER_WORKER))
    task: list[Unit] = []
    n_bytes = 0
    for unit in units():
        if task and n_bytes + size(unit) > budget:
            yield task
            task, n_bytes = [], 0
        task.append(unit)
        n_bytes += size(unit)
    yield task
