"""Centred sums of products of all channels, over whole epochs or their windows."""

from collections.abc import Iterator

import numpy as np

from skeeg._core.batching import spans
from skeeg._core.block import Block
from skeeg._kernels.filters import BandFilter
from skeeg._kernels.segments import centred_segments, in_cache, stretches

_MAX_OFFSET = 100  # mean squared over variance, up to which centring afterwards loses only 2 digits


def window_products(
    block: Block, length: int, step: int, band: BandFilter | None, with_lag: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield products (n_lags, n_epochs, n_windows, n_channels, n_channels) and usable windows."""
    if length < block.n_times:
        for start, stop, usable in stretches(block, length, step, 24 * block.n_channels**2):
            signals = band.band_passed(block, start, stop) if band else block.uncentred(start, stop)
            windows = (centred_segments(signals[part], length, step) for part in in_cache(signals))
            yield np.concatenate([_products(each, with_lag) for each in windows], axis=1), usable
    elif band or with_lag:
        signals = band.band_passed(block, 0, length) if band else block.signals()
        signals -= signals.mean(axis=-1, keepdims=True)  # in place: one epoch may last an hour
        yield _products(signals[:, None], with_lag), block.valid[:, None]
    else:
        yield _centred_afterwards(block)[None, :, None], block.valid[:, None]


def _products(windows: np.ndarray, with_lag: bool) -> np.ndarray:
    if with_lag:
        return np.array([windows @ windows.mT, windows[..., 1:] @ windows[..., :-1].mT])
    return (windows @ windows.mT)[None]


def _centred_afterwards(block: Block) -> np.ndarray:
    """Saves a pass over the signals, except in epochs whose offset would cost precision."""
    parts = list(spans(block.n_times, 8 * block.n_channels))
    gram = block.level[:, :, None] * block.level[:, None, :] * -block.n_times
    offset = -gram.diagonal(axis1=1, axis2=2)
    for part in parts:
        raw = block.uncentred(part.start, part.stop)
        gram += raw @ raw.mT
    redo = np.flatnonzero((offset > _MAX_OFFSET * gram.diagonal(axis1=1, axis2=2)).any(axis=1))
    gram[redo] = 0
    for part in parts if redo.size else ():
        signals = block.signals(part.start, part.stop)
        for epoch in redo:
            gram[epoch] += signals[epoch] @ signals[epoch].T
    return gram
