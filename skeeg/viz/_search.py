"""What each parameter of a search did to the score."""

from __future__ import annotations

import re
from textwrap import fill, shorten
from typing import TYPE_CHECKING, Any

import numpy as np

from skeeg._utils import checks
from skeeg._utils.optional import require
from skeeg.viz._style import BLUE, ORANGE, given_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 12  # a parameter with more values than this, all numbers, gets a numeric axis


def plot_search(search: Any, *, metric: str | None = None, ax: Any = None) -> Any:
    """Draw the score against each parameter of a search, with its spread over the folds.

    Each value is shown with the other parameters at their best for it. A grey dot is one fold, and
    the bar spans one standard deviation either side of their mean. The best setting is orange. Its
    score was picked as the highest of several, so it overstates what new data would give.

    Parameters
    ----------
    search : fitted search, result or dict
        A fitted ``GridSearchCV`` or its kin, its ``cv_results_``, or the result of one of skeeg's
        evaluations with ``param_grid=``. Of a halving search the first round is drawn, in which all
        settings had the same resources.
    metric : str, optional
        Which score to draw, if the search had several. By default the one that it refits by.
    ax : Axes or list of Axes, optional
        Where to draw: one for each parameter that varies.

    Returns
    -------
    ndarray of Axes, or Axes
        One for each parameter that varies, or ``ax`` if that is a single one.

    See Also
    --------
    skeeg.pipelines.search_space : Gives a grid to search.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn.model_selection import GridSearchCV
    >>> X = np.random.default_rng(0).standard_normal((30, 3))
    >>> search = GridSearchCV(Ridge(), {"alpha": [1, 10, 100]}).fit(X, X[:, 0])
    >>> [ax.get_xlabel() for ax in plot_search(search)]
    ['alpha']
    """
    settings, scores, title = _read_search(search, metric)
    names = dict.fromkeys(name for each in settings for name in each)
    varied = [name for name in names if len({repr(s[name]) for s in settings if name in s}) > 1]
    if not varied:
        raise ValueError(
            "No parameter takes two values in this search, so there is nothing to draw."
        )
    means = np.nan_to_num(scores.mean(axis=1), nan=-np.inf)  # a setting that failed is never best
    panels = _panels(ax, len(varied))
    for panel, name in zip(panels, varied, strict=True):
        best: dict[str, int] = {}
        for at in (at for at, each in enumerate(settings) if name in each):
            value = repr(settings[at][name])
            if value not in best or means[at] > means[best[value]]:
                best[value] = at
        rows = list(best.values())
        _draw(panel, [settings[at][name] for at in rows], scores[rows], means[rows] == means.max())
        panel.set_xlabel("\n".join(name.rsplit("__", 1)), parse_math=False)
        if ax is not None or panel.get_subplotspec().is_first_col():
            panel.set_ylabel(title)
    return ax if hasattr(ax, "plot") else np.array(panels, dtype=object)


def _read_search(search: Any, metric: str | None) -> tuple[list[dict[str, Any]], np.ndarray, str]:
    """The settings, their scores (n_settings, n_folds), and what the scores are."""
    results = getattr(search, "cv_results_", getattr(search, "search_results", search))
    if not isinstance(results, dict) or "params" not in results:
        raise ValueError(
            "plot_search needs a fitted search, such as GridSearchCV(...).fit(X, y), or the result "
            f"of an evaluation with param_grid=. This {type(search).__name__} is neither."
        )
    metrics = [key.removeprefix("mean_test_") for key in results if key.startswith("mean_test_")]
    if metric is None:
        metric = next((name for name in metrics if name == getattr(search, "refit", 0)), metrics[0])
    folds = re.compile(rf"split\d+_test_{re.escape(checks.choice('metric', metric, metrics))}")
    scores = np.column_stack([results[key] for key in results if folds.fullmatch(key)])
    rows = np.flatnonzero(np.asarray(results.get("iter", np.zeros(len(scores)))) == 0)
    scoring = getattr(search, "scoring", None)
    title = scoring if isinstance(scoring, str) else metric
    return (
        [results["params"][at] for at in rows],
        scores[rows],
        title.replace("_", " ").capitalize(),
    )


def _panels(ax: Any, n_panels: int) -> list[Any]:
    if ax is not None:
        return given_axes(ax, n_panels)
    n_rows = -(-n_panels // 4)
    n_columns = -(-n_panels // n_rows)
    figure, grid = require("matplotlib.pyplot", "plot").subplots(
        n_rows,
        n_columns,
        figsize=(3.2 * n_columns + 0.6, 3.2 * n_rows),
        layout="constrained",
        sharey=True,
        squeeze=False,
    )
    for unused in grid.flat[n_panels:]:
        figure.delaxes(unused)
    return list(grid.flat[:n_panels])


def _draw(ax: Axes, values: list[Any], scores: np.ndarray, is_best: np.ndarray) -> None:
    places = np.arange(len(values), dtype=float)
    numeric = all(map(checks.is_number, values))
    if numeric and len(values) > _MOST_LABELS:
        places = np.array(values, dtype=float)
        if places.min() > 0 and places.max() > 100 * places.min():
            ax.set_xscale("log")
    else:
        if numeric:
            places = np.argsort(np.argsort(values)).astype(float)
        labels = [_label(value) for value in values]
        slant: dict[str, Any] = (
            {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 32 else {}
        )
        ax.set_xticks(places, labels, fontsize="small", parse_math=False, **slant)
        ax.set_xlim(-0.5, len(values) - 0.5)
    ax.plot(places.repeat(scores.shape[1]), scores.ravel(), ".", color="0.7", markersize=4)
    for place, own, best in zip(places, scores, is_best, strict=True):
        if np.isnan(own).any():
            ax.annotate("failed", (place, 0.02), xycoords=ax.get_xaxis_transform(), ha="center")
            continue
        colour, marker = (ORANGE, "D") if best else (BLUE, "o")
        ax.errorbar(place, own.mean(), own.std(), color=colour, marker=marker, capsize=4)


def _label(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.3g}"
    if isinstance(value, list | tuple | dict):
        value = ", ".join(map(str, value))
    return fill(shorten(str(value), 48, placeholder="…"), 24)
