"""What all plots share."""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

import numpy as np

from skeeg._utils.optional import require

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend
    from matplotlib.transforms import Bbox

# Okabe and Ito's colours, which stay apart under each kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, ORANGE = COLOURS[:2]
GUIDE: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 1}

_MISSING = "0.6"  # a grey that no colour scale holds
_DASHES = ("-", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv<>PX*h"
_CLEAR = 0.03  # inches around a legend
_LETTER = 0.55  # the width of a typical letter, in font sizes
_OWN: WeakSet[Artist] = WeakSet()  # axes and legends that were made here, and not by the user
_LITERAL: WeakSet[Artist] = WeakSet()  # artists whose labels are plain text, whatever they hold


def axes(ax: Axes | None, xlabel: str = "", ylabel: str = "") -> Axes:
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")
        _OWN.add(ax)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def given_axes(ax: Any, n_panels: int) -> list[Axes]:
    given = list(np.ravel(np.array(ax, dtype=object)))
    if len(given) != n_panels:
        raise ValueError(
            f"ax holds {len(given)} axes, but there are {n_panels} panels. Pass one for each, "
            "or leave ax out."
        )
    return given


def line_style(index: int) -> dict[str, Any]:
    """A colour and dashes for one of several curves, so that they also differ in grey."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def marker_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def colour_scale(colours: Any) -> Any:
    """A colour map, or the one of that name, with grey for NaN."""
    return require("matplotlib", "plot").colormaps.get_cmap(colours).with_extremes(bad=_MISSING)


def colour_bar(ax: Any, image: Any, label: str, **options: Any) -> None:
    """Draw a scale beside one axes, or beside a list of them."""
    figure = (ax[0] if isinstance(ax, list) else ax).figure
    figure.colorbar(image, ax=ax, shrink=0.8, **options).set_label(label, parse_math=False)


def legend(ax: Axes, *named: Artist) -> None:
    """List the labelled artists below the axes, where no data can lie.

    The labels of ``named`` are the user's text, which may start with "_" or hold "$".
    """
    _LITERAL.update(named)
    shown = [
        artist
        for artist in (*ax.lines, *ax.collections)
        if artist in _LITERAL or not str(artist.get_label()).startswith("_")
    ]
    if not shown:
        return
    figure, old = ax.figure, ax.get_legend()
    had = old.get_window_extent().height if old and old in _OWN else 0
    box = _legend_below(ax, shown, 1)
    # Columns are as wide as the widest entry, with some space between them.
    fitting = int(ax.bbox.width // (box.get_window_extent().width + 0.2 * figure.dpi))
    if min(fitting, len(shown)) > 1:
        box = _legend_below(ax, shown, min(fitting, len(shown)))
    _OWN.add(box)
    _make_room(ax, box.get_window_extent(), had)


def _make_room(ax: Axes, extent: Bbox, had: float) -> None:
    """Make room for a legend, of whose height in pixels an earlier one ``had`` some already."""
    figure, root = ax.figure, ax.get_figure(root=True)
    if root and ax in _OWN:
        root.set_figheight(root.get_figheight() + (extent.height - had) / root.dpi)
    elif root and root.get_layout_engine() is None:
        place = ax.get_position(original=True)
        needed = max(extent.height - had, _CLEAR * figure.dpi - extent.y0)
        more = min(needed / figure.bbox.height, place.height / 2)
        ax.set_position((place.x0, place.y0 + more, place.width, place.height - more))
        ax.set_in_layout(True)


def _legend_below(ax: Axes, shown: list[Any], n_columns: int) -> Legend:
    decorated = ax.xaxis.get_tightbbox()
    drop = _CLEAR + ((ax.bbox.y0 - decorated.y0) / ax.figure.dpi if decorated else 0)
    shift = require("matplotlib.transforms", "plot").ScaledTranslation
    box = ax.legend(
        shown,
        [" "] * len(shown),  # Matplotlib would hide a label that starts with "_"
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + shift(0, -drop, ax.figure.dpi_scale_trans),
        borderaxespad=0,
        columnspacing=1.2,
        ncols=n_columns,
        frameon=False,
        fontsize="small",
    )
    for text, artist in zip(box.get_texts(), shown, strict=True):
        letters = ax.bbox.width * 72 / ax.figure.dpi / (_LETTER * float(text.get_fontsize()))
        label, width = artist.get_label(), max(24, int(letters) - 4)
        text.set_text(fill(label, width) if len(label) > width else label)
        text.set_parse_math(artist not in _LITERAL)
    return box
