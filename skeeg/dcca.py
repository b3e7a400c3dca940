"""Fluctuation curves of one recording, and their slopes over time.

``data`` is an epoch (n_channels, n_times), a recording (n_epochs, n_channels, n_times) or
``mne.Epochs``. Pairs are in the order of ``np.triu_indices(n_channels, 1)`` unless ``pairs`` lists
them. The options are those of `skeeg.DCCAScaling`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skeeg._data.pairs import PairsLike
from skeeg._engine.single import Sample
from skeeg._kernels.dcca import (
    SLOPES,
    DCCAKernel,
    changes_sign,
    local_slopes,
    measured_scales,
    resolve_scales,
    slope,
)
from skeeg._utils import checks

__all__ = ["Fluctuations", "PowerLaw", "ScalingTrack", "fluctuations", "track_scaling"]


@dataclass(frozen=True)
class PowerLaw:
    """A curve over the scales, with the straight line that fits it on log-log axes.

    Attributes
    ----------
    values : ndarray of shape (n_pairs, n_scales)
        The curve. It is NaN where flat stretches leave too few segments, and the line is fitted
        without those scales.
    slope, intercept : ndarray of shape (n_pairs,)
        The line: lg value = slope * lg n + intercept.
    r_squared : ndarray of shape (n_pairs,)
        The share of the curve's variance that the line explains.
    local_slopes : ndarray of shape (n_pairs, n_scales)
        The slope in a window 0.6 wide in lg n around each scale.
    """

    values: np.ndarray
    slope: np.ndarray
    intercept: np.ndarray
    r_squared: np.ndarray
    local_slopes: np.ndarray


@dataclass(frozen=True)
class Fluctuations:
    """Everything that extended DCCA says about a recording.

    Attributes
    ----------
    scales : ndarray of shape (n_scales,)
        In samples.
    f : PowerLaw
        F(n), whose slope is lambda.
    sigma : PowerLaw
        sigma(n), whose slope is mu.
    f2, rho : ndarray of shape (n_pairs, n_scales)
        F2 with its sign, and the DCCA coefficient.
    changes_sign : ndarray of bool of shape (n_pairs,)
        Whether F2 has both signs, in which case lambda describes no power law.
    """

    scales: np.ndarray
    f: PowerLaw
    sigma: PowerLaw
    f2: np.ndarray
    rho: np.ndarray
    changes_sign: np.ndarray


def fluctuations(
    data: Any,
    *,
    pairs: PairsLike = None,
    scales: Sequence[float] | np.ndarray | None = None,
    overlap: float = 0.5,
    order: int = 1,
    sign: str = "abs",
    include_self: bool = False,
) -> Fluctuations:
    """Return each pair's fluctuation curves, their slopes and how well those fit.

    Examples
    --------
    >>> from skeeg.datasets import make_long_range_series
    >>> result = fluctuations(make_long_range_series(n_epochs=30, exponent=1.0, random_state=0))
    >>> result.f.slope.round(1), result.f.r_squared.round(2), result.changes_sign
    (array([1.]), array([1.]), array([False]))
    """
    sample = Sample(data, None, pairs, include_self=include_self)
    sizes = resolve_scales(scales, sample.n_times)
    kernel = DCCAKernel.build(
        sample.pairs, (*SLOPES, "rho"), sizes, overlap, order, sign, sample.sfreq
    )
    totals = sample.totals(kernel)
    with np.errstate(divide="ignore", invalid="ignore"):
        f, sigma = (
            _power_law(kernel.curve(totals, name)[0], sizes, measured_scales(totals, name)[0])
            for name in SLOPES
        )
        rho, f2 = kernel.measure(totals, "rho")[0], kernel.signed_f2(totals)[0]
    return Fluctuations(sizes, f, sigma, f2.T, rho.T, changes_sign(f2))


def _power_law(curve: np.ndarray, scales: np.ndarray, use: np.ndarray) -> PowerLaw:
    def mean(values: np.ndarray) -> np.ndarray:
        return np.sum(np.where(use, values, 0), axis=0) / use.sum(axis=0)

    lg_n, slopes = np.log10(scales)[:, None], slope(curve, scales, use)
    return PowerLaw(
        values=10**curve.T,
        slope=slopes,
        intercept=mean(curve) - slopes * mean(lg_n),
        r_squared=slopes**2 * mean((lg_n - mean(lg_n)) ** 2) / mean((curve - mean(curve)) ** 2),
        local_slopes=local_slopes(curve, scales).T,
    )


class ScalingTrack(NamedTuple):
    """The exponents in a sliding window; NaN where a channel is flat or not finite.

    Attributes
    ----------
    times : ndarray of shape (n_windows,)
        The windows' centres in seconds.
    lambdas, mus : ndarray of shape (n_pairs, n_windows)
        The exponents.
    """

    times: np.ndarray
    lambdas: np.ndarray
    mus: np.ndarray


def track_scaling(
    data: Any,
    *,
    window: float,
    step: float | None = None,
    sfreq: float | None = None,
    pairs: PairsLike = None,
    scales: Sequence[float] | np.ndarray | None = None,
    overlap: float = 0.5,
    order: int = 1,
    sign: str = "abs",
    include_self: bool = False,
) -> ScalingTrack:
    """Follow lambda and mu through one continuous recording (n_channels, n_times).

    ``window`` and ``step`` are in seconds; by default the window moves by half its length.
    """
    sample = Sample(data, sfreq, pairs, include_self=include_self)
    rate = checks.known_rate(sample.sfreq, "window, which is in seconds")
    length = checks.n_samples("window", window, rate, minimum=4)
    stride = length // 2 if step is None else checks.n_samples("step", step, rate, minimum=1)
    if sample.n_epochs > 1 or sample.n_times < length:
        raise ValueError(
            f"Tracking needs one continuous stretch of at least window={window:g} s, but got "
            f"{sample.n_epochs} epoch(s) of {sample.n_times / rate:g} s. Pass the uncut signals."
        )
    kernel = DCCAKernel.build(
        sample.pairs, SLOPES, resolve_scales(scales, length), overlap, order, sign, rate
    )
    features = sample.sliding_features(kernel, length, stride)
    times = (np.arange(len(features)) * stride + length / 2) / rate
    return ScalingTrack(times, *np.split(features.T, 2))
