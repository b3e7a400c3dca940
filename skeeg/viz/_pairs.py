"""Values of channel pairs, on a head or as a matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skeeg._data.pairs import largest_magnitude
from skeeg._utils import checks
from skeeg.pipelines._explain import explain
from skeeg.pipelines._explanation import Explanation
from skeeg.stats._results import Comparison, Reliability
from skeeg.viz._panels import Panels, draw_panels
from skeeg.viz._sites import carried_positions

_COUPLING = "Coupling"


def plot_pairs(
    matrix: Any,
    ch_names: Any = None,
    *,
    n_pairs: int | None = None,
    label: str = _COUPLING,
    montage: Any = None,
    ax: Any = None,
    limit: float | None = None,
    kind: str = "head",
) -> Any:
    """Draw a line for each pair whose value is neither 0 nor NaN, on a head seen from above.

    A channel that has no position is left out, and a note below the head says so.

    For ``"psi"`` and ``"dpli"``, an arrow points from the channel that leads to the one that
    follows, and its colour is the size of psi, or dpli less 0.5. Any other pair that has a value in
    one direction only, as in a test of those measures, gets an arrow from its first channel.

    Parameters
    ----------
    matrix : array of shape (n_channels, n_channels), dict of them, or result
        One of an estimator's ``to_matrices``. Marks of 0 and 1 are drawn in one colour, other
        values on a colour scale. Values on the diagonal colour the electrodes. The whole dict
        gives a panel for each band, on one scale, as does a result of `skeeg.stats` or of
        `skeeg.pipelines.explain`.
    ch_names : list of str, or anything that has them
        The channels. A fitted estimator, a result, a cohort or an MNE object also brings the
        recording's electrode positions. Not needed if ``matrix`` is a result.
    n_pairs : int, optional
        Draw only this many on each head, of largest magnitude.
    label : str
        The title of the colour scale. A result has its own.
    montage : str, DigMontage, dict, or anything that has positions, optional
        Where the channels are: one of MNE's montages, (x, y) or (x, y, z) by name, or a cohort,
        recording or MNE object. By default where the recording has them, or else at their sites
        in the 10-05 system.
    ax : Axes or list of Axes, optional
        Where to draw: one for each panel.
    limit : float, optional
        Run the colours from -limit to limit, so that several figures share one scale.
    kind : {"head", "matrix"}, default="head"
        ``"matrix"`` shows every pair of every channel as a cell, grey for NaN.

    Returns
    -------
    Axes, or ndarray of Axes
        An array, with one for each panel, for a dict or a result.

    Examples
    --------
    >>> from skeeg import PhaseCoherence
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=1, n_patients=1, random_state=0)
    >>> msc = PhaseCoherence(measure="msc", sfreq=cohort.sfreq, ch_names=cohort.ch_names)
    >>> matrices = msc.fit(cohort.task).to_matrices(msc.transform(cohort.task)[0])
    >>> [ax.get_title() for ax in plot_pairs(matrices, msc, n_pairs=10)][:3]
    ['msc_delta', 'msc_theta', 'msc_alpha']
    """
    if isinstance(matrix, Explanation):
        panels = _patterns(matrix, None, None, by_band=True)
    elif isinstance(matrix, Comparison | Reliability):
        panels = _tests(matrix)
    else:
        matrices = dict(matrix) if isinstance(matrix, Mapping) else {None: matrix}
        panels = Panels(matrices, _names_of(ch_names), label, carried_positions(ch_names))
    if label != _COUPLING:
        panels.label = label
    return draw_panels(panels, kind=kind, n_pairs=n_pairs, montage=montage, ax=ax, limit=limit)


def plot_weights(
    estimator: Any,
    weights: Any,
    *,
    group: str | None = None,
    n_pairs: int | None = 20,
    montage: Any = None,
    ax: Any = None,
    limit: float | None = None,
    kind: str = "head",
    panels: bool = False,
    target: Any = None,
) -> Any:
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
    n_pairs, montage, ax, limit, kind
        As for `plot_pairs`.
    panels : bool, default=False
        Give each band a panel of its own, and return an array of axes.
    target : label, optional
        For a pipeline, the class whose pattern to draw. With three or more classes the default is
        the root mean square of their patterns.
    """
    checks.flag("panels", panels)
    is_model = hasattr(weights, "fit")
    is_numbers = getattr(weights, "ndim", 3) < 3 and np.asarray(weights).dtype != object
    if hasattr(estimator, "predict") and not (is_model or is_numbers):
        found = weights if isinstance(weights, Explanation) else explain(estimator, weights)
        drawn = _patterns(found, group, target, by_band=panels)
    elif not hasattr(estimator, "to_matrices") or (is_model and not hasattr(weights, "coef_")):
        raise ValueError(
            "plot_weights takes a whole fitted pipeline and its samples, as in "
            "plot_weights(pipeline, X), or one skeeg estimator and the linear model after it."
        )
    elif target is not None:
        raise ValueError("target= is for a pipeline. Pass one row of weights: model.coef_[k].")
    else:
        drawn = _weights(estimator, getattr(weights, "coef_", weights), group, by_band=panels)
    return draw_panels(drawn, kind=kind, n_pairs=n_pairs, montage=montage, ax=ax, limit=limit)


def _names_of(source: Any) -> list[str]:
    if hasattr(source, "_columns") and hasattr(source, "fit"):
        source.get_feature_names_out()  # raises if it is not fitted
        return source._columns().ch_names
    names = getattr(source, "ch_names", source)
    if isinstance(names, str) or not np.iterable(names):
        raise ValueError(
            f"ch_names={source!r} does not name the channels. Pass a list of names, or the fitted "
            "estimator, result, cohort or MNE object that the matrix comes from."
        )
    return [str(name) for name in names]


def _tests(result: Comparison | Reliability) -> Panels:
    panels = Panels(result.to_matrices(), result.ch_names, "", carried_positions(result))
    if isinstance(result, Reliability):
        panels.label = result.kind
        return panels
    panels.label, panels.empty = result.effect_size, "Nothing differs at p ≤ 0.05"
    if len(result.labels) == 2:
        panels.label += f"\n{result.labels[1]} minus {result.labels[0]}"
        panels.signed = True
    return panels


def _patterns(found: Explanation, group: str | None, target: Any, *, by_band: bool) -> Panels:
    matrices: dict[Any, np.ndarray] = {None: found.strongest(group, target=target)}
    if by_band:
        matrices = found._by_band(group, target)
    meaning = found._meaning() if target is None else f"positive: higher in {target!r}"
    label = f"Activation pattern{_detail(group)}\n{meaning}"
    signed = meaning.startswith("positive")
    return Panels(matrices, found.ch_names, label, found._positions or {}, signed)


def _weights(estimator: Any, weights: Any, group: str | None, *, by_band: bool) -> Panels:
    row, columns = np.asarray(weights, dtype=float), estimator._columns()
    if row.ndim > 1 and len(row) > 1:
        raise ValueError(f"The model has {len(row)} rows of weights. Pass one: model.coef_[k].")
    if row.size != len(columns):
        raise ValueError(
            f"There are {row.size} weights, but one is needed for each of the {len(columns)} "
            "features. If other steps lie between the two, call plot_weights(pipeline, X)."
        )
    matrices = columns.matrices(row.ravel())
    if group is not None:
        matrices = {group: matrices[checks.choice("group", group, matrices)]}
    if not by_band:
        matrices = {None: largest_magnitude(list(matrices.values()))}
    label = f"Weight{_detail(group)}"
    return Panels(matrices, columns.ch_names, label, carried_positions(estimator))


def _detail(group: str | None) -> str:
    return f" ({group})" if group else ""
