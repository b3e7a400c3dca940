"""The settings of a search, and the record of their scores."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid


def read_grid(param_grid: Any) -> list[dict[str, Any]]:
    grid = list(ParameterGrid({} if param_grid is None else param_grid))
    if not grid:
        raise ValueError("param_grid is empty. Give settings to choose among, or leave it out.")
    return grid


def with_params(model: Any, params: dict[str, Any]) -> Any:
    if not params:
        return model
    return clone(model).set_params(**clone(params, safe=False))


def search_results(
    grid: list[dict[str, Any]], by_fold: Sequence[np.ndarray], name: str
) -> dict[str, Any]:
    """Each setting's score in each fold, under the keys of scikit-learn's ``cv_results_``."""
    splits = {f"split{fold}_test_{name}": scores for fold, scores in enumerate(by_fold)}
    return {"params": grid, f"mean_test_{name}": np.mean(by_fold, axis=0), **splits}
