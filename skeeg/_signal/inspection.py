"""The spectra from which faults and signal quality are judged."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from skeeg._data.block import Block
from skeeg._utils.batching import BLOCK_BYTES, spans

_PIECE = 4.0  # seconds; longer epochs are judged in pieces of about this length
_RAMP = 0.25  # seconds of taper at each end: enough against hum, and it hides little


class Pieces(NamedTuple):
    """Some epochs cut into equal pieces. Arrays are (n_epochs, n_channels, n_pieces, ...)."""

    signals: np.ndarray  # centred on each epoch's mean
    trends: np.ndarray  # coefficients of orthonormal polynomials, whose squares sum to a power
    spectra: np.ndarray  # of the rest; their squared moduli sum to its power
    freqs: np.ndarray


def inspect(epochs: np.ndarray, sfreq: float) -> Iterator[tuple[slice, Block, Pieces]]:
    """Go through (n_epochs, n_channels, n_times) a few epochs at a time."""
    n_epochs, n_channels, n_times = epochs.shape
    n_pieces = max(1, round(n_times / sfreq / _PIECE))
    length = n_times // n_pieces
    taper, basis = _design(length, sfreq)
    for part in spans(n_epochs, 8 * n_channels * max(n_times, 8 * n_channels), BLOCK_BYTES):
        block = Block(epochs[part])
        signals = block.signals(0, n_pieces * length).reshape(-1, n_channels, n_pieces, length)
        tapered = (signals * taper).reshape(-1, length)
        trends = tapered @ basis
        tapered -= trends @ basis.T
        spectra = fft.rfft(tapered, overwrite_x=True)
        spectra.view(float)[:] *= np.sqrt(2 / length)  # as reals, which is twice as quick
        shape = (*signals.shape[:3], -1)
        freqs = fft.rfftfreq(length, 1 / sfreq)
        yield part, block, Pieces(signals, trends.reshape(shape), spectra.reshape(shape), freqs)


@lru_cache(maxsize=16)
def _design(length: int, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """A taper of unit energy, and the tapered polynomials that follow drift below about 0.5 Hz."""
    taper = signal.windows.tukey(length + 2, min(1.0, 2 * _RAMP * sfreq / length))[1:-1]
    taper /= np.linalg.norm(taper)
    degree = min(int(np.ceil(1.2 * length / sfreq)) + 2, length // 4)
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), degree)
    return taper, np.linalg.qr(taper[:, None] * polynomials)[0]
