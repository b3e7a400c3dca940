"""The feature store's tier on disk: a file for each row, named after all that it depends on."""

import math
import os
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pywt
import scipy
import xxhash

from skeeg._engine.keys import fingerprint
from skeeg._utils.code_version import digest_of
from skeeg._utils.notices import warn
from skeeg.exceptions import SkeegWarning

if sys.platform != "win32":
    import fcntl

_CODE = digest_of("_utils", "_data", "_engine", "_signal", "_kernels", "_estimators")
_NUMBA = version("numba")  # which is imported only on use
_CHECKSUM_BYTES = 16
_DISK_BLOCK = 4096  # the least that a file takes
_DEFAULT_GB = 5.0
_TRIMMED_SHARE = 0.8  # of the limit, so that the next rows fit without another trim
_UNCHECKED_SHARE = 0.02  # of the limit: what a process may write between two looks at the size

_unchecked: dict[Path, float] = {}  # for each root, the bytes that may still be written unchecked


@dataclass(frozen=True)
class DiskStore:
    """The rows of one feature setting. ``limit`` is for all the settings' folders together."""

    folder: Path
    limit: float

    def get(self, key: str) -> np.ndarray | None:
        """The stored row, or None if it is absent, unreadable or damaged."""
        path = self.folder / key
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != self._checksum(key, payload):
            return None
        with suppress(OSError):
            mark_used(path)
        return np.frombuffer(payload, "<f8")

    def put(self, key: str, row: np.ndarray) -> None:
        payload = row.astype("<f8").tobytes()
        # Written aside and renamed, so that no reader ever sees half an entry.
        draft = self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):  # another process has just trimmed the cache
                draft.write_bytes(self._checksum(key, payload) + payload)
                mark_used(draft)
                draft.replace(self.folder / key)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            warn(
                f"Cannot write to the cache in {self.folder.parent} ({error.strerror}). "
                "The results are right, but will be computed again next time.",
                SkeegWarning,
            )
            return
        keep_within(self.folder.parent, self.limit, _CHECKSUM_BYTES + len(payload))

    @contextmanager
    def claim(self, key: str) -> Iterator[bool]:
        """Say that this worker is computing ``key``. Yields False if another one is already.

        The system lifts the lock when its holder dies. Without locks, work is merely repeated.
        """
        path, free = self.folder / f"{key}.lock", True
        with ExitStack() as held:
            try:
                if sys.platform != "win32":
                    self.folder.mkdir(parents=True, exist_ok=True)
                    fcntl.flock(held.enter_context(path.open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
                    held.callback(remove, path)
            except OSError as error:
                free = not isinstance(error, BlockingIOError)
            yield free

    def _checksum(self, key: str, payload: bytes) -> bytes:
        # Covers the name too, so that an entry copied to another's place is refused.
        return xxhash.xxh3_128_digest((self.folder.name + key).encode() + payload)


def cache_root(memory: Any) -> Path | None:
    """Where rows are kept for the ``memory`` parameter: in reach of ``joblib.Memory.clear``."""
    location = memory.location if isinstance(memory, joblib.Memory) else memory
    if location is None:
        return None
    if not isinstance(location, str | os.PathLike):
        raise ValueError(f"memory={memory!r} must be None, a folder's path or a joblib.Memory.")
    return Path(location).expanduser().absolute() / "joblib" / "skeeg"


def open_cache(memory: Any, settings: str | None) -> DiskStore | None:
    """The cache for rows computed with ``settings`` by this version of the code."""
    root = cache_root(memory)
    if root is None or settings is None:
        return None
    return DiskStore(root / fingerprint(algorithm_version(), settings), size_limit())


def algorithm_version() -> str:
    """A digest of the code that computes rows, and of the libraries under it, as they run."""
    return fingerprint(_CODE, _NUMBA, [library.__version__ for library in (np, scipy, pywt)])


def size_limit() -> float:
    text = os.environ.get("SKEEG_CACHE_GB") or _DEFAULT_GB
    with suppress(ValueError):
        if float(text) > 0:
            return min(float(text), 1e9) * 1e9
    raise ValueError(
        f"The environment variable SKEEG_CACHE_GB is {text!r}, but must be a positive number of "
        "gigabytes, or inf for no limit."
    )


def keep_within(root: Path, limit: float, n_bytes: int) -> None:
    """Note that a row was written, and now and then look at the size of the whole cache."""
    share = _UNCHECKED_SHARE * limit
    allowance = min(_unchecked.get(root, 0), share) - _on_disk(n_bytes)
    if allowance < 0:
        _trim(root, limit - share)
        allowance = share
    _unchecked[root] = allowance


def _trim(root: Path, limit: float) -> None:
    """If the cache is above its limit, delete the rows that have gone unused for longest."""
    with suppress(OSError):
        folders = [path for path in root.iterdir() if path.is_dir()]
        if sum(map(_folder_bytes, folders)) <= limit:
            return
        entries = sorted(entry for folder in folders for entry in _entries(folder))
        excess = sum(size for _, size, _ in entries) - _TRIMMED_SHARE * limit
        for _, size, path in entries:
            if excess <= 0:
                break
            remove(Path(path))
            excess -= size
        for folder in folders:
            with suppress(OSError):
                folder.rmdir()  # only if it is empty


def _folder_bytes(folder: Path) -> int:
    """A setting's rows are all of one size, so a few of them say it."""
    with suppress(OSError):
        names = os.listdir(folder)  # noqa: PTH208 - many times as fast as iterdir
        sizes = (size for (_, size, _), _ in zip(_entries(folder), range(8), strict=False))
        return len(names) * max(sizes, default=0)
    return 0


def _entries(folder: Path) -> Iterator[tuple[int, int, str]]:
    """Each file's last use, size and path. Other processes may be deleting them meanwhile."""
    with suppress(OSError), os.scandir(folder) as listing:
        for entry in listing:
            with suppress(OSError):
                status = entry.stat()
                yield status.st_mtime_ns, _on_disk(status.st_size), entry.path


def _on_disk(n_bytes: int) -> int:
    return _DISK_BLOCK * math.ceil(n_bytes / _DISK_BLOCK)


def mark_used(path: Path) -> None:
    now = time.time_ns()  # finer than the file system's own clock
    os.utime(path, ns=(now, now))


def remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
