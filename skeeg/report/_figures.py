"""The page's figures, as pictures that need no other file."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from skeeg import viz
from skeeg._data.positions import positions_of
from skeeg._utils.optional import require
from skeeg.report._analysis import MODEL, Analysis
from skeeg.report._blocks import Picture, data_address
from skeeg.viz._head import strongest_pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In inches, and small enough that a phone shows their text at a size that can be read.
_SIZE, _HEAD_SIZE = (4.4, 4.6), (4.4, 3.6)
_N_PAIRS = 20
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@contextmanager
def plain_style() -> Iterator[None]:
    """Set aside the user's style, which might be dark or send names through LaTeX."""
    # Text stays text, so the browser finds a font for any script.
    own = {"svg.fonttype": "none", "svg.hashsalt": "skeeg", "text.parse_math": False}
    with require("matplotlib.style", "plot").context(["default", own]):
        yield


def curves(found: Analysis) -> list[Picture]:
    results = {MODEL: found.result} | {name: r.result for name, r in found.rivals.items()}
    if found.design.kind == "regression":
        return [_predictions(found.result)]
    if found.design.kind == "identification":
        cmc = "CMC curve: how often the right person is among the best k matches."
        det = "DET curve: the two errors of checking a claimed identity. Lower left is better."
        return [_curves(viz.plot_cmc, results, cmc), _curves(viz.plot_det, results, det)]
    if len(found.result.classes) > 2:
        caption = "ROC curves of the model: each label against the rest. Upper left is better."
        return [_curves(viz.plot_roc, {"": found.result}, caption)]
    caption = f"ROC curve for finding {found.result.positive!r}. Upper left is better."
    return [_curves(viz.plot_roc, results, caption)]


def heads(matrices: dict[str, np.ndarray], result: Any, label: str, X: Any) -> list[Picture]:
    """A picture for each matrix, so that they can stand in one column on a phone."""
    values = np.nan_to_num(list(matrices.values()))
    limit = np.abs(values).max() if (values < 0).any() else None  # which centres the scale on 0
    montage = X if positions_of(X) else None
    draw = partial(viz.plot_pairs, ch_names=result.ch_names, label=label, limit=limit)
    pictures = []
    for title, matrix in matrices.items():
        figure = new_figure(*_HEAD_SIZE)
        n_pairs = len(strongest_pairs(matrix, None)[0])
        caption = title + f" (the strongest {_N_PAIRS} of {n_pairs} pairs)" * (n_pairs > _N_PAIRS)
        try:
            draw(matrix, n_pairs=_N_PAIRS, montage=montage, ax=figure.subplots())
        except ValueError:
            figure = new_figure(*_HEAD_SIZE)
            draw(matrix, kind="matrix", ax=figure.subplots())
            caption = f"{title}. It is a matrix, because the channels' positions are not known."
        pictures.append(as_picture(figure, caption))
    return pictures


def _curves(plot: Any, results: dict[str, Any], caption: str) -> Picture:
    figure = new_figure(*_SIZE)
    ax = figure.subplots()
    for name, result in results.items():
        plot(result, label=name, ax=ax)
    return as_picture(figure, caption)


def _predictions(result: Any) -> Picture:
    figure = new_figure(*_SIZE)
    viz.plot_predictions(result, ax=figure.subplots())
    return as_picture(
        figure, "A point for each person and value. A perfect prediction lies on the dashed line."
    )


def new_figure(width: float, height: float) -> Figure:
    # Not pyplot's, which would open a window or show in a notebook.
    return require("matplotlib.figure", "plot").Figure((width, height), layout="constrained")


def as_picture(figure: Figure, caption: str) -> Picture:
    text = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type", "Format"))
        )
    svg = _NOT_IN_XML.sub("\ufffd", text.getvalue())
    return Picture(data_address("image/svg+xml", svg.encode()), caption)
