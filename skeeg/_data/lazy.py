"""A sample that stays on disk until a worker needs it."""

import threading
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

_KEPT_BYTES = 2**26
# Fills an epoch that is no sample now and would be refused as one, so that no row of it is cached.
WITHHELD = np.inf
WHOLE_EPOCHS = "whole epochs"  # stands among the channels in a recording's marks


class Source(Protocol):
    """A small, hashable, picklable recipe for one file's epochs; ``str`` gives its path."""

    @property
    def onsets(self) -> tuple[float, ...]:
        """Where in the file each epoch starts, in seconds."""

    def read(self) -> np.ndarray:
        """Return the epochs as they are on disk now: (n_epochs, n_channels, n_times)."""

    def stamp(self) -> str:
        """Return a key that changes whenever `read` might, without reading a signal."""


class _RecentFiles:
    """The epochs of the files read last: up to `_KEPT_BYTES` of them, or else a single file.

    Without them, loading a file's epochs one by one would read the whole file for each. They go
    with the last recording that refers to the file.
    """

    def __init__(self) -> None:
        self._files: dict[object, np.ndarray] = {}  # the most recently used comes last
        self._lock = threading.Lock()

    def read(self, source: Source) -> np.ndarray:
        key = source.stamp()  # taken first: a write during the read then outdates the entry
        with self._lock:
            data = self._files.pop(key, None)
        if data is None:
            data = source.read()
            weakref.finalize(source, self._files.pop, key, None)
        with self._lock:
            self._files[key] = data
            kept = list(self._files.items())
            size = sum(epochs.nbytes for _, epochs in kept)
            for oldest, epochs in kept[:-1]:
                if size > _KEPT_BYTES:
                    self._files.pop(oldest, None)
                    size -= epochs.nbytes
        return data


_RECENT = _RecentFiles()


@dataclass(frozen=True, repr=False)
class Recording:
    """A recording, or one of its epochs, that is read from disk each time it is used.

    `skeeg.io.load_cohort` makes these, and every estimator takes a list of them as ``X``.

    Attributes
    ----------
    ch_names : tuple of str
        The channels, in the order of the data.
    sfreq : float
        Sampling rate in Hz.
    n_epochs, n_times : int
        Epochs in the whole recording, and samples in each.
    epoch : int or None
        The one epoch that this stands for, or None for all of them.
    positions : dict of str to (float, float, float), or None
        Electrode positions in metres, in MNE's head frame, for the channels whose file has them.
    reference : str or None
        What ``reference=`` applied, or else what the file states: ``"average"``, ``"laplacian"``,
        ``"linked ears"``, ``"bipolar"`` or a site such as ``"Cz"``. None if neither.
    """

    source: Source
    ch_names: tuple[str, ...]
    sfreq: float
    n_epochs: int
    n_times: int
    epoch: int | None = None
    positions: Mapping[str, tuple[float, float, float]] | None = field(default=None, compare=False)
    reference: str | None = None
    # The channels that were flat or missing in a whole epoch when the cohort was loaded.
    _invalid: tuple[str, ...] = field(default=(), compare=False)
    # The channels that had marks then, each with its shares of removed and of ambiguous epochs.
    _marks: tuple[tuple[str, float, float], ...] | None = field(default=None, compare=False)
    _notched: bool = field(default=False, compare=False)  # so that no warning advises notch= again

    def load(self) -> np.ndarray:
        """Read the signals: (n_epochs, n_channels, n_times), one epoch if `epoch` is set."""
        if self.epoch is None:
            return self._read_all()
        return self._checked(_RECENT.read(self.source))[self.epoch : self.epoch + 1].copy()

    def _read_all(self) -> np.ndarray:
        return self._checked(self.source.read())

    def _checked(self, data: np.ndarray) -> np.ndarray:
        expected = (self.n_epochs, len(self.ch_names), self.n_times)
        # A whole recording may grow or shrink, but then a numbered epoch is no longer the same one.
        first_axis = 1 if self.epoch is None else 0
        if data.shape[first_axis:] != expected[first_axis:]:
            raise ValueError(
                f"{self.source} has changed: it gave epochs of shape {expected} and now gives "
                f"{data.shape}. Load the cohort again."
            )
        return data

    def __repr__(self) -> str:
        part = f"{self.n_epochs} epochs" if self.epoch is None else f"epoch {self.epoch}"
        return f"Recording({self.source}, {part}, {len(self.ch_names)} channels, {self.sfreq:g} Hz)"
