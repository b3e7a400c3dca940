"""A nonlinear model can read a covariate back from the features that it was taken out of."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats
from sklearn.pipeline import Pipeline

from skeeg._data.covariates import Covariates
from skeeg._estimators.walk import parts_of
from skeeg._utils.notices import warn
from skeeg._utils.text import listing
from skeeg.evaluation._common import Rows, by_row
from skeeg.exceptions import StudyDesignWarning
from skeeg.stats import RemoveCovariates

_NONLINEAR_PACKAGES = (
    *("sklearn.ensemble", "sklearn.tree", "sklearn.neighbors", "sklearn.neural_network"),
    *("sklearn.gaussian_process", "sklearn.kernel_approximation"),
    *("xgboost", "lightgbm", "catboost"),
)
_NONLINEAR_CLASSES = {
    *("QuadraticDiscriminantAnalysis", "PolynomialFeatures", "SplineTransformer"),
    *("KBinsDiscretizer", "Binarizer", "QuantileTransformer", "PowerTransformer"),
}
_LINEAR_CLASSES = {"NearestCentroid"}
_LEVEL = 0.05


def warn_if_covariates_leak(
    models: list[Any], covariates: Covariates, y: np.ndarray, groups: np.ndarray, continuous: bool
) -> None:
    """Warn if a nonlinear step follows the removal of a covariate that goes with y."""
    steps = [step for model in models for step in _after_removal(model) if _is_nonlinear(step)]
    if not steps:
        return
    rows, telling = Rows.of(y, groups), []
    for name, column in covariates.columns.items():
        pvalue = _association(by_row(column, rows), y[rows.first], continuous)
        if pvalue * len(covariates.columns) <= _LEVEL:
            telling.append(name)
    if telling:
        warn(
            f"{type(steps[0]).__name__} is not linear, so it can read the removed covariates back "
            f"from the adjusted features, and {listing(telling)} goes with y. Even noise can score "
            "well that way, above all if it is skewed. Use a linear model after RemoveCovariates, "
            "or leave that step out and test the result with beyond_confounds().",
            StudyDesignWarning,
        )


def _after_removal(model: Any) -> Iterator[Any]:
    for pipeline in parts_of(model, Pipeline):
        removed = False
        for _, step in pipeline.steps:
            if removed:
                yield from parts_of(step)
            removed = removed or bool(parts_of(step, RemoveCovariates))


def _is_nonlinear(step: Any) -> bool:
    if not hasattr(step, "get_params"):
        return False
    params = step.get_params(deep=False)
    if "kernel" in params:
        return bool(params["kernel"] != "linear")
    # An ensemble of given models is judged by those.
    if params.get("estimator") is not None or "estimators" in params:
        return False
    classes = type(step).__mro__
    names = {each.__name__ for each in classes}
    if names & _LINEAR_CLASSES:
        return False
    in_package = any(each.__module__.startswith(_NONLINEAR_PACKAGES) for each in classes)
    return in_package or bool(names & _NONLINEAR_CLASSES)


def _association(column: np.ndarray, y: np.ndarray, continuous: bool) -> float:
    """The p-value of a table of counts by level and label, or of a shift in ranks."""
    codes = [_levels(column, column.dtype.kind != "U"), _levels(y, continuous)]
    pvalue = stats.chi2_contingency(stats.contingency.crosstab(*codes).count).pvalue
    if column.dtype.kind == "U" or np.ptp(column) == 0:
        return float(pvalue)
    if continuous:
        return float(min(pvalue, stats.spearmanr(column, y).pvalue))
    return float(min(pvalue, stats.kruskal(*(column[y == label] for label in np.unique(y))).pvalue))


def _levels(values: np.ndarray, is_quantity: bool) -> np.ndarray:
    if is_quantity:
        return np.digitize(values, np.quantile(values, [1 / 3, 2 / 3]))
    return values
