"""Patients against controls, scored by person."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.metrics import balanced_accuracy_score

from skeeg._core import checks
from skeeg.evaluation._common import class_scores, labels_for, pool, stacks_of
from skeeg.evaluation._intervals import Estimate, resample_people
from skeeg.evaluation._splits import person_labels, subject_splits
from skeeg.evaluation._study import Run, Study

_LENGTH_TOLERANCE = 1.03
_CONTROL_NAMES = {"control", "controls", "ctrl", "ctl", "healthy", "hc", "norm", "normal"}


@dataclass(frozen=True, repr=False)
class ClassificationResult:
    """Each person's out-of-fold prediction, and the scores over people. Print it for a summary.

    Attributes
    ----------
    subjects, y, predicted : ndarray of shape (n_people,)
        The people, their labels and their predicted labels.
    scores : ndarray of shape (n_people,)
        The mean over a person's samples of the evidence for `positive`: the difference of the two
        probabilities, or else the decision function. Above 0 predicts `positive`.
    positive : label
        The patients' label.
    best_params : list of dict
        What the inner search chose in each outer fold; empty without ``param_grid``.
    """

    subjects: np.ndarray
    y: np.ndarray
    predicted: np.ndarray
    scores: np.ndarray
    positive: Any
    best_params: list[dict[str, Any]]

    @property
    def sensitivity(self) -> Estimate:
        """The share of patients found."""
        return self._mean_recall(self.y == self.positive)

    @property
    def specificity(self) -> Estimate:
        """The share of controls cleared."""
        return self._mean_recall(self.y != self.positive)

    @property
    def balanced_accuracy(self) -> Estimate:
        """The mean of sensitivity and specificity."""
        return self._mean_recall(self.y == self.positive, self.y != self.positive)

    @property
    def auc(self) -> Estimate:
        """The chance that a patient scores above a control."""
        ill = self.y == self.positive
        wins = (1 + np.sign(self.scores[ill, None] - self.scores[~ill])) / 2
        return resample_people(lambda n: np.vecdot(n[:, ill] @ wins, n[:, ~ill]) / wins.size, ill)

    def _mean_recall(self, *classes: np.ndarray) -> Estimate:
        credit = (self.predicted == self.y) * np.mean([c / c.sum() for c in classes], axis=0)
        return resample_people(lambda n: n @ credit, self.y == self.positive)

    def __repr__(self) -> str:
        n_ill = np.sum(self.y == self.positive)
        return (
            f"{n_ill} people labelled {self.positive!r} against {len(self.y) - n_ill} others\n"
            f"  balanced accuracy  {self.balanced_accuracy}  (chance 0.50)\n"
            f"  AUC                {self.auc}\n"
            f"  sensitivity        {self.sensitivity}\n"
            f"  specificity        {self.specificity}"
        )


def evaluate_classification(
    model: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    positive: Any = None,
    cv: Any = 5,
    param_grid: Any = None,
    inner_cv: Any = 3,
    n_jobs: int | None = None,
    random_state: Any = 0,
) -> ClassificationResult:
    """Cross-validate a classifier of two groups of people, and pool its predictions by person.

    Parameters
    ----------
    model : classifier
        Cloned for each fold.
    X : samples
        Recordings, epochs or features: whatever the model takes.
    y, groups : array of shape (n_samples,)
        Each sample's label and person. There are two labels, and each person has one.
    positive : label, optional
        The patients' label. By default 1 or True, or the one that is not a word for controls.
    cv : int, splitter or iterable of (train, test), default=5
        As for `subject_splits`. A split that leaks a person is refused.
    param_grid : dict or list of dict, optional
        Settings to choose among by balanced accuracy, inside each training set.
    inner_cv : int or splitter, default=3
        The splits of that search.
    n_jobs : int, optional
        Folds to run at once.
    random_state : int, optional
        The seed of the folds.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> y, people = np.repeat([0, 1], 20), np.arange(40) // 2
    >>> X = 5.0 * y[:, None] + np.random.default_rng(0).standard_normal((40, 3))
    >>> print(evaluate_classification(LogisticRegression(), X, y, people).auc)
    1.00 [1.00, 1.00]
    """
    groups = labels_for(X, groups, "groups")
    study = Study(
        X,
        groups,
        _evidence,
        balanced_accuracy_score,
        None,
        param_grid,
        inner_cv,
        random_state,
        n_jobs,
    )
    labels = labels_for(X, y, "y")
    people, _, truth = person_labels(labels, study.groups)
    classes = _two_classes(labels)
    positive = _positive(classes.tolist(), positive)
    _warn_if_lengths_differ(X, labels)
    [(evidence, chosen)] = _run(study, model, [labels], cv)
    scores = evidence if positive == classes[1] else -evidence
    predicted = classes[(evidence > 0).astype(int)]
    return ClassificationResult(people, truth, predicted, scores, positive, chosen)


class PermutationResult(NamedTuple):
    """Balanced accuracy over people, its values under shuffled labels, and its p-value."""

    score: float
    null: np.ndarray
    pvalue: float


def permutation_test(
    model: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    n_permutations: int = 199,
    cv: Any = 5,
    param_grid: Any = None,
    inner_cv: Any = 3,
    n_jobs: int | None = None,
    random_state: Any = 0,
) -> PermutationResult:
    """Repeat all of `evaluate_classification` with the labels shuffled between people.

    scikit-learn's ``permutation_test_score`` shuffles within each group, which changes nothing when
    a person has one label. Set ``memory`` on the features, or each repeat computes them again.
    """
    cv = list(cv) if isinstance(cv, Iterator) else cv
    groups = labels_for(X, groups, "groups")
    study = Study(
        X,
        groups,
        _evidence,
        balanced_accuracy_score,
        None,
        param_grid,
        inner_cv,
        random_state,
        n_jobs,
    )
    _, member_of, truth = person_labels(labels_for(X, y, "y"), study.groups)
    second = _two_classes(truth)[1]
    _warn_if_lengths_differ(X, truth[member_of])
    rng = np.random.default_rng(checks.seed(random_state))
    count = checks.integer("n_permutations", n_permutations, 1)
    orders = [truth, *(rng.permutation(truth) for _ in range(count))]
    runs = _run(study, model, [labels[member_of] for labels in orders], cv)
    scores = np.array(
        [
            balanced_accuracy_score(labels == second, evidence > 0)
            for labels, (evidence, _) in zip(orders, runs, strict=True)
        ]
    )
    return PermutationResult(
        float(scores[0]), scores[1:], float(np.mean(scores >= scores[0] - 1e-12))
    )


def _run(study: Study, model: Any, ys: list[np.ndarray], cv: Any) -> list[tuple[np.ndarray, Any]]:
    """For each labelling, each person's mean evidence for the second class, and the settings."""
    runs = []
    for y in ys:
        splits = subject_splits(y, study.groups, cv=cv, random_state=study.random_state)
        tested = study.groups[[row for _, test in splits for row in test]]
        if untested := np.setdiff1d(study.groups, tested).tolist():
            raise ValueError(
                f"cv never tests {len(untested)} people, such as {untested[0]!r}. "
                "Use splits that cover everyone, such as a number of folds."
            )
        if any(len(np.unique(y[train])) < 2 for train, _ in splits):
            raise ValueError("A training set of cv has only one label. Use a number of folds.")
        runs.append(Run(model, y, splits))
    return [(pool(r.values, study.groups[r.rows]), r.best_params) for r in study.run(runs)]


def _evidence(model: Any, X: Any) -> np.ndarray:
    scores = class_scores(model, X, ("predict_proba", "decision_function"))
    return scores[:, 1] - scores[:, 0]


def _warn_if_lengths_differ(X: Any, y: np.ndarray) -> None:
    lengths = np.ones(len(y))
    for stack in stacks_of(X):
        lengths[stack.rows] = stack.sample_shape[0] * stack.sample_shape[2]
    (least, short), (most, long) = sorted(
        (lengths[y == c].mean(), c) for c in np.unique(y).tolist()
    )
    if most > _LENGTH_TOLERANCE * least:
        warnings.warn(
            f"Recordings labelled {long!r} are on average {most / least - 1:.0%} longer than those "
            f"labelled {short!r}. Coupling is overestimated in short recordings, so a model can "
            "score by length alone. Use equal numbers of epochs (max_epochs= in load_cohort), or "
            "one sample for each epoch.",
            stacklevel=3,
        )


def _two_classes(y: np.ndarray) -> np.ndarray:
    classes = np.unique(y)
    if len(classes) != 2:
        raise ValueError(
            f"Patients against controls needs 2 labels, but y has {len(classes)}: "
            f"{classes.tolist()[:10]}. Merge some, or select two."
        )
    return classes


def _positive(classes: list[Any], positive: Any) -> Any:
    if positive is None:
        ill = [label for label in classes if str(label).casefold() not in _CONTROL_NAMES]
        positive = classes[1] if classes == [0, 1] else ill[0] if len(ill) == 1 else None
    matches = [label for label in classes if label == positive] or [
        label
        for label in classes
        if isinstance(positive, str) and str(label).casefold() == positive.casefold()
    ]
    if len(matches) != 1:
        given = "" if positive is None else f"positive={positive!r} is not a label. "
        raise ValueError(f"{given}Say which of {classes} labels the patients, with positive=.")
    return matches[0]
