"""Several matrices side by side on one colour scale, as heads or as they are."""

from __future__ import annotations

from dataclasses import dataclass, field
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from skeeg._utils import checks
from skeeg._utils.notices import warn
from skeeg._utils.optional import require
from skeeg._utils.text import listing
from skeeg.exceptions import SkeegWarning
from skeeg.viz._head import as_leads, draw_head, strongest_pairs
from skeeg.viz._sites import locate
from skeeg.viz._style import BLUE, colour_bar, colour_scale, given_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

_MOST_PANELS = 64
_MOST_NOTED = 8


@dataclass
class Panels:
    """What is to be drawn."""

    matrices: dict[Any, Any]  # by title; a lone matrix has the title None
    ch_names: list[str]
    label: str
    positions: dict[str, np.ndarray] = field(default_factory=dict)
    signed: bool = False  # whether 0 is the middle of the scale even if no value is negative
    empty: str = "Nothing to show"


def draw_panels(
    panels: Panels, *, kind: str, n_pairs: int | None, montage: Any, ax: Any, limit: float | None
) -> Any:
    """Return the axes of a lone matrix, or else an array of them."""
    on_head = checks.choice("kind", kind, ("head", "matrix")) == "head"
    n_pairs = None if n_pairs is None else checks.integer("n_pairs", n_pairs, 1)
    limit = None if limit is None else checks.positive("limit", limit)
    names, stack, notes = panels.ch_names, _stack(panels), []
    label = panels.label
    is_empty = ~np.nan_to_num(stack).any(axis=(1, 2))
    if on_head:
        given, stack = stack, np.array([as_leads(matrix) for matrix in stack])
        if (np.isnan(stack) != np.isnan(given)).any():
            label += "\narrows: psi, or dpli less 0.5"
        points, guess = locate(names, montage, panels.positions)
        placed = np.isfinite(points[:, 0])
        notes = [note for note in (guess, _left_out(stack, names, placed, n_pairs)) if note]
        names = [name for name, has_place in zip(names, placed, strict=True) if has_place]
        stack, points = stack[:, placed][:, :, placed], points[placed]
    scale = _scale(stack, limit, panels.signed)
    if scale:  # Matplotlib would take an infinite value for a missing one
        stack = np.where(np.isinf(stack), np.sign(stack) * 2 * scale.get_clim()[1], stack)
    all_axes = _axes(ax, len(stack), len(names))
    if scale:
        beyond = (np.abs(stack) > scale.get_clim()[1]).any()
        colour_bar(all_axes, scale, label, extend="both" if beyond else "neither")
    for each, title, matrix, empty in zip(all_axes, panels.matrices, stack, is_empty, strict=True):
        if on_head:
            draw_head(each, matrix, names, points, n_pairs, scale)
        else:
            _draw_matrix(each, matrix, names, scale)
        if title is not None:
            each.set_title(str(title), fontsize="medium", parse_math=False)
        own = [panels.empty] if empty else []
        _note(each, own + (notes if each is all_axes[-1] else []))
    return all_axes[0] if None in panels.matrices else np.array(all_axes, dtype=object)


def _stack(panels: Panels) -> np.ndarray:
    if not 0 < len(panels.matrices) <= _MOST_PANELS:
        raise ValueError(
            f"There are {len(panels.matrices)} matrices, and a figure takes 1 to {_MOST_PANELS}. "
            "Pass a dict of those to draw."
        )
    n_channels = len(panels.ch_names)
    stack: list[np.ndarray] = []
    for title, matrix in panels.matrices.items():
        if isinstance(matrix, dict):
            raise ValueError(f"{title!r} holds a dict of matrices. Pass that inner dict.")
        stack.append(np.ma.filled(np.ma.asarray(matrix, dtype=float), np.nan))
        if stack[-1].shape != (n_channels, n_channels) or not n_channels:
            raise ValueError(
                f"matrix has shape {stack[-1].shape}, but {n_channels} channels need a square of "
                "that size. Arrange one row of features with the estimator's to_matrices."
            )
    return np.array(stack)


def _left_out(stack: np.ndarray, names: list[str], placed: np.ndarray, n_pairs: int | None) -> str:
    """The note on channels without a place, with a warning if that hides any value."""
    unplaced = [names[at] for at in np.flatnonzero(~placed)]
    if not unplaced:
        return ""
    note = f"No position, left out: {listing(unplaced, _MOST_NOTED)}"
    pairs = np.concatenate([strongest_pairs(matrix, n_pairs)[0] for matrix in stack])
    if n_hidden := np.sum(~placed[pairs].all(axis=1)):
        note += f" (in {n_hidden} of {len(pairs)} pairs)"
        warn(f"{note}. To see them, pass montage= or kind='matrix'.", SkeegWarning)
    return note


def _scale(stack: np.ndarray, limit: float | None, signed: bool) -> ScalarMappable | None:
    """The colours of all panels; None for marks of 0 and 1, and where there is no value."""
    values = stack[~np.isnan(stack)]
    if limit is None and np.isin(values, (0, 1)).all():
        return None
    top = limit or np.abs(values[np.isfinite(values)]).max(initial=0) or 1
    signed = signed or limit is not None or bool((values < 0).any())
    scale = require("matplotlib.cm", "plot").ScalarMappable()
    scale.set_cmap(colour_scale("coolwarm" if signed else "viridis_r"))
    scale.set_clim(-top if signed else 0, top)
    return scale


def _axes(ax: Any, n_panels: int, n_channels: int) -> list[Axes]:
    if ax is not None:
        return given_axes(ax, n_panels)
    n_rows = int(np.ceil(n_panels / max(3, np.ceil(np.sqrt(n_panels)))))
    n_columns = int(np.ceil(n_panels / n_rows))
    # In inches. A lone head has room for every name, and a panel for those of its pairs.
    side = np.sqrt(n_channels)
    side = np.clip(0.55 * side, 4.5, 9) if n_panels == 1 else np.clip(0.36 * side, 2.7, 4)
    figure = require("matplotlib.pyplot", "plot").figure(
        figsize=(n_columns * side + 1, n_rows * (side + 0.5)), layout="constrained"
    )
    grid = figure.add_gridspec(n_rows, n_columns)
    return [figure.add_subplot(grid[at]) for at in range(n_panels)]


def _draw_matrix(
    ax: Axes, matrix: np.ndarray, names: list[str], scale: ScalarMappable | None
) -> None:
    from skeeg.viz._names import TickNames

    if scale is None:
        marks = require("matplotlib.colors", "plot").ListedColormap(["white", BLUE])
        ax.imshow(matrix, cmap=colour_scale(marks), vmin=0, vmax=1, interpolation="none")
    else:
        ax.imshow(matrix, cmap=scale.cmap, interpolation="none").set_norm(scale.norm)
    ax.set(xlabel="Second channel", ylabel="First channel")
    TickNames(ax, names)


def _note(ax: Axes, lines: list[str]) -> None:
    if not lines:
        return
    width = max(40, int(17 * ax.bbox.width / ax.figure.dpi))
    ax.annotate(
        "\n".join(fill(line, width) for line in lines),
        (0.5, 0),
        (0, -2),
        xycoords=ax.xaxis.label if ax.axison else "axes fraction",
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=7,
        color="0.25",
        parse_math=False,
    )
