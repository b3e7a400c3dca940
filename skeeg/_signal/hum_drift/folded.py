"""Harmonics of the mains that the sampling rate has folded down among the rhythms.

At 256 Hz, the fifth harmonic of 50.2 Hz appears at 5 Hz. `remove` knows such a line by the hum at
the mains frequency, and a notch or a low-pass filter takes that away. So a reader that filters
calls `subtract_folded` first. In signals that were filtered elsewhere, a line cannot be proved to
be hum: `line_spectra` and `steady_lines` find it for a warning, and it stays.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from skeeg._data.block import Block
from skeeg._signal.hum_drift import detect
from skeeg._signal.hum_drift.fit import HARMONICS, windows

_WINDOW = 16.0  # s: a line takes about 0.1 Hz of the EEG with it
_NEIGHBOURS = np.array([-4, -3, -2, 2, 3, 4])  # cycles per window from a line, for the EEG's level
_HIGHEST = 15  # harmonic; real recordings at 256 Hz show the 10th, 11th and 15th
_LOWEST = 0.5  # Hz: slower lines are drift

_SEGMENT = 4  # s, and so bins per Hz
_FREQS = np.arange(66 * _SEGMENT) / _SEGMENT
_RHYTHMS = (_FREQS > 4) & (_FREQS < 20)
_N_CHANNELS = 4  # a line that matters to the features is in most channels
_FEWEST_SEGMENTS = 4  # to tell how steady a line is
_OFF_NOMINAL = 0.5  # Hz: how far the mains may be from 50 or 60
_FASTEST = 41.0  # Hz: above this, clean recordings have steady lines that are not hum
_FORMER_RATES = (
    128.0,
    250.0,
    256.0,
)  # signals at a lower rate may have been resampled from these


def subtract_folded(signals: np.ndarray, sfreq: float) -> None:
    """Subtract the folded harmonics from centred, unfiltered signals (n_channels, n_times).

    Only a line that keeps in phase with the mains is subtracted, which no rhythm of the brain does.
    """
    n_times = signals.shape[1]
    if n_times < _WINDOW / 2 * sfreq or not _suspect_bins(sfreq).size:
        return
    phase = _mains_phase(signals, sfreq)
    if phase is None:
        return
    mains = (phase[-1] - phase[0]) / (n_times - 1) * sfreq / (2 * np.pi)
    carrier = fundamental = np.exp(1j * phase)
    # One at a time, because two harmonics can fold to the same frequency.
    for harmonic in range(2, _HIGHEST + 1):
        carrier = carrier * fundamental
        if _LOWEST < detect.alias(harmonic * mains, sfreq) < detect.alias(mains, sfreq) - 2:
            _subtract_line(signals, carrier, _WINDOW * sfreq)


def _mains_phase(signals: np.ndarray, sfreq: float) -> np.ndarray | None:
    """The phase of the hum at each sample, up to a constant. None if no channel has steady hum."""
    phasors, length = detect.mains_phasors(signals, sfreq)
    sizes = np.abs(phasors)
    phasors = np.nan_to_num(phasors / np.maximum(sizes, 1e-300))
    # 1 where the phase advances equally from each piece to the next, and near 0 for EEG.
    steadiness = np.abs(np.mean(phasors[:, 1:] * phasors[:, :-1].conj(), axis=1))
    best, which = np.unravel_index(steadiness.argmax(), steadiness.shape)
    # What leaks from a pure tone at another frequency is steady too, but tiny.
    leakage = np.median(sizes[best, :, which]) < 0.01 * np.median(np.abs(np.diff(signals[best])))
    if steadiness[best, which] < 0.6 or leakage:
        return None
    # Add up the channels, each turned to the phase of the best and weighted by how well it agrees.
    phasors = phasors[..., which]
    agreement = phasors.conj() @ phasors[best] / phasors.shape[1]
    common = (agreement * np.abs(agreement) ** 4) @ phasors
    starts, t = length * np.arange(len(common)), np.arange(signals.shape[1])
    nominal = 2 * np.pi * detect.MAINS[which] / sfreq
    offset = np.unwrap(np.angle(common * np.exp(-1j * nominal * starts)))
    # A harmonic multiplies any error, so smooth over a few seconds.
    offset = signal.savgol_filter(offset, 11, 2)
    slope = (offset[-1] - offset[0]) / starts[-1]
    return (nominal + slope) * t + np.interp(t, starts + length / 2, offset - slope * starts)


def _subtract_line(signals: np.ndarray, carrier: np.ndarray, longest: float) -> None:
    """Fit the carrier in overlapping windows, and subtract it where it stands out in most."""
    parts = list(windows(signals.shape[1], longest))
    tapers = _tapers(parts[0][0].stop)
    fits = np.array(
        [
            (signals[:, part] @ (carrier[part, None].conj() * tapers).view(float)).view(complex)
            for part, _ in parts
        ]
    )
    power = np.abs(fits) ** 2
    level = np.median(power[..., 1:], axis=(0, 2))
    rows = np.flatnonzero(np.median(power[..., 0], axis=0) > (6 + 100 / len(parts) ** 2) * level)
    if rows.size:
        for (part, fade), fit in zip(parts, fits[:, rows, 0], strict=True):
            signals[rows, part] -= np.outer(fit, carrier[part] * fade).real


@lru_cache(maxsize=4)
def _tapers(length: int) -> np.ndarray:
    """Columns that give a sinusoid's amplitude at the carrier, and then at its neighbours."""
    t = (np.arange(length) + 0.5) / length
    hann = 4 / length * np.sin(np.pi * t) ** 2
    return hann[:, None] * np.exp(2j * np.pi * np.outer(t, [0, *_NEIGHBOURS]))


def line_spectra(block: Block, sfreq: float, treated: np.ndarray) -> np.ndarray:
    """For each epoch, side by side, the sums that `steady_lines` needs.

    They are the number of segments, whether any signal was ``treated`` for hum, and the sums of the
    segments' log spectra and of their squares. Epochs under 1 s and high rates give zeros.
    """
    if not _suspect_bins(sfreq).size:
        return np.zeros((block.n_epochs, 1))
    if block.n_times < sfreq:
        return np.zeros((block.n_epochs, 2 + 2 * len(_FREQS)))
    usable = block.valid.copy()
    for where in block.flat:
        usable[where] = False
    order = _spread_order(block.n_channels)
    channels = order[np.argsort(~usable[:, order], axis=1, kind="stable")[:, :_N_CHANNELS]]
    chosen = np.arange(block.n_epochs)[:, None], channels
    rows, usable = block.rows(*chosen), usable[chosen]
    rows[~usable] = 0
    n_fft = round(_SEGMENT * sfreq)
    length = min(block.n_times, n_fft)
    segments = rows[..., : block.n_times // length * length].reshape(*usable.shape, -1, length)
    spectra = fft.rfft(segments * _hann(length), n_fft)[..., : len(_FREQS)]
    power = np.zeros((block.n_epochs, segments.shape[2], len(_FREQS)))
    power[..., : spectra.shape[-1]] = np.sum(spectra.real**2 + spectra.imag**2, axis=1)
    n_usable = usable.sum(axis=1)[:, None]
    logs = np.log(np.maximum(power / np.maximum(n_usable, 1)[..., None], 1e-300))
    counts = np.full(block.n_epochs, logs.shape[1])
    sums = [counts, treated.any(axis=1), logs.sum(axis=1), np.sum(logs**2, axis=1)]
    return np.column_stack(sums) * (n_usable > 1)  # one channel's spectrum is too rough to judge


def steady_lines(sums: np.ndarray, sfreq: float, duration: float) -> np.ndarray:
    """The frequencies that are probably folded hum, given one sample's summed `line_spectra`.

    A line is narrow, and as strong in one segment as in the next. A rhythm waxes and wanes. The
    limits are set beyond what the rhythms in the public cohorts reach.
    """
    (count, hummed), bins = sums[:2], _suspect_bins(sfreq)
    if count < _FEWEST_SEGMENTS and duration < 3:
        return np.empty(0)
    mean, square = sums[2:].reshape(2, -1) / count
    reach = int(2 * _SEGMENT / min(duration, _SEGMENT)) + 1  # just beyond the taper's main lobe
    bins = bins[(bins > reach) & (bins + reach + 1 < _SEGMENT * sfreq / 2)]
    peak = mean[bins] - np.maximum(mean[bins - reach], mean[bins + reach])
    alpha = 1.1 * (np.abs(_FREQS[bins] - 10) < 2.75)  # it is sharper than the other rhythms
    if count < _FEWEST_SEGMENTS:  # the spectrum is rough, so compare with two more bins
        further = mean[bins] - np.maximum(mean[bins - reach - 1], mean[bins + reach + 1])
        found = np.minimum(peak, further) > 2.8 + alpha
    else:
        variance = square - mean**2 + 0.02
        steadiness = np.log((variance[bins - reach] + variance[bins + reach]) / 2 / variance[bins])
        found = (peak > 0.5) & (peak + steadiness > 1.8 + 16 / count + alpha)
        found |= peak > 2.2 + 2 / count + alpha
    if not found.any():
        return np.empty(0)
    # A tone with next to nothing around it is a test signal, and not hum in EEG.
    lines = _FREQS[bins[found & (mean[bins] < np.median(mean[_RHYTHMS]) + np.log(1e6))]]
    explained = np.zeros(len(lines), bool)
    for mains in detect.MAINS:
        if hummed or _may_have_hummed(mean, sfreq, mains, count, reach):
            explained |= _can_fold_to(lines, sfreq, mains)
    return lines[explained]


def _may_have_hummed(
    spectrum: np.ndarray, sfreq: float, mains: float, count: float, reach: int
) -> bool:
    """Whether a log spectrum shows hum at the mains frequency, or a filter that would hide it.

    Without either, a steady line is something else, such as the response to a stimulus.
    """
    rhythms = np.median(spectrum[_RHYTHMS])
    if mains + 2 > sfreq / 2:  # resampling leaves no trace, so ask only that it falls as EEG does
        top = np.median(spectrum[np.abs(_FREQS - 0.4 * sfreq) < 3])
        return bool(top < rhythms - np.log(3))
    offset = np.where(sfreq / 2 >= _FREQS, np.abs(_FREQS - mains), np.inf)
    level = np.median(spectrum[(offset > 0.75 + reach / _SEGMENT) & (offset < 5)])
    peak_or_notch = np.abs(spectrum[offset <= 0.75] - level).max() > 0.4 + 1.5 / np.sqrt(count)
    low_passed = level < rhythms - np.log(100)
    # EEG falls with frequency, and a simulation's white noise does not.
    falls = level < rhythms - np.log(1.5)
    return bool(falls and (peak_or_notch or low_passed))


def _can_fold_to(freqs: np.ndarray, sfreq: float, mains: float) -> np.ndarray:
    """Whether a harmonic of this nominal mains frequency can appear at each of ``freqs``."""
    rates = [sfreq, *(rate for rate in _FORMER_RATES if rate > sfreq)]
    lines = np.array([detect.alias(mains * HARMONICS[1:], rate) for rate in rates])
    distance = np.abs(freqs[:, None, None] - lines)
    return np.any(distance <= _OFF_NOMINAL * HARMONICS[1:] + 1 / _SEGMENT, axis=(1, 2))


@lru_cache(maxsize=16)
def _suspect_bins(sfreq: float) -> np.ndarray:
    """Where among the rhythms a harmonic can appear. Nowhere from about 470 Hz."""
    can = [_can_fold_to(_FREQS, sfreq, mains) for mains in detect.MAINS]
    return np.flatnonzero(np.any(can, axis=0) & (_FREQS < _FASTEST) & (sfreq >= detect.LOWEST_RATE))


@lru_cache(maxsize=16)
def _spread_order(n_channels: int) -> np.ndarray:
    """The channels, starting with a few that are evenly spread and not the first or last."""
    spread = (2 * np.arange(_N_CHANNELS) + 1) * n_channels // (2 * _N_CHANNELS)
    return np.array(list(dict.fromkeys([*spread, *range(n_channels)])))


@lru_cache(maxsize=16)
def _hann(length: int) -> np.ndarray:
    return signal.windows.hann(length, sym=False)
