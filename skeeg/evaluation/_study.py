"""Cross-validation by person, with a search for settings inside each training set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from skeeg._core.covariates import Covariates
from skeeg.evaluation._fold import Fold
from skeeg.evaluation._running import run_folds
from skeeg.evaluation._splits import Split, subject_splits


class Run(NamedTuple):
    """One pass of cross-validation: a model, the labels that it learns, and the folds."""

    model: Any
    y: np.ndarray
    splits: list[Split]


class Responses(NamedTuple):
    """What a run said of the rows of X that it tested, and each fold's chosen settings."""

    rows: np.ndarray
    values: np.ndarray
    best_params: list[dict[str, Any]]


@dataclass(frozen=True)
class Study:
    """What all the runs of one evaluation share."""

    X: Any
    groups: np.ndarray
    respond: Callable[..., np.ndarray]
    merit: Callable[[np.ndarray, np.ndarray], float]  # of true and predicted values, for the search
    covariates: Covariates | None
    param_grid: Any
    inner_cv: Any
    random_state: Any
    n_jobs: int | None

    def run(self, runs: Sequence[Run]) -> list[Responses]:
        folds = [
            Fold(model, y, train, test, self.respond, self.groups, self.covariates)
            for model, y, splits in runs
            for train, test in splits
        ]
        chosen: list[dict[str, Any]] = []
        if self.param_grid is not None:
            folds, chosen = self._search(folds)
        values = run_folds(folds, self.X, n_jobs=self.n_jobs)
        ends = np.cumsum([len(run.splits) for run in runs])
        return [
            Responses(
                np.concatenate([fold.test for fold in folds[start:end]]),
                np.concatenate(values[start:end]),
                chosen[start:end],
            )
            for start, end in zip([0, *ends], ends, strict=False)
        ]

    def _search(self, folds: list[Fold]) -> tuple[list[Fold], list[dict[str, Any]]]:
        """The folds with the settings that do best within their training sets."""
        grid = list(ParameterGrid(self.param_grid))
        candidates = {
            key: [clone(model).set_params(**clone(params, safe=False)) for params in grid]
            for key, model in {id(fold.model): fold.model for fold in folds}.items()
        }
        trials = [
            [
                replace(fold, model=model, train=train, test=test, respond=predict)
                for train, test in self._inner_splits(fold)
                for model in candidates[id(fold.model)]
            ]
            for fold in folds
        ]
        flat = [trial for own in trials for trial in own]
        predictions = iter(run_folds(flat, self.X, n_jobs=self.n_jobs))
        tuned, chosen = [], []
        for fold, own in zip(folds, trials, strict=True):
            merits = [self.merit(trial.y[trial.test], next(predictions)) for trial in own]
            best = np.reshape(merits, (-1, len(grid))).mean(axis=0).argmax()
            tuned.append(replace(fold, model=candidates[id(fold.model)][best]))
            chosen.append(dict(grid[best]))
        return tuned, chosen

    def _inner_splits(self, fold: Fold) -> list[Split]:
        rows = fold.train
        inner = subject_splits(
            fold.y[rows], self.groups[rows], cv=self.inner_cv, random_state=self.random_state
        )
        return [(rows[train], rows[test]) for train, test in inner]


def predict(model: Any, X: Any, **metadata: Any) -> np.ndarray:
    return np.asarray(model.predict(X, **metadata))
