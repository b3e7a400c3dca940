"""Grids of the settings that are worth a search."""

import warnings
from contextlib import suppress
from copy import copy
from typing import Any

from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

from skeeg._data.lengths import split_couples
from skeeg._data.samples import read_samples
from skeeg._data.targets import refuse_cohort
from skeeg._engine.keyed_samples import SampleStep
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.contrast import TaskContrast
from skeeg._estimators.feature_names import Wrapper
from skeeg._estimators.introspection import gives_coupling
from skeeg._estimators.walk import is_search, steps_of
from skeeg.exceptions import SkeegWarning

Grid = dict[str, list[Any]]


def search_space(model: Any, X: Any) -> Grid | list[Grid]:
    """Return a small grid of settings to search, each of which is valid for X.

    The grid varies what mattered on real EEG, in up to 8 settings for each of skeeg's estimators
    in the model. A parameter that is still at its default, and that is not varied, is set to its
    `recommended` value. Estimators are varied one at a time, so their settings add up and do not
    multiply. Only the channels, the rate and the shapes of X are looked at.

    In skeeg's evaluations, settings that rest on the same spectra, wavelets or filtered signals are
    computed together, and once for all folds. scikit-learn's searches compute each setting in each
    fold, unless the estimators have ``memory=``.

    Parameters
    ----------
    model : estimator
        One of skeeg's estimators, or any pipeline that holds some. It is left as it is.
    X : samples
        What the model will be fitted on.

    Returns
    -------
    dict of str to list, or list of them
        A ``param_grid``, which also serves as ``param_distributions``. It is a list if the model
        holds several estimators, or if some combinations of values do not suit X.

    See Also
    --------
    skeeg.viz.plot_search : Shows what each parameter did.
    skeeg.evaluation.evaluate_classification : Searches a grid inside each training set.

    Examples
    --------
    >>> from skeeg import PhaseCoherence
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=2, n_patients=2, n_epochs=2, random_state=0)
    >>> search_space(PhaseCoherence.recommended(sfreq=cohort.sfreq), cohort.rest)
    {'measure': ['msc', 'phase', 'plv', 'imaginary'], 'segment': [0.5, 1.0]}
    """
    refuse_cohort(X)
    if is_search(model) or isinstance(model, type) or not hasattr(model, "get_params"):
        raise ValueError(f"model must be the estimator or pipeline to search, not {model!r}.")
    parts = {"": model} | model.get_params()
    grids = []
    for path, part in parts.items():
        if isinstance(part, ConnectivityTransformer):
            samples, is_wrapped = _input_of(path, parts, X)
            prefix = f"{path}__" if path else ""
            for grid in _valid_grids(part, samples, is_wrapped=is_wrapped):
                grids.append({prefix + name: values for name, values in grid.items()})
    if not grids:
        raise ValueError(
            f"A {type(model).__name__} holds none of skeeg's estimators that have settings to "
            "search. Write the grid yourself; model.get_params() lists the names."
        )
    return grids[0] if len(grids) == 1 else grids


def _input_of(path: str, parts: dict[str, Any], X: Any) -> tuple[Any, bool]:
    """What reaches the estimator at a parameter's path, and whether a wrapper builds on it."""
    names, is_wrapped = path.split("__") if path else [], False
    for depth, name in enumerate(names):
        parent = parts["__".join(names[:depth])]
        if isinstance(parent, TaskContrast):
            baselines, tasks = split_couples(X)
            X = baselines + tasks
        elif isinstance(parent, Wrapper):
            is_wrapped = True
        elif isinstance(parent, Pipeline):
            before = parent[: list(parent.named_steps).index(name)]
            for _, step in steps_of(before, fitted=False):
                if not isinstance(step, SampleStep):  # those keep the shapes, and these may not
                    X = clone(step).fit_transform(X)
        elif hasattr(parent, "transformers"):  # a ColumnTransformer
            X = X[next(columns for key, _, columns in parent.transformers if key == name)]
    return X, is_wrapped


def _valid_grids(estimator: ConnectivityTransformer, X: Any, *, is_wrapped: bool) -> list[Grid]:
    stacks = read_samples(X)
    grid = {name: list(values) for name, values in estimator._searched.items()}
    if not grid:
        return []
    if not is_wrapped:
        for name, value in type(estimator).recommended().get_params().items():
            default = getattr(type(estimator), name)
            is_unset = repr(getattr(estimator, name)) == repr(default) != repr(value)
            if is_unset and name != "pooling":
                grid.setdefault(name, [value])

    def fitted(params: dict[str, Any]) -> ConnectivityTransformer:
        trial = copy(estimator).set_params(**params)
        with warnings.catch_warnings(action="ignore", category=SkeegWarning):
            trial._fit(stacks)
        return trial

    # A network built on the estimator needs it to go on giving couplings.
    needs_coupling = is_wrapped and all(each.coupling for each in fitted({})._column_traits())

    def valid_in(values: Grid) -> list[dict[str, Any]]:
        found = []
        for params in ParameterGrid(values):
            with suppress(ValueError):
                trial = fitted(params)
                if not needs_coupling or gives_coupling(trial):
                    found.append(params)
        return found

    # If no value of a parameter suits X, as no segment may suit short epochs, it is left as it is.
    for unsuitable in (None, *grid):
        varied = {name: values for name, values in grid.items() if name != unsuitable}
        valid = valid_in(varied)
        if valid:
            break
    else:
        fitted({})  # says what is wrong with X, if the estimator cannot take it as it is either
        return []
    kept = {
        name: [value for value in values if any(params[name] is value for params in valid)]
        for name, values in varied.items()
    }
    if len(ParameterGrid(kept)) == len(valid):
        return [kept]
    return [{name: [value] for name, value in params.items()} for params in valid]
