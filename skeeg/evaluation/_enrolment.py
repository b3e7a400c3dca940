"""Enrolling people on one set of samples, and looking for them in another."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from skeeg._core import checks
from skeeg._core.cache import digest
from skeeg._core.lazy import Recording
from skeeg._core.lengths import stacks_of
from skeeg.evaluation._common import class_scores, labels_for
from skeeg.evaluation._fold import Fold
from skeeg.evaluation._identification import IdentificationResult
from skeeg.evaluation._open_set import judge, stranger_folds
from skeeg.evaluation._running import run_folds


def evaluate_identification(
    model: Any,
    X_enrol: Any,
    y_enrol: Any,
    X_probe: Any,
    y_probe: Any,
    *,
    false_accept_rate: float | None = None,
    cv: int = 5,
    n_jobs: int | None = None,
    random_state: Any = 0,
    verbose: bool | None = None,
) -> IdentificationResult:
    """Enrol people on one condition or visit, and look for them in another.

    Parameters
    ----------
    model : classifier
        A clone is fitted. Its scores are a `TemplateMatcher`'s cosines, or else
        ``decision_function``, or else ``predict_proba``.
    X_enrol, X_probe : samples
        Epochs, recordings or features. An epoch that is in both is refused.
    y_enrol, y_probe : array of shape (n_samples,)
        Each sample's person.
    false_accept_rate : float, optional
        Also measure how strangers are turned away, at thresholds set to let this share of them
        through. The people are split into ``cv`` folds, each of which is left out of one fit and
        plays the strangers to it. The result's ``open_set`` holds the rates and the thresholds.
    cv : int, default=5
        The number of those folds.
    n_jobs, random_state, verbose
        As for `evaluate_classification`.

    Examples
    --------
    >>> from skeeg import CorrelationVectors
    >>> from skeeg.datasets import make_cohort
    >>> from skeeg.pipelines import TemplateMatcher
    >>> from sklearn.pipeline import make_pipeline
    >>> cohort = make_cohort(n_controls=5, n_patients=0, individuality=0.4, random_state=0)
    >>> model = make_pipeline(CorrelationVectors(), TemplateMatcher())
    >>> people = cohort.subjects
    >>> evaluate_identification(model, cohort.rest, people, cohort.task, people).rank(1).value
    1.0
    """
    enrolled, probed = (
        labels_for(X_enrol, y_enrol, "y_enrol"),
        labels_for(X_probe, y_probe, "y_probe"),
    )
    people = set(enrolled.tolist())
    if len(people) < 2 or people.isdisjoint(probed.tolist()):
        raise ValueError(
            f"Identification needs 2 or more enrolled people and probes of some of them, but "
            f"y_enrol has {np.unique(enrolled).tolist()[:5]} and y_probe "
            f"{np.unique(probed).tolist()[:5]}. Both must name people, in the same way."
        )
    if not set(_epoch_marks(X_enrol)).isdisjoint(_epoch_marks(X_probe)):
        raise ValueError(
            "The same signals are in both X_enrol and X_probe, which leaks the answer. "
            "Enrol on one condition or visit, and probe on another."
        )
    strangers: list[np.ndarray] = []
    if false_accept_rate is not None:
        rate, seed = (
            checks.fraction("false_accept_rate", false_accept_rate),
            checks.seed(random_state),
        )
        strangers = stranger_folds(enrolled, probed, checks.integer("cv", cv, 2), seed, rate)
    trains = [np.arange(len(enrolled)), *(np.flatnonzero(~np.isin(enrolled, s)) for s in strangers)]
    folds = [Fold(model, enrolled, train, np.arange(len(probed)), _matches) for train in trains]
    (subjects, scores), *partial = run_folds(
        folds, X_enrol, X_test=X_probe, n_jobs=n_jobs, verbose=verbose
    )
    open_set = judge(partial, strangers, probed, rate) if strangers else None
    return IdentificationResult(subjects, probed, scores, open_set)


def _matches(model: Any, X: Any) -> tuple[np.ndarray, np.ndarray]:
    """The enrolled people, and each probe's score for each of them."""
    subjects = np.asarray(model.classes_)
    *steps, last = _steps(model)
    # With two people a decision function is a difference, which hides how good either match is.
    if len(subjects) > 2 or not hasattr(last, "_similarities"):
        return subjects, class_scores(model, X, ("decision_function", "predict_proba"))
    for step in steps:
        X = step.transform(X)
    return subjects, last._similarities(X)


def _steps(model: Any) -> list[Any]:
    """The fitted steps that X passes through, out of any searches and pipelines around them."""
    model = getattr(model, "best_estimator_", model)
    if not isinstance(model, Pipeline):
        return [model]
    *first, last = (step for _, step in model.steps if step not in (None, "passthrough"))
    return [*first, *_steps(last)]


def _epoch_marks(X: Any) -> Iterator[object]:
    """Things that two samples have in common only if they share signal."""
    for stack in stacks_of(X):
        if isinstance(stack.data, Recording):  # tenths of a second of a file, however it is read
            source, duration = stack.data.source, stack.data.n_times / stack.data.sfreq
            path = Path(str(source)).resolve()
            for epoch in stack.epochs or range(stack.data.n_epochs):
                start = source.onsets[epoch]
                tenths = range(math.ceil(10 * start), math.floor(10 * (start + duration)))
                yield from ((path, tenth) for tenth in tenths)
        else:
            varying = (e for sample in stack.data for e in sample if (e[:, 1:] > e[:, :1]).any())
            yield from (digest(epoch[None]) for epoch in varying)
