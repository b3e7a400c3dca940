"""What every format is read into, and the helpers that the readers share."""

import inspect
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from skeeg._core.optional import require

_MNE_LOG_LEVEL = threading.RLock()


class Mark(NamedTuple):
    """An annotation, in seconds from the first sample."""

    onset: float
    duration: float
    name: str


@dataclass
class Channels:
    """The channels chosen from a file."""

    picks: list[int]  # positions in the file
    names: list[str]  # harmonised, one for each pick
    eeg: list[str]  # harmonised names of all the file's EEG, picked or not
    not_eeg: list[str]  # the file's own labels of the rest


@dataclass
class Signal:
    """A continuous recording in volts, of shape (n_channels, n_times)."""

    data: np.ndarray
    sfreq: float
    channels: Channels
    marks: list[Mark] = field(default_factory=list)
    bads: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was inferred rather than stated


def marks_of(annotations: Any, first_time: float = 0.0) -> list[Mark]:
    """Convert ``mne.Annotations``, whose onsets include a FIF file's first sample."""
    parts = annotations.onset, np.nan_to_num(annotations.duration), annotations.description
    return [Mark(float(t - first_time), float(d), str(n)) for t, d, n in zip(*parts, strict=True)]


def breaks_at(samples: Iterable[int], sfreq: float) -> list[Mark]:
    """Mark the samples that do not follow on from the one before."""
    return [Mark(sample / sfreq, 0.0, "boundary") for sample in samples]


def runs(mask: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of True, of shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


@contextmanager
def quiet_mne(level: str = "error") -> Iterator[Any]:
    """Give the ``mne`` module, silenced. Its log level is global, so threads take turns."""
    mne = require("mne", "io")
    with _MNE_LOG_LEVEL, mne.use_log_level(level):
        yield mne


def warn(message: str) -> None:
    """Warn at the line of the user's code that called skeeg."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("skeeg."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
