"""Running tasks here, on joblib's workers or on a Dask cluster."""

import os
import sys
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any, Self

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config

from skeeg._utils.notices import CapturedWarning, collect_warnings, each_fault_once, reported_faults

_TASKS_AHEAD = 4  # for each of Dask's workers: enough to keep it busy, and a bound on memory
_INSTALLATION = uuid.uuid4()  # with the process's id, tells a thread from another machine's process


@dataclass(frozen=True)
class Workers:
    """Who does the work, as ``n_jobs`` and joblib's configuration say at one moment."""

    count: int = 1
    client: Any = None  # Dask's

    @classmethod
    def of(cls, n_jobs: int | None) -> Self:
        if n_jobs == 1 or _on_dask_worker():
            return cls()
        return cls(effective_n_jobs(n_jobs), _dask_client())

    @property
    def is_parallel(self) -> bool:
        return self.count > 1 or self.client is not None

    def map(
        self,
        function: Callable[[Any, Any], Any],
        shared: Any,
        tasks: Iterable[Any],
        *,
        threads: bool = False,
    ) -> Iterator[Any]:
        """Yield ``function(shared, task)`` for each task, in order, and its warnings here."""
        if not self.is_parallel:
            yield from (function(shared, task) for task in tasks)
            return
        call = _Call(function)
        if self.client is not None:
            results = self._on_dask(call, shared, tasks)
        else:
            hint = {"prefer": "threads"} if threads else {}
            try:
                parallel = Parallel(self.count, return_as="generator", **hint)
            except ValueError:  # not every backend can stream its results
                parallel = Parallel(self.count, **hint)
            results = parallel(delayed(call)(task, shared) for task in tasks)
        seen: set[str] = set()
        try:
            for result, notices in results:
                for key, notice in notices.items():
                    if key not in seen:
                        notice.repeat()
                seen.update(notices)
                yield result
        finally:
            if getattr(results, "gi_frame", None):  # left early, of which joblib would warn
                with warnings.catch_warnings(action="ignore"):
                    results.close()  # type: ignore[attr-defined]

    def _on_dask(self, call: "_Call", shared: Any, tasks: Iterable[Any]) -> Iterator[Any]:
        """Nothing is scattered, as joblib's backend would do with any array over 1 kB.

        Scattered data live on one worker alone, and when it dies Dask cancels every task that
        needs them. Here the scheduler holds all the input, so it can run any task again.
        """

        def submit(function: Callable[..., Any], *futures: Any) -> Any:
            # Dask's advice about large tasks is to scatter them.
            quiet = {"distributed.admin.large-graph-warning-threshold": "1TB"}
            with sys.modules["dask"].config.set(quiet):
                return self.client.submit(function, *futures, key=f"skeeg-{uuid.uuid4().hex}")

        common = submit(_Constant(shared))
        futures = (submit(partial(call, task), common) for task in tasks)
        running = deque(islice(futures, _TASKS_AHEAD * self.count))
        while running:
            result = running.popleft().result()
            running.extend(islice(futures, 1))
            yield result


@dataclass(frozen=True)
class _Constant:
    value: Any

    def __call__(self) -> Any:
        return self.value


def _process() -> tuple[uuid.UUID, int]:
    return _INSTALLATION, os.getpid()


@dataclass(frozen=True)
class _Call:
    """A function that takes scikit-learn's settings to a worker, and brings its warnings back."""

    function: Callable[[Any, Any], Any]
    config: dict[str, Any] = field(default_factory=get_config)
    caller: tuple[uuid.UUID, int] = field(default_factory=_process)
    reported: set[str] | None = field(default_factory=reported_faults.get)

    def __call__(self, task: Any, shared: Any) -> tuple[Any, dict[str, CapturedWarning]]:
        with config_context(**self.config), each_fault_once(self.reported):
            if _process() == self.caller:  # a thread, whose warnings reach the user as they are
                return self.function(shared, task), {}
            with collect_warnings(show=False) as notices:
                return self.function(shared, task), notices


def uses_dask() -> bool:
    return _on_dask_worker() or _dask_client() is not None


def off_dask() -> AbstractContextManager[object]:
    """Keep scikit-learn's inner loops in this process, which under Dask ``n_jobs=1`` does not."""
    return parallel_config(backend="sequential") if uses_dask() else nullcontext()


def _dask_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    return getattr(get_active_backend()[0], "client", None)


def _on_dask_worker() -> bool:
    try:
        sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return False
    return True
