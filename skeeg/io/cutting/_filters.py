"""Band-pass, notch and resampling."""

from fractions import Fraction

import numpy as np
from scipy.signal import firwin, resample_poly

from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options


def check_frequencies(options: Options, before: float, after: float) -> None:
    for name, values, rate in (
        ("band", options.band, min(before, after)),
        ("notch", options.notch, before),
    ):
        # The notch is about 1 Hz wide, and all of it has to fit.
        limit = rate / 2 if name == "band" else (rate / 2 - 0.5) / 1.0025
        for value in values:
            if value is not None and value >= limit:
                raise ValueError(
                    f"{name} reaches {value:g} Hz, but at {rate:g} Hz the Nyquist frequency is "
                    f"{rate / 2:g} Hz. Lower it, or leave it out."
                )


def filtered(part: np.ndarray, sfreq: float, options: Options) -> np.ndarray:
    # Without its offset, which can be 10,000 times the signal and would leak through.
    with quiet_mne() as mne, np.errstate(invalid="ignore"):
        offset = part.mean(axis=1, keepdims=True)
        data = part - offset
        if any(options.band):
            data = mne.filter.filter_data(data, sfreq, *options.band, copy=False)
        for frequency in options.notch:
            data = mne.filter.notch_filter(data, sfreq, frequency, copy=False)
    if options.resample is not None and options.resample != sfreq:
        data = _resample(data, options.resample / sfreq)
    return data if options.band[0] else data + offset


def _resample(data: np.ndarray, ratio: float) -> np.ndarray:
    # MNE's resampling rounds its padding, which shifts the signal by up to half a sample.
    up, down = Fraction(ratio).limit_denominator(20_000).as_integer_ratio()
    # Longer than SciPy's default, to stay flat up to 90% of the Nyquist frequency.
    taps = firwin(64 * max(up, down) + 1, 1 / max(up, down, 1.0001), window=("kaiser", 9.0))
    return resample_poly(data, up, down, axis=1, window=taps, padtype="antireflect")
