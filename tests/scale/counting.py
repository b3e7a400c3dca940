"""Recordings and a cleaning step that write down what is done to them, in any process."""

import os
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from skeeg._data.lazy import Recording
from skeeg._data.samples import is_epochs, read_samples
from skeeg._engine.keyed_samples import SampleStep
from tests.helpers import NAMES, SFREQ, signals


@dataclass(frozen=True)
class Log:
    path: Path

    def write(self, entry):
        with self.path.open("a") as file:
            file.write(f"{entry}\n")

    def counts(self):
        """How often each entry was written since the last call."""
        lines = self.path.read_text().split() if self.path.exists() else []
        self.path.unlink(missing_ok=True)
        return Counter(lines)


@dataclass(frozen=True)
class LoggedFile:
    path: Path
    log: Log
    onsets: tuple = ()

    def stamp(self):
        return f"{self.path} {os.stat(self.path).st_mtime_ns}"  # noqa: PTH116

    def read(self):
        self.log.write(self.path.name)
        return np.load(self.path)

    def __str__(self):
        return str(self.path)


def lazy_cohort(folder, n_people=8, n_epochs=3, level="recording"):
    """X, y, groups, and the log of reads."""
    log, X = Log(folder / "reads.log"), []
    for person in range(n_people):
        np.save(path := folder / f"{person}.npy", signals(n_epochs, seed=person))
        source = LoggedFile(path, log, tuple(2.0 * np.arange(n_epochs)))
        X.append(Recording(source, tuple(NAMES), SFREQ, n_epochs, 200, _marks=()))
    groups = np.arange(n_people)
    if level == "epoch":
        X = [replace(recording, epoch=k) for recording in X for k in range(n_epochs)]
        groups = groups.repeat(n_epochs)
    return X, groups % 2, groups, log


@dataclass(frozen=True)
class _Clipped:
    source: object
    at: float

    def stamp(self):
        return f"{self.source.stamp()} {self.at}"

    def read(self):
        return np.tanh(self.source.read() / self.at)

    def __str__(self):
        return str(self.source)


class Clip(SampleStep):
    """Clips softly, at a level that depends on the shortest training epoch."""

    def __init__(self, at=3.0, log=None):
        self.at = at
        self.log = log

    def fit(self, X, y=None):
        self.at_ = self.at * min(stack.sample_shape[2] for stack in read_samples(X)) / 200
        return self

    def _transform(self, X):
        if self.log:
            self.log.write(f"{len(X)}-samples")
        return np.tanh(X / self.at_) if isinstance(X, np.ndarray) else self._each(X)

    def _each(self, X):
        def clip(x):
            if isinstance(x, Recording):
                return replace(x, source=_Clipped(x.source, self.at_))
            if is_epochs(x):
                return x.copy().apply_function(clip, picks="all", verbose="error")
            return np.tanh(x / self.at_)

        return [clip(x) for x in X]
