"""Conversion from one rate to another."""

from fractions import Fraction

import numpy as np
from scipy.signal import firwin, resample_poly


def resampled(data: np.ndarray, ratio: float) -> np.ndarray:
    """Return the signals along the last axis at ``ratio`` times their rate."""
    # MNE's resampling rounds its padding, which shifts the signal by up to half a sample.
    largest = int(np.clip(100_000 / ratio, 1, 20_000))  # bounds the length of the filter
    up, down = Fraction(ratio).limit_denominator(largest).as_integer_ratio()
    # Longer than SciPy's default, to stay flat up to 90% of the Nyquist frequency.
    taps = firwin(64 * max(up, down) + 1, 1 / max(up, down, 1.0001), window=("kaiser", 9.0))
    return resample_poly(data, up, down, axis=-1, window=taps, padtype="antireflect")
