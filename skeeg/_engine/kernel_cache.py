"""Kernels that were built lately. To build one takes longer than to run it on one epoch."""

import threading
from collections.abc import Callable
from copy import deepcopy
from typing import Any, TypeVar

import numpy as np

from skeeg._engine.keys import UNPICKLABLE, fingerprint

T = TypeVar("T")

_MOST_KEPT = 32
_LARGEST_ARRAY = 2**20  # bytes; a digest of more would cost what it saves
_PLAIN = (str, int, float, type(None), list, tuple, dict, np.generic, np.ndarray)

_kept: dict[tuple[type, str], Any] = {}  # the most recently used comes last
_lock = threading.Lock()


def cached_kernel(cls: type, state: dict[str, Any], build: Callable[[], T]) -> T:
    """What ``build`` gave for an equal state of this class, or else what it gives now."""
    key = _key(cls, state)
    if key is None:
        return build()
    with _lock:
        value = _kept.pop(key, None)
    if value is None:
        value = deepcopy(build())  # a copy shares no list or array that its builder could change
    with _lock:
        _kept[key] = value
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
    return value


def _key(cls: type, state: dict[str, Any]) -> tuple[type, str] | None:
    # A user's class may read more than its state, and an object may pickle less than it holds.
    if cls.__module__.split(".")[0] != "skeeg" or not all(
        isinstance(value, _PLAIN) and getattr(value, "nbytes", 0) <= _LARGEST_ARRAY
        for value in state.values()
    ):
        return None
    try:
        return cls, fingerprint(state)
    except UNPICKLABLE:  # a list of anything at all, which building will refuse in better words
        return None
