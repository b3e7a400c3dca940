"""Cross-validation splits that keep each person on one side."""

from typing import Any

import numpy as np
from sklearn.model_selection import StratifiedKFold

from skeeg._core import checks
from skeeg.evaluation._common import labels_for

Split = tuple[np.ndarray, np.ndarray]


def subject_splits(y: Any, groups: Any, *, cv: Any = 5, random_state: Any = 0) -> list[Split]:
    """Return (train, test) indices in which nobody is on both sides, for any ``cv=`` argument.

    Parameters
    ----------
    y, groups : array of shape (n_samples,)
        Each sample's label and person.
    cv : int, splitter or iterable of (train, test), default=5
        A number gives that many shuffled folds of people, stratified by people rather than by
        samples; each person needs a single label. Anything else is checked, and refused if it
        leaks a person.
    random_state : int, optional
        The seed of the shuffle.

    Examples
    --------
    >>> splits = subject_splits([0, 0, 0, 1, 1, 1], list("aabcdd"), cv=2)
    >>> [test.tolist() for _, test in splits]
    [[2, 3], [0, 1, 4, 5]]
    """
    labels, people = labels_for(y, y, "y"), labels_for(y, groups, "groups")
    if checks.is_integer(cv):
        return _stratified_people(labels, people, checks.integer("cv", cv, 2), random_state)
    if hasattr(cv, "split") and not isinstance(cv, str):
        # Splitters that take no notice of groups warn when they are given them.
        takes_groups = not hasattr(
            cv, "get_metadata_routing"
        ) or cv.get_metadata_routing().consumes("split", ["groups"])
        cv = cv.split(np.zeros((len(labels), 1)), labels, people if takes_groups else None)
    elif isinstance(cv, str) or not np.iterable(cv):
        raise ValueError(f"cv={cv!r} must be a number of folds, a splitter or a list of splits.")
    rows = np.arange(len(labels))
    splits = [(rows[np.asarray(train)], rows[np.asarray(test)]) for train, test in cv]
    for number, (train, test) in enumerate(splits):
        if leaked := np.intersect1d(people[train], people[test]).tolist():
            raise ValueError(
                f"Split {number} leaks: {len(leaked)} people, such as {leaked[0]!r}, are in both "
                "its training and its test set, so a model could score by recognising them. "
                "Give cv a number of folds, or a group-wise splitter such as LeaveOneGroupOut()."
            )
    return splits


def person_labels(y: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The people, each sample's index among them, and each person's one label."""
    people, first, member_of = np.unique(groups, return_index=True, return_inverse=True)
    if mixed := np.unique(groups[y != y[first][member_of]]).tolist():
        raise ValueError(
            f"People {mixed[:10]} have more than one label, and a person must be either a patient "
            "or a control. Correct y, or keep one visit of each."
        )
    return people, member_of, y[first]


def _stratified_people(y: np.ndarray, groups: np.ndarray, n_folds: int, seed: Any) -> list[Split]:
    people, member_of, labels = person_labels(y, groups)
    classes, counts = np.unique(labels, return_counts=True)
    if counts.min() < n_folds:
        raise ValueError(
            f"{n_folds} folds need at least {n_folds} people with each label, but "
            f"{classes.tolist()[counts.argmin()]!r} has {counts.min()} to split. Use fewer folds."
        )
    folds = StratifiedKFold(n_folds, shuffle=True, random_state=checks.seed(seed)).split(
        people, labels
    )
    held_out = (np.isin(member_of, test) for _, test in folds)
    return [(np.flatnonzero(~mask), np.flatnonzero(mask)) for mask in held_out]
