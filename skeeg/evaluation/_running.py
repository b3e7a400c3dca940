"""Where every evaluation fits its models.

Features that need no labels are computed once, before any fold. Each fold then fits an ordinary
clone of the model, whose extractors find their rows in a store. A row's key holds its sample and
every setting that the fold's own fit arrived at, so the scores are those of fitting from scratch.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from tqdm import tqdm

from skeeg._engine.keyed_samples import Held, SignalsNeeded
from skeeg._engine.store import FeatureStore, current_store, using
from skeeg._engine.workers import Workers, off_dask
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.introspection import parts_of
from skeeg._estimators.precompute import FeatureRequest, prefetch
from skeeg._estimators.walk import Route, routes
from skeeg._utils.batching import spans
from skeeg._utils.notices import shown_once
from skeeg.evaluation._fold import Fold

_TASKS_PER_WORKER = 16
_QUIET_SECONDS = 2.0


class _Inputs(NamedTuple):
    """What folds are run on: the real samples or their stand-ins, and the rows computed so far."""

    X: Any
    X_test: Any
    store: FeatureStore

    def run(self, fold: Fold) -> Any:
        with using(self.store), off_dask():
            return fold.run(self.X, self.X_test)

    def attempt(self, folds: Sequence[Fold]) -> list[Any]:
        """Run folds on a worker. One that needs signals, which were not sent, is handed back."""
        responses = []
        for fold in folds:
            try:
                responses.append(self.run(fold))
            except SignalsNeeded:
                responses.append(SignalsNeeded)
        return responses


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
        self._store, self._warnings = current_store() or FeatureStore(), set[Any]()
        self._held: list[Held] | None = None
        self._workers = self._store.workers = Workers.of(self._n_jobs)
        return self

    def __exit__(self, *error: object) -> None:
        for X in self._held or ():
            X.stage.close()
        del self._store, self._held

    def run(self, folds: Sequence[Fold]) -> list[Any]:
        """Each fold's response, in order. Test rows are those of X, unless X_test is given."""
        with shown_once(self._warnings):
            inputs, complete = self._prepare(folds)
        responses: list[Any] = []
        bar = self._progress("Fits")
        # Folds differ in their counts of samples, and so do the warnings that they all raise.
        with (
            shown_once(self._warnings, numbers_count=False),
            tqdm(total=len(folds), unit="fit", disable=bar is None, **bar or {}) as progress,
        ):
            # Unforeseen rows are computed by the first fold, so that the workers get them too.
            n_here = len(folds) if len(folds) < 2 or not self._workers.is_parallel else 1 - complete
            for fold in folds[:n_here]:
                responses.append(inputs.run(fold))
                progress.update()
            if rest := folds[n_here:]:
                size = math.ceil(len(rest) / (_TASKS_PER_WORKER * self._workers.count))
                tasks = [rest[span] for span in spans(len(rest), 1, size)]
                sent = _light(inputs) if complete else inputs
                for answers in self._workers.map(_Inputs.attempt, sent, tasks):
                    for answer in answers:
                        fold = folds[len(responses)]
                        responses.append(inputs.run(fold) if answer is SignalsNeeded else answer)
                    progress.update(len(answers))
        return responses

    def _prepare(self, folds: Sequence[Fold]) -> tuple[_Inputs, bool]:
        """Fill the store, and say whether the folds should need nothing more."""
        real = _Inputs(self._real[0], self._real[-1], self._store)
        by_model: dict[int, list[Fold]] = {}
        for fold in folds:
            by_model.setdefault(id(fold.model), []).append(fold)
        ways = [(known_routes(own[0].model), own) for own in by_model.values()]
        found = [route for own, _ in ways for route in own]
        if not any(route.steps or route.extractor is not None for route in found):
            return real, not any(parts_of(own[0].model, ConnectivityTransformer) for _, own in ways)
        try:
            self._held = self._held or [Held.of(X, self._store) for X in self._real]
        except ValueError:  # the fit will say what is wrong with X
            return real, False
        depth = min((len(r.steps) for r in found if r.extractor is None), default=math.inf)
        held = [replace(X, depth=depth) for X in self._held]
        wants = [
            FeatureRequest(steps, extractor, train)
            for own_routes, own in ways
            for train in _distinct_trainings(held[0], own)
            for steps, extractor in own_routes
            if extractor is not None
        ]
        complete = prefetch(
            wants, self._used(held, folds), self._workers, self._progress("Features")
        )
        inputs = _Inputs(held[0], held[-1], self._store) if depth else real
        return inputs, complete and depth == math.inf

    def _used(self, held: list[Held], folds: Sequence[Fold]) -> list[Held]:
        used = [np.zeros(len(X), dtype=bool) for X in held]
        for fold in folds:
            used[0][fold.train] = used[-1][fold.test] = True
        return [X[mask] for X, mask in zip(held, used, strict=True)]

    def _progress(self, label: str) -> dict[str, Any] | None:
        return None if self._bar is None else {"desc": label, **self._bar}


def run_folds(folds: Sequence[Fold], X: Any, **options: Any) -> list[Any]:
    """Run one list of folds, with the options of `FoldRunner`."""
    with FoldRunner(X, **options) as runner:
        return runner.run(folds)


def known_routes(model: Any) -> list[Route]:
    try:
        return list(routes(model))
    except (AttributeError, TypeError, ValueError):  # a malformed model, which its fit will explain
        return [Route((), None)]


def _distinct_trainings(X: Held, folds: list[Fold]) -> list[np.ndarray]:
    """One training set for each way in which a fit can settle channels and automatic choices."""
    kinds: dict[Any, int] = {}
    outlines, owner = X.stage.outlines, X.stage.owner
    channels = np.array([kinds.setdefault(each.channels, len(kinds)) for each in outlines])[owner]
    lengths = np.array([each.shape[2] for each in outlines])[owner]
    if len(kinds) == 1 and np.ptp(lengths) == 0:
        return [folds[0].train]
    trainings = {
        (lengths[train].min(), channels[train[0]], frozenset(channels[train].tolist())): train
        for train in (fold.train for fold in folds)
    }
    return list(trainings.values())


def _light(inputs: _Inputs) -> _Inputs:
    if not isinstance(inputs.X, Held):
        return inputs
    X, X_test = (replace(X, stage=X.stage.without_signals()) for X in inputs[:2])
    return _Inputs(X, X if inputs.X_test is inputs.X else X_test, inputs.store)


def _bar_options(verbose: bool | None) -> dict[str, Any] | None:
    if verbose is not None:
        return {} if verbose else None
    watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
    return {"delay": _QUIET_SECONDS, "leave": False} if watched else None
