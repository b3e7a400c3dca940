"""The continuous wavelet transform by FFT, with the wavelet taken from PyWavelets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pywt
from scipy import fft

from skeeg._kernels.batched_fft import LANES, good_length, inverse_fft
from skeeg._utils import checks
from skeeg._utils.batching import CACHE_BYTES, spans
from skeeg._utils.compiled import compiled

_TAIL = 1e-6  # relative to the peak; less is lost in single precision, and denormals are slow
_MOST_CYCLES = 1000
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
    for key in _PARAMETERS[:3]:
        checks.at_most(f"The wavelet's {key}", getattr(named, key) or 0, _MOST_CYCLES)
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


class Signals:
    """Rows in single precision, scaled so that no unit can underflow, for any number of bands."""

    def __init__(self, signals: np.ndarray) -> None:
        self.scale = np.sqrt(np.vecdot(signals, signals))[..., None]
        self.scale[self.scale == 0] = 1.0
        single = np.multiply(signals, 1 / self.scale, out=np.empty(signals.shape, np.float32))
        self.rows = single.reshape(-1, signals.shape[-1])
        self._spectra: dict[int, np.ndarray] = {}

    def spectrum(self, n_fft: int) -> np.ndarray:
        if n_fft not in self._spectra:  # only the last is kept: most bands need the same length
            self._spectra = {n_fft: fft.rfft(self.rows, n_fft)}
        return self._spectra[n_fft]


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

    def apply(self, signals: Signals) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield W of the signals, a few rows at a time.

        W is (2, n_instants, n_lanes): real and imaginary parts, with each row's frequencies side
        by side. Instants run on into the padding, and spare lanes are zero.
        """
        n_fft, bins, filters = _bank(self, signals.rows.shape[1])
        spectrum = signals.spectrum(n_fft)
        row_bytes = 8 * len(self.freqs) * n_fft // self.decim
        for rows in spans(len(spectrum), row_bytes, 2 * CACHE_BYTES):
            n_lanes = -(-(rows.stop - rows.start) * len(self.freqs) // LANES) * LANES
            filtered = np.empty((2, len(bins), n_lanes), np.float32)
            _filter(spectrum[rows], n_fft, bins, filters, filtered)
            # A shorter inverse folds the spectrum, which is just what decimation does to it.
            yield rows, inverse_fft(bins, filtered, n_fft // self.decim)


@lru_cache(maxsize=32)
def _bank(transform: Transform, n_times: int) -> tuple[int, np.ndarray, np.ndarray]:
    """The FFT length, the bins that any filter passes, and the filters (2, n_bins, n_freqs)."""
    reach = min(transform.reach, n_times - 1)
    n_fft = transform.decim * good_length(-(-(n_times + reach) // transform.decim))
    lags = np.arange(-reach, reach + 1)
    impulse = np.zeros((len(transform.freqs), n_fft), complex)
    impulse[:, lags] = transform.taps(lags)
    response = fft.fft(impulse, norm="forward", overwrite_x=True).T
    response[np.abs(response) < _TAIL * np.abs(response).max(axis=0)] = 0
    bins = np.flatnonzero(response.any(axis=1))
    return n_fft, bins, np.array([response[bins].real, response[bins].imag], np.float32)


@compiled
def _filter(
    spectrum: np.ndarray, n_fft: int, bins: np.ndarray, filters: np.ndarray, out: np.ndarray
) -> None:
    n_freqs = filters.shape[2]
    for k in range(len(bins)):
        mirrored = 2 * bins[k] > n_fft  # a real signal's spectrum holds the lower half only
        for row in range(len(spectrum)):
            z = spectrum[row, n_fft - bins[k]].conjugate() if mirrored else spectrum[row, bins[k]]
            for freq in range(n_freqs):
                lane = np.uint64(row * n_freqs + freq)
                out[0, k, lane] = z.real * filters[0, k, freq] - z.imag * filters[1, k, freq]
                out[1, k, lane] = z.real * filters[1, k, freq] + z.imag * filters[0, k, freq]
        for spare in range(len(spectrum) * n_freqs, out.shape[2]):
            out[0, k, spare] = out[1, k, spare] = 0.0
