"""Rows kept in memory for as long as one evaluation, or one call of a union, lasts."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skeeg._engine.workers import Workers

STORE_BYTES = 2**31
# For rows that nobody foresaw. Some never recur, such as those of signals that a fold has changed.
UNFORESEEN_BYTES = 2**29

_current: ContextVar["FeatureStore | None"] = ContextVar("store", default=None)
_adding = threading.Lock()


@dataclass
class _Table:
    """One setting's rows in one array, which joblib can share between processes."""

    features: np.ndarray
    flags: np.ndarray
    index: dict[str, int] = field(default_factory=dict)


class FeatureStore:
    """Keyed as the cache on disk is, so a row is right for whoever finds it."""

    def __init__(self) -> None:
        self.free_bytes, self.free_unforeseen_bytes = STORE_BYTES, UNFORESEEN_BYTES
        self.told: set[str] = set()  # the flags that the user has been warned of
        self.workers = Workers()  # for estimators that have none of their own
        self._tables: dict[str, _Table] = {}

    def fill(
        self, settings: str, keys: list[str], features: np.ndarray | None, flags: np.ndarray
    ) -> np.ndarray:
        """Copy in the rows that are here, and return where the others belong."""
        table = self._tables.get(settings)
        # Rows of the wrong width are a faulty kernel's. To compute them again names the fault.
        if table is None or (features is not None and features.shape[1] != table.features.shape[1]):
            return np.ones(len(keys), dtype=bool)
        places = np.array([table.index.get(key, -1) for key in keys])
        # The others get the last row for now, which is faster than leaving them out.
        if features is not None:
            table.features.take(places, axis=0, out=features, mode="wrap")
        table.flags.take(places, out=flags, mode="wrap")
        return places < 0

    def add(
        self,
        settings: str,
        keys: list[str],
        features: np.ndarray,
        flags: np.ndarray,
        *,
        foreseen: bool,
    ) -> None:
        """Take over the arrays, if there is room for them."""
        with _adding:
            if not keys or features.nbytes > (
                self.free_bytes if foreseen else self.free_unforeseen_bytes
            ):
                return
            if foreseen:
                self.free_bytes -= features.nbytes
            else:
                self.free_unforeseen_bytes -= features.nbytes
            if (table := self._tables.get(settings)) is None:
                table = self._tables[settings] = _Table(features, flags)
            else:
                table.features = np.concatenate([table.features, features])
                table.flags = np.concatenate([table.flags, flags])
            end = len(table.features)
            table.index.update(zip(keys, range(end - len(keys), end), strict=True))

    def __getstate__(self) -> dict[str, Any]:
        with _adding:
            tables = {
                k: _Table(t.features, t.flags, dict(t.index)) for k, t in self._tables.items()
            }
        return vars(self) | {"workers": Workers(), "_tables": tables, "told": set(self.told)}


def current_store() -> FeatureStore | None:
    return _current.get()


@contextmanager
def using(store: FeatureStore | None) -> Iterator[None]:
    """Have every estimator that this thread calls look in this store first, or on none."""
    token = _current.set(store)
    try:
        yield
    finally:
        _current.reset(token)
