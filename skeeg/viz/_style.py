"""What all plots share."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Any

from skeeg._core.optional import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under each kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, ORANGE = COLOURS[:2]
GUIDE: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 1}


def axes(ax: Axes | None, xlabel: str = "", ylabel: str = "") -> Axes:
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def colours() -> Iterator[str]:
    return cycle(COLOURS)


def legend(ax: Axes) -> None:
    # Handles are passed on by hand, or Matplotlib would hide labels that start with "_".
    shown = [a for a in (*ax.lines, *ax.collections) if not str(a.get_label()).startswith("_child")]
    box = ax.legend(shown, [" "] * len(shown), frameon=False, fontsize="small")
    for text, artist in zip(box.get_texts(), shown, strict=True):
        text.set(text=artist.get_label(), parse_math=False)


def colour_bar(ax: Axes, image: Any, label: str) -> None:
    ax.figure.colorbar(image, ax=ax, shrink=0.8).set_label(label, parse_math=False)
