"""Cutting a block's epochs into equal segments, a bounded number at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skeeg._data.block import Block
from skeeg._utils.batching import CACHE_BYTES, count_segments, spans
from skeeg._utils.compiled import compiled, total


class SegmentBatch(NamedTuple):
    """The samples that some consecutive segments cover."""

    start: int
    stop: int
    usable: np.ndarray  # (n_epochs, n_segments, n_channels): at least half live


def segment_batches(
    block: Block, length: int, step: int, segment_bytes: int
) -> Iterator[SegmentBatch]:
    n_segments = count_segments(block.n_times, length, step)
    for part in spans(n_segments, max(segment_bytes, 8 * block.n_channels * length)):
        start, stop = part.start * step, (part.stop - 1) * step + length
        if block.clean:
            usable = np.ones((block.n_epochs, part.stop - part.start, block.n_channels), bool)
        else:
            live = sliding_window_view(block.live(start, stop), length, axis=-1)[:, :, ::step]
            usable = np.ascontiguousarray(2 * live.sum(axis=-1).mT >= length)
        # The last one runs to the end, so that a short epoch is used in place.
        yield SegmentBatch(start, block.n_times if part.stop == n_segments else stop, usable)


def in_cache(signals: np.ndarray) -> Iterator[slice]:
    """As many epochs at a time as keep their segments in cache until they are multiplied."""
    return spans(len(signals), signals[0].nbytes, CACHE_BYTES)


def centred_segments(signals: np.ndarray, length: int, step: int) -> np.ndarray:
    """(n_epochs, n_segments, n_channels, length); a constant segment becomes exactly zero."""
    out = np.empty(_shape(signals, length, step, length))
    _centre(signals, step, out)
    return out


def even_and_odd(signals: np.ndarray, length: int, step: int) -> np.ndarray:
    """x[k] + x[-k] and x[k] - x[-k] of each segment, less its first value, for 0 < k <= length / 2.

    Sines see only the one and cosines only the other, which halves a Fourier transform's work.
    """
    out = np.empty((2, *_shape(signals, length, step, length // 2)))
    _fold(signals, length, step, out[0], out[1])
    return out


def _shape(signals: np.ndarray, length: int, step: int, last: int) -> tuple[int, ...]:
    n_epochs, n_channels, n_times = signals.shape
    return n_epochs, count_segments(n_times, length, step), n_channels, last


@compiled
def _centre(signals: np.ndarray, step: int, out: np.ndarray) -> None:
    for epoch, segment, channel in np.ndindex(out.shape[:3]):
        x, y = signals[epoch, channel, segment * step :], out[epoch, segment, channel]
        first = x[0]
        for k in range(len(y)):
            y[k] = x[k] - first
        mean = total(y) / len(y)
        for k in range(len(y)):
            y[k] -= mean


@compiled
def _fold(signals: np.ndarray, length: int, step: int, even: np.ndarray, odd: np.ndarray) -> None:
    for epoch, segment, channel in np.ndindex(even.shape[:3]):
        x = signals[epoch, channel, segment * step :]
        sums, differences, first = even[epoch, segment, channel], odd[epoch, segment, channel], x[0]
        for k in range(len(sums)):
            early, late = x[np.uint64(k + 1)] - first, x[np.uint64(length - 1 - k)] - first
            sums[k], differences[k] = early + late, early - late
