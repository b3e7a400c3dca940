"""Putting in the store, in one pass over the files, every row that some models will ask for.

A ``ValueError`` here is a fault of the input or of a setting. It is left to the real fit, which
raises it again if it concerns a sample and a setting that are really used.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from skeeg._data.samples import read_samples
from skeeg._engine.extraction import FeatureRequest, compute
from skeeg._engine.keyed_samples import KeyedSamples
from skeeg._engine.warning_flags import warn_of_flags
from skeeg._engine.workers import Workers
from skeeg._estimators.base import ConnectivityTransformer


class Plan(NamedTuple):
    """An estimator, the steps before it, and the rows of X that they will be fitted on."""

    steps: tuple[Any, ...]
    extractor: ConnectivityTransformer
    train: np.ndarray | None  # None if they are fitted already


def precompute(
    plans: list[Plan], inputs: Sequence[KeyedSamples], bar: dict[str, Any] | None = None
) -> bool:
    """Compute the inputs' rows, and say if all are there. The first input is trained on."""
    complete = _compute([plan for plan in plans if not plan.steps], inputs, bar)
    by_first_step: dict[str, tuple[Any, list[Plan]]] = {}
    try:
        for plan in (plan for plan in plans if plan.steps):
            step = plan.steps[0]
            if plan.train is not None:
                step = clone(step).fit(replace(inputs[0], rows=plan.train))
            _, own = by_first_step.setdefault(step._fingerprint(), (step, []))
            own.append(plan._replace(steps=plan.steps[1:]))
        # One at a time, so that only one cleaned copy of X exists at a time.
        for step, own in by_first_step.values():
            complete &= precompute(own, [X.after(step) for X in inputs], bar)
    except ValueError:
        return False
    return complete


def _compute(plans: list[Plan], inputs: Sequence[KeyedSamples], bar: dict[str, Any] | None) -> bool:
    """The rows of plans that have no steps left."""
    store, complete = inputs[0].store, True
    requests: dict[Any, FeatureRequest] = {}
    free_bytes = store.free_bytes
    for plan in plans:
        try:
            extractor = plan.extractor
            if plan.train is not None:  # fixes channels and automatic choices, and reads no signal
                extractor = copy(extractor)
                extractor._fit(read_samples(replace(inputs[0], rows=plan.train)))
            runner = extractor._runner()
            for number, X in enumerate(inputs):
                key = runner.settings, tuple(runner.ch_names), extractor._named, number
                if key in requests:
                    continue
                request = FeatureRequest(runner, extractor._align(read_samples(X)))
                runner.check(request.stacks)
                request.get_from(store)
                size = 8 * request.missing.sum() * len(ConnectivityTransformer._columns(extractor))
                if runner.settings and size <= min(free_bytes, 1e9 * extractor.max_output_gb):
                    requests[key], free_bytes = request, free_bytes - size
                else:
                    complete = False
        except ValueError:
            complete = False
    todo = [request for request in requests.values() if request.missing.any()]
    if not todo:
        return complete
    workers = store.workers
    if not workers.is_parallel:
        workers = max((Workers.of(plan.extractor.n_jobs) for plan in plans), key=lambda w: w.count)
    if any(plan.extractor.verbose for plan in plans):
        bar = {"desc": "Features"}
    try:
        compute(todo, workers, bar)
    except ValueError:
        return False
    finally:
        for request in todo:
            request.put_in(store, precomputed=True)
    for request in todo:
        warn_of_flags(request.runner.kernel, request.flags, request.stacks)
    return complete
