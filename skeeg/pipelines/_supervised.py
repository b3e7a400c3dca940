"""Blocks whose features are learnt from the labels, such as class templates or spatial filters."""

from inspect import Parameter, signature
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline

from skeeg._engine.keyed_samples import take
from skeeg._estimators.similarity import CorrelationVectorSimilarity
from skeeg._estimators.walk import parts_of
from skeeg.pipelines._scores import can_leave_out, people_of, targets_of
from skeeg.stats import NormativeDeviation

_FOLDS = 5


def learns_from_labels(model: Any) -> bool:
    """Whether a training sample's features can depend on its own label."""
    for part in parts_of(model, BaseEstimator):
        if isinstance(part, NormativeDeviation):  # it leaves each person out of the norm itself
            continue
        if isinstance(part, CorrelationVectorSimilarity) and part.templates in ("auto", "class"):
            return True
        y = signature(part.fit).parameters.get("y") if hasattr(part, "fit") else None
        if y is not None and y.default is Parameter.empty:
            return True
        if part.__sklearn_tags__().target_tags.required:
            return True
    return False


class CrossFittedBlock(Pipeline):
    """A block that is fitted again without each fold of people, if its features need that.

    `HeldOutScores` leaves a person out of its own fit only. Features that have seen the person's
    label would still flatter the block, which would then get too much weight.
    """

    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fit the steps, and return scores that no sample's own label has shaped."""
        scores = super().fit_transform(X, y, **params)
        if not learns_from_labels(self["extract"]):
            return scores
        labels = np.ravel(y)
        *_, member_of = targets_of(labels, self["score"].regression)
        people = people_of(params.get("score__groups", params.get("groups")), member_of)
        if not can_leave_out(people, member_of):
            return scores
        held_out = np.array(scores, dtype=float)
        for test in _folds(people, member_of):
            train = np.setdiff1d(np.arange(len(labels)), test)
            if len(set(member_of[train])) == len(set(member_of)):  # else a class is all in the fold
                block = clone(Pipeline(self.steps)).fit(take(X, train), labels[train])
                held_out[test] = np.asarray(block.transform(take(X, test)))
        if hasattr(scores, "iloc"):
            return type(scores)(held_out, index=scores.index, columns=scores.columns)
        if hasattr(scores, "columns"):
            return type(scores)(held_out, schema=scores.columns, orient="row")
        return held_out


def _folds(people: np.ndarray, member_of: np.ndarray) -> list[np.ndarray]:
    """The rows of each fold. Each class's people are dealt out in turn."""
    _, first = np.unique(people, return_index=True)
    order = people[first[np.argsort(member_of[first], kind="stable")]]
    n_folds = min(_FOLDS, len(order))
    return [np.flatnonzero(np.isin(people, order[fold::n_folds])) for fold in range(n_folds)]
