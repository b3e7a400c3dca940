"""Pairs drawn on a head."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skeeg._core import checks
from skeeg._core.optional import require
from skeeg.pipelines._explain import explain
from skeeg.pipelines._explanation import Explanation
from skeeg.viz._positions import head_positions
from skeeg.viz._style import BLUE, axes, colour_bar

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_pairs(
    matrix: ArrayLike,
    ch_names: Sequence[str],
    *,
    n_pairs: int | None = None,
    label: str = "Coupling",
    montage: Any = None,
    ax: Axes | None = None,
    limit: float | None = None,
) -> Axes:
    """Draw a line for each pair whose value is neither 0 nor NaN, on a head seen from above.

    Parameters
    ----------
    matrix : array of shape (n_channels, n_channels)
        One of an estimator's ``to_matrices``. Marks of 0 and 1 are drawn in one colour, other
        values on a colour scale. Values on the diagonal colour the electrodes.
    ch_names : list of str
        The channels, such as an estimator's ``ch_names_``.
    n_pairs : int, optional
        Draw only this many, of largest magnitude.
    label : str
        The title of the colour scale.
    montage : str or mne.channels.DigMontage, optional
        Where the channels are. By default MNE's 10-05 positions.
    ax : Axes, optional
        Where to draw.
    limit : float, optional
        Run the colours from -limit to limit, so that several heads share one scale.
    """
    values = np.nan_to_num(np.asarray(matrix, dtype=float))
    if values.shape != (len(ch_names),) * 2:
        raise ValueError(
            f"matrix has shape {values.shape}, but {len(ch_names)} channels need a square of that "
            "size. Arrange one row of features with the estimator's to_matrices."
        )
    i, j = np.triu_indices(len(values), 1)
    strength = np.where(np.abs(values[i, j]) >= np.abs(values[j, i]), values[i, j], values[j, i])
    shown = np.flatnonzero(strength)
    shown = shown[np.argsort(np.abs(strength[shown]), kind="stable")]  # the strongest on top
    shown = shown if n_pairs is None else shown[-checks.integer("n_pairs", n_pairs, 1) :]
    positions = head_positions(ch_names, montage)

    ax = axes(ax)
    segments = positions[np.column_stack([i, j])[shown]]
    lines = require("matplotlib.collections", "plot").LineCollection(
        segments, linewidths=2, zorder=2
    )
    ax.add_collection(lines)
    own = values.diagonal()
    if limit is None and np.isin(values, (0, 1)).all():
        lines.set_color(BLUE)
        faces = np.where(own != 0, BLUE, "white")
    else:
        top, signed = np.abs(np.r_[strength[shown], own]).max(), (values < 0).any()
        if limit is not None:
            top, signed = checks.positive("limit", limit), True
        lines.set(array=strength[shown], cmap="coolwarm" if signed else "viridis_r")
        lines.set_clim(-top if signed else 0, top)
        colour_bar(ax, lines, label)
        faces = np.where(own[:, None] != 0, lines.to_rgba(own), 1.0)
    _draw_head(ax, positions, ch_names, faces)
    return ax


def plot_weights(
    estimator: Any,
    weights: Any,
    *,
    group: str | None = None,
    n_pairs: int | None = 20,
    montage: Any = None,
    ax: Axes | None = None,
    limit: float | None = None,
) -> Axes:
    """Draw on the head what a pipeline responds to, or a linear model's largest weights.

    ``plot_weights(pipeline, X)`` draws the activation patterns of `skeeg.pipelines.explain`.
    ``plot_weights(estimator, linear_model)`` draws raw weights. Those are comparable only between
    features of one scale, and a large one may only serve to cancel noise.

    Parameters
    ----------
    estimator : fitted pipeline or search, or fitted skeeg estimator
        The whole model, or the estimator that made its features.
    weights : samples or result of ``explain``; fitted linear model or array of shape (n_features,)
        With a pipeline, the samples to explain it on. With an estimator, the model that follows
        it or, for several classes, one row of its ``coef_``.
    group : str, optional
        The measure and band to draw, such as ``"msc_alpha"``; for a pipeline also a block, a band
        or both, such as ``"ridge_theta"``. By default each pair shows its value of largest
        magnitude over all of them.
    n_pairs, montage, ax, limit
        As for `plot_pairs`.
    """
    draw = partial(plot_pairs, n_pairs=n_pairs, montage=montage, ax=ax, limit=limit)
    detail = f" ({group})" if group else ""
    is_model = hasattr(weights, "fit")
    is_numbers = getattr(weights, "ndim", 3) < 3 and np.asarray(weights).dtype != object
    if hasattr(estimator, "predict") and not (is_model or is_numbers):
        found = weights if isinstance(weights, Explanation) else explain(estimator, weights)
        return draw(found.strongest(group), found.ch_names, label=f"Activation pattern{detail}")
    if not hasattr(estimator, "to_matrices") or (is_model and not hasattr(weights, "coef_")):
        raise ValueError(
            "plot_weights takes a whole fitted pipeline and its samples, as in "
            "plot_weights(pipeline, X), or one skeeg estimator and the linear model after it."
        )
    row = np.asarray(getattr(weights, "coef_", weights), dtype=float)
    if row.ndim > 1 and len(row) > 1:
        raise ValueError(f"The model has {len(row)} rows of weights. Pass one: model.coef_[k].")
    if row.size != (n_features := len(estimator._columns())):
        raise ValueError(
            f"There are {row.size} weights, but one is needed for each of the {n_features} "
            "features. If other steps lie between the two, call plot_weights(pipeline, X)."
        )
    matrices = estimator.to_matrices(row.ravel())
    chosen = matrices if group is None else [checks.choice("group", group, matrices)]
    stack = np.nan_to_num([matrices[name] for name in chosen])
    largest = np.take_along_axis(stack, np.abs(stack).argmax(axis=0)[None], axis=0)[0]
    return draw(largest, estimator._columns().ch_names, label=f"Weight{detail}")


def _draw_head(ax: Axes, positions: np.ndarray, ch_names: Sequence[str], faces: np.ndarray) -> None:
    radius = max(1.2, 1.12 * np.hypot(*positions.T).max())
    turn = np.linspace(0, 2 * np.pi, 181)
    ear = 1.045 + 0.045 * np.cos(turn), 0.16 * np.sin(turn)
    nose = np.array([-0.12, 0, 0.12]), np.array([0.993, 1.12, 0.993])
    for x, y in ((np.cos(turn), np.sin(turn)), nose, ear, (-ear[0], ear[1])):
        ax.plot(radius * x, radius * y, color="0.3", linewidth=1)
    dense = len(ch_names) > 32
    ax.scatter(
        positions[:, 0], positions[:, 1], s=20 if dense else 45, c=faces, edgecolors="0.2", zorder=3
    )
    for name, position in zip(ch_names, positions, strict=True):
        ax.annotate(
            name,
            position,
            (0, 4),
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=6 if dense else 8,
            parse_math=False,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
        )
    ax.set_aspect("equal")
    ax.set_axis_off()
