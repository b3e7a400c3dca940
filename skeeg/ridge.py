"""Wavelet transforms, ridges and phase histograms of one recording.

``data`` is an epoch (n_channels, n_times), a recording (n_epochs, n_channels, n_times) or
``mne.Epochs``; `scalogram` and `ridges` also take one signal (n_times,), and keep the leading axes
of ``data``. The default band is the papers' single broad one. The other options are those of
`skeeg.RidgePhaseLocking`.
"""

from typing import Any, NamedTuple

import numpy as np

from skeeg._data.bands import Band, resolve_band
from skeeg._data.pairs import PairsLike
from skeeg._engine.single import Sample
from skeeg._kernels.locking import LockingKernel, bin_centres
from skeeg._kernels.ridge import RidgeFinder, resolve_decim, ridge_hum_drift
from skeeg._kernels.wavelet import Signals

__all__ = ["PhaseHistogram", "Ridges", "Scalogram", "phase_histogram", "ridges", "scalogram"]


class Scalogram(NamedTuple):
    """A wavelet transform.

    Attributes
    ----------
    times : ndarray of shape (n_instants,)
        In seconds from the epoch's start.
    freqs : ndarray of shape (n_freqs,)
        In Hz.
    values : ndarray of shape (..., n_freqs, n_instants)
        The complex W.
    """

    times: np.ndarray
    freqs: np.ndarray
    values: np.ndarray


def scalogram(
    data: Any,
    *,
    sfreq: float | None = None,
    band: Band | str = (2.0, 25.0),
    n_freqs: int = 40,
    wavelet: Any = "cmor1.0-1.0",
    decim: int | str = 1,
) -> Scalogram:
    """Return W(t, f) = sqrt(f) * integral of x(s) conj(psi((s - t) f)) ds.

    Each epoch is centred and padded with zeros. W times sqrt(sfreq) is what ``pywt.cwt``
    approximates. A wavelet whose centre frequency is not 1 is stretched so that f stays in Hz.
    """
    sample = Sample.of_channels(data, sfreq)
    finder = _finder(sample, band, decim, wavelet=wavelet, n_freqs=n_freqs)
    signals = Signals(ridge_hum_drift([finder]).remove_and_warn(sample.block()).signals())
    times, freqs = _times(finder, sample), np.array(finder.transform.freqs)
    values = np.empty((len(signals.rows), len(freqs), len(times)), complex)
    for rows, w in finder.transform.apply(signals):
        lanes = values[rows].reshape(-1, len(times))
        lanes.real, lanes.imag = w[:, : len(times), : len(lanes)].mT
    values *= signals.scale.reshape(-1, 1, 1)
    return Scalogram(times, freqs, values.reshape(*sample.leading_shape, *values.shape[1:]))


class Ridges(NamedTuple):
    """Ridges over time, strongest first; NaN in flat stretches and where there is no such ridge.

    Attributes
    ----------
    times : ndarray of shape (n_instants,)
        In seconds from the epoch's start.
    frequency, amplitude, phase : ndarray of shape (..., n_ridges, n_instants)
        In Hz, in the unit of the signal, and in radians.
    """

    times: np.ndarray
    frequency: np.ndarray
    amplitude: np.ndarray
    phase: np.ndarray


def ridges(
    data: Any,
    *,
    sfreq: float | None = None,
    band: Band | str = (2.0, 25.0),
    n_freqs: int = 40,
    wavelet: Any = "cmor1.0-1.0",
    n_ridges: int = 1,
    decim: int | str = 1,
    phase: str = "wavelet",
) -> Ridges:
    """Return the frequency, amplitude and phase at which ``|W|`` peaks at each instant.

    Examples
    --------
    >>> tone = 3 * np.cos(2 * np.pi * 10 * np.arange(1000) / 250)
    >>> ridge = ridges(tone, sfreq=250, band="alpha")
    >>> round(ridge.frequency[0, 500]), round(ridge.amplitude[0, 500])
    (10, 3)
    """
    sample = Sample.of_channels(data, sfreq)
    finder = _finder(
        sample, band, decim, wavelet=wavelet, n_freqs=n_freqs, n_ridges=n_ridges, phase=phase
    )
    block = ridge_hum_drift([finder]).remove_and_warn(sample.block())
    freqs, gain = np.array(finder.transform.freqs), finder.transform.gain()
    parts = []
    for trace in finder.trace(block):
        amplitude = np.abs(trace.value) * trace.scale / gain[trace.freq_index]
        found = np.array([freqs[trace.freq_index], amplitude, trace.phase])
        parts.append(np.where((trace.freq_index >= 0) & trace.live(block), found, np.nan))
    found = np.moveaxis(np.concatenate(parts, axis=-1), 1, -2)
    return Ridges(_times(finder, sample), *found.reshape(3, *sample.leading_shape, n_ridges, -1))


class PhaseHistogram(NamedTuple):
    """The distribution of phase differences. The largest share is the papers' rho.

    Attributes
    ----------
    centres : ndarray of shape (n_bins,)
        In radians, rising from -pi. A positive difference means that the first channel leads.
    shares : ndarray of shape (n_pairs, n_bins)
        Of all instants.
    """

    centres: np.ndarray
    shares: np.ndarray


def phase_histogram(
    data: Any,
    *,
    sfreq: float | None = None,
    pairs: PairsLike = None,
    band: Band | str = (2.0, 25.0),
    n_freqs: int = 40,
    wavelet: Any = "cmor1.0-1.0",
    n_bins: int = 40,
    ratio: tuple[int, int] = (1, 1),
    trim: float = 0.0,
    decim: int | str = "auto",
    phase: str = "wavelet",
) -> PhaseHistogram:
    """Return each pair's histogram of ``n * phase_i - m * phase_j`` along the first ridge.

    Examples
    --------
    >>> from skeeg.datasets import make_coupled_oscillators
    >>> data = make_coupled_oscillators(lag=np.pi / 2, noise=0.2, random_state=0)
    >>> centres, shares = phase_histogram(data, sfreq=250)
    >>> float(centres[shares[0].argmax()] / np.pi)
    0.5
    """
    sample = Sample(data, sfreq, pairs, directed=True)
    finder = _finder(sample, band, decim, wavelet=wavelet, n_freqs=n_freqs, trim=trim, phase=phase)
    totals = sample.totals(LockingKernel.build(sample.pairs, (finder,), "peak", n_bins, ratio))
    instants = totals["n"][0, 0, 0, :, None]
    shares = totals["counts"][0, 0, 0] / np.where(instants > 0, instants, np.nan)
    return PhaseHistogram(np.fft.fftshift(bin_centres(n_bins)), np.fft.fftshift(shares, axes=-1))


def _finder(sample: Sample, band: Band | str, decim: int | str, **options: Any) -> RidgeFinder:
    edges = resolve_band(band, sample.sfreq)
    step = resolve_decim(decim, edges[1], sample.sfreq)
    finder = RidgeFinder.build(edges, sample.sfreq, decim=step, **options)
    finder.check(sample.n_times)
    return finder


def _times(finder: RidgeFinder, sample: Sample) -> np.ndarray:
    return np.array(finder.instants(sample.n_times)) / finder.transform.sfreq
