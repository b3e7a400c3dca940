"""Finding a recording's files, telling when they change, and presenting them to MNE."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import lru_cache, wraps
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from skeeg._utils.context import set_within

T = TypeVar("T")
# How far apart two writes can be and still get one time stamp, in nanoseconds.
_FINE_TICK, _COARSE_TICK = 20_000_000, 2_020_000_000
_STAGED: ContextVar[ExitStack] = ContextVar("staged")


def version_of(path: Path) -> tuple[int, ...]:
    """Return numbers that any later write to the file changes; none if it is absent.

    A file system's clock moves in ticks, so a rewrite of the same size within one tick would pass
    unseen. For a file that new, this waits until the tick is over.
    """
    try:
        status = path.stat()
        written = status.st_mtime_ns, status.st_ctime_ns
        tick = _FINE_TICK if status.st_ctime_ns % 10**9 else _COARSE_TICK
        now = time.time_ns()
        if waits := [moment + tick - now for moment in written if abs(now - moment) < tick]:
            time.sleep(max(waits) / 1e9)
            status = path.stat()
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def once_per_version(read: Callable[[Path], T]) -> Callable[[Path], T]:
    """Remember a small result for as long as the file stays as it is."""
    remembered = lru_cache(maxsize=4096)(lambda path, version: read(path))
    return wraps(read)(lambda path: remembered(path, version_of(path)))


def names_in(folder: Path) -> list[str]:
    """List a folder, which may be absent or closed to us."""
    try:
        return sorted(os.listdir(folder))  # noqa: PTH208 (much quicker than making paths)
    except OSError:
        return []


def beside(path: Path, *names: str) -> Path | None:
    """Return the first of the named files that lies in the same folder, in any case."""
    for name in filter(None, names):
        if (path.parent / name).is_file():
            return path.parent / name
        for other in names_in(path.parent):
            if other.casefold() == name.casefold():
                return path.parent / other
    return None


def companion(path: Path, named: str, suffixes: tuple[str, ...], notes: list[str]) -> Path:
    """Find the file that a header names, or else the one that was renamed along with it."""
    if found := beside(path, named, PureWindowsPath(named).name):
        return found
    if found := beside(path, *(path.stem + suffix for suffix in suffixes)):
        notes.append(f"the header names a {suffixes[0]} file that was renamed along with it")
        return found
    raise FileNotFoundError(
        f"Its header names {named!r}, which is not in the folder. Add that file, or if it was "
        f"renamed, call it {path.stem}{suffixes[0]}."
    )


def head(path: Path, size: int) -> bytes:
    """Return the first bytes of a file, or as many as it has."""
    with path.open("rb") as file:
        return file.read(size)


def tail(path: Path, start: int) -> bytes:
    """Return the bytes of a file from a position on."""
    with path.open("rb") as file:
        file.seek(start)
        return file.read()


def check_length(path: Path, promised: int, what: str = "it") -> None:
    """Refuse a file that is shorter than its header says."""
    if (size := path.stat().st_size) < promised:
        raise ValueError(
            f"{what} is truncated: the header promises {promised} bytes and the file has {size}. "
            "Copy or export it again."
        )


def check_width(path: Path, promised: int) -> None:
    """Refuse a data file of 16-bit samples that is just as long as 32-bit ones would make it."""
    if path.stat().st_size == 2 * promised:
        raise ValueError(
            f"its data file {path.name} is exactly twice as long as the header says, so its "
            "samples may have 32 bits and not 16. Correct the header, or export it again."
        )


def check_whole_samples(path: Path, sample_bytes: int) -> None:
    """Refuse a data file, of which no header gives the length, that ends within a sample."""
    size = path.stat().st_size
    if not size or size % sample_bytes:
        raise ValueError(
            f"its data file {path.name} is truncated or belongs to another header: its {size} "
            f"bytes are no whole number of samples of {sample_bytes} bytes. Copy it again."
        )


@contextmanager
def staging() -> Iterator[None]:
    """Keep the folders that `staged` makes for as long as samples are read from them."""
    with ExitStack() as folders, set_within(_STAGED, folders):
        yield


def staged(files: Mapping[str, Path | bytes | None]) -> Path:
    """Give the first of these files in a temporary folder that holds them under these names.

    MNE's readers insist on the case of a suffix, and stop at header fields that skeeg has no use
    for. So they get links to the data, and headers that hold only what is needed.
    """
    first, given = next(iter(files.values())), {n: f for n, f in files.items() if f is not None}
    if isinstance(first, Path) and all(file == first.parent / n for n, file in given.items()):
        return first  # they are as MNE wants them
    temporary = tempfile.TemporaryDirectory(prefix="skeeg-", ignore_cleanup_errors=True)
    folder = _STAGED.get().enter_context(temporary)
    for name, source in given.items():
        if isinstance(source, bytes):
            Path(folder, name).write_bytes(source)
        else:
            _link(source.absolute(), Path(folder, name))
    return Path(folder, next(iter(files)))


def _link(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source, target_is_directory=source.is_dir())
    except OSError:  # Windows allows links only to some users
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, target)
