"""The epochs that loading a cohort made, kept so that their files need not be read again."""

import math
import os
import tempfile
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

_MOST_BYTES = 2**29


class _Entry(NamedTuple):
    recipe: object  # the options, and the versions of the files from before they were read
    position: int
    shape: tuple[int, ...]


class Spool:
    """A temporary file without a name, which goes with the last recording that refers to it.

    It takes no memory, and serves only the process that made it. What does not fit is not kept.
    """

    def __init__(self) -> None:
        self._entries: dict[Path, _Entry] = {}
        self._file: IO[bytes] | None = None
        self._size, self._process, self._lock = 0, os.getpid(), threading.Lock()

    def put(self, path: Path, recipe: object, epochs: np.ndarray) -> None:
        """Keep a file's epochs, in the place of any earlier ones."""
        self._entries.pop(path, None)
        if self._size + epochs.nbytes > _MOST_BYTES:
            return
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="skeeg-", buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            if self._file.write(np.ascontiguousarray(epochs).data) != epochs.nbytes:
                raise OSError("The disk is full.")
        except OSError:
            self._give_up()
            return
        self._entries[path] = _Entry(recipe, self._size, epochs.shape)
        self._size += epochs.nbytes

    def get(self, path: Path, recipe: object) -> np.ndarray | None:
        """Return a new array of the epochs, if they were made by this recipe."""
        entry = self._entries.get(path)
        # A forked process shares the position in the file, but not the lock.
        if entry is None or self._file is None or self._process != os.getpid():
            return None
        if entry.recipe != recipe:
            return None
        with self._lock, suppress(OSError, ValueError):
            self._file.seek(entry.position)
            return np.fromfile(self._file, float, math.prod(entry.shape)).reshape(entry.shape)
        return None

    def _give_up(self) -> None:
        """Free the space, which others need more, and keep nothing from now on."""
        self._entries, self._size = {}, _MOST_BYTES
        if self._file is not None:
            self._file.close()
