"""One matrix drawn as lines on a head."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from skeeg._utils.optional import require
from skeeg.viz._style import BLUE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

_MOST_VECTOR_LINES = 3000  # more make a PDF slow to open
_ARROW_AT = 0.62  # of a line, since many lines cross at their middles


def strongest_pairs(matrix: np.ndarray, n_pairs: int | None) -> tuple[np.ndarray, np.ndarray]:
    """The pairs to draw (n, 2) and their values, the strongest last so that it lies on top."""
    values = np.where(np.isnan(matrix), 0, matrix)
    i, j = np.triu_indices(len(values), 1)
    strength = np.where(np.abs(values[i, j]) >= np.abs(values[j, i]), values[i, j], values[j, i])
    shown = np.flatnonzero(strength)
    shown = shown[np.argsort(np.abs(strength[shown]), kind="stable")]
    shown = shown if n_pairs is None else shown[-n_pairs:]
    return np.column_stack([i, j])[shown], strength[shown]


def draw_head(
    ax: Axes,
    matrix: np.ndarray,
    ch_names: Sequence[str],
    points: np.ndarray,
    n_pairs: int | None,
    scale: ScalarMappable | None,
) -> None:
    """Draw pairs as lines and the diagonal as electrodes; without a ``scale``, in one colour."""
    from skeeg.viz._names import ElectrodeNames

    pairs, strength = strongest_pairs(matrix, n_pairs)
    own = np.nan_to_num(matrix.diagonal())
    lines = require("matplotlib.collections", "plot").LineCollection(
        points[pairs],
        linewidths=np.clip(14 / np.sqrt(len(pairs) or 1), 0.3, 2),
        zorder=2,
        rasterized=len(pairs) > _MOST_VECTOR_LINES,
    )
    ax.add_collection(lines)
    if scale is None:
        lines.set_color(BLUE)
        faces = np.where(own != 0, BLUE, "white")
    else:
        lines.set(array=strength, cmap=scale.cmap, norm=scale.norm)
        faces = np.where(own[:, None] != 0, scale.to_rgba(own), 1.0)
    _add_arrows(ax, matrix, points, pairs, strength, scale)
    _outline(ax, max(1.28, np.hypot(*points.T).max() + 0.15))
    markers = ax.scatter(points[:, 0], points[:, 1], c=faces, edgecolors="0.2", zorder=3)
    weight = np.abs(own)
    np.maximum.at(weight, pairs, np.abs(strength)[:, None])
    ElectrodeNames(ax, markers, ch_names, weight)


def _add_arrows(
    ax: Axes,
    matrix: np.ndarray,
    points: np.ndarray,
    pairs: np.ndarray,
    strength: np.ndarray,
    scale: ScalarMappable | None,
) -> None:
    """Put an arrowhead from row to column on each line whose pair has a value one way only."""
    forward, backward = ~np.isnan(matrix[*pairs.T]), ~np.isnan(matrix.T[*pairs.T])
    one_way = forward != backward
    if not one_way.any():
        return
    start, end = points[np.where(forward[:, None], pairs, pairs[:, ::-1])[one_way].T]
    heading = (end - start) / np.maximum(np.linalg.norm(end - start, axis=1, keepdims=True), 1e-9)
    size = np.clip(0.6 / np.sqrt(len(pairs)), 0.05, 0.13)  # inches
    ax.quiver(
        *(start + _ARROW_AT * (end - start)).T,
        *heading.T,
        color=BLUE if scale is None else scale.to_rgba(strength[one_way]),
        units="inches",
        scale=1 / size,
        width=size / 5,
        headwidth=4,
        headaxislength=5,
        pivot="middle",
        zorder=2.5,
    )


def as_leads(matrix: np.ndarray) -> np.ndarray:
    """Of a matrix that says which channel leads, keep the leaders' cells; leave any other.

    Such a matrix mirrors each value about 0, as "psi" does, or about 0.5, as "dpli" does.
    """
    known = np.isfinite(matrix + matrix.T) & ~np.eye(len(matrix), dtype=bool)
    values, mirrored = matrix[known], matrix.T[known]
    if np.array_equal(values, mirrored):
        return matrix
    for neutral in (0.0, 0.5):
        if np.abs(values + mirrored - 2 * neutral).max() <= 1e-9 * np.abs(values).max():
            return np.where(matrix > neutral, matrix - neutral, np.nan)
    return matrix


def _outline(ax: Axes, radius: float) -> None:
    turn = np.linspace(0, 2 * np.pi, 181)
    ear = 1.035 + 0.035 * np.cos(turn), 0.14 * np.sin(turn)
    nose = np.array([-0.1, 0, 0.1]), np.array([0.995, 1.1, 0.995])
    for x, y in ((np.cos(turn), np.sin(turn)), nose, ear, (-ear[0], ear[1])):
        ax.plot(radius * x, radius * y, color="0.3", linewidth=1)
    ax.set(xlim=(-1.09 * radius, 1.09 * radius), ylim=(-1.03 * radius, 1.12 * radius))
    ax.set_aspect("equal")
    ax.set_axis_off()
