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
# In radii of the head's equator.
_REGION = (0.9, 1.9)  # the most that one region spans, the shorter way and the longer
_CLOSE = 0.4  # neighbours of the 10-20 system lie further apart
_MARGIN = 0.22
_TOUCHING = 0.015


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
    _outline(ax, max(1.28, np.hypot(*points.T).max() + 0.15))
    bows = np.zeros((len(pairs), 2))
    if _is_one_region(points):
        _zoom(ax, points)
        bows = np.reshape([_bow(pair, points) for pair in pairs], (-1, 2))
        lines.set_segments(list(map(_path, points[pairs], bows)))
    _add_arrows(ax, matrix, points, pairs, bows, strength, scale)
    markers = ax.scatter(points[:, 0], points[:, 1], c=faces, edgecolors="0.2", zorder=3)
    weight = np.abs(own)
    np.maximum.at(weight, pairs, np.abs(strength)[:, None])
    ElectrodeNames(ax, markers, ch_names, weight)


def _add_arrows(
    ax: Axes,
    matrix: np.ndarray,
    points: np.ndarray,
    pairs: np.ndarray,
    bows: np.ndarray,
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
        *(start + _ARROW_AT * (end - start + (1 - _ARROW_AT) * bows[one_way])).T,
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


def _is_one_region(points: np.ndarray) -> bool:
    """Whether the electrodes are close together and leave most of the head empty."""
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    close = np.any((distances > 0) & (distances < _CLOSE))
    return bool(close and np.all(np.sort(np.ptp(points, axis=0)) < _REGION))


def _bow(pair: np.ndarray, points: np.ndarray) -> np.ndarray:
    """How a line bends aside, if it would cross a third electrode and hide that one's lines."""
    start, end = points[pair]
    others = np.delete(points, pair, axis=0)
    if np.all(np.linalg.norm(np.linspace(start, end, 41)[:, None] - others, axis=2) > _TOUCHING):
        return np.zeros(2)
    return 0.5 * (end - start)[::-1] * [1, -1]


def _path(ends: np.ndarray, bow: np.ndarray) -> np.ndarray:
    if not bow.any():
        return ends
    share = np.linspace(0, 1, 21)[:, None]
    return ends[0] + share * (ends[1] - ends[0]) + share * (1 - share) * bow


def _zoom(ax: Axes, points: np.ndarray) -> None:
    """Show only the electrodes' region, and a small head that says where it is."""
    span = np.ptp(points, axis=0).max()
    whole = ax.inset_axes((0, 0.8, 0.2, 0.2))
    _outline(whole, max(1.28, np.hypot(*points.T).max() + 0.15))
    whole.scatter(points[:, 0], points[:, 1], s=3, color=BLUE, linewidths=0)
    (x, y), half = (points.min(axis=0) + points.max(axis=0)) / 2, span / 2 + _MARGIN
    # The small head stands above the highest electrode.
    top = max(y + half, points[:, 1].max() + 0.6 * half)
    ax.set(xlim=(x - half, x + half), ylim=(y - half, top))


def _outline(ax: Axes, radius: float) -> None:
    turn = np.linspace(0, 2 * np.pi, 181)
    ear = 1.035 + 0.035 * np.cos(turn), 0.14 * np.sin(turn)
    nose = np.array([-0.1, 0, 0.1]), np.array([0.995, 1.1, 0.995])
    for x, y in ((np.cos(turn), np.sin(turn)), nose, ear, (-ear[0], ear[1])):
        ax.plot(radius * x, radius * y, color="0.3", linewidth=1)
    ax.set(xlim=(-1.09 * radius, 1.09 * radius), ylim=(-1.03 * radius, 1.12 * radius))
    ax.set_aspect("equal")
    ax.set_axis_off()
