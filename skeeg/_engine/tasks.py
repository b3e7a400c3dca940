"""What one worker does: several runners on its share of the samples, through the cache on disk."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import groupby
from operator import itemgetter

import numpy as np

from skeeg._data.lazy import WITHHELD, Recording
from skeeg._data.samples import SampleBatch
from skeeg._engine.kernel import shared_work, sharing
from skeeg._engine.keys import file_key, row_keys
from skeeg._engine.runner import ComputedRows, KernelRunner
from skeeg._utils.blas import single_blas_thread

Unit = list[tuple[int, SampleBatch]]  # runners, by number, and their samples of a file or array
TaskResult = list[tuple[int, ComputedRows]]

_PATIENCE = 120.0  # seconds to wait for another worker's rows before computing them too


@dataclass(frozen=True)
class WorkerTask:
    runners: list[KernelRunner]
    # Whether to cache the other epochs of a file while it is open, for the folds to come.
    whole_files: bool = False
    # The `shared_work` on arrays. It is a field because other threads do not inherit a context.
    shared: dict | None = field(default_factory=shared_work.get)

    def run(self, units: list[Unit]) -> TaskResult:
        files = deque(unit for unit in units if is_lazy(unit[0][1]))
        arrays = (pair for unit in units if not is_lazy(unit[0][1]) for pair in unit)
        done: TaskResult = []
        with single_blas_thread(), sharing(self.shared):
            for number, pairs in groupby(arrays, itemgetter(0)):
                stacks = [stack for _, stack in pairs]
                done += [(number, rows) for rows in _run(self.runners[number], stacks)]
            n_locked, last_success = 0, time.monotonic()
            while files:
                unit = files.popleft()
                use_lock = time.monotonic() - last_success < _PATIENCE
                with sharing({} if len(unit) > 1 else None):  # freed with the file
                    result = self._run_file(unit, use_lock=use_lock)
                if result is not None:
                    done += result
                    n_locked, last_success = 0, time.monotonic()
                    continue
                files.append(unit)  # its rows will be in the cache when its turn comes again
                n_locked += 1
                if n_locked >= len(files):
                    time.sleep(0.02)
        return done

    def cached(self, unit: Unit, file: str | None) -> TaskResult | None:
        """A file's rows, if the cache has them all."""
        done = []
        for number, stack in unit:
            runner = self.runners[number]
            if runner.cache is None or file is None:
                return None
            found, missing = _look_up(runner, stack, row_keys(stack, file))
            if missing:
                return None
            done += [(number, rows) for rows in found]
        return done

    def _run_file(self, unit: Unit, *, use_lock: bool) -> TaskResult | None:
        """Every runner's rows from one read; None if another worker is computing them."""
        disk = next(filter(None, (self.runners[number].cache for number, _ in unit)), None)
        if disk is None:
            return self._read_and_run(unit, None)
        file = file_key(unit[0][1])
        done = self.cached(unit, file)
        if done is not None:
            return done
        if file is None or not use_lock:
            return self._read_and_run(unit, file)
        with disk.claim(file) as is_free:
            return self._read_and_run(unit, file) if is_free else None

    def _read_and_run(self, unit: Unit, file: str | None) -> TaskResult:
        recording = unit[0][1].data
        assert isinstance(recording, Recording)
        read, done = cache(recording._read_all), []
        for number, stack in unit:
            runner, opened = self.runners[number], _OpenBatch(**vars(stack), read=read)
            done += [(number, rows) for rows in _run(runner, [opened], file)]
            if self.whole_files and runner.cache and stack.epochs and read.cache_info().currsize:
                rest = np.setdiff1d(np.flatnonzero(read()[:, 0, 0] != WITHHELD), stack.epochs)
                with suppress(ValueError):  # nobody has asked for these epochs yet
                    _run(runner, [replace(opened, rows=rest, epochs=tuple(rest.tolist()))], file)
        return done


@dataclass(frozen=True)
class _OpenBatch(SampleBatch):
    """A lazy stack that shares one read of its file with others."""

    read: Callable[[], np.ndarray] = field(kw_only=True)

    def load(self) -> np.ndarray:
        return self.read()[None] if self.epochs is None else self.read()[list(self.epochs), None]


def is_lazy(stack: SampleBatch) -> bool:
    return isinstance(stack.data, Recording)


def narrow(stack: SampleBatch, places: np.ndarray) -> SampleBatch:
    """The samples at ``places`` in the stack."""
    rows = stack.rows[places]
    if not isinstance(stack.data, np.ndarray):
        epochs = stack.epochs and tuple(stack.epochs[place] for place in places)
        return replace(stack, rows=rows, epochs=epochs)
    if (np.diff(places) == 1).all():  # a slice copies nothing
        return replace(stack, data=stack.data[places[0] : places[-1] + 1], rows=rows)
    return replace(stack, data=stack.data[places], rows=rows)


def _run(
    runner: KernelRunner, stacks: list[SampleBatch], file: str | None = None
) -> list[ComputedRows]:
    """The stacks' rows, from the cache where it has them, and into it where it has not."""
    if runner.cache is None:
        return runner.run(stacks)
    done, todo, keys = [], [], dict[int, str]()
    for stack in stacks:
        own = row_keys(stack, file)
        found, missing = _look_up(runner, stack, own)
        done += found
        if missing:
            todo.append(narrow(stack, np.array(missing)))
            keys.update(zip(stack.rows.tolist(), own, strict=True))
    if not todo:
        return done
    computed = runner.run(todo)
    if file is None or file == file_key(stacks[0]):  # else it changed while it was being read
        for rows in computed:
            for position, features, flags in zip(*rows, strict=True):
                runner.cache.put(keys[position], np.append(features, flags))
    return done + computed


def _look_up(
    runner: KernelRunner, stack: SampleBatch, keys: list[str]
) -> tuple[list[ComputedRows], list[int]]:
    """The rows that the cache has, and the places in the stack of those that it has not."""
    assert runner.cache is not None
    entries = [runner.cache.get(key) for key in keys]
    missing = [place for place, entry in enumerate(entries) if entry is None]
    if len(missing) == len(keys):
        return [], missing
    table = np.array([entry for entry in entries if entry is not None])
    return [
        ComputedRows(np.delete(stack.rows, missing), table[:, :-1], table[:, -1].astype(int))
    ], missing
