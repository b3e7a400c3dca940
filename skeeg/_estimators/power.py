"""Relative power in bands."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from skeeg._data.bands import NARROW_BANDS, BandsLike
from skeeg._data.columns import Group, Traits
from skeeg._estimators.channel import ChannelTransformer
from skeeg._estimators.spectral import SpectralTransformer
from skeeg._kernels.coherence import RelativePowerKernel


@dataclass(kw_only=True, eq=False, repr=False)
class BandPower(SpectralTransformer, ChannelTransformer):
    """The log power of each channel in each band, relative to the sample's own level.

    With P the mean of Welch's spectrum over a band's bins::

        power = log P - mean(log P over all channels and bands)

    so that no unit remains. It is no measure of connectivity, but the baseline that one should
    beat. The output has shape (n_samples, n_bands * n_channels), and ``pairs`` limits it to the
    channels that they name. The mean is then over those alone, as it is over the valid ones where
    some are invalid. Besides those below, it takes the common parameters.

    For machine learning, start from `recommended`.

    Parameters
    ----------
    bands : "standard", dict, list of str or (float, float), default="standard"
        By default those of the six standard bands that fit the rate and the epochs.
    segment : float, optional
        Seconds in a segment. By default 1, or half the epoch if that is shorter.
    overlap : float, default=0.5
        The fraction of a segment that the next one shares.
    taper : str or tuple, default="hann"
        Any window of ``scipy.signal.get_window``.

    Examples
    --------
    >>> from skeeg import BandPower
    >>> from skeeg.datasets import make_coupled_oscillators
    >>> X = make_coupled_oscillators(freq=10, random_state=0)
    >>> power = BandPower(sfreq=250, bands=["alpha", "gamma"])
    >>> power.fit_transform([X]).round()
    array([[ 2.,  2., -2., -2.]])
    """

    bands: BandsLike = "standard"
    segment: float | None = None
    overlap: float = 0.5
    taper: str | tuple[Any, ...] = "hann"

    _default_bands = "standard"
    _recommended: ClassVar = {"bands": NARROW_BANDS, "pooling": "trimmed"}
    _searched: ClassVar = {"segment": [0.5, 1.0, 2.0]}

    def _kernel(self, pairs: np.ndarray) -> RelativePowerKernel:
        return RelativePowerKernel.for_bands(
            pairs, self._segmentation(), "msc", self.bands_, self._as_released
        )

    def _traits(self, measure: str) -> Traits:
        return Traits(coupling=False, length_bias="never")

    def _groups(self) -> list[Group]:
        return [Group("power", band) for band in self.bands_]
