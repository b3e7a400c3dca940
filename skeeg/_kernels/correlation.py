"""Pearson correlation of all pairs, with the corrections for its three biases."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from skeeg._data.block import Block
from skeeg._data.pairs import pair_values
from skeeg._engine.kernel import Statistics
from skeeg._kernels.products import Products, band_products
from skeeg._signal.filters import BandFilter, filter_hum_drift
from skeeg._signal.hum_drift.kernel import HumDrift, HumDriftKernel
from skeeg._utils import checks

PERFECT = 1 - 1e-12  # an |r| beyond this is 1 but for rounding
_NEGLIGIBLE = 1e-12  # of a variance, relative to what it was computed from
_AR1_CEILING = 0.999  # keeps clipped values inside the domain of Fisher's z and the beta fit


@dataclass(frozen=True)
class Corrections:
    common_signal: str | None
    ar1: bool
    small_sample: bool

    @classmethod
    def build(cls, common_signal: Any, correct_ar1: Any, correct_small_sample: Any) -> Self:
        return cls(
            checks.choice("common_signal", common_signal, (None, "average", "regress")),
            checks.flag("correct_ar1", correct_ar1),
            checks.flag("correct_small_sample", correct_small_sample),
        )


def pair_sums(
    products: Products, pairs: np.ndarray, length: int, corrections: Corrections
) -> Statistics:
    """Centred sums for `pearson`, each (n_epochs, n_windows, n_pairs), from windows of a length."""
    by_lag, usable, shared = products
    cells = pairs[:, 0] * usable.shape[-1] + pairs[:, 1]
    gram, lagged = by_lag[0], by_lag[1] if corrections.ar1 else None
    power = gram.diagonal(axis1=-2, axis2=-1)
    usable = usable & (power > 0)
    if corrections.common_signal:
        mix = _common_signal_remover(gram, usable, corrections.common_signal)
        gram = mix @ gram @ mix.mT
        lagged = None if lagged is None else mix @ lagged @ mix.mT
        before, power = power, gram.diagonal(axis1=-2, axis2=-1)
        usable &= power > _NEGLIGIBLE * before

    sums = {"xy": gram.reshape(*gram.shape[:2], -1).take(cells, axis=-1, mode="clip")}
    sums["xx"], sums["yy"] = pair_values(power, pairs)
    if lagged is not None:
        sums["lag_x"], sums["lag_y"] = pair_values(lagged.diagonal(axis1=-2, axis2=-1), pairs)
    if shared is not None:  # a channel's power counts only while its partner is live
        for name in sums.keys() - {"xy"}:
            own, other = pairs.T if name.endswith("x") else pairs.T[::-1]
            sums[name] *= shared[..., own, other]
    if corrections.small_sample:
        sums["n"] = np.full(sums["xy"].shape, float(length))
    if not usable.all():
        both = np.logical_and(*pair_values(usable, pairs))
        sums = {name: values * both for name, values in sums.items()}
    return sums


def _common_signal_remover(gram: np.ndarray, usable: np.ndarray, how: str) -> np.ndarray:
    """The matrix that takes the mean of the usable channels out of each channel."""
    weights = (usable / np.maximum(usable.sum(axis=-1, keepdims=True), 1))[..., None, :]
    share = np.ones_like(weights.mT)
    if how == "regress":
        covariance = gram @ weights.mT
        variance = weights @ covariance
        typical = weights @ gram.diagonal(axis1=-2, axis2=-1)[..., None]
        # Average-referenced data have no common signal left, only its rounding error.
        present = variance > _NEGLIGIBLE * typical
        share = np.where(present, covariance / np.where(present, variance, 1), 0)
    return np.eye(gram.shape[-1]) - share * weights


def pearson(sums: Statistics) -> np.ndarray:
    """r from sums of products, corrected for whichever biases they carry the terms of."""
    with np.errstate(divide="ignore", invalid="ignore"):
        r = sums["xy"] / np.sqrt(sums["xx"] * sums["yy"])
        np.clip(r, -1, 1, out=r)
        if "n" in sums:
            r *= 1 + (1 - r**2) / (2 * sums["n"])
        if "lag_x" in sums:
            a, b = sums["lag_x"] / sums["xx"], sums["lag_y"] / sums["yy"]
            ceiling = np.maximum(np.abs(r), _AR1_CEILING)
            r = np.clip(r * (1 - a * b) / np.sqrt((1 - a**2) * (1 - b**2)), -ceiling, ceiling)
    return r


def check_length(n_times: int, filters: tuple[BandFilter | None, ...]) -> None:
    if n_times < 3:
        raise ValueError(
            f"epochs of {n_times} samples are too short: a correlation needs at least 3. "
            "Use longer epochs, with time on the last axis."
        )
    for band in filter(None, filters):
        band.check(n_times)


def correlation_hum_drift(filters: tuple[BandFilter | None, ...], sfreq: float | None) -> HumDrift:
    bands = [band for band in filters if band]
    return filter_hum_drift(bands, hum=0.002, drift=0.17) if bands else HumDrift(sfreq)


@dataclass(frozen=True, eq=False)
class PearsonKernel(HumDriftKernel):
    """A method that starts from Pearson's r in each band; a filter of None takes all there is."""

    filters: tuple[BandFilter | None, ...]
    corrections: Corrections
    # With it, broadband r can warn of hum and drift.
    sfreq: float | None = field(default=None, kw_only=True)

    @cached_property
    def hum_drift(self) -> HumDrift:
        return correlation_hum_drift(self.filters, self.sfreq)

    def epoch_sums(self, block: Block) -> Statistics:
        """Each is (n_epochs, n_bands, n_pairs)."""
        products = band_products(block, self.filters, self.corrections.ar1)
        return pair_sums(products, self.pairs, block.n_times, self.corrections)


@dataclass(frozen=True, eq=False)
class CorrelationKernel(PearsonKernel):
    fisher_z: bool = False

    shared_fields = ("fisher_z",)
    undefined = (
        "r = +-1 (a duplicated or bridged channel) has no Fisher z, and a channel that is "
        "nothing but the common signal has no r once that is removed"
    )

    def check(self, n_epochs: int, n_times: int) -> None:
        check_length(n_times, self.filters)

    def measure_block(self, block: Block) -> Statistics:
        return self.epoch_sums(block)

    def finish(self, totals: Statistics) -> np.ndarray:
        r = pearson(totals)
        return np.arctanh(np.where(np.abs(r) > PERFECT, np.nan, r)) if self.fisher_z else r


def similarity(vectors: np.ndarray, templates: np.ndarray) -> np.ndarray:
    """Pearson r of each vector with each template, over the entries that both have."""
    (a, has_a), (b, has_b) = _centre_present(vectors), _centre_present(templates)
    n = has_a @ has_b.T
    with np.errstate(divide="ignore", invalid="ignore"):
        sum_a, sum_b = a @ has_b.T, has_a @ b.T
        sums = {
            "xy": a @ b.T - sum_a * sum_b / n,
            "xx": a**2 @ has_b.T - sum_a**2 / n,
            "yy": has_a @ (b**2).T - sum_b**2 / n,
        }
    # Entries are correlations, so an absolute floor on their spread is free of units.
    defined = (n >= 3) & (np.minimum(sums["xx"], sums["yy"]) > n * _NEGLIGIBLE**2)
    return np.where(defined, pearson(sums), np.nan)


def _centre_present(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    present = np.isfinite(vectors)
    filled = np.where(present, vectors, 0.0)
    mean = filled.sum(axis=1, keepdims=True) / np.maximum(present.sum(axis=1, keepdims=True), 1)
    return (filled - mean) * present, present.astype(float)
