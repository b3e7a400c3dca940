"""Conversion from one rate to another."""

from fractions import Fraction

import numpy as np
from scipy.signal import firwin, resample_poly

_HALF_TAPS = 32  # longer than SciPy's default, to stay flat up to 90% of the Nyquist frequency


def resampled(data: np.ndarray, ratio: float) -> np.ndarray:
    """Return the signals along the last axis at ``ratio`` times their rate."""
    # MNE's resampling rounds its padding, which shifts the signal by up to half a sample.
    up, down = _fraction(ratio)
    n_taps = 2 * _HALF_TAPS * max(up, down) + 1
    taps = firwin(n_taps, 1 / max(up, down, 1.0001), window=("kaiser", 9.0))
    return resample_poly(data, up, down, axis=-1, window=taps, padtype="antireflect")


def resampling_span(ratio: float) -> tuple[int, int]:
    """Return how many old samples the filter reaches, and a shift that keeps the new samples."""
    up, down = _fraction(ratio)
    # An even number of new samples, since halves are rounded to even.
    return (_HALF_TAPS + 2) * max(up, down) // up, 2 * down


def _fraction(ratio: float) -> tuple[int, int]:
    largest = int(np.clip(100_000 / ratio, 1, 20_000))  # bounds the length of the filter
    return Fraction(ratio).limit_denominator(largest).as_integer_ratio()
