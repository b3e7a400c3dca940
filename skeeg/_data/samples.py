"""Reading X: every accepted container becomes a list of stacks of equally shaped samples."""

import sys
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skeeg._data.frame_input import Labels, split_labels
from skeeg._data.lazy import Recording
from skeeg._data.positions import Positions, first_known, measured_positions

_SHAPES = (
    "X must be epochs (n_epochs, n_channels, n_times), mne.Epochs, "
    "or a list of recordings, each of them one of those."
)
_BRAIN_CHANNELS = {"eeg", "csd", "ecog", "seeg", "dbs", "mag", "grad"}


@dataclass(frozen=True)
class Channels:
    """What MNE objects, lazy recordings and labelled arrays say about their own channels."""

    names: tuple[str, ...]
    brain: tuple[str, ...]
    bad: frozenset[str]
    sfreq: float | None  # None for a DataFrame or an xarray
    reference: str | None = None  # where a lazy recording states one
    positions: Positions = field(default_factory=dict, compare=False)
    notched: bool = field(default=False, compare=False)  # a lazy recording that is read with notch=


@dataclass(frozen=True)
class SampleBatch:
    """Samples of one shape that share an array or a file."""

    data: np.ndarray | Recording  # an array is (n_samples, n_epochs, n_channels, n_times)
    rows: np.ndarray  # where in X each sample stands
    channels: Channels | None = None
    epochs: tuple[int, ...] | None = None  # the file's epochs, where each is a sample
    # Set by alignment: the channels to use (None: all), and which of those are marked bad.
    picks: tuple[int, ...] | None = None
    marked_bad: tuple[int, ...] = ()

    @property
    def sample_shape(self) -> tuple[int, int, int]:
        """(n_epochs, n_channels, n_times) of each sample."""
        if isinstance(self.data, Recording):
            n_epochs = self.data.n_epochs if self.epochs is None else 1
            return n_epochs, len(self.data.ch_names), self.data.n_times
        return self.data.shape[1], self.data.shape[2], self.data.shape[3]

    def load(self) -> np.ndarray:
        if not isinstance(self.data, Recording):
            return self.data
        data = self.data._read_all()
        return data[None] if self.epochs is None else data[list(self.epochs), None]

    def with_signals(self) -> list["SampleBatch"]:
        """The same samples in batches that can `load`. An evaluation's stand-ins cannot."""
        return [self]

    @property
    def file(self) -> str:
        """The path that the samples are read from; empty if they are in memory."""
        return str(self.data.source) if isinstance(self.data, Recording) else ""

    def describe(self, position: int = 0) -> str:
        """How a message refers to one of the samples."""
        where = f" ({self.file})" if self.file else ""
        return f"sample {self.rows[position]}{where}"


def read_samples(X: Any) -> list[SampleBatch]:
    """Describe the samples of X without copying an array or reading a file."""
    if hasattr(X, "_stacks"):  # an evaluation's stand-in for X, which knows its samples already
        return list(X._stacks)
    _refuse_raw(X)
    if is_epochs(X):
        data, channels = _read_epochs(X)
        return [_stack(data[:, None], np.arange(len(data)), channels)]
    if isinstance(X, Recording):
        raise ValueError("X is a single Recording. Put it in a list: [X].")
    if not isinstance(X, list | tuple):
        values, labels = split_labels(X)
        array = values if isinstance(values, np.ndarray) else np.asarray(values)
        if array.dtype != object or array.ndim != 1:
            return [_read_array(array, type(X).__name__, labels)]
        X = list(array)
    if not X:
        raise ValueError(f"X has no samples. {_SHAPES}")
    return _read_list(X)


def count_samples(stacks: list[SampleBatch]) -> int:
    return sum(len(stack.rows) for stack in stacks)


def positions_in(stacks: list[SampleBatch]) -> dict[str, np.ndarray]:
    """The electrode positions of the first sample that has any."""
    return first_known(stack.channels.positions for stack in stacks if stack.channels)


def is_epochs(value: Any) -> bool:
    # An MNE object cannot exist unless MNE is imported, so there is no need to import it here.
    return "mne" in sys.modules and isinstance(value, sys.modules["mne"].BaseEpochs)


def _refuse_raw(value: Any) -> None:
    if "mne" in sys.modules and isinstance(value, sys.modules["mne"].io.BaseRaw):
        raise ValueError(
            "Got a continuous mne Raw, but epochs are needed. Cut it with "
            "mne.make_fixed_length_epochs(raw, duration=4.0), or use skeeg.io.read_epochs."
        )


def _read_array(array: np.ndarray, kind: str, labels: Labels | None) -> SampleBatch:
    if array.ndim == 2:
        one = "[X]" if labels else "X[np.newaxis]"
        raise ValueError(
            f"X is 2-D with shape {array.shape}, and 3 or 4 dimensions are needed. {_SHAPES} "
            f"If this is one epoch (n_channels, n_times), pass {one}."
        )
    if array.ndim not in (3, 4):
        raise ValueError(f"X is a {kind} of shape {array.shape}. {_SHAPES}")
    array = _numeric(array)
    data = array[:, None] if array.ndim == 3 else array
    return _stack(data, np.arange(len(array)), _labelled_channels(labels))


def _read_list(samples: list[Any] | tuple[Any, ...]) -> list[SampleBatch]:
    stacks = []
    by_file: dict[Recording, list[tuple[int, int]]] = {}
    for row, sample in enumerate(samples):
        _refuse_raw(sample)
        if isinstance(sample, Recording):
            if sample.epoch is None:
                stacks.append(SampleBatch(sample, np.array([row]), _lazy_channels(sample)))
            else:  # gathered so that each file is read once, in whatever order its epochs come
                by_file.setdefault(replace(sample, epoch=0), []).append((row, sample.epoch))
        elif is_epochs(sample):
            data, channels = _read_epochs(sample)
            stacks.append(_stack(data[None], np.array([row]), channels))
        else:
            stacks.append(_read_sample(sample, row))
    for recording, members in by_file.items():
        rows, epochs = zip(*members, strict=True)
        stacks.append(SampleBatch(recording, np.array(rows), _lazy_channels(recording), epochs))
    return sorted(stacks, key=lambda stack: stack.rows[0])


def _read_sample(sample: Any, row: int) -> SampleBatch:
    try:
        values, labels = split_labels(sample)
        masked = isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values))
        array = _numeric(np.ma.stack(values) if masked else np.asanyarray(values))
    except ValueError as error:
        raise ValueError(f"Cannot read sample {row} as an array: {error} {_SHAPES}") from error
    if array.ndim not in (2, 3):
        raise ValueError(
            f"Sample {row} has shape {array.shape}, but must be an epoch (n_channels, n_times) or "
            "a recording (n_epochs, n_channels, n_times). If X is one 2-D epoch, pass [X]."
        )
    data = array[None, None] if array.ndim == 2 else array[None]
    return _stack(data, np.array([row]), _labelled_channels(labels))


def _numeric(array: np.ndarray) -> np.ndarray:
    if array.dtype == object:
        try:
            array = array.astype(float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"Signals must be real numbers ({error}).") from error
    if array.dtype.kind not in "iuf":
        raise ValueError(f"Signals must be real numbers, not {array.dtype}.")
    if isinstance(array, np.ma.MaskedArray):
        return np.ma.filled(array.astype(float), np.nan)
    return np.asarray(array)


def _stack(data: np.ndarray, rows: np.ndarray, channels: Channels | None = None) -> SampleBatch:
    if not len(rows):
        raise ValueError(f"X has no samples. {_SHAPES}")
    if not data.size:
        raise ValueError(
            f"Sample {rows[0]} is empty: its (n_epochs, n_channels, n_times) is {data.shape[1:]}. "
            "Leave it out of X."
        )
    return SampleBatch(data, rows, channels)


def _read_epochs(epochs: Any) -> tuple[np.ndarray, Channels]:
    if not epochs.preload:
        # Loading drops rejected epochs in place, and the caller's object must not change.
        epochs = epochs.copy()
        epochs.drop_bad(verbose="error")  # in MNE 1.10, a second call returns None
    names = tuple(epochs.ch_names)
    kinds = epochs.get_channel_types()
    brain = tuple(name for name, kind in zip(names, kinds, strict=True) if kind in _BRAIN_CHANNELS)
    bad, sfreq = frozenset(epochs.info["bads"]), float(epochs.info["sfreq"])
    channels = Channels(names, brain, bad, sfreq, positions=measured_positions(epochs))
    return _numeric(epochs.get_data(copy=False, verbose="error")), channels


def _labelled_channels(labels: Labels | None) -> Channels | None:
    return Channels(labels, labels, frozenset(), None) if labels else None


def _lazy_channels(recording: Recording) -> Channels:
    names, positions = tuple(recording.ch_names), measured_positions(recording)
    stated = recording.sfreq, recording.reference, positions, recording._notched
    return Channels(names, names, frozenset(), *stated)
