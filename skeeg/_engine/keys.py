"""Digests that name samples and settings, so that a row is never computed twice or served stale."""

import io
import pickle
from functools import lru_cache
from typing import Any

import numpy as np
import xxhash

from skeeg._data.lazy import Recording
from skeeg._data.samples import SampleBatch
from skeeg._engine.user_code import state_of
from skeeg._utils.batching import spans

UNPICKLABLE = (pickle.PicklingError, AttributeError, TypeError, ValueError)


def digest(sample: np.ndarray) -> str:
    """The key of the signals (n_epochs, n_channels, n_times) of one sample."""
    state = xxhash.xxh3_128(repr((sample.shape, sample.dtype.str)).encode())
    for epoch in sample:
        for part in spans(len(epoch), epoch[0].nbytes):  # bounds the copy, if one is needed
            state.update(np.ascontiguousarray(epoch[part]).view(np.uint8).data)
    return state.hexdigest()


def fingerprint(*values: Any) -> str:
    """A digest of anything that can be pickled. Values that differ never share one."""
    buffer = io.BytesIO()
    pickler = pickle.Pickler(buffer, protocol=4)
    pickler.fast = True  # so that it does not matter which equal values are one object
    pickler.dump(values)
    return xxhash.xxh3_128_hexdigest(buffer.getvalue())


def file_key(stack: SampleBatch) -> str | None:
    """What names a lazy stack's file as it is now, and how it is read. No signal is read."""
    recording = stack.data
    if not isinstance(recording, Recording):
        return None
    try:
        stamp = recording.source.stamp()
    except (AttributeError, OSError):  # reading it will either do, or say what is wrong
        return None
    shape = recording.n_epochs, recording.n_times
    return fingerprint(stamp, recording.ch_names, recording.sfreq, shape)


def sample_keys(stack: SampleBatch, file: str | None) -> list[str]:
    """A key for each sample: by its place in the file, given `file_key`, or else by its content."""
    if hasattr(stack, "keys"):  # an evaluation has made them already
        return stack.keys.tolist()
    if file is None:
        return [digest(sample) for sample in stack.load()]
    if stack.epochs is None:
        return [file]
    return [f"{file}e{epoch}" for epoch in stack.epochs]


def row_keys(stack: SampleBatch, file: str | None) -> list[str]:
    """The keys of the samples as a kernel sees them, on the channels that alignment picked."""
    samples = sample_keys(stack, file)
    if stack.picks is None and not stack.marked_bad:
        return samples
    view = _view_key(stack.picks, stack.marked_bad)
    return [f"{sample}-{view}" for sample in samples]


_view_key = lru_cache(maxsize=256)(fingerprint)


def own_state(estimator: object) -> dict[str, Any]:
    """An estimator's attributes, without the callback context that a fitting Pipeline lends it."""
    return {name: value for name, value in vars(estimator).items() if "callback" not in name}


def settings_key(kernel: object, *settings: Any) -> str | None:
    """The key of all that rows depend on but their samples; None if that cannot be pickled."""
    try:
        return fingerprint(state_of(kernel), settings)
    except UNPICKLABLE:
        return None
