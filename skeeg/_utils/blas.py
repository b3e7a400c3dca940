"""Keeping BLAS to one thread, so that ``n_jobs`` alone sets the load and never the rounding."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_users: list[None] = []
_before: dict[Any, int] = {}


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """The limit is one for the whole process, so only the last thread to leave lifts it."""
    with _lock:
        _users.append(None)
        for library in _libraries():
            if (count := library.get_num_threads()) not in (1, None):
                _before.setdefault(library, count)
                _set_threads(library, 1)
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            while _before and not _users:
                library, count = _before.popitem()
                if library.get_num_threads() == 1:  # else somebody has chosen a number since
                    _set_threads(library, count)


def _set_threads(library: Any, count: int) -> None:
    # Newer threadpoolctl ignores every thread but the one that first set OpenBLAS's limit.
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(count)
    release(force=False)


@cache
def _libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers
