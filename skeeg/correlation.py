"""Correlations of one recording, and the distributions that they follow.

``data`` is an epoch (n_channels, n_times), a recording (n_epochs, n_channels, n_times) or
``mne.Epochs``. Pairs are in the order of ``np.triu_indices(n_channels, 1)`` unless ``pairs`` lists
them. The options are those of `skeeg.CorrelationVectors` and `skeeg.BetaCorrelationFeatures`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from skeeg._data.bands import Band
from skeeg._data.pairs import PairsLike
from skeeg._engine.single import Sample
from skeeg._kernels.beta import Windows
from skeeg._kernels.beta_fit import METHODS, MIN_VALUES, beta_terms, fit_sums
from skeeg._kernels.correlation import (
    PERFECT,
    Corrections,
    CorrelationKernel,
    check_length,
    correlation_hum_drift,
    similarity,
)
from skeeg._kernels.mixture import MIN_PER_COMPONENT, fit_two_betas, log_densities
from skeeg._signal.filters import BandFilter
from skeeg._utils import checks

__all__ = [
    "BetaMixture",
    "GoodnessOfFit",
    "beta_goodness_of_fit",
    "beta_pdf",
    "beta_trajectory",
    "correlation_vector",
    "fit_beta",
    "fit_beta_mixture",
    "similarity_matrix",
    "windowed_correlations",
]


def correlation_vector(
    data: Any,
    *,
    sfreq: float | None = None,
    pairs: PairsLike = None,
    band: Band | str | None = None,
    common_signal: str | None = None,
    correct_ar1: bool = False,
    correct_small_sample: bool = False,
) -> np.ndarray:
    """Return the whole-record Pearson r of each pair, of shape (n_pairs,).

    Examples
    --------
    >>> correlation_vector([[1, 2, 3, 4], [1, 3, 2, 4], [4, 3, 2, 1]]).round(1)
    array([ 0.8, -1. , -0.8])
    """
    corrections = Corrections.build(common_signal, correct_ar1, correct_small_sample)
    sample = Sample(data, sfreq, pairs, all_channels=bool(common_signal))
    filters = (_filter(band, sample),)
    kernel = CorrelationKernel(sample.pairs, filters, corrections, sfreq=sample.sfreq)
    return sample.features(kernel)[0]


def windowed_correlations(
    data: Any,
    *,
    sfreq: float | None = None,
    pairs: PairsLike = None,
    window: float | None = None,
    overlap: float = 0.0,
    band: Band | str | None = None,
    common_signal: str | None = None,
    correct_ar1: bool = False,
    correct_small_sample: bool = False,
) -> np.ndarray:
    """Return r in each epoch or window, of shape (n_windows, n_pairs), in order of time.

    These are the values that `skeeg.BetaCorrelationFeatures` fits. A window in which a channel
    is flat gives NaN.
    """
    corrections = Corrections.build(common_signal, correct_ar1, correct_small_sample)
    sample = Sample(data, sfreq, pairs, all_channels=bool(common_signal))
    windows, band_filter = Windows.build(window, overlap, sample.sfreq), _filter(band, sample)
    check_length(sample.n_times, (band_filter,))
    windows.count(sample.n_times)
    block = correlation_hum_drift((band_filter,), sample.sfreq).remove_and_warn(sample.block())
    parts = windows.correlations(block, sample.pairs, band_filter, corrections)
    return np.concatenate(list(parts), axis=1).reshape(-1, len(sample.pairs))


def _filter(band: Band | str | None, sample: Sample) -> BandFilter | None:
    return None if band is None else BandFilter.build(band, sample.sfreq)


def fit_beta(r: ArrayLike, *, method: str = "mle") -> tuple[np.ndarray, np.ndarray]:
    """Fit a beta distribution on [-1, 1] along the last axis of ``r``, and return u and v.

    ``method`` is ``"mle"`` or ``"moments"``. NaN values are left out.

    Examples
    --------
    >>> r = 2 * np.random.default_rng(0).beta(6, 2, size=20_000) - 1
    >>> np.round(fit_beta(r))
    array([6., 2.])
    """
    checks.choice("method", method, METHODS)
    values = np.atleast_1d(np.asarray(r, dtype=float))
    if (np.abs(values) > PERFECT).any():
        raise ValueError(
            "A beta fit needs -1 < r < 1, but r reaches "
            f"{values.flat[np.nanargmax(np.abs(values))]:g}. "
            "A value of +-1 comes from a duplicated or bridged channel: leave that pair out."
        )
    shape = fit_sums(beta_terms(values[None]).sum(axis=-1), method)[:, 0]
    if np.isnan(shape).any():
        raise ValueError(
            f"A beta fit needs at least {MIN_VALUES} values that are not all identical along the "
            f"last axis of r, whose shape is {values.shape}. Use more epochs, windows or pairs."
        )
    return shape[0], shape[1]


def beta_trajectory(
    data: Any,
    *,
    sfreq: float | None = None,
    window: float | None = None,
    overlap: float = 0.0,
    method: str = "mle",
) -> tuple[np.ndarray, np.ndarray]:
    """Return u(t) and v(t): one fit over all pairs for each epoch or window.

    For a band or a correction, call `fit_beta` on `windowed_correlations`, which is all this does.
    """
    r = windowed_correlations(data, sfreq=sfreq, window=window, overlap=overlap)
    return fit_beta(r, method=method)


def beta_pdf(r: ArrayLike, u: ArrayLike, v: ArrayLike) -> np.ndarray:
    """Return the beta density on [-1, 1] at ``r``.

    Examples
    --------
    >>> beta_pdf([-1, 0, 2], u=2, v=2)
    array([0.  , 0.75, 0.  ])
    """
    if not (np.all(np.greater(u, 0)) and np.all(np.greater(v, 0))):
        raise ValueError(f"u={u!r} and v={v!r} must be positive.")
    return stats.beta.pdf(r, u, v, loc=-1, scale=2)


class GoodnessOfFit(NamedTuple):
    """The Kolmogorov-Smirnov distance to the fitted beta, and its p-value."""

    statistic: float
    pvalue: float


def beta_goodness_of_fit(
    r: ArrayLike, *, n_resamples: int = 999, random_state: Any = None
) -> GoodnessOfFit:
    """Test whether the values in ``r`` follow a beta distribution.

    The p-value comes from refitting simulated sets of the same size, because the usual table is
    far too lenient for fitted parameters. It takes the values to be independent. Pairs that share
    a channel are not, so for values pooled over pairs go by the statistic.
    """
    values = _present(r)
    u, v = fit_beta(values)
    size = (checks.integer("n_resamples", n_resamples, 1), len(values))
    simulated = 2 * checks.generator(random_state).beta(u, v, size) - 1
    sets = np.sort(np.vstack([values, simulated.clip(-PERFECT, PERFECT)]))
    cdf = stats.beta.cdf(sets, *(p[:, None] for p in fit_beta(sets)), loc=-1, scale=2)
    middles = (np.arange(len(values)) + 0.5) / len(values)
    distance = np.abs(cdf - middles).max(axis=1) + 0.5 / len(values)
    return GoodnessOfFit(float(distance[0]), float(np.mean(distance >= distance[0])))


class BetaMixture(NamedTuple):
    """One or two beta components, in order of their means.

    Attributes
    ----------
    weights, u, v : ndarray of shape (n_components,)
        Each component's share and shape.
    bic : tuple of float
        The criterion with one and with two components; infinite if two cannot be fitted.
    """

    weights: np.ndarray
    u: np.ndarray
    v: np.ndarray
    bic: tuple[float, float]

    def pdf(self, r: ArrayLike) -> np.ndarray:
        """Return the mixture's density at ``r``."""
        return beta_pdf(np.asarray(r)[..., None], self.u, self.v) @ self.weights


def fit_beta_mixture(r: ArrayLike) -> BetaMixture:
    """Fit one beta and a mixture of two to the values in ``r``, and keep the one of lower BIC.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> r = 2 * np.r_[rng.beta(5, 20, 300), rng.beta(20, 5, 700)] - 1
    >>> fit_beta_mixture(r).weights.round(1)
    array([0.3, 0.7])
    """
    values = _present(r)
    single = np.array(fit_beta(values))[:, None]
    penalty = float(np.log(len(values)))
    bic_one = 2 * penalty - 2 * float(log_densities(values, single).sum())
    two = fit_two_betas(values) if len(values) >= 2 * MIN_PER_COMPONENT else None
    bic = (bic_one, np.inf if two is None else 5 * penalty - 2 * two.log_likelihood)
    if two is None or bic[0] <= bic[1]:
        return BetaMixture(np.ones(1), single[0], single[1], bic)
    order = np.argsort(two.shape[0] / two.shape[1])
    return BetaMixture(two.weights[order], two.shape[0, order], two.shape[1, order], bic)


def _present(r: ArrayLike) -> np.ndarray:
    values = np.asarray(r, dtype=float).ravel()
    return values[~np.isnan(values)]


def similarity_matrix(vectors: ArrayLike) -> np.ndarray:
    """Return the cosine between every two centred rows of ``vectors`` (n_subjects, n_pairs).

    Where rows hold NaN, each couple is compared on the entries that both have.
    """
    rows = np.asarray(vectors, dtype=float)
    if rows.ndim != 2 or rows.shape[1] < 3:
        raise ValueError(
            f"vectors has shape {rows.shape}, but must be (n_subjects, n_pairs) with at least 3 "
            "pairs, as CorrelationVectors returns."
        )
    return similarity(rows, rows)
