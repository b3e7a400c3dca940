"""Keeping the cache within its size limit."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_DISK_BLOCK = 4096  # the least that a file takes
_DEFAULT_GB = 5.0
_TRIMMED_SHARE = 0.8  # of the limit, so that the next rows fit without another trim
_UNCHECKED_SHARE = 0.02  # of the limit: what a process may write between two looks at the size

_unchecked: dict[Path, float] = {}  # for each root, the bytes that may still be written unchecked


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
    _unchecked[root] = share if allowance < 0 else allowance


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
