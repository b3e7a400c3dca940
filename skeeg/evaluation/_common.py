"""Scores of any classifier, and their pooling by person."""

from typing import Any, NamedTuple, Self

import numpy as np

from skeeg._estimators.walk import last_step


def class_scores(model: Any, X: Any, methods: tuple[str, str], **metadata: Any) -> np.ndarray:
    """(n_samples, n_classes), highest for the likeliest, by the first method that the model has."""
    for method in methods:
        if hasattr(model, method):
            scores = np.asarray(getattr(model, method)(X, **metadata), dtype=float)
            break
    else:
        raise ValueError(
            f"{model!r} gives no scores. Use a classifier with {' or '.join(methods)}."
        )
    last = last_step(model)
    by_pair = getattr(last, "decision_function_shape", None) == "ovo"
    if by_pair and method == "decision_function" and scores.ndim > 1:
        raise ValueError(f"{last!r} scores pairs of classes. Set decision_function_shape='ovr'.")
    scores = np.column_stack([-scores, scores]) / 2 if scores.ndim == 1 else scores
    if scores.shape[1] != len(model.classes_) or np.isnan(scores).any():
        raise ValueError(f"{method} of {model!r} must give one number for each sample and class.")
    return scores


def pool(scores: np.ndarray, member_of: np.ndarray) -> np.ndarray:
    """The mean row of each of the groups 0, 1, 2, ..."""
    counts = np.bincount(member_of)
    sums = np.zeros((len(counts), *scores.shape[1:]))
    np.add.at(sums, member_of, scores)
    return (sums.T / counts).T


class Rows(NamedTuple):
    """The distinct pairs of person and label, in order of person. Each is one row of a result."""

    first: np.ndarray  # each row's first sample
    member_of: np.ndarray  # each sample's row
    person: np.ndarray  # each row's index among the sorted people

    @classmethod
    def of(cls, y: np.ndarray, groups: np.ndarray) -> Self:
        person, label = (np.unique(part, return_inverse=True)[1] for part in (groups, y))
        pairs = person * len(y) + label
        _, first, member_of = np.unique(pairs, return_index=True, return_inverse=True)
        return cls(first, member_of, person[first])


def by_row(column: np.ndarray, rows: Rows) -> np.ndarray:
    """The mean of the values that each row's samples have, or their commonest category."""
    if column.dtype.kind == "U":
        levels, code = np.unique(column, return_inverse=True)
        votes = np.zeros((len(rows.first), len(levels)))
        np.add.at(votes, (rows.member_of, code), np.where(column == "", 1e-9, 1))
        return levels[votes.argmax(axis=1)]
    # Measured from one of the row's own values, so that the mean of equal values is exact.
    base = np.full(len(rows.first), np.nan)
    np.fmax.at(base, rows.member_of, column)
    present = pool(~np.isnan(column), rows.member_of)
    offsets = pool(np.nan_to_num(column - base[rows.member_of]), rows.member_of)
    return base + offsets / np.where(present > 0, present, 1)
