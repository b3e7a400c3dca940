"""The channel labels of a pandas DataFrame or an xarray DataArray."""

import re
import sys
from collections import Counter
from typing import Any

import numpy as np

Labels = tuple[str, ...]

_CHANNEL_AXIS = re.compile(r"(?:ch|chan|channel|electrode|sensor|lead)s?(?:_?(?:name|label)s?)?")
_TIME_AXIS = re.compile(r"t|times?|time_?points?")


def split_labels(value: Any) -> tuple[Any, Labels | None]:
    """Return the signals, with channels then time last, and the channels' labels if any.

    Only text counts as a label: pandas and xarray number an axis that nobody has named.
    """
    if _is(value, "pandas", "DataFrame"):
        return value, _unique(_row_labels(value))
    if _is(value, "xarray", "DataArray") and value.ndim >= 2:
        value = _in_order(value)
        return value, _unique(_coordinate(value, value.dims[-2]))
    if isinstance(value, list | tuple) and any(map(_may_have_labels, value)):
        return _join_epochs(value)
    return value, None


def _is(value: Any, module: str, kind: str) -> bool:
    # Such an object cannot exist unless its library is imported.
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], kind))


def _may_have_labels(value: Any) -> bool:
    return _is(value, "pandas", "DataFrame") or _is(value, "xarray", "DataArray")


def _text(values: Any) -> Labels | None:
    labels = [v.decode() if isinstance(v, bytes) else v for v in np.asarray(values).tolist()]
    return tuple(labels) if labels and all(isinstance(v, str) for v in labels) else None


def _unique(labels: Labels | None) -> Labels | None:
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise ValueError(
            f"The channel labels repeat {repeated[:10]}. Give each channel a unique label, and "
            "each epoch a table of its own."
        )
    return labels


def _row_labels(frame: Any) -> Labels | None:
    levels = (_text(frame.index.get_level_values(k)) for k in range(frame.index.nlevels))
    if labels := max(filter(None, levels), key=lambda found: len(set(found)), default=None):
        return labels
    if len(frame) > frame.shape[1] and (columns := _text(frame.columns)):
        raise ValueError(
            f"The DataFrame looks transposed: its columns are named {list(columns[:5])}, but each "
            "row must be a channel. Pass frame[channels].T."
        )
    return None


def _in_order(array: Any) -> Any:
    """Move the axes that are called channel and time to the end."""
    channel, time = (
        next((dim for dim in array.dims if pattern.fullmatch(str(dim).casefold())), None)
        for pattern in (_CHANNEL_AXIS, _TIME_AXIS)
    )
    if time is not None:
        array = array.transpose(..., time)
    if channel is not None:
        last = [dim for dim in array.dims if dim != channel][-1]
        array = array.transpose(..., channel, last)
    return array


def _coordinate(array: Any, dim: Any) -> Labels | None:
    """The labels along an axis: its own coordinate, or else one that is called channel."""
    along = [name for name, values in array.coords.items() if values.dims == (dim,)]
    named = (name for name in along if _CHANNEL_AXIS.fullmatch(str(name).casefold()))
    return next(filter(None, (_text(array[name]) for name in (dim, *named))), None)


def _join_epochs(epochs: Any) -> tuple[list[np.ndarray], Labels | None]:
    """Put the epochs of one recording in the channel order of the first."""
    parts = [split_labels(epoch) for epoch in epochs]
    first = parts[0][1]
    arrays = []
    for index, (values, labels) in enumerate(parts):
        if set(labels or ()) != set(first or ()):
            raise ValueError(
                f"Epoch {index} has the channel labels {labels}, but epoch 0 has {first}. "
                "Give all epochs of a recording the same channels."
            )
        array = np.asarray(values)
        if labels and first and labels != first:
            array = array[..., [labels.index(label) for label in first], :]
        arrays.append(array)
    return arrays, first
