"""Cross-validation by person: the folds, the search inside them, and the pooling of responses."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple, Self

import numpy as np

from skeeg._data.covariates import Covariates, read_covariates
from skeeg._data.lengths import above_or_below_mean, warn_if_lengths_differ
from skeeg._data.targets import labels_for
from skeeg._estimators.walk import is_search, routes
from skeeg._utils import checks
from skeeg._utils.notices import warn
from skeeg.evaluation._common import Rows, pool
from skeeg.evaluation._fold import Fold, asks_for, needs_routed_groups
from skeeg.evaluation._grid import read_grid, search_results, with_params
from skeeg.evaluation._leakage import warn_if_covariates_leak
from skeeg.evaluation._running import FoldRunner
from skeeg.evaluation._sites import warn_if_sites_are_labels
from skeeg.evaluation._splits import Split, make_splits, site_splits
from skeeg.evaluation._targets import Labels, Quantity, predict
from skeeg.exceptions import SignalQualityWarning, StudyDesignWarning
from skeeg.preprocessing import Cleaner
from skeeg.preprocessing._differences import ChannelMarks


class Run(NamedTuple):
    """What gives one result: a model, the labels that it learns, and each repeat's splits."""

    model: Any
    y: np.ndarray
    repeats: list[list[Split]]


@dataclass(frozen=True, kw_only=True)
class Study:
    """The checked arguments of an evaluation."""

    X: Any
    y: np.ndarray
    groups: np.ndarray
    target: Labels | Quantity
    cv: int | list[Split]
    seeds: list[int]  # one for each repeat
    sites: np.ndarray | None
    covariates: Covariates | None
    param_grid: Any
    inner_cv: Any
    n_jobs: int | None
    verbose: bool | None

    @classmethod
    def read(
        cls,
        X: Any,
        y: Any,
        groups: Any,
        *,
        continuous: bool,
        cv: Any,
        n_repeats: int,
        random_state: Any,
        sites: Any = None,
        covariates: Any = None,
        positive: Any = None,
        needs_positive: bool = False,
        within_person: bool | None = None,
        param_grid: Any = None,
        inner_cv: Any = None,
        n_jobs: int | None = None,
        verbose: bool | None = None,
    ) -> Self:
        groups, y = labels_for(X, groups, "groups"), labels_for(X, y, "y")
        target: Labels | Quantity
        if continuous:
            target, y = Quantity(), Quantity.read(y)
        else:
            target = Labels.read(y, groups, positive, within_person, named=needs_positive)
        seed = checks.seed(random_state)
        if sites is not None:
            sites = labels_for(X, sites, "sites")
            cv = site_splits(sites, groups, cv)
        elif not checks.is_integer(cv):
            cv = make_splits(y, groups, cv, seed, continuous)
        if checks.integer("n_repeats", n_repeats, 1) > 1 and isinstance(cv, list):
            raise ValueError(
                f"n_repeats={n_repeats} needs a number of folds as cv, which can be drawn anew. "
                "Fixed splits and sites would give the same result each time."
            )
        if checks.is_integer(cv):
            checks.affordable(
                n_repeats=int(n_repeats), cv=checks.integer("cv", cv, 2), samples=len(y)
            )
        return cls(
            X=X,
            y=y,
            groups=groups,
            target=target,
            cv=cv,
            seeds=[(seed + repeat) % 2**32 for repeat in range(n_repeats)],
            sites=sites,
            covariates=None if covariates is None else read_covariates(covariates, len(y)),
            param_grid=param_grid,
            inner_cv=inner_cv,
            n_jobs=checks.n_jobs(n_jobs),
            verbose=verbose,
        )

    def of_rows(self, table: np.ndarray) -> Self:
        """The same people and folds, with a row of ``table`` as each row's only sample."""
        rows, cv = Rows.of(self.y, self.groups), self.cv
        if isinstance(cv, list):
            cv = [(np.unique(rows.member_of[a]), np.unique(rows.member_of[b])) for a, b in cv]
        return replace(self, X=table, y=self.y[rows.first], groups=self.groups[rows.first], cv=cv)

    def warn_if_lengths_differ(self) -> None:
        warn_if_lengths_differ(self.X, self.y, continuous=self.target.continuous)

    def warn_if_cleaning_differs(self, models: Iterable[Any]) -> None:
        """Warn if what the models' cleaning does to single channels goes with the labels."""
        firsts = (route.steps[0] for model in models for route in routes(model) if route.steps)
        cleaner = next((step for step in firsts if isinstance(step, Cleaner)), None)
        if cleaner is None:
            return
        labels = above_or_below_mean(self.y) if self.target.continuous else self.y
        if said := ChannelMarks.of(cleaner, self.X).by_label(labels, self.groups):
            warn(said, SignalQualityWarning)

    def splits(self, y: np.ndarray) -> list[list[Split]]:
        """Each repeat's splits for these labels."""
        if isinstance(self.cv, list):
            return [self.cv]
        continuous = self.target.continuous
        return [make_splits(y, self.groups, self.cv, seed, continuous) for seed in self.seeds]

    def evaluate(self, models: Sequence[Any]) -> list[Any]:
        """Each model's result, on the same folds."""
        repeats = self.splits(self.y)
        results = self.run([Run(model, self.y, repeats) for model in models])
        warn_if_sites_are_labels(self.y, self.sites)
        return results

    def run(self, runs: Sequence[Run]) -> list[Any]:
        """Each run's result. All folds are fitted together, so that they can share features."""
        grid = read_grid(self.param_grid)
        candidates = {
            key: [with_params(model, params) for params in grid]
            for key, model in {id(run.model): run.model for run in runs}.items()
        }
        self._check_models([model for own in candidates.values() for model in own])
        folds, seeds = [], []
        for model, y, repeats in runs:
            for seed, splits in zip(self.seeds, repeats, strict=True):
                self._check(y, splits)
                shared = (self.target.respond, self.groups, self.covariates)
                folds += [Fold(model, y, train, test, *shared) for train, test in splits]
                seeds += [seed] * len(splits)
        merits: list[np.ndarray] = []
        with FoldRunner(self.X, n_jobs=self.n_jobs, verbose=self.verbose) as runner:
            if self.param_grid is not None:
                folds, merits = self._search(runner, folds, seeds, candidates)
            responses, searched = iter(runner.run(folds)), iter(merits)
        results = []
        for _, y, repeats in runs:
            rows = Rows.of(y, self.groups)
            pooled, own = [], []
            for splits in repeats:
                tested = rows.member_of[np.concatenate([test for _, test in splits])]
                pooled.append(pool(np.concatenate(list(islice(responses, len(splits)))), tested))
                own.append(list(islice(searched, len(splits))))
            best = [[dict(grid[merit.argmax()]) for merit in repeat] for repeat in own]
            results.append(self._result(y, rows, pooled, best))
            if merits:
                by_fold = [merit for repeat in own for merit in repeat]
                search = search_results(grid, by_fold, self.target.merit_name)
                results[-1] = replace(results[-1], search_results=search)
            for each in (results[-1], *results[-1].repeats):
                each._of_samples(rows.member_of)
        return results

    def _result(
        self, y: np.ndarray, rows: Rows, pooled: list[np.ndarray], best: list[list[Any]]
    ) -> Any:
        known = (self.groups[rows.first], y[rows.first])
        sites = None if self.sites is None else self.sites[rows.first]
        repeats: tuple[Any, ...] = tuple(
            self.target.result(*known, values, best_params=own, sites=sites)
            for values, own in zip(pooled, best, strict=True)
        )
        if len(repeats) == 1:
            return repeats[0]
        every = [params for own in best for params in own]
        return self.target.result(*known, np.mean(pooled, 0), best_params=every, repeats=repeats)

    def _check_models(self, models: list[Any]) -> None:
        for model in models:
            self.target.check_model(model)
        repeated = len(np.unique(self.groups)) < len(self.groups)
        if repeated and needs_routed_groups(models[0]) and not asks_for(models[0], "groups"):
            warn(
                f"A {type(models[0]).__name__} does not pass groups on to the model inside it, "
                "which then cannot leave out whole people while it learns, and can be too sure. "
                "Evaluate it without the wrapper, or give each person one sample.",
                StudyDesignWarning,
            )
        if self.covariates is None:
            return
        if not any(asks_for(model, "covariates") for model in models):
            raise ValueError(
                "covariates were given, but no step of the model takes them, so they would change "
                "nothing. Put skeeg.stats.RemoveCovariates() in the pipeline, after the features."
            )
        if any(is_search(model) and asks_for(model, "covariates") for model in models):
            raise ValueError(
                "scikit-learn's searches cannot pass covariates on when they predict. Give the "
                "pipeline itself as the model, and the settings as param_grid=."
            )
        self.covariates.require_complete()
        warn_if_covariates_leak(
            models, self.covariates, self.y, self.groups, self.target.continuous
        )

    def _check(self, y: np.ndarray, splits: list[Split]) -> None:
        rows = Rows.of(y, self.groups)
        tested = np.zeros(len(rows.first), dtype=bool)
        for train, test in splits:
            self.target.check_training(y[train])
            tested[rows.member_of[test]] = True
        if untested := np.unique(self.groups[rows.first[~tested]]).tolist():
            raise ValueError(
                f"cv never tests {len(untested)} people, such as {untested[0]!r}, or not under "
                "each of their labels. Use splits that cover everyone, such as a number of folds."
            )

    def _search(
        self,
        runner: FoldRunner,
        folds: list[Fold],
        seeds: list[int],
        candidates: dict[int, list[Any]],
    ) -> tuple[list[Fold], list[np.ndarray]]:
        """The folds with the settings that do best within their training sets, and all merits."""
        trials = [
            [
                replace(fold, model=model, train=train, test=test, respond=predict)
                for train, test in self._inner_splits(fold, seed)
                for model in candidates[id(fold.model)]
            ]
            for fold, seed in zip(folds, seeds, strict=True)
        ]
        predictions = iter(runner.run([trial for own in trials for trial in own]))
        tuned, merits = [], []
        for fold, own in zip(folds, trials, strict=True):
            each = [self.target.merit(trial.y[trial.test], next(predictions)) for trial in own]
            models = candidates[id(fold.model)]
            merits.append(np.reshape(each, (-1, len(models))).mean(axis=0))
            tuned.append(replace(fold, model=models[merits[-1].argmax()]))
        return tuned, merits

    def _inner_splits(self, fold: Fold, seed: int) -> list[Split]:
        rows, continuous = fold.train, self.target.continuous
        try:
            inner = make_splits(fold.y[rows], self.groups[rows], self.inner_cv, seed, continuous)
        except ValueError as error:
            raise ValueError(f"inner_cv cannot split a training set: {error}") from error
        return [(rows[train], rows[test]) for train, test in inner]
