"""Coherence spectra of one recording, and how far they can be trusted.

``data`` is an epoch (n_channels, n_times), a recording (n_epochs, n_channels, n_times) or
``mne.Epochs``. Pairs are in the order of ``np.triu_indices(n_channels, 1)`` unless ``pairs`` lists
them. The options are those of `skeeg.PhaseCoherence`.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import hyp2f1

from skeeg._data.bands import DELTA_TO_BETA, BandsLike, resolve_bands
from skeeg._data.pairs import PairsLike
from skeeg._engine.single import Sample
from skeeg._kernels.coherence import CoherenceKernel
from skeeg._kernels.cross_spectra import MEASURES, add_segments, empty_sums, ratio
from skeeg._kernels.segmentation import Segmentation, resolve_segment
from skeeg._signal.hum_drift.kernel import HumDrift
from skeeg._utils import checks

__all__ = [
    "CoherenceSpectrum",
    "Sensitivity",
    "coherence_from_spectra",
    "coherence_spectrum",
    "msc_bias",
    "msc_threshold",
    "noise_curve",
    "segments_needed",
    "sensitivity",
]


class CoherenceSpectrum(NamedTuple):
    """A measure at every frequency.

    Attributes
    ----------
    freqs : ndarray of shape (n_freqs,)
        In Hz.
    values : ndarray of shape (n_pairs, n_freqs)
        The measure.
    measure : str
        Its name.
    n_segments : int
        Segments that the sample is cut into.
    n_effective : float
        The number of independent segments that they are worth, given the taper and the overlap of
        segments and of epochs.
    """

    freqs: np.ndarray
    values: np.ndarray
    measure: str
    n_segments: int
    n_effective: float


def coherence_spectrum(
    data: Any,
    *,
    sfreq: float | None = None,
    pairs: PairsLike = None,
    measure: str = "phase",
    segment: float | None = None,
    overlap: float = 0.5,
    taper: str | tuple[Any, ...] = "hann",
) -> CoherenceSpectrum:
    """Return one measure of each pair from 0 Hz to the Nyquist frequency.

    A spectrum covers the frequencies of hum and drift, so it shows them: they are not subtracted
    as they are for bands, and there is a warning if they dominate.

    Examples
    --------
    >>> from skeeg.datasets import make_coupled_oscillators
    >>> data = make_coupled_oscillators(freq=12, random_state=0)
    >>> spectrum = coherence_spectrum(data, sfreq=250, measure="msc")
    >>> float(spectrum.freqs[spectrum.values[0].argmax()])
    12.0
    """
    sample = Sample(data, sfreq, pairs)
    segment = resolve_segment(segment, sample.n_times, sample.sfreq)
    cut = Segmentation.build(sample.sfreq, segment, overlap, taper)
    measures = (checks.choice("measure", measure, MEASURES),)
    bins = np.arange(len(cut.freqs))
    kernel = CoherenceKernel(sample.pairs, cut, measures, bins, None, HumDrift(sample.sfreq))
    values = sample.features(kernel)[0].T
    if not cut.keeps_zero_hz:
        values[:, 0] = np.nan
    n_segments = cut.count(sample.n_epochs, sample.n_times)
    n_effective = cut.effective_count(sample.onsets(), sample.n_times)
    return CoherenceSpectrum(cut.freqs, values, measure, n_segments, n_effective)


def coherence_from_spectra(x: ArrayLike, y: ArrayLike, *, measure: str = "phase") -> np.ndarray:
    """Return a measure from two channels' complex spectra, with segments on the last axis.

    ``"ppc"`` and ``"wpli_debiased"`` take the segments to be independent. Where a segment is not
    finite, the result is NaN.

    Examples
    --------
    The second case of the paper's Table 1:

    >>> float(coherence_from_spectra([4, 2j], [4j, 2j], measure="msc"))
    0.68
    """
    checks.choice("measure", measure, MEASURES)
    spectra = np.stack(np.broadcast_arrays(np.atleast_1d(x), y), axis=-2).astype(complex)
    if spectra.shape[-1] < 2:
        raise ValueError(
            "The coherence of one segment is always 1. Give at least 2, along the last axis."
        )
    as_bins = spectra.reshape(-1, *spectra.shape[-2:]).T[None]  # one epoch, segment, channel, bin
    sums = empty_sums(1, 1, as_bins.shape[-1], (measure,))
    parts = np.array([as_bins.real, as_bins.imag], order="C")
    add_segments(sums, parts, np.ones(as_bins.shape[:-1], bool), np.array([[0, 1]]))
    with np.errstate(divide="ignore", invalid="ignore"):
        values = ratio(sums, measure).reshape(spectra.shape[:-2])
    return np.where(np.isfinite(spectra).all(axis=(-2, -1)), values, np.nan)


def segments_needed(msc: ArrayLike, *, error: float = 0.1) -> np.ndarray:
    """Return the independent segments needed to estimate ``msc`` to a relative ``error``.

    This is the paper's Table 2: ceil(2 (1 - msc)^2 / (msc error^2)), and never fewer than 2.

    Examples
    --------
    >>> segments_needed([0.3, 0.5, 0.9])
    array([327, 100,   3])
    """
    value = _shares("msc", msc)
    if not value.all():
        raise ValueError("A relative error has no meaning at msc=0. Give values above 0.")
    checks.at_most("error", checks.positive("error", error))
    exact = 2 * (1 - value) ** 2 / (value * error**2)
    return np.maximum(np.ceil(exact * (1 - 1e-12)), 2).astype(int)  # 100.00000000000001 is 100


def msc_threshold(n_effective: float, *, alpha: float = 0.05) -> float:
    """Return the msc that unrelated channels exceed at one bin with probability ``alpha``.

    It is 1 - alpha^(1 / (n_effective - 1)); `coherence_spectrum` gives ``n_effective``.
    """
    return 1 - checks.fraction("alpha", alpha) ** (1 / (_effective(n_effective) - 1))


def msc_bias(n_effective: float, *, msc: ArrayLike = 0.0) -> np.ndarray:
    """Return by how much estimates exceed a true ``msc`` on average, for Gaussian signals.

    It is 1 / n_effective for unrelated channels, and about (1 - msc)^2 / n_effective in general.
    """
    n, value = _effective(n_effective), _shares("msc", msc)
    if n > 100:  # SciPy's hyp2f1 overflows near 1 here, and the series is exact to 1 / n^3
        return (1 - value) ** 2 / n * (1 + 2 * value / (n + 1))
    return 1 / n + (n - 1) / (n + 1) * value * hyp2f1(1, 1, n + 2, value) - value


def noise_curve(
    noise: ArrayLike,
    *,
    measure: str = "msc",
    n_segments: int = 30,
    n_repeats: int = 1000,
    random_state: Any = None,
) -> np.ndarray:
    """Return the mean coherence at each share of noise, simulated as in the paper's Fig. 3.

    Each spectrum is a fixed vector of length 1 - noise plus one of length noise at a random angle.
    ``measure`` is one of `skeeg.PhaseCoherence`, or ``"pearson"`` for the figure's second curve:
    Pearson's r of the two sinusoids that have these spectra, over all their segments.

    Examples
    --------
    >>> noise_curve([0, 0.2, 0.5], measure="pearson", random_state=0).round(1)
    array([1. , 0.9, 0.5])
    """
    checks.choice("measure", measure, (*MEASURES, "pearson"))
    share = _shares("noise", noise)
    size = (
        2,
        checks.integer("n_repeats", n_repeats, 1),
        checks.integer("n_segments", n_segments, 2),
    )
    random = np.exp(2j * np.pi * checks.generator(random_state).random(size))
    of = _pearson if measure == "pearson" else partial(coherence_from_spectra, measure=measure)
    return np.reshape([of(*(1 - q + q * random)).mean() for q in share.flat], share.shape)


def _pearson(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Over whole cycles, the sum of two sinusoids' products is proportional to Re(X conj(Y))."""
    return np.vecdot(x, y).real / (np.linalg.norm(x, axis=-1) * np.linalg.norm(y, axis=-1))


class Sensitivity(NamedTuple):
    """Band means under several settings.

    Attributes
    ----------
    segments, tapers, bands : list
        The labels of the first three axes of `values`.
    values : ndarray of shape (n_segments, n_tapers, n_bands, n_pairs)
        The measure.
    spread : ndarray of shape (n_bands, n_pairs)
        The range over the settings, as a fraction of the largest absolute value.
    """

    segments: list[float]
    tapers: list[Any]
    bands: list[str]
    values: np.ndarray
    spread: np.ndarray


def sensitivity(
    data: Any,
    *,
    sfreq: float | None = None,
    pairs: PairsLike = None,
    measure: str = "phase",
    bands: BandsLike = None,
    segments: Sequence[float] = (0.5, 1.0, 2.0),
    overlap: float = 0.5,
    tapers: Sequence[str | tuple[Any, ...]] = ("boxcar", "hann", "blackman"),
) -> Sensitivity:
    """Show how band means move with segment length and taper, as the paper's Figs. 5 and 6 do."""
    sample = Sample(data, sfreq, pairs)
    checks.choice("measure", measure, MEASURES)
    edges = resolve_bands(DELTA_TO_BETA if bands is None else bands, sample.sfreq, from_zero=True)

    segments, tapers = checks.items("segments", segments), checks.items("tapers", tapers)

    def band_means(segment: float, taper: Any) -> np.ndarray:
        cut = Segmentation.build(sample.sfreq, segment, overlap, taper)
        return sample.features(CoherenceKernel.for_bands(sample.pairs, cut, measure, edges))[0]

    values = np.array([[band_means(segment, taper) for taper in tapers] for segment in segments])
    largest = np.abs(values).max(axis=(0, 1))  # ppc and wpli_debiased can be negative throughout
    spread = np.ptp(values, axis=(0, 1)) / np.maximum(largest, np.finfo(float).tiny)
    return Sensitivity(list(segments), list(tapers), list(edges), values, spread)


def _shares(name: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    if not ((array >= 0) & (array <= 1)).all():
        raise ValueError(f"{name}={values!r} must lie between 0 and 1.")
    return array


def _effective(n_effective: float) -> float:
    if not checks.is_number(n_effective) or n_effective <= 1:
        raise ValueError(f"n_effective={n_effective!r} must be more than 1 segment.")
    return float(n_effective)
