"""Names that keep clear of one another, whatever size the figure has when it is drawn.

This module needs Matplotlib, so it is imported only once there are axes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

_SIZES = (8, 7, 6, 5)  # in points; journals take no smaller type
_GAP = np.array([1.5, 0.5])  # points between two names, across and upright
_LINE = 1.3  # the height of a line of text, in font sizes
_NEARLY_ALL = 0.9
# Where a name may stand beside its electrode, the best place first.
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (0.7, 1), (-0.7, 1), (0.7, -1), (-0.7, -1)])


class _Fitter(Artist):
    """Draws nothing itself, but comes first, when the size of the axes is at last known."""

    zorder = -100

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self._ax = ax
        self.set_in_layout(False)
        ax.add_artist(self)

    def fit(self, renderer: Any) -> None:
        raise NotImplementedError

    def draw(self, renderer: Any) -> None:
        self.fit(renderer)


class ElectrodeNames(_Fitter):
    """Each electrode's name beside it, in the largest type at which they all fit.

    Where they do not, the electrodes of greatest ``weight`` are named first.
    """

    def __init__(
        self, ax: Axes, markers: PathCollection, names: Sequence[str], weight: np.ndarray
    ) -> None:
        super().__init__(ax)
        self._markers, self._points = markers, np.asarray(markers.get_offsets())
        # An electrode whose colour is a value of its own needs the room to show it.
        self._enlarge = 1.7 if (np.asarray(markers.get_facecolor()) < 1).any() else 1
        self._order = np.argsort(-weight, kind="stable")
        self._n_used = np.count_nonzero(weight)
        self._texts = [
            ax.annotate(
                name,
                point,
                (0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                color="black" if used else "0.4",
                parse_math=False,
                in_layout=False,
                bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0},
            )
            for name, point, used in zip(names, self._points, weight > 0, strict=True)
        ]
        ax.apply_aspect()
        self.fit(None)

    def fit(self, renderer: Any) -> None:
        to_points = 72 / self._ax.figure.dpi
        centres = self._ax.transData.transform(self._points) * to_points
        radius = float(self._enlarge * np.clip(0.13 * _spacing(centres), 0.8, 3.3))
        self._markers.set(sizes=[(2 * radius) ** 2], linewidth=min(radius / 4, 0.8))

        def place(chosen: np.ndarray, size: float, may_lack: float) -> dict[int, np.ndarray]:
            """The offsets of the names that fit; none if more than ``may_lack`` do not."""
            taken, halves = centres[chosen], np.full((len(chosen), 2), radius)
            offsets: dict[int, np.ndarray] = {}
            for count, at in enumerate(chosen, 1):
                text = self._texts[at]
                text.set(fontsize=size, visible=True)
                half = text.get_window_extent(renderer).size * to_points / 2 + _GAP / 2
                tried = _SIDES * (half + radius + 0.1)
                apart = np.abs(centres[at] + tried[:, None] - taken) >= half + halves
                if (free := apart.any(axis=2).all(axis=1)).any():
                    offsets[at] = tried[free.argmax()]
                    taken = np.vstack([taken, centres[at] + offsets[at]])
                    halves = np.vstack([halves, half])
                elif count - len(offsets) > may_lack:
                    return {}
            return offsets

        everyone, used = self._order, self._order[: self._n_used]
        attempts = [
            *((everyone, size, 0) for size in _SIZES[:-1]),
            (everyone, _SIZES[-1], (1 - _NEARLY_ALL) * len(everyone)),
            *((used, size, 0) for size in _SIZES[1:-1]),
            (used, _SIZES[-1], len(used)),
        ]
        offsets = next(filter(None, (place(*attempt) for attempt in attempts)), {})
        for at, text in enumerate(self._texts):
            text.set(visible=at in offsets, position=tuple(offsets.get(at, (0, 0))))


class TickNames(_Fitter):
    """Names along both sides of a matrix: all of them, or every so many."""

    def __init__(self, ax: Axes, names: Sequence[str]) -> None:
        super().__init__(ax)
        self._names = [str(name) for name in names]
        self._fitted: tuple[float, int] | None = None
        ax.apply_aspect()
        self.fit(None)

    def fit(self, renderer: Any) -> None:
        ax = self._ax
        cell = np.abs(np.diff(ax.transData.transform([(0, 0), (1, 1)]), axis=0)).min()
        room = cell * 72 / ax.figure.dpi / _LINE
        size = next((size for size in _SIZES if size <= room), _SIZES[-1])
        step = int(np.ceil(size / room))
        if (size, step) != self._fitted:
            self._fitted = size, step
            ticks, names = range(0, len(self._names), step), self._names[::step]
            limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}  # ticks would undo a zoom
            ax.set_xticks(ticks, names, rotation=90, fontsize=size, parse_math=False)
            ax.set_yticks(ticks, names, fontsize=size, parse_math=False)
            ax.tick_params(length=2, width=0.5, pad=2)
            ax.set(**limits)


def _spacing(points: np.ndarray) -> float:
    """The typical distance from a point to its nearest neighbour."""
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    return float(np.median(np.where(distances > 0, distances, np.inf).min(axis=1)))
