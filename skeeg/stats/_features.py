"""From recordings to a table of features that does not reflect how long each one was."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skeeg._data.columns import Columns
from skeeg._data.lengths import stacks_of, warn_if_lengths_differ
from skeeg._engine.keyed_samples import SampleStep
from skeeg._estimators.feature_names import Wrapper
from skeeg._estimators.introspection import depends_on_length, described_columns
from skeeg._estimators.walk import parts_of
from skeeg._utils.notices import warn
from skeeg.exceptions import SignalQualityWarning
from skeeg.preprocessing import Cleaner
from skeeg.preprocessing._differences import ChannelMarks
from skeeg.stats._covariates import RemoveCovariates
from skeeg.stats._lengths import at_equal_lengths, signal_readers
from skeeg.stats._normative import NormativeDeviation


@dataclass(frozen=True)
class Features:
    values: np.ndarray  # (n_samples, n_features)
    names: np.ndarray
    estimator: Any = None  # fitted, without the steps that give samples
    note: str = ""  # what was done about unequal lengths
    columns: list[Columns] = field(default_factory=list)  # side by side; none if not known
    cleaning: tuple[Cleaner, Any] | None = None  # the estimator's Cleaner, and what it was given

    def with_note(self, note: str) -> Self:
        return replace(self, note=f"{self.note} {note}".strip())

    def with_cleaning_by(self, labels: np.ndarray, people: np.ndarray) -> Self:
        """Warn of any cleaning that goes with the labels, and add it to the note."""
        said = ChannelMarks.of(*self.cleaning).by_label(labels, people) if self.cleaning else ""
        if said:
            warn(said, SignalQualityWarning)
        return self.with_note(said)


def extract(estimator: Any, X: Any, labels: np.ndarray, equal_lengths: bool) -> Features:
    """Fit a clone and transform X. The labels serve only to even out lengths."""
    if estimator is None:
        values = _as_table(X, "With estimator=None, X")
        return Features(values, _names(getattr(X, "columns", None), values))
    if not hasattr(estimator, "fit_transform") or not hasattr(estimator, "transform"):
        raise ValueError(
            f"estimator must be a transformer such as skeeg.PhaseCoherence(), not a "
            f"{type(estimator).__name__}. Leave out any classifier; for a table of features pass "
            "None."
        )
    if parts_of(estimator, RemoveCovariates):
        raise ValueError(
            "RemoveCovariates is for cross-validated models, so take it out of the estimator. "
            "compare_groups and compare_person adjust for their own covariates=. For reliability, "
            "adjust the table of features first, and pass it with estimator=None."
        )
    if parts_of(estimator, NormativeDeviation):
        raise ValueError(
            "NormativeDeviation needs the labels, and this function fits its estimator without "
            "them. Call its fit_transform(X, y, groups) first, and pass that table with "
            "estimator=None."
        )
    steps, fitted = _peel(clone(estimator))
    cleaning = (steps[0], X) if steps and isinstance(steps[0], Cleaner) else None
    for step in steps:
        X = step.fit_transform(X)
    stacks, note = stacks_of(X), ""
    if equal_lengths and stacks and signal_readers(fitted):
        values, note = at_equal_lengths(fitted.fit(X), X, stacks, labels)
    else:
        values = fitted.fit_transform(X)
        if equal_lengths and depends_on_length(fitted, stacks):
            warn_if_lengths_differ(X, labels)
    values = _as_table(values, "The estimator's output")
    try:
        names = fitted.get_feature_names_out()
    except AttributeError:
        names = None
    columns = described_columns(fitted)
    if names is None and columns:
        names = np.concatenate([part.names() for part in columns])
    return Features(values, _names(names, values), fitted, note, columns, cleaning)


def _as_table(table: Any, subject: str) -> np.ndarray:
    try:
        values = np.array(table, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"{subject} must be a table of numbers (n_samples, n_features). For EEG, use an "
            "estimator such as skeeg.PhaseCoherence()."
        )
    values[np.isinf(values)] = np.nan
    return values


def _names(names: Any, values: np.ndarray) -> np.ndarray:
    names = (f"x{index}" for index in range(values.shape[1])) if names is None else names
    return np.array([str(name) for name in names], dtype=object)


def _peel(estimator: Any) -> tuple[list[SampleStep], Any]:
    """The first steps, which give samples, and the estimator without them."""
    steps: list[SampleStep] = []
    if isinstance(estimator, Wrapper) and estimator._passes_samples:
        steps, estimator.estimator = _peel(estimator.estimator)
    elif isinstance(estimator, Pipeline):
        rest = [(name, step) for name, step in estimator.steps if step not in (None, "passthrough")]
        while len(rest) > 1 and isinstance(rest[0][1], SampleStep):
            steps.append(rest.pop(0)[1])
        inner, first = _peel(rest[0][1])
        steps += inner
        estimator = first if len(rest) == 1 else Pipeline([(rest[0][0], first), *rest[1:]])
    return steps, estimator
