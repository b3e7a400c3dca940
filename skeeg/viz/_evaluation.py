"""Curves of identification, verification and classification. Call again to add one to ``ax``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr, ndtri
from sklearn.metrics import roc_curve

from skeeg.evaluation import ClassificationResult, IdentificationResult
from skeeg.viz._style import GUIDE, axes, legend, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DET_TICKS = np.array([0.001, 0.01, 0.05, 0.2, 0.5, 0.8])


def plot_cmc(result: IdentificationResult, *, label: str = "", ax: Axes | None = None) -> Axes:
    """Draw the share of probes whose person is among the best k, against k."""
    _require_matches("plot_cmc", result)
    ax = axes(ax, "Rank k", "Share of probes identified")
    ranks = np.arange(1, len(result.subjects) + 1)
    _add(ax, (ranks, ranks / len(ranks)), (ranks, result.cmc), label, f"rank-1 {result.rank()}")
    ax.locator_params("x", integer=True)
    ax.set_ylim(0, 1.02)
    return ax


def plot_det(result: IdentificationResult, *, label: str = "", ax: Axes | None = None) -> Axes:
    """Draw false rejects against false accepts, on normal-deviate axes."""
    _require_matches("plot_det", result)
    ax = axes(ax, "False accepts (%)", "False rejects (%)")
    edge = _DET_TICKS[0] / 2  # rates of 0 and 1 lie at infinity, so they are drawn at the border
    accepted, rejected = (np.clip(rate, edge, 1 - edge) for rate in result.det[:2])
    chance = np.array([edge, 1 - edge])
    for set_scale, set_ticks in ((ax.set_xscale, ax.set_xticks), (ax.set_yscale, ax.set_yticks)):
        set_scale("function", functions=(lambda p: ndtri(np.clip(p, 1e-9, 1 - 1e-9)), ndtr))
        set_ticks(_DET_TICKS, [f"{100 * tick:g}" for tick in _DET_TICKS])
    ax.set(xlim=(0.8 * edge, 0.9), ylim=(0.8 * edge, 0.9))
    _add(ax, (chance, 1 - chance), (accepted, rejected), label, f"EER {result.eer}")
    return ax


def plot_roc(result: ClassificationResult, *, label: str = "", ax: Axes | None = None) -> Axes:
    """Draw the ROC curve over people; with three or more labels, each one's against the rest.

    With repeats, the curve joins the repeats' mean rates at each share of false alarms.
    """
    if not isinstance(result, ClassificationResult):
        raise ValueError(
            f"plot_roc needs the result of evaluate_classification, not {type(result).__name__}. "
            "A comparison has those in .results, and an audit in .classification. A regression "
            "has no such curve: plot its .predicted against its .y."
        )
    ax = axes(ax, "1 - specificity", "Sensitivity")
    passes = result.repeats or (result,)
    for group in result._contrasts():
        curves = [roc_curve(result.y == group, each._contrasts()[group])[:2] for each in passes]
        false, true = curves[0] if len(curves) == 1 else _mean_curve(curves)
        score = f"AUC {result.auc}"
        if len(result.classes) > 2:
            score = f"{group} against the rest, AUC {np.trapezoid(true, false):.2f}"
        _add(ax, (np.arange(2), np.arange(2)), (false, true), label, score)
    return ax


def _require_matches(plot: str, result: object) -> None:
    if not isinstance(result, IdentificationResult):
        raise ValueError(
            f"{plot} needs the result of evaluate_identification, not {type(result).__name__}. "
            "For a classification, use plot_roc."
        )


def _mean_curve(curves: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    # A curve rises vertically at its corners, so each is read just before and just after them.
    corners = np.unique(np.concatenate([false for false, _ in curves]))
    grid = (corners[:, None] + [-1e-9, 1e-9]).ravel()
    return grid.clip(0, 1), np.mean([np.interp(grid, *curve) for curve in curves], axis=0)


def _add(
    ax: Axes, chance: tuple[np.ndarray, ...], curve: tuple[np.ndarray, ...], label: str, score: str
) -> None:
    guides = [line for line in ax.lines if line.get_label() in ("Chance", "_chance")]
    style = line_style(len(ax.lines) - len(guides))
    # Chance in a CMC curve depends on the number of people, so a second result may have its own.
    if not any(np.array_equal(line.get_xydata(), np.transpose(chance)) for line in guides):
        ax.plot(*chance, label="_chance" if guides else "Chance", **GUIDE)
    legend(ax, *ax.plot(*curve, label=f"{label}: {score}" if label else score, **style))
