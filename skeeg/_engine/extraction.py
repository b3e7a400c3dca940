"""Getting rows: from the store, or else from workers, who read each file once for all runners."""

import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from skeeg._data.lazy import Recording
from skeeg._data.samples import SampleBatch, count_samples
from skeeg._engine.disk_store import fingerprint
from skeeg._engine.keyed_samples import HeldBatch
from skeeg._engine.keys import file_key, row_keys, sample_keys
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
    """The samples at ``places`` in a real stack, which fill ``rows`` of request ``number``."""

    number: int
    stack: SampleBatch
    places: np.ndarray
    rows: np.ndarray

    def cut(self, span: slice = slice(None)) -> tuple[int, SampleBatch]:
        return self.number, narrow(self.stack, self.places[span], self.rows[span])


@dataclass
class Request:
    """A runner on aligned stacks, and the rows that it has got so far."""

    runner: KernelRunner
    stacks: list[SampleBatch]
    features: np.ndarray | None = None
    flags: np.ndarray = field(init=False)
    missing: np.ndarray = field(init=False)
    _keys: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.flags = np.zeros(count_samples(self.stacks), dtype=np.int64)
        self.missing = np.ones(len(self.flags), dtype=bool)

    def get_from(self, store: FeatureStore) -> None:
        assert self.runner.settings is not None
        self._keys = np.empty(len(self.missing), dtype=object)
        rows = np.concatenate([stack.rows for stack in self.stacks])
        self._keys[rows] = [key for stack in self.stacks for key in _row_keys(stack)]
        self.missing = store.fill(
            self.runner.settings, self._keys.tolist(), self.features, self.flags
        )

    def put_in(self, store: FeatureStore, rows: np.ndarray, *, foreseen: bool) -> None:
        assert self.runner.settings is not None
        assert self.features is not None
        # An estimator's output is the caller's to change, so only foreseen rows are not copied.
        features = self.features if foreseen and rows.all() else self.features[rows]
        keys = self._keys[rows].tolist()
        store.add(self.runner.settings, keys, features, self.flags[rows], foreseen=foreseen)

    def parts(self, number: int) -> Iterator[_Part]:
        for stack in self.stacks:
            if len(wanted := np.flatnonzero(self.missing[stack.rows])):
                if isinstance(stack, HeldBatch):
                    yield _Part(number, stack.whole(), stack.places[wanted], stack.rows[wanted])
                else:
                    yield _Part(number, stack, wanted, stack.rows[wanted])


def store_for(stacks: list[SampleBatch]) -> FeatureStore | None:
    """A stand-in brings its own store, which so reaches the threads and processes of a search."""
    return stacks[0].data.store if isinstance(stacks[0], HeldBatch) else current_store()


def extract(request: Request, n_jobs: int | None, bar: dict[str, Any] | None) -> None:
    """Complete one estimator's request."""
    store = store_for(request.stacks)
    if store is None or request.runner.settings is None:
        compute([request], Workers.of(n_jobs), bar)
        return
    request.get_from(store)
    if (new := request.missing.copy()).any():
        compute([request], store.workers if store.workers.is_parallel else Workers.of(n_jobs), bar)
        request.put_in(store, new, foreseen=False)


def remembered(
    request: Request, rows_of: Callable[[SampleBatch], np.ndarray], *settings: Any
) -> np.ndarray:
    """Rows that are no kernel's, but depend on a sample, the runner and ``settings`` alone."""
    assert request.features is not None
    store = store_for(request.stacks) if request.runner.settings else None
    if store is not None:
        request.runner = replace(
            request.runner, settings=fingerprint(request.runner.settings, settings)
        )
        request.get_from(store)
    for _, stack in (part.cut() for part in request.parts(0)):
        request.features[stack.rows] = rows_of(stack)
    if store is not None:
        request.put_in(store, request.missing, foreseen=False)
    return request.features


def compute(requests: list[Request], workers: Workers, bar: dict[str, Any] | None) -> None:
    """Fill in the missing rows. ``bar`` holds the options of a progress bar."""
    parts = [part for number, request in enumerate(requests) for part in request.parts(number)]
    files: dict[Any, list[_Part]] = {}
    for part in parts:
        if is_lazy(part.stack):
            files.setdefault(part.stack.data, []).append(part)
    arrays = [part for part in parts if not is_lazy(part.stack)]
    work = WorkerTask([request.runner for request in requests], _wants_most_epochs(parts))
    total = sum(len(part.rows) for part in parts)
    unit = "sample" if len(requests) == 1 else "row"
    progress = None if bar is None else tqdm(total=total, unit=unit, **bar)

    def note(done: TaskResult) -> None:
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
                    note(done)
                else:
                    uncached.append(each)
            units = uncached
        if not units and not arrays:  # a warm cache starts no worker
            return
        tasks = _make_tasks(requests, units, arrays, workers.count, watched=bar is not None)
        # Kernels release the interpreter lock and threads share the input. Reading files does not.
        for done in workers.map(WorkerTask.run, work, tasks, threads=not files):
            note(done)


def _row_keys(stack: SampleBatch) -> list[str]:
    if isinstance(stack, HeldBatch):
        return row_keys(stack, stack.keys)
    return row_keys(stack, sample_keys(stack, file_key(stack)))


def _wants_most_epochs(parts: list[_Part]) -> bool:
    wanted = stored = 0
    for _, stack, places, _ in parts:
        if isinstance(stack.data, Recording) and stack.epochs:
            wanted, stored = wanted + len(places), stored + stack.data.n_epochs
    return wanted >= _MOST_EPOCHS * stored


def _make_tasks(
    requests: list[Request],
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
            for span in spans(len(part.rows), sample_bytes(part.number, part.stack), budget):
                yield [part.cut(span)]

    budget = _TASK_BYTES
    if n_workers > 1 or watched:
        total = sum(map(size, files))
        total += sum(sample_bytes(part.number, part.stack) * len(part.rows) for part in arrays)
        budget = min(budget, total // (n_workers * _TASKS_PER_WORKER))
    task: list[Unit] = []
    room = budget
    for unit in units():
        if task and size(unit) > room:
            yield task
            task, room = [], budget
        task.append(unit)
        room -= size(unit)
    yield task
