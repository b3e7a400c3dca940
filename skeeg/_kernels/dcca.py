"""Detrended cross-correlation: fluctuation curves and their slopes."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from skeeg._core import checks
from skeeg._core.batching import count_segments, segment_step, spans
from skeeg._core.block import Block
from skeeg._core.compiled import compiled
from skeeg._core.kernel import Kernel, Statistics
from skeeg._core.pairs import pair_values

SLOPES = ("lambda", "mu")
MEASURES = (*SLOPES, "rho", "local_lambda", "local_mu", "log_f", "log_sigma")
_OF_SIGMA = {"mu", "local_mu", "log_sigma"}
_LOCAL_WIDTH = 0.6  # in lg n
_NO_SPREAD = 1e-14  # of var f relative to mean f^2: the rounding error of taking it from sums


def resolve_scales(scales: Any, n_times: int) -> np.ndarray:
    """Whole, sorted, distinct scales; by default 12 from 8 samples to a quarter of the epoch."""
    if scales is None:
        if n_times < 40:
            raise ValueError(
                f"Epochs of {n_times} samples are too short for the default scales, which need at "
                "least 40. Use longer epochs, or set scales."
            )
        scales = np.geomspace(8, n_times // 4, 12)
    values = list(scales) if np.iterable(scales) else []
    if not values or not all(map(checks.is_number, values)):
        raise ValueError(f"scales={scales!r} must be a list of segment lengths in samples.")
    return np.unique(np.round(values).astype(int))


def slope(curves: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """The least-squares slope on lg n of curves (..., n_scales, n_pairs) in lg units."""
    centred = np.log10(scales) - np.log10(scales).mean()
    return (curves * (centred / (centred @ centred))[:, None]).sum(axis=-2)


def local_slopes(curves: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """The slope around each scale: within 0.3 in lg n, and at least to its neighbours."""
    out = np.empty_like(curves)
    for at, scale in enumerate(scales):
        near = np.abs(np.log10(scales / scale)) <= _LOCAL_WIDTH / 2 + 1e-9
        near[max(at - 1, 0) : at + 2] = True
        out[..., at, :] = slope(curves[..., near, :], scales[near])
    return out


def changes_sign(f2: np.ndarray) -> np.ndarray:
    return np.asarray((f2 > 0).any(axis=-2) & (f2 < 0).any(axis=-2))


@dataclass(frozen=True, eq=False)
class DCCAKernel(Kernel):
    measures: tuple[str, ...]
    scales: np.ndarray
    steps: tuple[int, ...]
    order: int
    sign: str

    undefined = "at some scale its fluctuation, or the spread of that over segments, is zero"

    @classmethod
    def build(
        cls,
        pairs: np.ndarray,
        measure: Any,
        scales: np.ndarray,
        overlap: Any,
        order: Any,
        sign: Any,
    ) -> Self:
        measures = checks.choices("measure", measure, MEASURES)
        order = checks.integer("order", order, 0)
        if scales[0] < order + 2:
            raise ValueError(
                f"A scale of {scales[0]} leaves nothing once a polynomial of order={order} is "
                f"removed. Scales are in samples, not seconds, and must be at least {order + 2}."
            )
        if len(scales) < 2 and any(name.endswith(SLOPES) for name in measures):
            raise ValueError(
                f"A slope needs at least 2 different scales, and there is only {scales[0]}. "
                "Give more scales."
            )
        steps = tuple(segment_step(int(scale), overlap) for scale in scales)
        sign = checks.choice("sign", sign, ("abs", "segment_abs", "strict"))
        return cls(pairs, measures, scales, steps, order, sign)

    def check(self, n_epochs: int, n_times: int) -> None:
        top = self.scales[-1]
        n_segments = n_epochs * count_segments(n_times, top, self.steps[-1])
        needed = 2 if _OF_SIGMA & set(self.measures) else 1
        if n_segments < needed:
            raise ValueError(
                f"epochs of {n_times} samples are too short for scale {top}: it gives {n_segments} "
                f"segment(s), and {needed} are needed. Use longer epochs, or scales up to "
                f"{n_times // needed}."
            )

    def statistics(self, block: Block) -> Statistics:
        profile = np.empty((block.n_epochs, block.n_times, block.n_channels))
        for part in spans(block.n_times, 8 * block.n_channels):
            _extend_profile(block.signals(part.start, part.stop), part.start, profile)
        shape = (block.n_epochs, len(self.scales))
        sums = np.zeros((3, *shape, len(self.pairs)))
        own = np.zeros((*shape, block.n_channels))
        cells = (self.pairs[:, 0] * block.n_channels + self.pairs[:, 1]).astype(np.uint32)
        for at, (scale, step) in enumerate(zip(self.scales.tolist(), self.steps, strict=True)):
            _add_segments(profile, _trend_basis(scale, self.order), step, cells, at, sums, own)

        both = np.logical_and(*pair_values(block.valid, self.pairs))[:, None]
        counts = [
            count_segments(block.n_times, *cut) for cut in zip(self.scales, self.steps, strict=True)
        ]
        totals = {"n": both * np.array(counts, float)[:, None]}
        totals["f2"], totals["|f2|"], totals["f"] = sums
        if "rho" in self.measures:
            totals["xx"], totals["yy"] = (both * side for side in pair_values(own, self.pairs))
        return totals

    def signed_f2(self, totals: Statistics) -> np.ndarray:
        return totals["f2"] / (totals["n"] * self.scales[:, None])

    def curve(self, totals: Statistics, measure: str) -> np.ndarray:
        """lg F or lg sigma, whichever the measure rests on: (n_samples, n_scales, n_pairs)."""
        if measure in _OF_SIGMA:
            mean_square = totals["|f2|"] / totals["n"]
            square = mean_square - (totals["f"] / totals["n"]) ** 2
            square[square <= _NO_SPREAD * mean_square] = np.nan
        else:
            square = np.abs(totals["|f2|" if self.sign == "segment_abs" else "f2"]) / totals["n"]
        curve = (np.log10(square) - np.log10(self.scales)[:, None]) / 2
        if self.sign == "strict":
            return np.where(changes_sign(totals["f2"])[:, None], np.nan, curve)
        return curve

    def finish(self, totals: Statistics) -> np.ndarray:
        return np.concatenate([self.measure(totals, name) for name in self.measures], axis=1)

    def measure(self, totals: Statistics, measure: str) -> np.ndarray:
        if measure == "rho":
            return np.clip(totals["f2"] / np.sqrt(totals["xx"] * totals["yy"]), -1, 1)
        curve = self.curve(totals, measure)
        if measure in SLOPES:
            return slope(curve, self.scales)[:, None]
        return local_slopes(curve, self.scales) if measure.startswith("local") else curve


@lru_cache(maxsize=64)
def _trend_basis(scale: int, order: int) -> np.ndarray:
    """Orthonormal polynomials, (order + 1, scale)."""
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, scale), order)
    return np.ascontiguousarray(np.linalg.qr(polynomials).Q.T)


@compiled
def _extend_profile(signals: np.ndarray, start: int, profile: np.ndarray) -> None:
    # Time runs down the rows, so that a segment is one contiguous matrix.
    for epoch in range(len(signals)):
        level = profile[epoch, start - 1].copy() if start else np.zeros(signals.shape[1])
        for t in range(signals.shape[2]):
            for channel in range(len(level)):
                level[channel] += signals[epoch, channel, t]
                profile[epoch, start + t, channel] = level[channel]


@compiled
def _add_segments(
    profile: np.ndarray,
    basis: np.ndarray,
    step: int,
    cells: np.ndarray,
    at: int,
    sums: np.ndarray,
    own: np.ndarray,
) -> None:
    """Add each segment's n f2, |n f2| and sqrt|n f2| to ``sums``, and its n f2_xx to ``own``."""
    scale, n_channels = basis.shape[1], profile.shape[2]
    trend = np.empty((len(basis), n_channels))
    residual = np.empty((scale, n_channels))
    gram = np.empty((n_channels, n_channels))
    products = np.empty(len(cells))
    flat_residual, flat_gram = residual.reshape(-1), gram.reshape(-1)
    for epoch in range(len(profile)):
        signed, absolute, root = sums[0, epoch, at], sums[1, epoch, at], sums[2, epoch, at]
        for start in range(0, profile.shape[1] - scale + 1, step):
            segment = profile[epoch, start : start + scale]
            np.dot(basis, segment, trend)
            np.dot(basis.T, trend, residual)
            flat_segment = segment.reshape(-1)
            for k in range(len(flat_residual)):
                flat_residual[k] -= flat_segment[k]
            np.dot(residual.T, residual, gram)
            for channel in range(n_channels):
                own[epoch, at, channel] += gram[channel, channel]
            for pair in range(len(cells)):
                products[pair] = flat_gram[cells[pair]]
            for pair in range(len(cells)):
                signed[pair] += products[pair]
                absolute[pair] += abs(products[pair])
                root[pair] += np.sqrt(abs(products[pair]))
