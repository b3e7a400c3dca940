"""Where every evaluation fits its models.

Features that need no labels are computed once, before any fold. Each fold then fits an ordinary
clone of the model, whose extractors find their rows in a store. A row's key holds its sample and
every setting that the fold's own fit arrived at, so the scores are those of fitting from scratch.
"""

import math
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple, Self

import numpy as np
from tqdm import tqdm

from skeeg._engine.keyed_samples import KeyedSamples
from skeeg._engine.store import FeatureStore, current_store, using
from skeeg._engine.workers import Workers, off_dask
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.precompute import Plan, precompute
from skeeg._estimators.walk import parts_of, routes
from skeeg._utils.batching import spans
from skeeg._utils.notices import collect_warnings
from skeeg.evaluation._fold import Fold

_TASKS_PER_WORKER = 8
_QUIET_SECONDS = 2.0


class _Inputs(NamedTuple):
    """What folds are run on: the real samples or their stand-ins, and the rows computed so far."""

    X: Any
    X_test: Any
    store: FeatureStore

    def run(self, folds: Sequence[Fold]) -> list[Any]:
        with using(self.store), off_dask():
            return [fold.run(self.X, self.X_test) for fold in folds]


class FoldRunner:
    """Runs any number of lists of folds on one X, and keeps their features until it is left.

    With ``verbose=None``, progress shows on a terminal or in a notebook once a run is slow.
    """

    def __init__(
        self, X: Any, *, X_test: Any = None, n_jobs: int | None = None, verbose: bool | None = None
    ) -> None:
        self._real = [X] if X_test is None else [X, X_test]
        self._n_jobs, self._bar = n_jobs, _bar_options(verbose)

    def __enter__(self) -> Self:
        # A caller who opens a store shares the rows between several evaluations.
        self._store = current_store() or FeatureStore()
        self._store.workers = Workers.of(self._n_jobs)
        self._keyed: list[KeyedSamples] = []
        self._contexts = ExitStack()
        self._contexts.enter_context(collect_warnings(show=True))
        return self

    def __exit__(self, *error: object) -> None:
        self._contexts.close()
        del self._store, self._keyed

    def run(self, folds: Sequence[Fold]) -> list[Any]:
        """Each fold's response, in order. Test rows are those of X, unless X_test is given."""
        inputs, complete = self._prepare(folds)
        workers, bar = self._store.workers, self._progress("Fits")
        responses: list[Any] = []
        # The first fold computes any rows that were not foreseen, so that the workers get them too.
        if len(folds) == 1 or not complete:
            responses += inputs.run(folds[:1])
        rest, size = folds[len(responses) :], 1
        if workers.is_parallel:
            size = math.ceil(len(rest) / (_TASKS_PER_WORKER * workers.count))
        tasks = [rest[span] for span in spans(len(rest), 1, size)]
        options = {"total": len(folds), "initial": len(responses), "unit": "fit", **(bar or {})}
        with tqdm(disable=bar is None, **options) as progress:
            for answers in workers.map(_Inputs.run, inputs, tasks) if tasks else ():
                responses += answers
                progress.update(len(answers))
        return responses

    def _prepare(self, folds: Sequence[Fold]) -> tuple[_Inputs, bool]:
        """Fill the store, and say whether the folds should need nothing more."""
        real = _Inputs(self._real[0], self._real[-1], self._store)
        by_model: dict[int, list[Fold]] = {}
        for fold in folds:
            by_model.setdefault(id(fold.model), []).append(fold)
        ways = [(way, own) for own in by_model.values() for way in routes(own[0].model)]
        known = [(steps, last, own) for (steps, last), own in ways if last is not None]
        if not known:
            return real, not any(parts_of(own[0].model, ConnectivityTransformer) for _, own in ways)
        try:
            self._keyed = self._keyed or [KeyedSamples.of(X, self._store) for X in self._real]
        except ValueError:  # the fit will say what is wrong with X
            return real, False
        plans = [
            Plan(steps, extractor, train)
            for steps, extractor, own in known
            for train in _distinct_trainings(self._keyed[0], own)
        ]
        used = [np.zeros(len(X), dtype=bool) for X in self._keyed]
        for fold in folds:
            used[0][fold.train] = used[-1][fold.test] = True
        needed = [X[mask] for X, mask in zip(self._keyed, used, strict=True)]
        complete = precompute(plans, needed, self._progress("Features"))
        if len(known) < len(ways):  # some step needs the real samples
            return real, False
        return _Inputs(self._keyed[0], self._keyed[-1], self._store), complete

    def _progress(self, label: str) -> dict[str, Any] | None:
        return None if self._bar is None else {"desc": label, **self._bar}


def run_folds(folds: Sequence[Fold], X: Any, **options: Any) -> list[Any]:
    """Run one list of folds, with the options of `FoldRunner`."""
    with FoldRunner(X, **options) as runner:
        return runner.run(folds)


def _distinct_trainings(X: KeyedSamples, folds: list[Fold]) -> list[np.ndarray]:
    """One training set for each way in which a fit can settle channels and automatic choices."""
    kinds: dict[Any, int] = {}
    layouts, batch_of = X.index.layouts, X.index.batch_of
    channels = np.array([kinds.setdefault(own, len(kinds)) for own, _, _ in layouts])[batch_of]
    lengths = np.array([shape[2] for _, shape, _ in layouts])[batch_of]
    if len(kinds) == 1 and np.ptp(lengths) == 0:
        return [folds[0].train]
    trainings = {
        (lengths[train].min(), channels[train[0]], frozenset(channels[train].tolist())): train
        for train in (fold.train for fold in folds)
    }
    return list(trainings.values())


def _bar_options(verbose: bool | None) -> dict[str, Any] | None:
    if verbose is not None:
        return {} if verbose else None
    watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
    return {"delay": _QUIET_SECONDS, "leave": False} if watched else None
