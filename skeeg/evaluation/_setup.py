"""What the amplifier and earlier preprocessing have left in each sample.

The signals themselves are measured, because a file seldom says what was done to it.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft, ndimage, signal

from skeeg._data.layout import align, learn_layout
from skeeg._data.pooling import median
from skeeg._data.samples import read_samples
from skeeg._signal.hum_drift.detect import MAINS
from skeeg._signal.quality import SignalQuality

GAINS = "channel gains"
_MOST_EPOCHS = 12
_FEWEST_TIMES = 32  # in an epoch, for its spectrum to show a filter
_RANK_BAND = (1.0, 30.0)  # in Hz; here the EEG stands far above a file's rounding errors
_RANK_GAP = 10  # between two consecutive eigenvalues
_EMPTY = 1e-3  # of the largest eigenvalue
_STEP = 1.3  # the ratio of two frequencies; a spectrum of 1/f² falls by 2 dB over it
_STEEP = 12.0  # dB over such a step, which is more than the flank of a beta rhythm
_LOWEST_LOW_PASS, _HIGHEST_HIGH_PASS = 24.0, 3.0  # in Hz
_NOTCH = 4.0  # dB below the spectrum on both sides
_PRECISION = 1e-14  # of the spectrum's peak; what lies below is the arithmetic's own noise


def measure_setup(
    X: Any, sfreq: float | None, ch_names: Sequence[str] | None, quality: SignalQuality
) -> dict[str, np.ndarray]:
    """Each measure by name, with a value for each sample."""
    stacks = read_samples(X)
    layout = learn_layout(stacks, sfreq, ch_names, keep_partly_bad=True)
    assert layout.sfreq is not None  # or the quality could not have been measured
    found = {}
    for stack in align(stacks, layout, np.arange(len(layout.ch_names))):
        source = getattr(stack.data, "source", None)
        rate = {"original rate": round(getattr(source, "file_sfreq", layout.sfreq), 2)}
        for row, epochs in zip(stack.rows, stack.load(), strict=True):
            some = epochs[:: math.ceil(len(epochs) / _MOST_EPOCHS)]
            if stack.picks is not None:
                some = some[:, stack.picks]
            found[row] = _of_signals(some, layout.sfreq) | rate
    columns = {name: np.array([found[row][name] for row in sorted(found)]) for name in found[0]}
    return columns | _gains(quality)


def _gains(quality: SignalQuality) -> dict[str, np.ndarray]:
    """Each channel's noise floor over the geometric mean of all, which shows its gain."""
    logs = np.ma.log(np.ma.masked_invalid(quality.floor))
    ratios = np.exp(logs - logs.mean(axis=1)[:, None]).filled(np.nan).round(9)
    return {f"{GAINS}: {name}": own for name, own in zip(quality.ch_names, ratios.T, strict=True)}


def _of_signals(epochs: np.ndarray, sfreq: float) -> dict[str, float]:
    valid = np.isfinite(epochs).all(axis=-1)
    epochs = np.where(valid[..., None], epochs, 0).astype(float)
    valid &= np.ptp(epochs, axis=-1) > 0
    n_times = epochs.shape[-1]
    freqs = fft.rfftfreq(n_times, 1 / sfreq)
    # This window leaks so little that a filter's stop band shows.
    spectra = fft.rfft(signal.detrend(epochs) * signal.get_window("blackman", n_times))
    in_band = (freqs >= _RANK_BAND[0]) & (freqs <= _RANK_BAND[1])
    found = {"lost dimensions": _lost_dimensions(spectra[..., in_band], valid)}
    power = np.abs(spectra[valid]) ** 2
    names = "low-pass edge", "high-pass edge", "notch depth", "roll-off"
    if not power.any() or n_times < max(sfreq / 2, _FEWEST_TIMES):
        return found | dict.fromkeys(names, np.nan)
    level = 10 * np.log10(np.maximum(power, _PRECISION * power.max())).mean(axis=0)
    filters = _low_pass, _high_pass, _notch, _roll_off
    return found | {name: of(freqs, level) for name, of in zip(names, filters, strict=True)}


def _lost_dimensions(spectra: np.ndarray, valid: np.ndarray) -> float:
    """How many channels are sums of the others, as after interpolation or ICA.

    Single epochs are looked at too, since each may have had other channels repaired.
    """
    used = valid.mean(axis=0) > 0.5
    whole = spectra[valid[:, used].all(axis=1)][:, used]
    if not whole.size:
        return np.nan
    products = (whole @ whole.conj().mT).real
    powers = products.diagonal(axis1=1, axis2=2)
    scale = np.sqrt(median(powers, 0))
    if not scale.all():
        return np.nan
    products = products / np.outer(scale, scale)
    # Epochs count alike, so that an artefact does not dwarf the EEG.
    products /= np.trace(products, axis1=1, axis2=2)[:, None, None]
    # The window leaves about one independent value for each bin, and a rank needs twice its size.
    n_epochs, n_channels, n_bins = whole.shape
    if n_epochs * n_bins < 2 * n_channels:
        return np.nan
    lost = float(_deficit(products.mean(axis=0)))
    if n_bins >= 2 * n_channels:
        lost = max(lost, float(np.median([_deficit(each) for each in products])))
    return lost


def _deficit(covariance: np.ndarray) -> int:
    """The number of eigenvalues below the first gap that leads to next to nothing."""
    values = np.linalg.eigvalsh(covariance)[::-1]
    values = np.maximum(values / values[0], _PRECISION)
    gaps = (values[:-1] > _RANK_GAP * values[1:]) & (values[1:] < _EMPTY)
    if not gaps.any():
        return 0
    return len(gaps) - int(gaps.argmax())


def _low_pass(freqs: np.ndarray, level: np.ndarray) -> float:
    """The frequency at which the spectrum first falls for good, and more steeply than EEG does."""
    smooth = ndimage.median_filter(level, 2 * round(2 / freqs[1]) + 1, mode="nearest")
    envelope = np.maximum.accumulate(smooth[::-1])[::-1]  # so that a notch is no edge
    fall = np.interp(freqs / _STEP, freqs, envelope) - envelope
    steep = (fall > _STEEP) & (freqs >= _LOWEST_LOW_PASS)
    return float(freqs[steep].min(initial=freqs[-1]))


def _high_pass(freqs: np.ndarray, level: np.ndarray) -> float:
    """The lowest frequency with half the power of the strongest slow one. EEG itself falls."""
    low = (freqs > 0) & (freqs <= _HIGHEST_HIGH_PASS)
    risen = level[low] > level[low].max() - 3
    return float(freqs[risen.argmax()])


def _notch(freqs: np.ndarray, level: np.ndarray) -> float:
    """In dB, at 50 or 60 Hz; 0 where there is none."""
    depths = [0.0]
    for mains in MAINS:
        off = freqs - mains
        sides = [level[(sign * off > 2) & (sign * off <= 6)] for sign in (-1, 1)]
        if all(side.size for side in sides):
            depths.append(min(np.median(side) for side in sides) - level[abs(off) <= 1].min())
    return float(max(depths)) * (max(depths) > _NOTCH)


def _roll_off(freqs: np.ndarray, level: np.ndarray) -> float:
    """The fall in dB just below half the rate, which the last resampling leaves."""
    share = freqs / freqs[-1]
    return float(
        np.median(level[(share > 0.65) & (share <= 0.85)]) - np.median(level[share > 0.95])
    )
