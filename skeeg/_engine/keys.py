"""Digests that name samples and settings, so that a row is never computed twice or served stale."""

import pickle
from functools import lru_cache
from typing import Any

from skeeg._data.lazy import Recording
from skeeg._data.samples import SampleBatch
from skeeg._engine.disk_store import digest, fingerprint
from skeeg._engine.user_code import state_of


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
    if file is None:
        return [digest(sample) for sample in stack.load()]
    return [file] if stack.epochs is None else [f"{file}e{epoch}" for epoch in stack.epochs]


def row_keys(stack: SampleBatch, samples: list[str]) -> list[str]:
    """The keys of the samples as a kernel sees them, on the channels that alignment picked."""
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
    except (pickle.PicklingError, AttributeError, TypeError, ValueError):
        return None
