"""Scaling exponents of extended detrended cross-correlation analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skeeg._data.columns import Group, Traits
from skeeg._data.pairs import resolve_pairs
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._kernels.dcca import MEASURES, SLOPES, DCCAKernel, resolve_scales
from skeeg._utils import checks
from skeeg._utils.notices import warn
from skeeg.exceptions import SkeegWarning

_WIDEST_COUPLE = 3  # two scales that are further apart than this ratio look like a range


@dataclass(kw_only=True, eq=False, repr=False)
class DCCAScaling(ConnectivityTransformer):
    """How the joint fluctuations of two channels grow with the time scale.

    The running sums of the signals are cut into segments of n samples, and each loses its
    polynomial trend. f2 is the mean product of two channels' residuals in a segment. Over a
    sample's segments, F2 is the mean of f2, and sigma the standard deviation of sqrt|f2|::

        "lambda", "mu"              the slopes of lg F and lg sigma on lg n
        "local_lambda", "local_mu"  the same around each scale, in a window 0.6 wide in lg n
        "log_f", "log_sigma"        lg F and lg sigma at each scale; these depend on the unit
        "rho"                       F2_xy / sqrt(F2_xx F2_yy) at each scale

    The output has n_pairs columns for each of lambda and mu, and n_scales * n_pairs for each
    other measure. Besides those below, it takes the common parameters: ``sfreq`` (only to warn
    of hum and drift), ``ch_names``, ``pairs``, ``on_invalid``, ``n_jobs``, ``memory``,
    ``verbose``, ``pooling`` and ``max_output_gb``.

    The constructor's defaults are the paper's. For machine learning, start from `recommended`.

    Parameters
    ----------
    measure : str or list of str, default=("lambda", "mu")
        One or more of the above, computed in one pass.
    scales : list of float, optional
        Segment lengths in samples; they are rounded, sorted and freed of repeats. List each of
        them, as ``np.geomspace(100, 1585, 12)`` does: two numbers are two scales and no range. By
        default 12, log-spaced from 8 to a quarter of the epoch.
    overlap : float, default=0.5
        The fraction of a segment that the next one shares.
    order : int, default=1
        The degree of the trend.
    sign : {"abs", "segment_abs", "strict"}, default="abs"
        F2 can be negative. ``"abs"`` takes F = sqrt|F2|, ``"segment_abs"`` takes F2 = mean |f2|,
        and ``"strict"`` gives NaN for a pair whose F2 changes sign across scales. rho always
        keeps its sign.
    include_self : bool, default=False
        Also pair each channel with itself, which is detrended fluctuation analysis.

    Attributes
    ----------
    scales_ : ndarray of shape (n_scales,)
        The scales in samples.

    Examples
    --------
    >>> from skeeg import DCCAScaling
    >>> from skeeg.datasets import make_long_range_series
    >>> X = make_long_range_series(n_epochs=30, exponent=0.8, random_state=0)
    >>> DCCAScaling(measure="lambda").fit_transform([X]).round(1)
    array([[0.8]])
    """

    measure: str | Sequence[str] = ("lambda", "mu")
    scales: Sequence[float] | np.ndarray | None = None
    overlap: float = 0.5
    order: int = 1
    sign: str = "abs"
    include_self: bool = False

    _recommended: ClassVar = {
        "measure": ["rho", "local_lambda"],
        "include_self": True,
        "sign": "segment_abs",
        "order": 3,
        "pooling": "trimmed",
    }
    _searched: ClassVar = {
        "measure": [["rho", "local_lambda"], "rho", "local_lambda", "local_mu"],
        "order": [1, 3],
    }

    def _choose_pairs(self) -> np.ndarray:
        include_self = checks.flag("include_self", self.include_self)
        return resolve_pairs(self.pairs, self.ch_names_, include_self=include_self)

    def _resolve(self, n_times: int) -> None:
        self.scales_ = resolve_scales(self.scales, n_times)
        low, high = self.scales_[[0, -1]]
        like_a_range = isinstance(self.scales, tuple) or high > _WIDEST_COUPLE * low
        if len(self.scales_) == 2 and like_a_range:
            warn(
                f"scales={self.scales!r} is two scales, and not the range between them, so any "
                f"slope rests on two points. For the range, use np.geomspace({low}, {high}, 12).",
                SkeegWarning,
            )

    def _refuses_nan(self) -> bool:
        return super()._refuses_nan() and self.sign != "strict"

    def _kernel(self, pairs: np.ndarray) -> DCCAKernel:
        return DCCAKernel.build(
            pairs, self.measure, self.scales_, self.overlap, self.order, self.sign, self.sfreq_
        )

    def _traits(self, measure: str) -> Traits:
        if measure == "rho":
            return Traits(signed=True, length_bias="never")
        return Traits(coupling=False)

    def _groups(self) -> list[Group]:
        return [
            Group(measure, scale=scale)
            for measure in checks.choices("measure", self.measure, MEASURES)
            for scale in ([None] if measure in SLOPES else self.scales_.tolist())
        ]
