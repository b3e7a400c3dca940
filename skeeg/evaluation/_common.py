"""Labels, subsets and scores, for any X and any classifier."""

from typing import Any

import numpy as np

from skeeg._core.labels import read_labels
from skeeg._core.samples import Stack, is_epochs, read_samples


def labels_for(X: Any, labels: Any, name: str) -> np.ndarray:
    if hasattr(X, "recordings"):
        raise ValueError("X is a whole Cohort. Unpack it first: X, y, groups = cohort.")
    if is_epochs(X) and not X.preload:
        raise ValueError("X is mne.Epochs that are not loaded. Call X.load_data() first.")
    return read_labels(name, labels, len(X))


def stacks_of(X: Any) -> list[Stack]:
    """The EEG in X; none if it holds features or anything else."""
    try:
        return read_samples(X)
    except ValueError:
        return []


def take(X: Any, indices: np.ndarray) -> Any:
    if np.array_equal(indices, np.arange(len(X))):
        return X  # spares a copy of all the signals
    if isinstance(X, list | tuple):
        return [X[index] for index in indices]
    return X.iloc[indices] if hasattr(X, "iloc") else X[indices]


def class_scores(model: Any, X: Any, methods: tuple[str, str]) -> np.ndarray:
    """(n_samples, n_classes), highest for the likeliest, by the first method that the model has."""
    for method in methods:
        if hasattr(model, method):
            scores = np.asarray(getattr(model, method)(X), dtype=float)
            break
    else:
        raise ValueError(
            f"{model!r} gives no scores. Use a classifier with {' or '.join(methods)}."
        )
    scores = np.column_stack([-scores, scores]) / 2 if scores.ndim == 1 else scores
    if scores.shape[1] != len(model.classes_) or np.isnan(scores).any():
        raise ValueError(f"{method} of {model!r} must give one number for each sample and class.")
    return scores


def pool(scores: np.ndarray, member_of: np.ndarray) -> np.ndarray:
    """The mean row of each group."""
    return np.array([scores[member_of == group].mean(axis=0) for group in np.unique(member_of)])
