"""What one worker does: several runners on its share of the samples, through the cache on disk."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import groupby
from operator import itemgetter

import numpy as np

from skeeg._data.lazy import WITHHELD, Recording
from skeeg._data.samples import SampleBatch
from skeeg._engine.keys import file_key, row_keys, sample_keys
from skeeg._engine.runner import KernelRunner, Rows
from skeeg._utils.blas import single_blas_thread

Unit = list[tuple[int, SampleBatch]]  # runners, by number, and their samples of a file or array
TaskResult = list[tuple[int, Rows]]

_PATIENCE = 120.0  # seconds to wait for another worker's rows before computing them too


@dataclass(frozen=True)
class WorkerTask:
    runners: list[KernelRunner]
    # Whether to cache the other epochs of a file while it is open, for the folds to come.
    whole_files: bool = False

    def run(self, units: list[Unit]) -> TaskResult:
        files = deque(unit for unit in units if is_lazy(unit[0][1]))
        arrays = (pair for unit in units if not is_lazy(unit[0][1]) for pair in unit)
        done: TaskResult = []
        with single_blas_thread():
            for number, pairs in groupby(arrays, itemgetter(0)):
                stacks = [stack for _, stack in pairs]
                done += [(number, rows) for rows in _run(self.runners[number], stacks)]
            refused, deadline = 0, time.monotonic() + _PATIENCE
            while files:
                unit = files.popleft()
                if (
                    rows := self._run_file(unit, wait_for_lock=time.monotonic() < deadline)
                ) is not None:
                    done += rows
                    refused, deadline = 0, time.monotonic() + _PATIENCE
                    continue
                files.append(unit)  # its rows will be in the cache when its turn comes again
                refused += 1
                time.sleep(0.02 if refused >= len(files) else 0)
        return done

    def cached(self, unit: Unit, file: str | None) -> TaskResult | None:
        """A file's rows, if the cache has them all."""
        done = []
        for number, stack in unit:
            runner = self.runners[number]
            if runner.cache is None or file is None:
                return None
            found, missing = _look_up(runner, stack, row_keys(stack, sample_keys(stack, file)))
            if missing:
                return None
            done += [(number, rows) for rows in found]
        return done

    def _run_file(self, unit: Unit, *, wait_for_lock: bool) -> TaskResult | None:
        """Every runner's rows from one read; None if another worker is computing them."""
        recording = unit[0][1].data
        assert isinstance(recording, Recording)
        caches = [store for number, _ in unit if (store := self.runners[number].cache)]
        file = file_key(unit[0][1]) if caches else None
        if (done := self.cached(unit, file)) is not None:
            return done
        with caches[0].claim(file) if file and wait_for_lock else nullcontext(True) as free:
            if not free:
                return None
            read, done = cache(recording._read_all), []
            for number, stack in unit:
                runner, opened = self.runners[number], _OpenBatch(**vars(stack), read=read)
                done += [(number, rows) for rows in _run(runner, [opened], file)]
                if (
                    self.whole_files
                    and runner.cache
                    and stack.epochs
                    and read.cache_info().currsize
                ):
                    rest = np.setdiff1d(np.flatnonzero(read()[:, 0, 0] != WITHHELD), stack.epochs)
                    with suppress(ValueError):  # nobody has asked for them yet
                        _run(
                            runner, [replace(opened, rows=rest, epochs=tuple(rest.tolist()))], file
                        )
        return done


@dataclass(frozen=True)
class _OpenBatch(SampleBatch):
    """A lazy stack that shares one read of its file with others."""

    read: Callable[[], np.ndarray] = field(kw_only=True)

    def load(self) -> np.ndarray:
        return self.read()[None] if self.epochs is None else self.read()[list(self.epochs), None]


def is_lazy(stack: SampleBatch) -> bool:
    return isinstance(stack.data, Recording)


def narrow(stack: SampleBatch, places: np.ndarray, rows: np.ndarray) -> SampleBatch:
    """The samples at ``places`` in the stack, as those ``rows`` of some X."""
    if not isinstance(stack.data, np.ndarray):
        epochs = stack.epochs and tuple(stack.epochs[place] for place in places)
        return replace(stack, rows=rows, epochs=epochs)
    adjacent = len(places) == 1 or (np.diff(places) == 1).all()
    chosen = slice(places[0], places[-1] + 1) if adjacent else places
    return replace(stack, data=stack.data[chosen], rows=rows)


def _run(runner: KernelRunner, stacks: list[SampleBatch], file: str | None = None) -> list[Rows]:
    """The stacks' rows, from the cache where it has them, and into it where it has not."""
    if runner.cache is None:
        return runner.run(stacks)
    done, todo, keys = [], [], dict[int, str]()
    for stack in stacks:
        own = row_keys(stack, sample_keys(stack, file))
        found, missing = _look_up(runner, stack, own)
        done += found
        if missing:
            todo.append(narrow(stack, np.array(missing), stack.rows[missing]))
            keys.update(zip(stack.rows.tolist(), own, strict=True))
    if not todo:
        return done
    computed = runner.run(todo)
    if file is None or file == file_key(stacks[0]):  # else it changed while it was being read
        for position, features, flags in _each(computed):
            runner.cache.save(keys[position], np.append(features, flags))
    return done + computed


def _each(batches: list[Rows]) -> Iterator[tuple[int, np.ndarray, int]]:
    for rows in batches:
        yield from zip(*rows, strict=True)


def _look_up(
    runner: KernelRunner, stack: SampleBatch, keys: list[str]
) -> tuple[list[Rows], list[int]]:
    """The rows that the cache has, and the places in the stack of those that it has not."""
    assert runner.cache is not None
    entries = [runner.cache.load(key) for key in keys]
    missing = [place for place, entry in enumerate(entries) if entry is None]
    if len(missing) == len(keys):
        return [], missing
    table = np.array([entry for entry in entries if entry is not None])
    return [Rows(np.delete(stack.rows, missing), table[:, :-1], table[:, -1].astype(int))], missing
