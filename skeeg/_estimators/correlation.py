"""Correlation vectors, and the options that all three correlation estimators share."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skeeg._data.bands import BandsLike, resolve_bands
from skeeg._data.columns import Group, Traits
from skeeg._estimators.hum_drift import HumDriftTransformer
from skeeg._kernels.correlation import Corrections, CorrelationKernel
from skeeg._signal.filters import BandFilter, band_filters
from skeeg._utils import checks


@dataclass(kw_only=True, eq=False, repr=False)
class CorrelationTransformer(HumDriftTransformer):
    """A transformer that starts from Pearson's r, band-filtered and corrected on request."""

    bands: BandsLike = None
    common_signal: str | None = None
    correct_ar1: bool = False
    correct_small_sample: bool = False

    def _resolve(self, n_times: int) -> None:
        self.bands_ = None if self.bands is None else resolve_bands(self.bands, self.sfreq_)

    def _channels_used(self) -> np.ndarray:
        # The common signal is that of all channels, whichever pairs are asked for.
        return np.arange(len(self.ch_names_)) if self.common_signal else super()._channels_used()

    def _filters(self) -> tuple[BandFilter | None, ...]:
        return band_filters(self.bands_, self.sfreq_, self._as_released) if self.bands_ else (None,)

    def _corrections(self) -> Corrections:
        return Corrections.build(self.common_signal, self.correct_ar1, self.correct_small_sample)

    def _band_groups(self, *measures: str) -> list[Group]:
        return [Group(measure, band) for measure in measures for band in self.bands_ or [None]]


@dataclass(kw_only=True, eq=False, repr=False)
class CorrelationVectors(CorrelationTransformer):
    """Pearson's r of every pair of channels.

    Over a recording, each epoch is centred and the products are summed before normalising::

        r = sum(x y) / sqrt(sum(x x) sum(y y))

    The output has shape (n_samples, n_bands * n_pairs). Besides those below, it takes the common
    parameters: ``sfreq``, ``ch_names``, ``pairs``, ``on_invalid``, ``n_jobs``, ``memory``,
    ``verbose``, ``pooling`` and ``max_output_gb``.

    For machine learning, start from `recommended`.

    Parameters
    ----------
    fisher_z : bool, default=False
        Return arctanh(r), whose variance hardly depends on r.
    bands : dict, list of str or (float, float), optional
        Band-pass first, once for each band. By default the signals are taken as they are.
    common_signal : {None, "average", "regress"}, default=None
        Subtract the mean of all channels, or regress it out of each.
    correct_ar1 : bool, default=False
        Undo the shrinkage of r between AR(1) signals of unlike autocorrelation.
    correct_small_sample : bool, default=False
        Undo the bias of -r (1 - r^2) / 2N in an r from N samples.

    Attributes
    ----------
    bands_ : dict or None
        The edges of each band in Hz.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import CorrelationVectors
    >>> t = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    >>> X = np.array([[np.sin(t), np.sin(t + np.pi / 3), -np.sin(t)]])
    >>> CorrelationVectors().fit_transform(X).round(2)
    array([[ 0.5, -1. , -0.5]])
    """

    fisher_z: bool = False

    _recommended: ClassVar = {"bands": "standard", "fisher_z": True, "pooling": "trimmed"}
    _searched: ClassVar = {"fisher_z": [True, False], "common_signal": [None, "average"]}

    def _kernel(self, pairs: np.ndarray) -> CorrelationKernel:
        fisher_z = checks.flag("fisher_z", self.fisher_z)
        return CorrelationKernel(
            pairs, self._filters(), self._corrections(), fisher_z, sfreq=self.sfreq_
        )

    def _traits(self, measure: str) -> Traits:
        return Traits(signed=True, length_bias="never")

    def _groups(self) -> list[Group]:
        return self._band_groups("z" if self.fisher_z else "r")
