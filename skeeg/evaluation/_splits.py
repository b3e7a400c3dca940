"""Cross-validation splits that keep each person on one side."""

import inspect
import warnings
from typing import Any

import numpy as np
from sklearn.model_selection import StratifiedKFold

from skeeg._data.targets import labels_for
from skeeg._utils import checks
from skeeg.evaluation._common import Rows, pool

Split = tuple[np.ndarray, np.ndarray]
_DEFAULT_FOLDS = 5
_MOST_CODES = 5  # whole numbers with more distinct values than this may be a quantity


def subject_splits(
    y: Any, groups: Any, *, cv: Any = 5, random_state: Any = 0, sites: Any = None
) -> list[Split]:
    """Return (train, test) indices in which nobody is on both sides, for any ``cv=`` argument.

    Parameters
    ----------
    y, groups : array of shape (n_samples,)
        Each sample's label or value, and its person. A person may have several labels.
    cv : int, splitter or iterable of (train, test), default=5
        A number gives that many shuffled folds of people, stratified by people rather than by
        samples. For a continuous y, each fold spans its range. Anything else is checked, and
        refused if it leaks a person.
    random_state : int, optional
        The seed of the shuffle.
    sites : array of shape (n_samples,), optional
        Each sample's site, to leave out one site at a time in place of ``cv``.

    Examples
    --------
    >>> splits = subject_splits([0, 0, 0, 1, 1, 1], list("aabcdd"), cv=2)
    >>> [test.tolist() for _, test in splits]
    [[2, 3], [0, 1, 4, 5]]
    """
    labels, people = labels_for(y, y, "y"), labels_for(y, groups, "groups")
    if sites is not None:
        return site_splits(labels_for(y, sites, "sites"), people, cv)
    return make_splits(
        labels, people, cv, checks.short_seed(random_state), is_continuous(labels, people, cv)
    )


def is_continuous(y: np.ndarray, groups: np.ndarray, cv: Any = 2) -> bool:
    """Whether y is a quantity: fractions, or many whole numbers, some too rare for the folds."""
    if y.dtype.kind not in "iuf":
        return False
    values, holders = np.unique(y[Rows.of(y, groups).first], return_counts=True)
    rare = holders.min() < (cv if checks.is_integer(cv) else 2)
    return bool(np.any(values % 1) or (len(values) > _MOST_CODES and rare))


def make_splits(
    y: np.ndarray, groups: np.ndarray, cv: Any, seed: int, continuous: bool
) -> list[Split]:
    if not checks.is_integer(cv):
        return _checked_splits(y, groups, cv)
    rows, n_folds = Rows.of(y, groups), checks.integer("cv", cv, 2)
    deal = _folds_by_value if continuous else _folds_by_label
    fold_of = deal(y[rows.first], rows.person, n_folds, seed)[rows.person][rows.member_of]
    return [(np.flatnonzero(fold_of != k), np.flatnonzero(fold_of == k)) for k in range(n_folds)]


def site_splits(sites: np.ndarray, groups: np.ndarray, cv: Any) -> list[Split]:
    if not (checks.is_integer(cv) and cv == _DEFAULT_FOLDS):
        raise ValueError("sites= makes a fold of each site, so cv= has no use. Give one of them.")
    if len(np.unique(sites)) < 2:
        raise ValueError(f"Leaving a site out needs 2 or more, but all are {sites.tolist()[0]!r}.")
    tests = [np.flatnonzero(sites == site) for site in np.unique(sites)]
    # Someone who was seen at two sites must not train the model that tests them.
    splits = [(np.flatnonzero(~np.isin(groups, groups[test])), test) for test in tests]
    if not all(len(train) for train, _ in splits):
        raise ValueError(
            "Everyone was seen at one same site, so leaving it out leaves nobody to train on. "
            "Use cv= in place of sites=."
        )
    return splits


def _folds_by_label(labels: np.ndarray, person: np.ndarray, n_folds: int, seed: int) -> np.ndarray:
    """Each person's fold, from the distinct pairs of person and label."""
    classes, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    if counts.min() < n_folds:
        remedy = "Use fewer folds." if counts.min() > 1 else "Merge it with another, or drop it."
        raise ValueError(
            f"{n_folds} folds need at least {n_folds} people with each label, but "
            f"{classes.tolist()[counts.argmin()]!r} has {counts.min()} to split. {remedy} For a "
            "continuous y, use evaluate_regression, or cv=GroupKFold()."
        )
    fold_of = np.empty(person.max() + 1, dtype=int)
    if len(fold_of) == len(labels):
        folds = StratifiedKFold(n_folds, shuffle=True, random_state=seed).split(labels, codes)
        for number, (_, test) in enumerate(folds):
            fold_of[test] = number
        return fold_of
    # People with the same set of labels stand together, and are dealt out in turn.
    holds = np.zeros((len(classes), len(fold_of)))
    holds[codes, person] = 1
    order = np.lexsort(
        [np.random.default_rng(seed).random(len(fold_of)), *holds[np.argsort(-counts)]]
    )
    fold_of[order] = np.arange(len(order)) % n_folds
    return fold_of


def _folds_by_value(values: np.ndarray, person: np.ndarray, n_folds: int, seed: int) -> np.ndarray:
    """Each person's fold. Every run of n_folds people, in order of value, fills each fold once."""
    means, rng = pool(values, person), np.random.default_rng(seed)
    if len(means) < n_folds:
        raise ValueError(f"{n_folds} folds need {n_folds} people, not {len(means)}. Use fewer.")
    runs = np.tile(np.arange(n_folds), (len(means) // n_folds + 1, 1))
    fold_of = np.empty(len(means), dtype=int)
    order = np.lexsort([rng.random(len(means)), means])
    fold_of[order] = rng.permuted(runs, axis=1).ravel()[: len(means)]
    return fold_of


def _checked_splits(y: np.ndarray, groups: np.ndarray, cv: Any) -> list[Split]:
    if hasattr(cv, "split") and not isinstance(cv, str):
        X, named = np.zeros((len(y), 1)), "groups" in inspect.signature(cv.split).parameters
        with warnings.catch_warnings():
            # Any splitter may need the people. One that ignores them is caught below if it leaks.
            warnings.filterwarnings("ignore", "The groups parameter is ignored")
            cv = list(cv.split(X, y, groups=groups) if named else cv.split(X, y, groups))
    elif isinstance(cv, str) or not np.iterable(cv):
        raise ValueError(f"cv={cv!r} must be a number of folds, a splitter or a list of splits.")
    rows = np.arange(len(y))
    try:
        splits = [(rows[np.asarray(train)], rows[np.asarray(test)]) for train, test in cv]
    except (IndexError, TypeError, ValueError) as error:
        raise ValueError(
            f"cv must hold pairs (train, test) of indices into the {len(y)} samples ({error}). "
            "To leave out one site at a time, give each sample's site as sites=."
        ) from error
    for number, (train, test) in enumerate(splits):
        if leaked := np.intersect1d(groups[train], groups[test]).tolist():
            raise ValueError(
                f"Split {number} leaks: {len(leaked)} people, such as {leaked[0]!r}, are in both "
                "its training and its test set, so a model could score by recognising them. "
                "Give cv a number of folds, or a group-wise splitter such as LeaveOneGroupOut()."
            )
    return splits
