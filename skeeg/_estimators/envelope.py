"""The two measures on amplitude envelopes that the coherence paper recommends instead."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skeeg._data.bands import THETA_TO_BETA, BandsLike, resolve_bands
from skeeg._data.columns import Group, Traits
from skeeg._estimators.hum_drift import HumDriftTransformer
from skeeg._kernels.envelope import EnvelopeKernel
from skeeg._kernels.synchrony import SynchronyKernel
from skeeg._signal.filters import band_filters
from skeeg._utils import checks


@dataclass(kw_only=True, eq=False, repr=False)
class EnvelopeTransformer(HumDriftTransformer):
    """A transformer that starts from the amplitude envelope of each band."""

    bands: BandsLike = None
    trim: float = 0.1

    def _resolve(self, n_times: int) -> None:
        bands = THETA_TO_BETA if self.bands is None else self.bands
        self.bands_ = resolve_bands(bands, self.sfreq_)

    def _samples(self, name: str) -> int:
        return checks.n_samples(name, getattr(self, name), self.sfreq_, minimum=0)


@dataclass(kw_only=True, eq=False, repr=False)
class EnvelopeCorrelation(EnvelopeTransformer):
    """Pearson's r between two channels' amplitude envelopes in each band.

    Over a recording, each epoch's envelopes are centred and the products are summed before
    normalising. The output has shape (n_samples, n_bands * n_pairs). Besides those below, it
    takes the common parameters: ``sfreq``, ``ch_names``, ``pairs``, ``on_invalid``, ``n_jobs``,
    ``memory``, ``verbose``, ``pooling`` and ``max_output_gb``.

    For machine learning, start from `recommended`.

    Parameters
    ----------
    bands : dict, list of str or (float, float), optional
        By default theta, alpha, beta1 and beta2.
    orthogonalize : bool, default=False
        At each instant, remove from one channel what is in phase with the other. That reduces
        volume conduction, but some is left where sources come in bursts, as real ones do. The
        result is the mean of the two directions, and keeps its sign.
    trim : float, default=0.1
        Seconds to ignore at each end of an epoch, where all envelopes are distorted alike.

    Attributes
    ----------
    bands_ : dict
        The edges of each band in Hz.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import EnvelopeCorrelation
    >>> t = np.arange(2000) / 250
    >>> X = (2 + np.sin(2 * t)) * np.sin(2 * np.pi * np.array([[[9.5], [11.5]]]) * t)
    >>> EnvelopeCorrelation(sfreq=250, bands=["alpha"]).fit_transform(X).round(1)
    array([[1.]])
    """

    orthogonalize: bool = False

    _recommended: ClassVar = {"bands": "standard", "pooling": "trimmed"}
    _searched: ClassVar = {"orthogonalize": [False, True]}

    def _kernel(self, pairs: np.ndarray) -> EnvelopeKernel:
        return EnvelopeKernel(
            pairs,
            band_filters(self.bands_, self.sfreq_, self._as_released),
            self._samples("trim"),
            checks.flag("orthogonalize", self.orthogonalize),
        )

    def _traits(self, measure: str) -> Traits:
        return Traits(length_bias="never")

    def _groups(self) -> list[Group]:
        return [Group("envelope", band) for band in self.bands_]


@dataclass(kw_only=True, eq=False, repr=False)
class SegmentSynchrony(EnvelopeTransformer):
    """The share of two channels' amplitude transitions that coincide.

    A transition is where a band's envelope crosses its mean over the epoch, on its way from
    clearly below to clearly above or back. The score is the share of both channels' transitions
    that have one in the other channel within the tolerance.

    The output has shape (n_samples, n_bands * n_pairs). Besides those below, it takes the common
    parameters: ``sfreq``, ``ch_names``, ``pairs``, ``on_invalid``, ``n_jobs``, ``memory``,
    ``verbose``, ``pooling`` and ``max_output_gb``.

    For machine learning, start from `recommended`.

    Parameters
    ----------
    bands : dict, list of str or (float, float), optional
        By default theta, alpha, beta1 and beta2.
    tolerance : float, default=0.03
        Seconds by which coincident transitions may differ.
    hysteresis : float, default=0.25
        How far from its mean the envelope must go to count as low or high, in standard deviations.
    correct_chance : bool, default=True
        Return (share - chance) / (1 - chance), where chance is the share of time that lies within
        the tolerance of a transition. Unrelated channels then score about 0.
    trim : float, default=0.1
        Seconds to ignore at each end of an epoch, where all envelopes are distorted alike.

    Attributes
    ----------
    bands_ : dict
        The edges of each band in Hz.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import SegmentSynchrony
    >>> t = np.arange(2000) / 250
    >>> X = (1 + 2 * (t % 2 > 1)) * np.sin(2 * np.pi * np.array([[[10], [11]]]) * t)
    >>> SegmentSynchrony(sfreq=250, bands=["alpha"]).fit_transform(X)
    array([[1.]])
    """

    tolerance: float = 0.03
    hysteresis: float = 0.25
    correct_chance: bool = True

    _recommended: ClassVar = {"bands": "standard", "pooling": "trimmed"}
    _searched: ClassVar = {"tolerance": [0.015, 0.03, 0.06]}

    def _kernel(self, pairs: np.ndarray) -> SynchronyKernel:
        return SynchronyKernel(
            pairs,
            band_filters(self.bands_, self.sfreq_, self._as_released),
            self._samples("trim"),
            self._samples("tolerance"),
            checks.fraction("hysteresis", self.hysteresis, or_zero=True),
            checks.flag("correct_chance", self.correct_chance),
        )

    def _traits(self, measure: str) -> Traits:
        return Traits(length_bias="never")

    def _groups(self) -> list[Group]:
        return [Group("synchrony", band) for band in self.bands_]
