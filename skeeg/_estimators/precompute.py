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
from skeeg._engine.kernel import sharing
from skeeg._engine.keyed_samples import KeyedSamples
from skeeg._engine.shared_kernel import join, share_out, sharing_key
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
    store = inputs[0].store
    groups, complete = _requests(plans, inputs)
    if not groups:
        return complete
    workers = store.workers
    if not workers.is_parallel:
        workers = max((Workers.of(plan.extractor.n_jobs) for plan in plans), key=lambda w: w.count)
    if any(plan.extractor.verbose for plan in plans):
        bar = {"desc": "Features"}
    todo = [join(requests) for requests, _ in groups]
    try:
        with sharing({} if len(todo) > 1 else None):
            compute(todo, workers, bar)
    except ValueError:
        complete = False
    for requests, widths in groups:
        share_out(todo.pop(0), requests, widths)
        for request in requests:
            request.put_in(store, precomputed=True)
            if not request.missing.any():
                warn_of_flags(request.runner.kernel, request.flags, request.stacks)
    return complete


def _requests(
    plans: list[Plan], inputs: Sequence[KeyedSamples]
) -> tuple[list[tuple[list[FeatureRequest], list[int]]], bool]:
    """Groups of requests that share their work, with their widths, and whether none is left out."""
    store, complete, seen = inputs[0].store, True, set()
    groups: dict[Any, tuple[list[FeatureRequest], list[int]]] = {}
    free_bytes = store.free_bytes
    for _, extractor, train in plans:
        try:
            fitted = extractor
            if train is not None:  # fixes channels and automatic choices, and reads no signal
                fitted = copy(extractor)
                fitted._fit(read_samples(replace(inputs[0], rows=train)))
            runner, width = fitted._runner(), len(fitted._kernel_columns())
            view = tuple(runner.ch_names), fitted._named
            if (runner.settings, view) in seen:
                continue
            seen.add((runner.settings, view))
            for number, X in enumerate(inputs):
                request = FeatureRequest(runner, fitted._align(read_samples(X)))
                runner.check(request.stacks)
                request.get_from(store)
                n_bytes = 8 * request.missing.sum() * width
                if not runner.settings or n_bytes > min(free_bytes, 1e9 * fitted.max_output_gb):
                    complete = False
                elif n_bytes:
                    free_bytes -= n_bytes
                    key = sharing_key(runner) or runner.settings, view, number
                    requests, widths = groups.setdefault(key, ([], []))
                    requests.append(request)
                    widths.append(width)
        except ValueError:
            complete = False
    return list(groups.values()), complete
