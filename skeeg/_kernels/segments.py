"""Cutting a block's epochs into equal segments, a bounded number at a time."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided

from skeeg._core.batching import count_segments, spans
from skeeg._core.block import Block
from skeeg._kernels.filters import BandFilter


def cut(
    block: Block, length: int, step: int, segment_bytes: int, band: BandFilter | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield segments (n_epochs, n_segments, n_channels, length) and which are usable.

    The segments are overlapping views. One is usable if at least half of it is live, or
    if it is the whole of a valid epoch.
    """
    n_segments = count_segments(block.n_times, length, step)
    for part in spans(n_segments, max(segment_bytes, 8 * block.n_channels * length)):
        start, stop = part.start * step, (part.stop - 1) * step + length
        signals = band.band_passed(block, start, stop) if band else block.signals(start, stop)
        if block.clean or length == block.n_times:
            usable = np.repeat(block.valid[:, None], part.stop - part.start, axis=1)
        else:
            usable = 2 * _view(block.live(start, stop), length, step).sum(axis=-1) >= length
        yield _view(signals, length, step), usable


def _view(signals: np.ndarray, length: int, step: int) -> np.ndarray:
    n_epochs, n_channels, n_times = signals.shape
    shape = (n_epochs, count_segments(n_times, length, step), n_channels, length)
    by_epoch, by_channel, by_sample = signals.strides
    return as_strided(signals, shape, (by_epoch, step * by_sample, by_channel, by_sample))
