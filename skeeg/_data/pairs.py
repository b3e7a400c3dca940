"""Channel pairs: choosing them, marking them, and going between pair lists and matrices."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skeeg._utils import checks
from skeeg._utils.batching import CACHE_BYTES, spans

PairsLike = Sequence[tuple[str | int, str | int]] | np.ndarray | None


def resolve_pairs(
    pairs: Any, ch_names: Sequence[str], *, include_self: bool = False, directed: bool = False
) -> np.ndarray:
    """Return channel indices of shape (n_pairs, 2), in the order given or upper-triangle order."""
    if pairs is None:
        if len(ch_names) < 2 and not include_self:
            raise ValueError(
                f"Connectivity needs at least 2 channels, and X has {len(ch_names)}. "
                "Epochs must have shape (n_channels, n_times)."
            )
        if len(ch_names) > (most := checks.LIMITS["n_channels"]):
            raise ValueError(
                f"X has {len(ch_names):,} channels, above the limit of {most:,} for all pairs. "
                "Put time on the last axis, or choose some with pairs=."
            )
        return np.column_stack(np.triu_indices(len(ch_names), 0 if include_self else 1))

    if not _is_sequence(pairs) or not len(pairs):
        raise ValueError(f"pairs={pairs!r} must be a list such as [('F3', 'F4'), (0, 1)], or None.")
    position = {name: index for index, name in enumerate(ch_names)}
    chosen: dict[tuple[int, int], None] = {}
    for pair in pairs:
        if not _is_sequence(pair) or len(pair) != 2:
            raise ValueError(
                f"pairs holds {pair!r}, which is not two channels. "
                "Give a list such as [('F3', 'F4'), (0, 1)]."
            )
        i, j = (_index(channel, position) for channel in pair)
        if i == j and not include_self:
            raise ValueError(f"pairs holds {pair!r}, a channel with itself. Remove it.")
        if (i, j) in chosen or (not directed and (j, i) in chosen):
            raise ValueError(f"pairs holds {pair!r} twice. Remove one.")
        chosen[i, j] = None
    if include_self:
        chosen |= {(channel, channel): None for channel in sorted(set().union(*chosen))}
    return np.array(list(chosen), dtype=np.intp)


def check_indices(pairs: Any, n_unmoved: int | None) -> None:
    """Refuse indices that mean one channel in the input and another among those that are used."""
    if n_unmoved is None or not _is_sequence(pairs):
        return
    for channel in (channel for pair in pairs if _is_sequence(pair) for channel in pair):
        if checks.is_integer(channel) and channel >= n_unmoved:
            raise ValueError(
                f"Index {channel} in pairs is ambiguous, because channel {n_unmoved} of the input "
                "is left out as bad or not EEG. Give pairs by name."
            )


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _index(channel: Any, position: dict[str, int]) -> int:
    if checks.is_integer(channel) and 0 <= channel < len(position):
        return int(channel)
    if isinstance(channel, str) and channel in position:
        return position[channel]
    raise ValueError(
        f"pairs names channel {channel!r}, which is not among the {len(position)} channels. "
        f"Use an index from 0 to {len(position) - 1} or one of {list(position)} (see ch_names)."
    )


@lru_cache(maxsize=8)
def upper_triangle(n_channels: int) -> np.ndarray:
    """All pairs, each channel with itself included. The array is shared, and so read-only."""
    pairs = np.column_stack(np.triu_indices(n_channels))
    pairs.flags.writeable = False
    return pairs


def pair_products(a: np.ndarray, b: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Sum of ``a[..., i, :] * b[..., j, :]`` for each pair (i, j), by matrix products.

    ``a`` and ``b`` have the shape (..., n_channels, n_times), and the result is (..., n_pairs).
    Their leading axes broadcast. Neither is conjugated. Booleans count as 0 and 1.

    Examples
    --------
    >>> x = np.array([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]])
    >>> pair_products(x, x, np.array([[0, 1], [0, 2]]))
    array([11., 17.])
    """
    if a.shape[-2:] != b.shape[-2:]:
        raise ValueError(f"pair_products needs arrays of one shape, not {a.shape} and {b.shape}.")
    if a.shape != b.shape:
        a, b = np.broadcast_arrays(a, b)
    if (last := pairs.max(initial=0)) >= a.shape[-2]:
        raise ValueError(
            f"The pairs use channel {last}, but arrays of shape {a.shape} have only {a.shape[-2]}. "
            "Put the channels on the last axis but one, and time on the last."
        )
    if a.dtype.kind in "biu" and b.dtype.kind in "biu":  # their own types would overflow
        a, b = a.astype(float), b.astype(float)
    *leading, n_channels, length = a.shape
    a, b = a.reshape(-1, n_channels, length), b.reshape(-1, n_channels, length)
    cells = pairs[:, 0] * n_channels + pairs[:, 1]
    out = np.empty((len(a), len(pairs)), np.result_type(a, b))
    for part in spans(len(a), n_channels**2 * out.itemsize, CACHE_BYTES):
        square = a[part] @ b[part].transpose(0, 2, 1)
        square.reshape(len(square), -1).take(cells, axis=1, out=out[part], mode="clip")
    return out.reshape(*leading, len(pairs))


def pair_values(per_channel: np.ndarray, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values (..., n_channels) at each pair's first and second channel."""
    values = np.ascontiguousarray(per_channel)
    first, second = (values.take(side, axis=-1, mode="clip") for side in pairs.T)  # no bounds check
    return first, second


def to_square(
    values: np.ndarray, pairs: np.ndarray, n_channels: int, *, directed: bool = False
) -> np.ndarray:
    """Spread (..., n_pairs) over (..., n_channels, n_channels), with NaN where there is no pair."""
    square = np.full((*values.shape[:-1], n_channels, n_channels), np.nan)
    if not directed:
        square[..., pairs[:, 1], pairs[:, 0]] = values
    square[..., pairs[:, 0], pairs[:, 1]] = values
    return square


def largest_magnitude(matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Each cell's value that is furthest from 0 among the matrices; NaN if none has one."""
    stack = np.array(matrices)
    largest = np.nan_to_num(np.abs(stack), nan=-1).argmax(axis=0)
    return np.take_along_axis(stack, largest[None], axis=0)[0]


def as_marks(name: str, values: Any) -> np.ndarray:
    """An array of 0 and 1 that marks pairs, with NaN for those not known."""
    array = np.asarray(values, dtype=float)
    if not ((array == 0) | (array == 1) | np.isnan(array)).all():
        raise ValueError(
            f"{name} must mark each pair with 0 or 1, but holds other values. "
            "Threshold them first, with skeeg.networks.CoupledPairs."
        )
    return array


def check_same_pairs(a: np.ndarray, b: np.ndarray) -> None:
    if a.shape[-1:] != b.shape[-1:]:
        raise ValueError(
            f"Got shapes {a.shape} and {b.shape}, but both need the same pairs on their last axis."
        )


def task_specific(task: ArrayLike, baseline: ArrayLike) -> np.ndarray:
    """Mark the pairs that are coupled in the task and not at baseline.

    Examples
    --------
    >>> task_specific([1, 1, 0], [1, 0, 0])
    array([0., 1., 0.])
    """
    during, before = as_marks("task", task), as_marks("baseline", baseline)
    check_same_pairs(during, before)
    return during * (1 - before)
