"""The continuous wavelet transform by FFT, with the wavelet taken from PyWavelets."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pywt
from scipy import fft

from skeeg._kernels.compiled import compiled

_TAIL = 1e-6  # relative to the peak; less is lost in single precision, and denormals are slow
_PARAMETERS = (
    "center_frequency",
    "bandwidth_frequency",
    "fbsp_order",
    "lower_bound",
    "upper_bound",
)


def wavelet_name(wavelet: Any) -> str:
    """The PyWavelets name of a complex continuous wavelet, given by name or as an object."""
    name = getattr(wavelet, "name", wavelet)
    try:
        if re.fullmatch("cmor|shan|fbsp", name):
            raise ValueError("the family's parameters are missing")
        named = pywt.ContinuousWavelet(name)
    except (ValueError, TypeError, AttributeError):
        named = None
    if named is None or not named.complex_cwt:
        raise ValueError(
            f"wavelet={name!r} is not a complex continuous wavelet, and only those have a phase. "
            "Use one such as 'cmor1.0-1.0', 'cgau4', 'shan1.0-1.5' or 'fbsp2-1.0-1.5'."
        )
    if not isinstance(wavelet, str) and any(
        getattr(wavelet, key, None) != getattr(named, key) for key in _PARAMETERS
    ):
        raise ValueError(
            f"The wavelet {name!r} was changed after it was made, and PyWavelets forgets such "
            "changes in every copy. Put the parameters in its name, as in 'cmor2.0-1.0'."
        )
    return str(name)


@lru_cache(maxsize=8)
def _mother(name: str) -> tuple[np.ndarray, np.ndarray, float]:
    """The wavelet on a fine grid in cycles of its centre frequency, and that frequency."""
    wavelet = pywt.ContinuousWavelet(name)
    psi, grid = wavelet.wavefun(length=2**17 + 1)
    # pywt.central_frequency is the spectrum's peak, which is arbitrary on a flat passband.
    centre = float(wavelet.center_frequency or pywt.central_frequency(wavelet))
    cycles = grid * centre
    carrier = np.exp(2j * np.pi * cycles)
    if abs(np.sum(psi * carrier)) > abs(np.sum(psi * carrier.conj())):
        psi = psi.conj()  # the cgau family turns clockwise, which would negate every phase
    first, last = np.flatnonzero(np.abs(psi) > _TAIL * np.abs(psi).max())[[0, -1]]
    return cycles[first : last + 1], psi[first : last + 1], centre


@dataclass(frozen=True)
class Transform:
    """W(t, f) = sqrt(f / fc) sum x(s) conj(psi((s - t) f / fc)) / sfreq, at every decim-th t."""

    wavelet: str
    freqs: tuple[float, ...]
    sfreq: float
    decim: int

    @property
    def reach(self) -> int:
        """Samples on either side of an instant that affect it."""
        cycles = np.abs(_mother(self.wavelet)[0][[0, -1]]).max()
        return int(np.ceil(cycles * self.sfreq / min(self.freqs)))

    def taps(self, lags: np.ndarray) -> np.ndarray:
        """The weight (n_freqs, n_lags) of the sample that lies ``lags`` before the instant."""
        cycles, psi, centre = _mother(self.wavelet)
        freqs = np.array(self.freqs)[:, None]
        values = np.interp(-lags * freqs / self.sfreq, cycles, psi, left=0, right=0)
        return values.conj() * np.sqrt(freqs / centre) / self.sfreq

    def gain(self) -> np.ndarray:
        """|W| at each frequency for a sinusoid of that frequency and unit amplitude."""
        lags = np.arange(-self.reach, self.reach + 1)
        wave = np.exp(-2j * np.pi * np.outer(self.freqs, lags) / self.sfreq)
        return np.abs(np.sum(self.taps(lags) * wave, axis=1)) / 2

    def spectrum(self, signals: np.ndarray) -> np.ndarray:
        """The padded spectrum of single-precision signals (n_rows, n_times)."""
        return fft.fft(signals, _bank(self, signals.shape[-1])[0])

    def apply(self, spectrum: np.ndarray, n_times: int) -> np.ndarray:
        """W (n_rows, n_freqs, n_instants), running on past the signals' end into the padding."""
        n_fft, runs, weights = _bank(self, n_times)
        folded = np.zeros((len(spectrum), len(self.freqs), n_fft // self.decim), np.complex64)
        _filter_and_fold(spectrum, runs, weights, folded)
        return fft.ifft(folded, norm="forward", overwrite_x=True)


@lru_cache(maxsize=32)
def _bank(transform: Transform, n_times: int) -> tuple[int, np.ndarray, np.ndarray]:
    """The FFT length, and each filter's non-zero runs (frequency, start, stop) and values."""
    reach = min(transform.reach, n_times - 1)
    n_out = fft.next_fast_len(-(-(n_times + reach) // transform.decim), real=True)
    n_fft = n_out * transform.decim
    lags = np.arange(-reach, reach + 1)
    impulse = np.zeros((len(transform.freqs), n_fft), complex)
    impulse[:, lags] = transform.taps(lags)
    response = fft.fft(impulse) / n_fft
    runs = []
    for row, magnitude in enumerate(np.abs(response)):
        kept = magnitude > _TAIL * magnitude.max()
        response[row, ~kept] = 0
        # A run stays within one fold, so that the compiled loop has no index to wrap.
        for fold, inside in enumerate(kept.reshape(-1, n_out)):
            if inside.any():
                first, last = np.flatnonzero(inside)[[0, -1]] + fold * n_out
                runs.append((row, first, last + 1))
    weights = np.concatenate([response[row, start:stop] for row, start, stop in runs])
    return n_fft, np.array(runs), weights.astype(np.complex64)


@compiled
def _filter_and_fold(
    spectrum: np.ndarray, runs: np.ndarray, weights: np.ndarray, folded: np.ndarray
) -> None:
    # Folding a spectrum onto itself is exactly what keeping every decim-th sample does to it.
    for row in range(len(spectrum)):
        used = 0
        for run in range(len(runs)):
            start, stop = runs[run, 1], runs[run, 2]
            source = spectrum[row, start:stop]
            weight = weights[used : used + stop - start]
            target = folded[row, runs[run, 0], start % folded.shape[2] :]
            for k in range(len(source)):
                target[k] += source[k] * weight[k]
            used += stop - start
