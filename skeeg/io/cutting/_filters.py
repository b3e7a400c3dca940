"""Band-pass, notch and resampling of an unbroken part of a recording."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from skeeg._signal.hum_drift.folded import subtract_folded
from skeeg.io._limits import MAX_FILTER_SAMPLES
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io._resampling import resampled
from skeeg.io._runs import constant

_CYCLES = 3.3  # MNE's filter lasts this many cycles of the width of its narrowest transition
_ABOVE_MAINS = 65.0  # Hz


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
    width = _narrowest_transition(before, options)
    if any(options.band) and _CYCLES * before / width > MAX_FILTER_SAMPLES:
        raise ValueError(
            f"band={options.band} has an edge {width:g} Hz from 0 or from the Nyquist frequency, "
            f"which takes a filter above the limit of {MAX_FILTER_SAMPLES} samples. Move that "
            "edge, or make it None."
        )


def fill(
    epochs: np.ndarray,
    part: np.ndarray,
    offsets: np.ndarray,
    length: int,
    sfreq: float,
    options: Options,
) -> None:
    """Write the epochs that begin at ``offsets`` of an unbroken part."""
    n_times = epochs.shape[2]
    ratio = (options.resample or sfreq) / sfreq
    untouched = ratio == 1 and not any(options.band) and not options.notch
    # Signal beyond the filters' reach of the last epoch, as max_epochs leaves, changes nothing.
    stop = offsets.max() + length + _reach(sfreq, options) if ratio == 1 else None
    data = part if untouched else _filtered(part, stop, sfreq, options)
    for epoch, offset in zip(epochs, offsets, strict=True):
        first = min(round(offset * ratio), data.shape[1] - n_times)
        epoch[:] = data[:, first : first + n_times]
    if untouched:
        return
    # Filters smear live signal and rounding noise into a dead stretch, which would hide it.
    source = offsets[:, None] + np.minimum(np.arange(n_times) / ratio, length - 1).astype(int)
    for k, row in enumerate(part[:, :stop]):
        if (still := constant(row[None], sfreq)).any():
            dead = still[source]
            epochs[:, k][dead] = 0.0 if options.band[0] else row[source[dead]]


def _narrowest_transition(sfreq: float, options: Options) -> float:
    low, high = options.band
    return min(low or 2.0, sfreq / 2 - high if high else 2.0, 2.0)


def _reach(sfreq: float, options: Options) -> int:
    """The summed lengths of the filters, in samples. A notch has transitions of 0.5 Hz."""
    seconds = _CYCLES / _narrowest_transition(sfreq, options) + len(options.notch) * _CYCLES / 0.5
    return int(seconds * sfreq) + 2


def _may_hide_hum(sfreq: float, options: Options) -> bool:
    """Whether the estimators may no longer see the mains, or know where its harmonics fold to."""
    low_passed = (options.band[1] or np.inf) < _ABOVE_MAINS
    return bool(options.notch) or low_passed or options.resample not in (None, sfreq)


def _filtered(part: np.ndarray, stop: int | None, sfreq: float, options: Options) -> np.ndarray:
    # Without its offset, which can be 10,000 times the signal and would leak through.
    with np.errstate(invalid="ignore"):
        offset = part.mean(axis=1, keepdims=True)
        data = part[:, :stop] - offset
        if _may_hide_hum(sfreq, options):
            subtract_folded(data, sfreq)
        if any(options.band):
            data = _band_passed(data, sfreq, *options.band)
        for frequency in options.notch:
            with quiet_mne() as mne:
                data = mne.filter.notch_filter(data, sfreq, frequency, copy=False)
    if options.resample is not None and options.resample != sfreq:
        data = resampled(data, options.resample / sfreq)
    return data if options.band[0] else data + offset


def _band_passed(
    data: np.ndarray, sfreq: float, low: float | None, high: float | None
) -> np.ndarray:
    """What MNE's ``filter_data`` gives, in a third of its time. ``data`` is overwritten."""
    taps, n_times = _taps(sfreq, low, high), data.shape[1]
    if n_times < len(taps):  # MNE warns of this, and pads in its own way
        with quiet_mne() as mne:
            return mne.filter.filter_data(data, sfreq, low, high, copy=False)
    # Overlap-save, with the ends continued by odd reflection.
    half = len(taps) // 2
    n_fft = fft.next_fast_len(min(max(8 * half, 1024), n_times + 2 * half), real=True)
    response, step = fft.rfft(taps, n_fft), n_fft - 2 * half
    padded = np.zeros(-(-n_times // step) * step + 2 * half)
    pieces = sliding_window_view(padded, n_fft)[::step]
    for row in data:
        before, after = 2 * row[0] - row[half:0:-1], 2 * row[-1] - row[-2 : -half - 2 : -1]
        np.concatenate([before, row, after], out=padded[: n_times + 2 * half])
        spectra = fft.rfft(pieces)
        spectra *= response
        row[:] = fft.irfft(spectra, n_fft, overwrite_x=True)[:, 2 * half :].ravel()[:n_times]
    return data


@lru_cache(maxsize=8)
def _taps(sfreq: float, low: float | None, high: float | None) -> np.ndarray:
    """MNE's default filter, which is symmetric and of odd length."""
    with quiet_mne() as mne:
        return mne.filter.create_filter(None, sfreq, low, high)
