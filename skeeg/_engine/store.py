"""The feature store, which sees to it that no row is computed twice.

A row is known by two keys: one of its estimator's settings, and one of its sample (see `keys`).
The store has two tiers with the same keys. The one here is in memory, and lasts for one evaluation
or one call of a union. The one in `disk_store` is used where ``memory=`` names a folder.
"""

import threading
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from skeeg._engine.workers import Workers
from skeeg._utils.context import set_within

MAX_BYTES = 2**31

_current: ContextVar["FeatureStore | None"] = ContextVar("store", default=None)
_lock = threading.Lock()


class _SettingRows(NamedTuple):
    """One setting's rows in one array, which joblib can share between processes."""

    features: np.ndarray
    flags: np.ndarray
    place_of: dict[str, int]


class FeatureStore:
    """The tier in memory."""

    def __init__(self, n_jobs: int | None = 1) -> None:
        self.n_bytes = 0
        self.workers = Workers.of(n_jobs)  # for estimators that have none of their own
        self._rows: dict[str, _SettingRows] = {}

    def get(
        self, settings: str, keys: list[str], features: np.ndarray | None, flags: np.ndarray
    ) -> np.ndarray:
        """Copy the rows that are here into ``features`` and ``flags``. Mark those that are not."""
        rows = self._rows.get(settings)
        # Rows of the wrong width are a faulty kernel's. To compute them again names the fault.
        if rows is None or (features is not None and features.shape[1] != rows.features.shape[1]):
            return np.ones(len(keys), dtype=bool)
        places = np.array([rows.place_of.get(key, -1) for key in keys])
        # The missing ones get the last row for now, which is faster than leaving them out.
        if features is not None:
            rows.features.take(places, axis=0, out=features, mode="wrap")
        rows.flags.take(places, out=flags, mode="wrap")
        return places < 0

    def put(self, settings: str, keys: list[str], features: np.ndarray, flags: np.ndarray) -> None:
        """Take over the arrays. The caller sees to it that they fit in `free_bytes`."""
        with _lock:
            self.n_bytes += features.nbytes
            place_of = {}
            if settings in self._rows:
                earlier = self._rows[settings]
                features = np.concatenate([earlier.features, features])
                flags = np.concatenate([earlier.flags, flags])
                place_of = dict(earlier.place_of)  # other threads may be reading the earlier one
            place_of.update(zip(keys, range(len(flags) - len(keys), len(flags)), strict=True))
            self._rows[settings] = _SettingRows(features, flags, place_of)

    @property
    def free_bytes(self) -> int:
        return MAX_BYTES - self.n_bytes

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"workers": Workers(), "_rows": dict(self._rows)}


def current_store() -> FeatureStore | None:
    return _current.get()


def using(store: FeatureStore | None) -> AbstractContextManager[None]:
    """Have every estimator that this thread calls look in this store first, or in none."""
    return set_within(_current, store)
