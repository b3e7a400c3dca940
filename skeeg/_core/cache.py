"""One file per computed row, named after everything that the row depends on."""

import io
import os
import pickle
import uuid
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import xxhash

from skeeg._core.batching import spans

_CHECKSUM_BYTES = 16


def digest(sample: np.ndarray, *selection: Any) -> str:
    """The key of a sample (n_epochs, n_channels, n_times), and of how it is read."""
    state = xxhash.xxh3_128(repr((sample.shape, sample.dtype.str, selection)).encode())
    for epoch in sample:
        for part in spans(len(epoch), epoch[0].nbytes):  # bounds the copy, if one is needed
            state.update(np.ascontiguousarray(epoch[part]).view(np.uint8).data)
    return state.hexdigest()


def fingerprint(*values: Any) -> str:
    """A digest of anything that can be pickled. Values that differ never share one."""
    pickler = pickle.Pickler(buffer := io.BytesIO(), protocol=4)
    pickler.fast = True  # so that it does not matter which equal values are one object
    pickler.dump(values)
    return xxhash.xxh3_128_hexdigest(buffer.getvalue())


@dataclass(frozen=True)
class RowCache:
    folder: str

    def load(self, key: str) -> np.ndarray | None:
        """The stored row, or None if it is absent, unreadable or damaged."""
        try:
            content = Path(self.folder, key).read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return np.frombuffer(payload, "<f8") if checksum == self._checksum(key, payload) else None

    def save(self, key: str, row: np.ndarray) -> None:
        payload = row.astype("<f8").tobytes()
        # Written aside and renamed, so that no reader ever sees half an entry.
        draft = Path(self.folder, f"{uuid.uuid4().hex}.tmp")
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(self._checksum(key, payload) + payload)
            draft.replace(draft.with_name(key))
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            warnings.warn(
                f"Cannot write to the cache in {self.folder} ({error.strerror}). "
                "The results are right, but will be computed again next time.",
                stacklevel=1,
            )

    def _checksum(self, key: str, payload: bytes) -> bytes:
        # Covers the name too, so that an entry copied to another's place is refused.
        return xxhash.xxh3_128_digest((Path(self.folder).name + key).encode() + payload)


def cache_root(memory: Any) -> Path | None:
    """Where rows are kept for the ``memory`` parameter: in reach of ``joblib.Memory.clear``."""
    location = memory.location if isinstance(memory, joblib.Memory) else memory
    if location is None:
        return None
    if not isinstance(location, str | os.PathLike):
        raise ValueError(f"memory={memory!r} must be None, a folder's path or a joblib.Memory.")
    return Path(location).expanduser().absolute() / "joblib" / "skeeg"


def open_cache(memory: Any, *settings: Any) -> RowCache | None:
    """The cache for rows computed with ``settings`` by this version of the code."""
    root = cache_root(memory)
    if root is None:
        return None
    return RowCache(str(root / joblib.hash((algorithm_version(), settings), hash_name="sha1")))


@cache
def algorithm_version() -> str:
    """A digest of the numerical code itself, which nobody can forget to raise."""
    package = Path(__file__).parents[1]
    libraries = [version(name) for name in ("numpy", "scipy", "PyWavelets", "numba")]
    state = xxhash.xxh3_128(repr(libraries).encode())
    for folder in ("_core", "_kernels"):
        for path in sorted((package / folder).glob("*.py")):
            state.update(path.read_bytes())
    return state.hexdigest()
