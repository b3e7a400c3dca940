"""Phase locking along wavelet ridges."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from skeeg._data.bands import THETA_TO_BETA, BandsLike, resolve_bands
from skeeg._data.columns import Group, Traits
from skeeg._estimators.hum_drift import HumDriftTransformer
from skeeg._kernels.locking import MEASURES, LockingKernel
from skeeg._kernels.ridge import RidgeFinder, resolve_decim
from skeeg._kernels.wavelet import wavelet_name
from skeeg._utils import checks


@dataclass(kw_only=True, eq=False, repr=False)
class RidgePhaseLocking(HumDriftTransformer):
    """Obukhov and Tolmacheva's phase locking along the ridges of the wavelet transform.

    At each instant, a channel's ridge is the frequency in the band with the largest ``|W|``, and
    its phase is arg W there. The differences ``n * phase_i - m * phase_j`` of all a sample's
    instants are counted in bins, one of which is centred on zero::

        "peak"         the largest bin's share: the papers' rho
        "zero_lag"     the share within 0.05 pi of zero, whatever n_bins is
        "lagged_peak"  the largest share among bins centred over 0.1 pi from both 0 and pi
        "plv"          the length of the mean of exp(i difference)
        "asymmetry"    |share above 0 - share below 0|, without the bins at 0 and pi
        "ppc"          the mean cosine between the differences at two instants far apart

    Only ``"asymmetry"`` is not raised by volume conduction. Only ``"zero_lag"`` and ``"ppc"`` are
    not raised by a short sample; ``"ppc"`` is plv squared, corrected to be 0 by chance.

    The output has shape (n_samples, n_measures * n_bands * n_ridges * n_pairs). Besides those
    below, it takes the common parameters: ``sfreq``, ``ch_names``, ``pairs``, ``on_invalid``,
    ``n_jobs``, ``memory``, ``verbose``, ``pooling`` and ``max_output_gb``.

    The constructor's defaults are the paper's. For machine learning, start from `recommended`.

    Parameters
    ----------
    measure : str or list of str, default="peak"
        One or more of the above, computed in one pass.
    bands : dict, list of str or (float, float), optional
        Each has its own ridge. By default theta, alpha, beta1 and beta2.
    n_freqs : int, default=8
        Log-spaced frequencies in each band, both edges included.
    wavelet : str or pywt.ContinuousWavelet, default="cmor1.0-1.0"
        Any complex continuous wavelet of PyWavelets.
    n_bins : int, default=40
        Bins around the circle.
    ratio : (int, int), default=(1, 1)
        n and m. Unless they are equal, the order within a pair matters.
    n_ridges : int, default=1
        Also follow the next highest peaks of ``|W|`` over frequency. Instants without such a
        peak count towards the total but fall in no bin.
    trim : float, default=0.0
        Seconds to ignore at each end of an epoch, where the wavelet overhangs it.
    decim : int or "auto", default="auto"
        Evaluate W at every decim-th sample. ``"auto"`` keeps at least 4 instants per cycle of the
        top frequency.
    phase : {"wavelet", "nominal"}, default="wavelet"
        ``"nominal"`` is the earlier paper's 2 pi f t, which detects only equal ridge frequencies.

    Attributes
    ----------
    bands_ : dict
        The edges of each band in Hz.
    decim_ : int
        The step between instants, in samples.

    Examples
    --------
    >>> from skeeg import RidgePhaseLocking
    >>> from skeeg.datasets import make_coupled_oscillators
    >>> X = make_coupled_oscillators(n_epochs=10, lag=1.0, noise=0.2, random_state=0)
    >>> ridge = RidgePhaseLocking(sfreq=250, bands=["alpha"], measure=["plv", "zero_lag"])
    >>> ridge.fit_transform([X]).round(1)
    array([[1., 0.]])
    """

    measure: str | Sequence[str] = "peak"
    bands: BandsLike = None
    n_freqs: int = 8
    wavelet: Any = "cmor1.0-1.0"
    n_bins: int = 40
    ratio: tuple[int, int] = (1, 1)
    n_ridges: int = 1
    trim: float = 0.0
    decim: int | str = "auto"
    phase: str = "wavelet"

    _recommended: ClassVar = {"measure": "plv", "bands": "standard", "pooling": "trimmed"}
    _searched: ClassVar = {
        "measure": ["plv", "peak", "lagged_peak", ["peak", "plv"]],
        "wavelet": ["cmor1.0-1.0", "cmor3.0-1.0"],
    }

    def __sklearn_clone__(self) -> Self:
        if hasattr(self.wavelet, "wavefun"):
            wavelet_name(self.wavelet)  # a copy would silently lose changes made to the object
        return super().__sklearn_clone__()

    def _directed(self) -> bool:
        n, m = checks.ratio(self.ratio)
        return n != m

    def _resolve(self, n_times: int) -> None:
        bands = THETA_TO_BETA if self.bands is None else self.bands
        self.bands_ = resolve_bands(bands, self.sfreq_)
        top = max(hi for _, hi in self.bands_.values())
        self.decim_ = resolve_decim(self.decim, top, self.sfreq_)

    def _kernel(self, pairs: np.ndarray) -> LockingKernel:
        finders = tuple(
            RidgeFinder.build(
                band,
                self.sfreq_,
                wavelet=self.wavelet,
                n_freqs=self.n_freqs,
                n_ridges=self.n_ridges,
                decim=self.decim_,
                trim=self.trim,
                phase=self.phase,
            )
            for band in self.bands_.values()
        )
        return LockingKernel.build(
            pairs, finders, self.measure, self.n_bins, self.ratio, self._as_released
        )

    def _traits(self, measure: str) -> Traits:
        if measure == "zero_lag":
            return Traits(length_bias="never")
        return Traits(length_bias="overlap" if measure == "ppc" else "always")

    def _groups(self) -> list[Group]:
        return [
            Group(measure, band, ridge=ridge + 1)
            for measure in checks.choices("measure", self.measure, MEASURES)
            for band in self.bands_
            for ridge in range(self.n_ridges)
        ]
