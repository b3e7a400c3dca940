"""The one way in which loops are compiled. Numba is imported when the first of them is called."""

import multiprocessing
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from typing import Any

import numpy as np

_IMPORT_LOCK = threading.Lock()


def compiled(function: Callable[..., Any], reorder: bool = False) -> Callable[..., Any]:
    """Compile on first use, without the interpreter lock, and keep the result on disk."""
    return update_wrapper(_Loop(function, reorder), function)


class _Loop:
    """Stands for Numba's dispatcher, in Python and in other compiled loops."""

    def __init__(self, function: Callable[..., Any], reorder: bool) -> None:
        self._function, self._reorder = function, reorder

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._dispatcher(*args, **kwargs)

    def __reduce__(self) -> str:
        return self._function.__qualname__  # pickled by name, as a function is

    @property
    def _numba_type_(self) -> Any:
        return self._dispatcher._numba_type_

    @cached_property
    def _dispatcher(self) -> Any:
        with _IMPORT_LOCK:  # Numba's modules import each other, which fails in two threads at once
            import numba

        liberties = {"contract", "reassoc"} if self._reorder else {"contract"}
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": liberties}
        dispatcher: Any = numba.njit(**options)(self._function)
        if dispatcher is self._function:  # NUMBA_DISABLE_JIT is set
            return dispatcher
        with suppress(RuntimeError, OSError):  # neither the package nor the home folder is writable
            dispatcher.enable_caching()
        dispatcher._cache = _OptionalCache(dispatcher._cache)
        return dispatcher


class _OptionalCache:
    """Numba's cache of one loop. If it is damaged or cannot be written, the loop is compiled."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, *args: Any) -> Any:
        found = None
        try:
            found = self._inner.load_overload(*args)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._forget()
        if found is None:
            _announce()
        return found

    def save_overload(self, *args: Any) -> None:
        try:
            self._inner.save_overload(*args)
        except (OSError, EOFError, pickle.UnpicklingError):
            # The index is written first, and might now point to the code of an older version.
            self._forget()

    def _forget(self) -> None:
        with suppress(OSError, AttributeError):
            Path(self._inner._cache_file._index_path).unlink()


@cache
def _announce() -> None:
    """Explain the wait once. Worker processes stay silent, or each would repeat it."""
    if multiprocessing.parent_process() is None and sys.stderr is not None:
        with suppress(OSError, ValueError):  # stderr may be closed, or on the full disk
            sys.stderr.write(
                "skeeg is compiling its loops for this machine, which takes some seconds. They "
                "are kept on disk if possible, so that later runs start sooner.\n"
            )


@partial(compiled, reorder=True)
def total(values: np.ndarray) -> float:
    """A sum in double precision, free to add in the order that vectorises."""
    result = 0.0
    for k in range(len(values)):
        result += values[k]
    return result
