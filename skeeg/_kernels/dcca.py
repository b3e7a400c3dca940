"""Detrended cross-correlation: fluctuation curves and their slopes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skeeg._data.block import Block
from skeeg._engine.kernel import Statistics
from skeeg._kernels.detrending import add_scale
from skeeg._signal.hum_drift.kernel import HumDrift, HumDriftKernel
from skeeg._utils import checks
from skeeg._utils.batching import count_segments, segment_step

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


def measured_scales(totals: Statistics, measure: str) -> np.ndarray:
    """Where a slope has its points: flat stretches can leave the largest scales no segments."""
    return totals["n"] >= (2 if measure == "mu" else 1)


def changes_sign(f2: np.ndarray) -> np.ndarray:
    return np.asarray((f2 > 0).any(axis=-2) & (f2 < 0).any(axis=-2))


@dataclass(frozen=True, eq=False)
class DCCAKernel(HumDriftKernel):
    measures: tuple[str, ...]
    scales: np.ndarray
    steps: tuple[int, ...]
    order: int
    sign: str
    sfreq: float | None  # only to warn of hum and drift

    shared_fields = ("measures", "sign")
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
    def hum_drift(self) -> HumDrift:
        return HumDrift(self.sfreq)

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
        profile = block.signals()
        np.cumsum(profile, axis=-1, out=profile)
        live = None
        if block.flat:
            live = block.live()
        elif not block.clean:
            live = block.valid[..., None]
        names = _SUMS if "rho" in self.measures else _SUMS[: _SUMS.index("xx")]
        sums = np.zeros((len(self.scales), len(names), block.n_epochs, len(self.pairs)))
        pairs = np.sort(self.pairs).astype(np.uint32, order="C")  # every measure is symmetric
        for scale, step, own in zip(self.scales.tolist(), self.steps, sums, strict=True):
            add_scale(profile, live, scale, step, self.order, pairs, own)
        return dict(zip(names, sums.transpose(1, 2, 0, 3), strict=True))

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
            enough = measured_scales(totals, measure)
            return slope(curve, self.scales, True if enough.all() else enough)[:, None]
        return local_slopes(curve, self.scales) if measure.startswith("local") else curve
