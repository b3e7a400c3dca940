"""A sample that stays on disk until a worker needs it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Source(Protocol):
    """A small, hashable, picklable recipe for one file's epochs; ``str`` gives its path."""

    @property
    def onsets(self) -> tuple[float, ...]:
        """Where in the file each epoch starts, in seconds."""

    def read(self) -> np.ndarray:
        """Return the epochs as they are on disk now: (n_epochs, n_channels, n_times)."""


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
    """

    source: Source
    ch_names: tuple[str, ...]
    sfreq: float
    n_epochs: int
    n_times: int
    epoch: int | None = None

    def load(self) -> np.ndarray:
        """Read the signals: (n_epochs, n_channels, n_times), one epoch if `epoch` is set."""
        data = self._read_all()
        return data if self.epoch is None else data[self.epoch : self.epoch + 1]

    def _read_all(self) -> np.ndarray:
        data = self.source.read()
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
