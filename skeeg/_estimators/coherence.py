"""Coherence in frequency bands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from skeeg._data.bands import DELTA_TO_BETA, BandsLike
from skeeg._data.columns import Columns, Group, Traits
from skeeg._estimators.spectral import SpectralTransformer
from skeeg._kernels.coherence import CoherenceKernel
from skeeg._kernels.cross_spectra import DIRECTIONAL, MEASURES, OF_COUPLES
from skeeg._utils import checks


@dataclass(kw_only=True, eq=False, repr=False)
class PhaseCoherence(SpectralTransformer):
    """Kulaichev's phase coherence and its relatives, averaged over each band's bins.

    With G = X conj(Y) for one segment's spectra, and E the mean over a sample's segments::

        "phase"      |E G|^2 / E |G|^2           about 0.5, not 1, for noise against itself
        "msc"        |E G|^2 / (E|X|^2 E|Y|^2)   as scipy.signal.coherence
        "vector"     (|E G| / E|G|)^2
        "magnitude"  sqrt(msc)
        "imaginary"  |Im E G| / sqrt(E|X|^2 E|Y|^2)
        "plv"        |E (G / |G|)|
        "wpli"       |E Im G| / E|Im G|
        "pli"        |E sign(Im G)|
        "ciplv"      |Im u| / sqrt(1 - (Re u)^2), with u = E (G / |G|)

    All of those are higher by chance the shorter the sample is. The next two are not, and so can
    be negative. E' is the mean over couples of segments that do not overlap, with G and G'::

        "ppc"            E' cos(arg G - arg G'), which estimates plv squared
        "wpli_debiased"  E' (Im G Im G') / E' |Im G Im G'|, which estimates wpli squared

    The last two say which channel leads. X is the pair's first channel, and C the coherency
    ``E G / sqrt(E|X|^2 E|Y|^2)``. Neither shows a cause: a third source can drive both channels::

        "psi"   the sum of Im(conj(C(f)) C(f + df)) over the band: positive if the first leads
        "dpli"  the share of segments in which Im G > 0: above 0.5 if the first leads

    The constructor's defaults are the paper's. For machine learning, start from `recommended`.

    The output has shape (n_samples, n_measures * n_bands * n_pairs). Besides those below, it
    takes the common parameters: ``sfreq``, ``ch_names``, ``pairs``, ``on_invalid``, ``n_jobs``,
    ``memory``, ``verbose``, ``pooling`` and ``max_output_gb``.

    Parameters
    ----------
    measure : str or list of str, default="phase"
        One or more of the above, computed in one pass.
    bands : dict, list of str or (float, float), optional
        Each takes the bins with lo <= f < hi. By default delta, theta, alpha, beta1 and beta2.
    segment : float, optional
        Seconds in a segment. By default 1, or half the epoch if that is shorter.
    overlap : float, default=0.5
        The fraction of a segment that the next one shares.
    taper : str or tuple, default="hann"
        Any window of ``scipy.signal.get_window``.

    Attributes
    ----------
    bands_ : dict
        The edges of each band in Hz.
    segment_ : float
        The segment length in seconds.

    References
    ----------
    Nolte et al. (2008), Physical Review Letters 100:234101, for the phase slope index.
    Stam and van Straaten (2012), NeuroImage 62:1415, for the directed phase lag index.

    Examples
    --------
    >>> from skeeg import PhaseCoherence
    >>> from skeeg.datasets import make_coupled_oscillators
    >>> X = make_coupled_oscillators(n_epochs=20, freq=10, noise=0.5, random_state=0)
    >>> coherence = PhaseCoherence(sfreq=250, measure="msc", bands={"on": (9, 12), "off": (30, 40)})
    >>> coherence.fit_transform([X]).round(1)
    array([[1., 0.]])
    """

    measure: str | Sequence[str] = "phase"
    bands: BandsLike = None
    segment: float | None = None
    overlap: float = 0.5
    taper: str | tuple[Any, ...] = "hann"

    _default_bands = DELTA_TO_BETA
    _recommended: ClassVar = {"measure": "msc", "bands": "standard", "pooling": "trimmed"}
    _searched: ClassVar = {"measure": ["msc", "phase", "plv", "imaginary"], "segment": [0.5, 1.0]}

    def _kernel(self, pairs: np.ndarray) -> CoherenceKernel:
        return CoherenceKernel.for_bands(
            pairs, self._segmentation(), self.measure, self.bands_, self._as_released
        )

    def to_matrices(self, values: Any) -> dict[str, np.ndarray]:
        """Arrange rows of features, or a linear model's weights, by channel and channel.

        Parameters
        ----------
        values : array of shape (..., n_features)
            One value for each column.

        Returns
        -------
        dict of ndarray of shape (..., n_channels, n_channels)
            One entry for each measure and band, keyed like ``"msc_alpha"``, with NaN where there
            is no feature. For ``"psi"`` and ``"dpli"``, cell (i, j) is high if channel i leads j,
            and cell (j, i) holds -psi or 1 - dpli. The latter suits features, but not weights.
        """
        matrices, columns = super().to_matrices(values), self._columns()
        for group, matrix in zip(columns.groups, matrices.values(), strict=True):
            if columns.is_directed(group):
                neutral = DIRECTIONAL[group.measure.rpartition("_")[2]]
                np.copyto(matrix, 2 * neutral - matrix.mT, where=np.isnan(matrix))
        return matrices

    def _measures(self) -> tuple[str, ...]:
        return checks.choices("measure", self.measure, (*MEASURES, *DIRECTIONAL))

    def _directed(self) -> bool:
        return any(measure in DIRECTIONAL for measure in self._measures())

    def _columns(self) -> Columns:
        columns = super()._columns()
        symmetric = tuple(
            measure
            for measure, *_ in columns.groups
            if measure.startswith("spread_") or not measure.endswith(tuple(DIRECTIONAL))
        )
        return replace(columns, symmetric=symmetric)

    def _traits(self, measure: str) -> Traits:
        if measure in DIRECTIONAL:
            return Traits(coupling=False, length_bias="never" if measure == "dpli" else "always")
        return Traits(length_bias="overlap" if measure in OF_COUPLES else "always")

    def _groups(self) -> list[Group]:
        return [Group(measure, band) for measure in self._measures() for band in self.bands_]
