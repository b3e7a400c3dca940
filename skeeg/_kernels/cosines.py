"""Each band's sums of products over whole epochs, without leaving the frequency domain.

An epoch that is mirrored at its ends is a sum of cosines, and a filter only scales each of them.
Cosines are orthogonal, so the products of the filtered signals are those of the few coefficients
that the band passes. This differs from filtering in that the stop band is exactly zero.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from skeeg._data.block import Block
from skeeg._signal.filters import BandFilter
from skeeg._utils.batching import CACHE_BYTES, spans

_MOST_FOR_MATRIX = 1024  # samples; up to here a matrix product is about as quick as an FFT


class _Passband(NamedTuple):
    bins: slice
    gains: np.ndarray
    ends: np.ndarray | None  # (n_bins, 2): for the first and last sample, which count in full


def cosine_products(block: Block, filters: tuple[BandFilter, ...]) -> np.ndarray:
    """(n_epochs, n_bands, n_channels, n_channels); of no use for a channel with a flat stretch."""
    bands = [_passband(band, block.n_times) for band in filters]
    coefficients = _transform(block, max(band.bins.stop for band in bands))
    out = np.empty((block.n_epochs, len(bands), block.n_channels, block.n_channels))
    for at, (bins, gains, ends) in enumerate(bands):
        passed = coefficients[..., bins] * gains
        if ends is not None:
            passed = np.concatenate([passed, passed @ ends], axis=-1)
        np.matmul(passed, passed.mT, out=out[:, at])
    return out


def _about_samples(n_times: int) -> bool:
    """Whether to mirror about the end samples, as the filters do, or half a sample beyond them.

    The first takes an FFT of n_times - 1, which is seldom quick. In a long epoch it hardly matters.
    """
    quick = [fft.next_fast_len(n, real=True) == n for n in (n_times - 1, n_times)]
    return n_times <= _MOST_FOR_MATRIX or quick == [True, False]


def _transform(block: Block, n_bins: int) -> np.ndarray:
    n_times, shape = block.n_times, (block.n_epochs, block.n_channels, n_bins)
    if n_times <= _MOST_FOR_MATRIX:
        # A product for each epoch, since one for them all would be rounded according to its size.
        return block.signals() @ _cosines(n_times, n_bins)
    out, kind = np.zeros(shape), 1 if _about_samples(n_times) else 2
    epochs, channels = np.nonzero(block.valid)
    in_place = block.uncentred(0, n_times).reshape(-1, n_times) if block.clean else None
    for part in spans(len(epochs), 8 * n_times, CACHE_BYTES):
        where = epochs[part], channels[part]
        rows = block.rows(*where) if in_place is None else in_place[part]
        out[where] = fft.dct(rows, kind, overwrite_x=in_place is None)[:, :n_bins]
    return out


@lru_cache(maxsize=8)
def _cosines(n_times: int, n_bins: int) -> np.ndarray:
    """The first columns of SciPy's transform of type 1."""
    cosines = 2 * np.cos(np.pi / (n_times - 1) * np.outer(np.arange(n_times), np.arange(n_bins)))
    cosines[[0, -1]] /= 2
    return cosines


@lru_cache(maxsize=64)
def _passband(band: BandFilter, n_times: int) -> _Passband:
    about_samples = _about_samples(n_times)
    period = 2 * (n_times - about_samples)
    lags = np.arange(-band.reach, band.reach + 1)
    response = fft.rfft(np.bincount(lags % period, band.taps.real, period)).real
    low, high = np.array(band.support) * period / band.sfreq
    bins = np.arange(max(int(low), 1), min(int(high) + 2, n_times))  # bin 0 is the mean
    last = 2 * bins == period  # this cosine has twice the power of the others
    gains, ends = response[bins] / np.sqrt(period * (1 + last)), None
    if about_samples:
        # Orthogonality counts the two end samples by half. These put the rest back, and take out
        # the mean that this leaves.
        parity = np.column_stack([bins % 2 == 0, bins % 2 == 1]) * [np.sqrt(1 - 1 / n_times), 1]
        ends = parity * (2 / np.sqrt(period * (1 + last)))[:, None]
    return _Passband(slice(bins[0], bins[-1] + 1), gains, ends)
