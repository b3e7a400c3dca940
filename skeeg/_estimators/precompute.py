"""Putting in the store, in one pass over the files, every row that some models will ask for."""

from contextlib import suppress
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from skeeg._data.samples import read_samples
from skeeg._engine.extraction import Request, compute
from skeeg._engine.keyed_samples import Held
from skeeg._engine.warning_flags import warn_of_flags
from skeeg._engine.workers import Workers
from skeeg._estimators.base import ConnectivityTransformer


class FeatureRequest(NamedTuple):
    """A route, and the samples that it will be fitted on: None if it is fitted already."""

    steps: tuple[Any, ...]
    extractor: ConnectivityTransformer
    train: np.ndarray | None


def prefetch(
    wants: list[FeatureRequest],
    inputs: list[Held],
    workers: Workers,
    bar: dict[str, Any] | None = None,
) -> bool:
    """Compute the rows of all the inputs, the first of which is trained on. Say if all are there.

    Whatever fails is left to the real fit, which knows whether the user is to hear of it.
    """
    complete = _fetch([want for want in wants if not want.steps], inputs, workers, bar)
    groups: dict[str, tuple[Any, list[FeatureRequest]]] = {}
    for want in (want for want in wants if want.steps):
        step = want.steps[0]
        try:
            if want.train is not None:
                step = clone(step).fit(Held(inputs[0].stage, want.train))
            key = step._fingerprint()
        except Exception:
            complete = False
        else:
            groups.setdefault(key, (step, []))[1].append(want._replace(steps=want.steps[1:]))
    for step, own in groups.values():  # one at a time, so that one cleaned copy exists at a time
        after = [X.at(stage) for X in inputs if (stage := X.stage.after(step))]
        complete &= len(after) == len(inputs) and prefetch(own, after, workers, bar)
        for X in after:
            if X.depth > 0:  # else the folds will be handed these very signals
                X.stage.forget()
    return complete


def _fetch(
    wants: list[FeatureRequest], inputs: list[Held], workers: Workers, bar: dict[str, Any] | None
) -> bool:
    store, complete = inputs[0].stage.store, True
    room, requests = store.free_bytes, dict[Any, Request]()
    for want in wants:
        try:
            extractor = _settled(want, inputs[0])
            for number, X in enumerate(inputs):
                runner = extractor._runner()
                key = runner.settings, tuple(runner.ch_names), extractor._named, number
                if key not in requests:
                    request = _request(extractor, runner, X)
                    size = request.missing.sum() * len(ConnectivityTransformer._columns(extractor))
                    if 8 * size > min(room, 1e9 * extractor.max_output_gb):
                        raise MemoryError
                    requests[key], room = request, room - 8 * size
        except Exception:
            complete = False
    if todo := [request for request in requests.values() if request.missing.any()]:
        if not workers.is_parallel:
            own = [Workers.of(want.extractor.n_jobs) for want in wants]
            workers = max(own, key=lambda each: each.count)
        if any(want.extractor.verbose for want in wants):
            bar = {"desc": "Features"}
        complete &= _compute(todo, workers, bar, inputs[0])
    return complete


def _settled(want: FeatureRequest, X: Held) -> ConnectivityTransformer:
    """The extractor with its channels and automatic choices fixed. Nothing is learnt of signals."""
    if want.train is None:
        return want.extractor
    extractor = copy(want.extractor)
    extractor._fit(read_samples(Held(X.stage, want.train)))
    return extractor


def _request(extractor: ConnectivityTransformer, runner: Any, X: Held) -> Request:
    request = Request(runner, extractor._align(read_samples(X)))
    runner.check(request.stacks)
    request.get_from(X.stage.store)
    return request


def _compute(requests: list[Request], workers: Workers, bar: Any, X: Held) -> bool:
    wanted = [request.missing.copy() for request in requests]
    with suppress(Exception):
        compute(requests, workers, bar)
    for request, rows in zip(requests, wanted, strict=True):
        if request.features is not None:
            request.put_in(X.stage.store, rows & ~request.missing, foreseen=True)
    if any(request.missing.any() for request in requests):
        return False
    for request in requests:
        warn_of_flags(request.runner.kernel, request.flags, X.stage.store.told, request.stacks)
    return True
