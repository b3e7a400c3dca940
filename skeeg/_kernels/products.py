"""Centred sums of products of all channels, over whole epochs or their windows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skeeg._data.block import Block
from skeeg._kernels.cosines import cosine_products
from skeeg._kernels.slicing import centred_segments, in_cache, segment_batches
from skeeg._signal.filters import BandFilter
from skeeg._utils.batching import spans

_MAX_OFFSET = 100  # mean squared over variance, up to which centring afterwards loses only 2 digits


class Products(NamedTuple):
    """Of some windows. Matrices are (n_epochs, n_windows, n_channels, n_channels)."""

    by_lag: np.ndarray  # the matrices at lag 0 and, if asked for, at lag 1
    usable: np.ndarray  # (n_epochs, n_windows, n_channels)
    shared: np.ndarray | None  # the part of i's power that falls where j is live; None: all


def band_products(
    block: Block, filters: tuple[BandFilter | None, ...], with_lag: bool = False
) -> Products:
    """The products of whole epochs, with the bands in the place of the windows.

    ``by_lag[0]`` is n_times times each band's covariance matrix, and 0 for invalid channels.
    """
    bands = tuple(band for band in filters if band and not band.as_released)
    if with_lag or len(bands) < len(filters):
        return _filtered_products(block, filters, with_lag)
    by_lag, shared = cosine_products(block, bands)[None], None
    for epoch in block.patchy:  # leaving samples out can only be done in time
        shared = np.ones(by_lag.shape[1:]) if shared is None else shared
        alone = _filtered_products(block.epoch(epoch), filters, with_lag)
        cut = np.array([(epoch, channel) in block.flat for channel in range(block.n_channels)])
        np.copyto(by_lag[:, epoch], alone.by_lag[:, 0], where=cut | cut[:, None])
        shared[epoch : epoch + 1] = alone.shared
    return Products(by_lag, block.valid[:, None], shared)


def _filtered_products(
    block: Block, filters: tuple[BandFilter | None, ...], with_lag: bool
) -> Products:
    n = block.n_times
    bands = [each for band in filters for each in window_products(block, n, n, band, with_lag)]
    if len(bands) == 1:
        return bands[0]
    by_lag, usable, shared = zip(*bands, strict=True)
    joined = np.concatenate(shared, axis=1) if block.patchy else None
    return Products(np.concatenate(by_lag, axis=2), usable[0], joined)


def window_products(
    block: Block, length: int, step: int, band: BandFilter | None, with_lag: bool
) -> Iterator[Products]:
    """Yield the products of a few windows at a time."""
    whole = length == block.n_times
    for start, stop, usable in segment_batches(block, length, step, 24 * block.n_channels**2):
        signals = None
        if not whole:
            signals = band.band_passed(block, start, stop) if band else block.uncentred(start, stop)
            windows = (centred_segments(signals[part], length, step) for part in in_cache(signals))
            by_lag = np.concatenate([_products(each, with_lag) for each in windows], axis=1)
        elif band or with_lag:
            signals = band.band_passed(block, 0, length) if band else block.signals()
            signals -= signals.mean(axis=-1, keepdims=True)  # in place: an epoch may last an hour
            by_lag = _products(signals[:, None], with_lag)
        else:
            by_lag = _centred_afterwards(block)[None, :, None]
        shared = None
        if block.patchy:
            signals = block.signals() if signals is None else signals
            shared, live = np.ones(by_lag.shape[1:]), block.live(start, stop)
            for epoch in block.patchy:
                cut = (
                    sliding_window_view(x[epoch], length, axis=-1)[:, ::step]
                    for x in (signals, live)
                )
                by_lag[:, epoch], shared[epoch] = _live_products(*cut, with_lag=with_lag)
        yield Products(by_lag, block.valid[:, None] if whole else usable, shared)


def _live_products(
    windows: np.ndarray, live: np.ndarray, *, with_lag: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Over the live samples only, of one epoch's windows (n_channels, n_windows, length)."""
    windows, live = windows.swapaxes(0, 1), live.swapaxes(0, 1)
    count = np.maximum(live.sum(axis=-1, keepdims=True), 1)
    mean = windows.sum(axis=-1, keepdims=True, where=live) / count
    by_lag, power = np.zeros(1), np.zeros(1)
    for part in spans(windows.shape[-1], windows[..., 0].nbytes):
        reach = slice(max(part.start - 1, 0), part.stop)  # the lag reaches into the last part
        centred = (windows[..., reach] - mean) * live[..., reach]
        x = centred[..., part.start - reach.start :]
        by_lag = by_lag + np.array([x @ x.mT, *_products(centred, with_lag)[1:]])
        power = power + x**2 @ live[..., part].astype(float).mT
    own = power.diagonal(axis1=-2, axis2=-1)[..., None]
    return by_lag, power / np.where(own > 0, own, 1)


def _products(windows: np.ndarray, with_lag: bool) -> np.ndarray:
    if with_lag:
        return np.array([windows @ windows.mT, windows[..., 1:] @ windows[..., :-1].mT])
    return (windows @ windows.mT)[None]


def _centred_afterwards(block: Block) -> np.ndarray:
    """Saves a pass over the signals, except in epochs whose offset would cost precision."""
    parts = list(spans(block.n_times, 8 * block.n_channels))
    gram = np.einsum("ei,ej->eij", -block.n_times * block.level, block.level)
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
