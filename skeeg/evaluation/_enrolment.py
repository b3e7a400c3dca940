"""Enrolling people on one set of samples, and looking for them in another."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._data.lazy import Recording
from skeeg._data.lengths import stacks_of
from skeeg._data.targets import labels_for
from skeeg._engine.keys import digest
from skeeg._estimators.walk import last_step, steps_of
from skeeg._utils import checks
from skeeg.evaluation._common import class_scores
from skeeg.evaluation._fold import Fold
from skeeg.evaluation._grid import read_grid, search_results, with_params
from skeeg.evaluation._identification import IdentificationResult
from skeeg.evaluation._open_set import Matches, check_resolution, judge, stranger_folds
from skeeg.evaluation._running import run_folds

_FEWEST_TO_SPARE = 6  # so that 3 people, whom a matcher's threshold needs, stay in any fold


def evaluate_identification(
    model: Any,
    X_enrol: Any,
    y_enrol: Any,
    X_probe: Any,
    y_probe: Any,
    *,
    false_accept_rate: float | None = None,
    cv: int = 5,
    param_grid: Any = None,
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
        Epochs, recordings or features. An epoch that is in both is refused; the rows of a table of
        features are not checked.
    y_enrol, y_probe : array of shape (n_samples,)
        Each sample's person.
    false_accept_rate : float, optional
        Also measure how strangers are turned away, at thresholds set to let this share of them
        through. The people are split into ``cv`` folds, each of which is left out of one fit and
        plays the strangers to it. The result's ``open_set`` holds the rates and the thresholds.
        A `TemplateMatcher` with its own ``false_accept_rate`` is measured at its own thresholds,
        without being asked if 6 or more enrolled people are probed.
    cv : int, default=5
        The number of those folds.
    param_grid : dict or list of dict, optional
        Settings to choose among by rank-1. The probed people are split into ``cv`` folds, and each
        fold's probes are scored with the setting that did best on the other people's. The result's
        ``best_params`` holds the choices. Strangers are not measured in the same call.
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
    n_folds, own_rate = checks.integer("cv", cv, 2), _own_rate(model)
    rate = own_rate if false_accept_rate is None else false_accept_rate
    if own_rate not in (None, rate):
        raise ValueError(
            f"The model answers 'unknown' at false_accept_rate={own_rate}, not {rate}. Set the "
            "rate on the model alone."
        )
    running = {"X_test": X_probe, "n_jobs": checks.n_jobs(n_jobs), "verbose": verbose}
    if param_grid is not None:
        if false_accept_rate is not None:
            raise ValueError(
                "param_grid and false_accept_rate both need the probes. Search first, and then "
                "measure strangers with the chosen setting, best on other people."
            )
        folds = stranger_folds(enrolled, probed, n_folds, checks.seed(random_state))
        return _search(model, read_grid(param_grid), X_enrol, enrolled, probed, folds, running)
    strangers: list[np.ndarray] = []
    can_spare = len(people.intersection(probed.tolist())) >= max(n_folds, _FEWEST_TO_SPARE)
    if false_accept_rate is not None or (own_rate is not None and can_spare):
        rate = checks.fraction("false_accept_rate", rate)
        strangers = stranger_folds(enrolled, probed, n_folds, checks.seed(random_state))
        if own_rate is None:
            check_resolution(strangers, probed, rate)
    trains = [np.arange(len(enrolled)), *(np.flatnonzero(~np.isin(enrolled, s)) for s in strangers)]
    fits = [Fold(model, enrolled, train, np.arange(len(probed)), _matches) for train in trains]
    whole, *partial = run_folds(fits, X_enrol, **running)
    open_set = judge(whole, partial, strangers, probed, rate) if strangers else None
    return IdentificationResult(whole.subjects, probed, whole.scores, open_set)


def _search(
    model: Any,
    grid: list[dict[str, Any]],
    X_enrol: Any,
    enrolled: np.ndarray,
    probed: np.ndarray,
    folds: list[np.ndarray],
    running: dict[str, Any],
) -> IdentificationResult:
    """Every setting is fitted once, on everyone. No person's probes choose their own setting."""
    everyone = np.arange(len(enrolled)), np.arange(len(probed))
    fits = [Fold(with_params(model, params), enrolled, *everyone, _matches) for params in grid]
    matches = run_folds(fits, X_enrol, **running)
    subjects, known = matches[0].subjects, np.isin(probed, enrolled)
    right = np.array([subjects[each.scores.argmax(axis=1)] == probed for each in matches])
    scores, chosen, by_fold = np.empty_like(matches[0].scores), [], []
    for people in folds:
        own = np.isin(probed, people)
        best = right[:, known & ~own].mean(axis=1).argmax()
        scores[own] = matches[best].scores[own]
        chosen.append(dict(grid[best]))
        if (known & own).any():
            by_fold.append(right[:, known & own].mean(axis=1))
    search = search_results(grid, by_fold, "rank_1")
    return IdentificationResult(subjects, probed, scores, best_params=chosen, search_results=search)


def _matches(model: Any, X: Any) -> Matches:
    subjects = np.asarray(model.classes_)
    *steps, last = (step for _, step in steps_of(model))
    if not hasattr(last, "_similarities"):
        return Matches(subjects, class_scores(model, X, ("decision_function", "predict_proba")))
    thresholds = None
    if (rate := last.false_accept_rate) is not None:  # those of its predict and its verify
        thresholds = last._threshold(), last._claim_threshold(rate)
    for step in steps:
        X = step.transform(X)
    cosines = last._similarities(X)
    return Matches(subjects, cosines, thresholds, last._margins(cosines))


def _own_rate(model: Any) -> Any:
    """The false-accept rate at which the model itself answers "unknown", if it does."""
    last = last_step(model)
    return last.false_accept_rate if hasattr(last, "_similarities") else None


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
