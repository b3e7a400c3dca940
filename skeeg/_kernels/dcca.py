"""Detrended cross-correlation: fluctuation curves and their slopes."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from skeeg._core import checks
from skeeg._core.batching import count_segments, segment_step, spans
from skeeg._core.block import Block
from skeeg._core.compiled import compiled
from skeeg._core.kernel import Statistics
from skeeg._kernels.guard import Guard, GuardedKernel

SLOPES = ("lambda", "mu")
MEASURES = (*SLOPES, "rho", "local_lambda", "local_mu", "log_f", "log_sigma")
_OF_SIGMA = {"mu", "local_mu", "log_sigma"}
_SUMS = ("n", "f2", "|f2|", "f", "xx", "yy")  # over segments, with f2 not yet divided by the scale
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
    values = checks.items("scales", scales)
    if not values or not all(map(checks.is_number, values)):
        raise ValueError(f"scales={scales!r} must be a list of segment lengths in samples.")
    checks.at_most("A scale in scales", max(map(abs, values)))
    return np.unique(np.round(values).astype(int))


def slope(curves: np.ndarray, scales: np.ndarray, use: Any = True) -> np.ndarray:
    """The least-squares slope on lg n of curves (..., n_scales, n_pairs), at the points to use."""
    lg_n = np.log10(scales)[:, None] * use
    count = np.sum(np.ones_like(lg_n), axis=-2, keepdims=True, where=use)
    centred = (lg_n - lg_n.sum(axis=-2, keepdims=True) / count) * use
    return np.sum(curves * centred, axis=-2, where=use) / np.sum(centred**2, axis=-2)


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
class DCCAKernel(GuardedKernel):
    measures: tuple[str, ...]
    scales: np.ndarray
    steps: tuple[int, ...]
    order: int
    sign: str
    sfreq: float | None  # only to warn of hum and drift

    undefined = "at some scale no segments are live, or their fluctuation or its spread is zero"

    @classmethod
    def build(
        cls,
        pairs: np.ndarray,
        measure: Any,
        scales: np.ndarray,
        overlap: Any,
        order: Any,
        sign: Any,
        sfreq: float | None,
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
        return cls(pairs, measures, scales, steps, order, sign, sfreq)

    @property
    def guard(self) -> Guard:
        return Guard(self.sfreq)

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

    def measure_block(self, block: Block) -> Statistics:
        profile = np.empty((block.n_epochs, block.n_times, block.n_channels))
        for part in spans(block.n_times, 8 * block.n_channels):
            _extend_profile(block.signals(part.start, part.stop), part.start, profile)
        live = np.empty((0, 0, 0), bool) if block.clean else block.live()
        names = _SUMS if "rho" in self.measures else _SUMS[: _SUMS.index("xx")]
        sums = np.zeros((len(names), block.n_epochs, len(self.scales), len(self.pairs)))
        pairs = self.pairs.astype(np.uint32, order="C")
        for at, (scale, step) in enumerate(zip(self.scales.tolist(), self.steps, strict=True)):
            _add_segments(profile, live, _trend_basis(scale, self.order), step, pairs, at, sums)
        return dict(zip(names, sums, strict=True))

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
            # Flat stretches can leave the largest scales without segments.
            enough = totals["n"] >= (2 if measure == "mu" else 1)
            return slope(curve, self.scales, True if enough.all() else enough)[:, None]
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
    live: np.ndarray,
    basis: np.ndarray,
    step: int,
    pairs: np.ndarray,
    at: int,
    sums: np.ndarray,
) -> None:
    """Add to the sums at one scale each segment in which both channels are live throughout."""
    scale, n_channels = basis.shape[1], profile.shape[2]
    trend = np.empty((len(basis), n_channels))
    residual = np.empty((scale, n_channels))
    gram = np.empty((n_channels, n_channels))
    usable, products = np.ones(n_channels), np.empty(len(pairs))
    flat_residual, flat_gram = residual.reshape(-1), gram.reshape(-1)
    cells = (pairs[:, 0] * n_channels + pairs[:, 1]).astype(np.uint32)
    for epoch in range(len(profile)):
        count, signed = sums[0, epoch, at], sums[1, epoch, at]
        absolute, root = sums[2, epoch, at], sums[3, epoch, at]
        starts = range(0, profile.shape[1] - scale + 1, step)
        count[:] = len(starts)
        for start in starts:
            segment = profile[epoch, start : start + scale]
            np.dot(basis, segment, trend)
            np.dot(basis.T, trend, residual)
            flat_segment = segment.reshape(-1)
            for k in range(len(flat_residual)):
                flat_residual[k] -= flat_segment[k]
            np.dot(residual.T, residual, gram)
            for pair in range(len(cells)):
                products[pair] = flat_gram[cells[pair]]
            if live.size:
                for channel in range(n_channels):
                    usable[channel] = live[epoch, channel, start : start + scale].all()
                for pair in range(len(cells)):
                    both = usable[pairs[pair, 0]] * usable[pairs[pair, 1]]
                    products[pair] *= both
                    count[pair] -= 1 - both
            for pair in range(len(cells)):
                signed[pair] += products[pair]
                absolute[pair] += abs(products[pair])
                root[pair] += np.sqrt(abs(products[pair]))
            for pair in range(len(cells) if len(sums) > 4 else 0):
                i, j = pairs[pair, 0], pairs[pair, 1]
                sums[4, epoch, at, pair] += gram[i, i] * usable[i] * usable[j]
                sums[5, epoch, at, pair] += gram[j, j] * usable[i] * usable[j]
