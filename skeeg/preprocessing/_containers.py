"""Handing cleaned signals back in the kind of container that they came in."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from skeeg._data.frame_input import split_labels
from skeeg._data.samples import is_epochs

_REFERENCED = ("eeg", "ecog", "seeg", "dbs")


def is_batch(X: Any) -> bool:
    """Whether X is one block of samples, and not a list of separate ones."""
    if isinstance(X, list | tuple):
        return False
    return is_epochs(X) or np.ndim(X) > 1


def listed_like(X: Any, samples: list[Any]) -> Any:
    """The samples as a list or, if X is a pandas Series, as one with its index."""
    if not hasattr(X, "iloc"):
        return samples
    column = np.fromiter(samples, dtype=object, count=len(samples))
    return type(X)(column, index=X.index, name=X.name)


def refilled(container: Any, data: np.ndarray, bad: Sequence[str]) -> Any:
    """A copy of a batch or a sample, with ``data`` (n_samples, n_epochs, ...) as its signals.

    In MNE's epochs, the channels ``bad`` are marked so.
    """
    if is_epochs(container):
        epochs = container.copy()
        epochs.info["bads"] = list(dict.fromkeys([*epochs.info["bads"], *bad]))
        with sys.modules["mne"].use_log_level("error"):
            signals = data.reshape(-1, *data.shape[2:])
            everything = np.arange(data.shape[2])
            return epochs.load_data().apply_function(
                lambda _: signals, everything, channel_wise=False
            )
    values, labels = split_labels(container)
    data = data.reshape(np.shape(values))
    if labels is None:
        return data
    if hasattr(values, "dims"):
        return values.copy(data=data)
    frame = sys.modules["pandas"].DataFrame
    if isinstance(values, list):
        return [frame(epoch, index=list(labels)) for epoch in data]
    return frame(data, index=values.index, columns=values.columns)


def by_type(
    sample: Any, channels: list[int], picks: Sequence[int]
) -> Iterator[tuple[bool, list[int]]]:
    """Channels of one unit each, which alone can be compared, and whether they have a reference."""
    if not is_epochs(sample):
        yield True, channels
        return
    types = sample.get_channel_types()
    for kind in dict.fromkeys(types[picks[at]] for at in channels):
        yield kind in _REFERENCED, [at for at in channels if types[picks[at]] == kind]
