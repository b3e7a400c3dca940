"""Features from the same amount of signal, whatever a recording's label."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from skeeg._data.block import Block
from skeeg._data.lengths import length_gap, sample_lengths
from skeeg._data.samples import SampleBatch, count_samples
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.introspection import depends_on_length
from skeeg._estimators.walk import inner_models, steps_of
from skeeg._utils.notices import warn
from skeeg.exceptions import StudyDesignWarning
from skeeg.stats._tables import means_by

_BATCH_BYTES = 2**27  # of signals that are read from disk and held at once
_LEAST_KEPT = 0.25  # of the median recording, below which cutting is worth a warning


@dataclass(frozen=True)
class _Described:
    """Samples that `read_samples` takes as they are."""

    _stacks: list[SampleBatch]


def signal_readers(estimator: Any) -> list[ConnectivityTransformer]:
    """The estimators that get the samples; none unless all of them are skeeg's own."""
    _, first = (steps_of(estimator) or [("", None)])[0]
    if isinstance(first, ConnectivityTransformer):
        return [first]
    parts = [signal_readers(part) for part in inner_models(first)]
    return [reader for part in parts for reader in part if all(parts)]


def at_equal_lengths(
    fitted: Any, X: Any, stacks: list[SampleBatch], labels: np.ndarray
) -> tuple[Any, str]:
    """The features, and a sentence on what had to be done to the recordings."""
    if not depends_on_length(fitted, stacks):
        return fitted.transform(X), ""
    readers, lengths, notes = signal_readers(fitted), sample_lengths(stacks), []
    shapes = np.array([stack.sample_shape[::2] for stack in stacks])
    cut = length_gap(lengths, labels) is not None
    size = shapes.min(axis=0) if cut else shapes.max(axis=0)
    if cut:
        rate = readers[0].sfreq_
        kept = f"{size.prod() / rate:g} s" if rate else f"{size.prod()} samples"
        notes.append(f"Recordings differ in length, so only the first {kept} of each are used.")
        if size.prod() < _LEAST_KEPT * np.median(lengths):
            warn(
                f"{notes[0]} That is {size.prod() / np.median(lengths):.0%} of a typical one. "
                f"Leave out the shortest, such as sample {lengths.argmin()}.",
                StudyDesignWarning,
            )
    by_epoch = any(_valid_epochs_differ(reader, stacks, size, labels) for reader in readers)
    if by_epoch and all(_takes_one_epoch(reader, shapes[:, 1].min()) for reader in readers):
        notes.append("Valid epochs differ in number, so features are means over single epochs.")
    elif by_epoch:
        by_epoch = False
        warn(
            "The labels differ in their number of valid epochs. Coupling is overestimated in short "
            "recordings, so they can differ by that alone. Use longer epochs and "
            "pooling='trimmed', or a measure without that bias, such as 'ppc'.",
            StudyDesignWarning,
        )
    if not notes:
        return fitted.transform(X), ""
    rows, values = [], []
    for batch, origins in _batches(stacks, size, by_epoch):
        try:
            values.append(np.asarray(fitted.transform(_Described(batch)), dtype=float))
        except ValueError as error:
            error.add_note(f"{' '.join(notes)} Samples are counted among rows {origins} of X.")
            raise
        rows.append(origins)
    return means_by(np.vstack(values), np.concatenate(rows), len(labels)), " ".join(notes)


def _valid_epochs_differ(
    reader: ConnectivityTransformer, stacks: list[SampleBatch], size: np.ndarray, labels: np.ndarray
) -> bool:
    """Whether the labels lose unequal shares of any channel. A channel that is all lost is NaN."""
    if reader.on_invalid == "raise" or size[0] == 1 or not depends_on_length(reader, stacks):
        return False
    shares = np.empty((count_samples(stacks), len(reader._channels_used())))
    for stack in reader._align(stacks):
        for row, sample in zip(stack.rows, stack.load(), strict=True):
            block = Block(sample[: size[0], :, : size[1]], stack.picks, stack.marked_bad)
            shares[row] = block.valid.mean(axis=0)
    return any(length_gap(own[own > 0], labels[own > 0]) for own in shares.T if own.any())


def _takes_one_epoch(reader: ConnectivityTransformer, n_times: int) -> bool:
    try:
        reader._runner().kernel.check(1, n_times)
    except ValueError:
        return False
    return "spread" not in reader._poolings()


def _batches(
    stacks: list[SampleBatch], size: np.ndarray, by_epoch: bool
) -> Iterator[tuple[list[SampleBatch], np.ndarray]]:
    """Samples cut to (n_epochs, n_times), or else their epochs, and the row of X of each."""
    batch: list[SampleBatch] = []
    origins: list[int] = []
    held = 0
    for stack in stacks:
        whole = stack.load()
        data = whole[:, : size[0], :, : size[1]]
        rows = stack.rows.repeat(data.shape[1] if by_epoch else 1)
        data = data.reshape(len(rows), -1, *data.shape[2:])
        batch.append(SampleBatch(data, len(origins) + np.arange(len(rows)), stack.channels))
        origins += rows.tolist()
        held += whole.nbytes
        if held > _BATCH_BYTES or stack is stacks[-1]:
            yield batch, np.array(origins)
            batch, origins, held = [], [], 0
