"""The results of evaluations. Call a function again to add a result to ``ax``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr, ndtri
from sklearn.metrics import roc_curve

from skeeg.evaluation import ClassificationResult, IdentificationResult
from skeeg.evaluation._regression import RegressionResult
from skeeg.evaluation._sites import pair_weights, site_strata
from skeeg.viz._style import GUIDE, axes, legend, line_style, marker_style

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

    With repeats, the curve joins the repeats' mean rates at each share of false alarms. With
    sites, it joins those of the sites, weighted as in the AUC.
    """
    if not isinstance(result, ClassificationResult):
        raise ValueError(
            f"plot_roc needs the result of evaluate_classification, not {type(result).__name__}. "
            "A comparison has those in .results, and an audit in .classification. For a "
            "regression, use plot_predictions."
        )
    ax = axes(ax, "1 - specificity", "Sensitivity")
    for group in result._contrasts():
        false, true = _roc(result, group)
        score = f"AUC {result.auc}"
        if len(result.classes) > 2:
            score = f"{group} against the rest, AUC {np.trapezoid(true, false):.2f}"
        _add(ax, (np.arange(2), np.arange(2)), (false, true), label, score)
    return ax


def plot_predictions(result: RegressionResult, *, label: str = "", ax: Axes | None = None) -> Axes:
    """Draw a regression's held-out predictions against the true values.

    There is a point for each person, or for each of a person's values. Sites that were left out in
    turn get a marker each.

    Parameters
    ----------
    result : RegressionResult
        From `skeeg.evaluation.evaluate_regression`.
    label : str, optional
        The model's name in the legend. Call again with ``ax`` to add another model.
    ax : Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    Axes

    See Also
    --------
    plot_roc : The result of a classification.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> from skeeg.evaluation import evaluate_regression
    >>> rng = np.random.default_rng(0)
    >>> age = rng.uniform(20, 80, 30)
    >>> X = age[:, None] + 10 * rng.standard_normal((30, 3))
    >>> plot_predictions(evaluate_regression(Ridge(), X, age, range(30))).get_xlabel()
    'True value'
    """
    if not isinstance(result, RegressionResult):
        raise ValueError(
            f"plot_predictions needs the result of evaluate_regression, not "
            f"{type(result).__name__}. A comparison has those in .results. For a classification, "
            "use plot_roc."
        )
    ax = axes(ax, "True value", "Predicted value")
    ends = [result.y.min(), result.y.max()]
    ax.plot(ends, ends, label="_perfect" if ax.collections else "Perfect prediction", **GUIDE)
    clouds = [(f"site {site}", rows) for site, rows in result._site_rows()]
    for name, rows in clouds or [(f"R² {result.r2}", np.ones(len(result.y), dtype=bool))]:
        style = marker_style(len(ax.collections))
        title = f"{label}: {name}" if label else name
        points = ax.scatter(result.y[rows], result.predicted[rows], label=title, alpha=0.8, **style)
        legend(ax, points)
    return ax


def _roc(result: ClassificationResult, group: Any) -> tuple[np.ndarray, np.ndarray]:
    own, stratum = result.y == group, site_strata(result.y, result.sites)
    pairs = pair_weights(own, ~own, stratum)
    parts = [(stratum == k, pairs[stratum[own] == k].sum()) for k in np.unique(stratum[own])]
    parts = [(rows, weight) for rows, weight in parts if not own[rows].all()]
    curves, weights = [], []
    for each in result.repeats or (result,):
        for rows, weight in parts or [(np.ones(len(own), dtype=bool), 1)]:
            curves.append(roc_curve(own[rows], each._contrasts()[group][rows])[:2])
            weights.append(weight)
    if len(curves) == 1:
        return curves[0]
    # A curve rises vertically at its corners, so each is read just before and just after them.
    corners = np.unique(np.concatenate([false for false, _ in curves]))
    grid = (corners[:, None] + [-1e-9, 1e-9]).ravel()
    rates = [np.interp(grid, *curve) for curve in curves]
    return grid.clip(0, 1), np.average(rates, axis=0, weights=weights)


def _require_matches(plot: str, result: object) -> None:
    if not isinstance(result, IdentificationResult):
        raise ValueError(
            f"{plot} needs the result of evaluate_identification, not {type(result).__name__}. "
            "For a classification, use plot_roc."
        )


def _add(
    ax: Axes, chance: tuple[np.ndarray, ...], curve: tuple[np.ndarray, ...], label: str, score: str
) -> None:
    guides = [line for line in ax.lines if line.get_label() in ("Chance", "_chance")]
    style = line_style(len(ax.lines) - len(guides))
    # Chance in a CMC curve depends on the number of people, so a second result may have its own.
    if not any(np.array_equal(line.get_xydata(), np.transpose(chance)) for line in guides):
        ax.plot(*chance, label="_chance" if guides else "Chance", **GUIDE)
    legend(ax, *ax.plot(*curve, label=f"{label}: {score}" if label else score, **style))
