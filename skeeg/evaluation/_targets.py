"""What differs between predicting labels and predicting quantities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import is_classifier, is_regressor
from sklearn.linear_model import LogisticRegression

from skeeg._data.targets import is_control
from skeeg._estimators.walk import last_step
from skeeg.evaluation._classification import ClassificationResult
from skeeg.evaluation._common import Rows, class_scores
from skeeg.evaluation._regression import RegressionResult
from skeeg.evaluation._splits import is_continuous

_FEW = 0.1  # a second label in this share of people or less looks like a slip


def predict(model: Any, X: Any, **metadata: Any) -> np.ndarray:
    predicted = np.asarray(model.predict(X, **metadata))
    finite = predicted.dtype.kind != "f" or np.isfinite(predicted).all()
    if predicted.size != len(predicted) or not finite:
        raise ValueError(f"predict of {model!r} must give one finite value for each sample.")
    return predicted.ravel()


def _label_scores(model: Any, X: Any, **metadata: Any) -> np.ndarray:
    """(n_samples, 3, n_classes): the scores, a 1 at the prediction, and a 1 at the top score."""
    scores = class_scores(model, X, ("predict_proba", "decision_function"), **metadata)
    votes = highest = np.eye(scores.shape[1])[scores.argmax(axis=1)]
    # A logistic regression has no threshold of its own, which spares the usual case a pass.
    if hasattr(model, "predict") and type(last_step(model)) is not LogisticRegression:
        votes = predict(model, X, **metadata)[:, None] == np.asarray(model.classes_)
    return np.stack([scores, votes, highest], axis=1)[..., np.argsort(model.classes_)]


def is_kind(model: Any, test: Any) -> bool:
    """scikit-learn's is_regressor or is_classifier, which fail on a model that has no tags."""
    return hasattr(model, "__sklearn_tags__") and test(model)


@dataclass(frozen=True)
class Labels:
    """Groups of people, or conditions within people."""

    classes: np.ndarray
    positive: Any
    guessed: bool

    continuous = False
    main_score = merit_name = "balanced_accuracy"
    respond = staticmethod(_label_scores)

    @classmethod
    def read(
        cls, y: np.ndarray, groups: np.ndarray, positive: Any, within: bool | None, *, named: bool
    ) -> "Labels":
        """``named`` says whether the result will depend on which label is the patients'."""
        classes = np.unique(y)
        if len(classes) < 2 or is_continuous(y, groups):
            raise ValueError(
                f"Classification needs 2 or more labels that several people share, but y has "
                f"{len(classes)}: {classes.tolist()[:10]}. For a continuous y, use "
                "evaluate_regression."
            )
        varies = _varies_within_people(y, groups, within)
        labels = classes.tolist()
        if positive is not None:
            return cls(classes, _find(labels, positive), False)
        if len(labels) > 2:
            return cls(classes, None, False)
        ill = [label for label in labels if not is_control(label, within_people=varies)]
        if len(ill) == 1:
            return cls(classes, ill[0], False)
        if named and not varies and labels != [0, 1]:
            raise ValueError(f"Say which of {labels} labels the patients, with positive=.")
        return cls(classes, labels[1], True)

    def check_model(self, model: Any) -> None:
        if is_kind(model, is_regressor):
            raise ValueError(f"{model!r} is a regressor. Use evaluate_regression, or a classifier.")

    def check_training(self, y: np.ndarray) -> None:
        if absent := np.setdiff1d(self.classes, y).tolist():
            has = "only one label" if len(self.classes) == 2 else f"nobody labelled {absent[0]!r}"
            raise ValueError(
                f"A training set has {has}. Use a number of folds as cv; with sites=, each label "
                "must occur at two sites or more."
            )

    @staticmethod
    def merit(y: np.ndarray, predicted: np.ndarray) -> float:
        return float(np.mean([np.mean(predicted[y == label] == label) for label in np.unique(y)]))

    def result(
        self, subjects: np.ndarray, y: np.ndarray, responses: np.ndarray, **fields: Any
    ) -> ClassificationResult:
        scores, votes, highest = responses.swapaxes(0, 1)
        allowed = scores
        if not np.array_equal(votes, highest):  # the model has a threshold, and scores break ties
            allowed = np.where(votes == votes.max(axis=1, keepdims=True), scores, -np.inf)
        predicted = self.classes[allowed.argmax(axis=1)]
        if len(self.classes) == 2:
            ill = self.classes.tolist().index(self.positive)
            scores = scores[:, ill] - scores[:, 1 - ill]
        return ClassificationResult(
            subjects, y, predicted, scores, self.positive, positive_guessed=self.guessed, **fields
        )


class Quantity:
    """A number for each sample, such as age or a symptom score."""

    continuous = True
    main_score, merit_name = "r2", "neg_mean_squared_error"
    respond = staticmethod(predict)

    @staticmethod
    def read(y: np.ndarray) -> np.ndarray:
        try:
            values = y.astype(float)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"Regression needs numbers as y ({error}). For labels, use evaluate_classification."
            ) from error
        if not np.isfinite(values).all() or np.ptp(values) == 0:
            raise ValueError(
                f"y must be finite and must vary, but runs from {values.min()} to {values.max()}."
            )
        return values

    def check_model(self, model: Any) -> None:
        if is_kind(model, is_classifier):
            raise ValueError(
                f"{model!r} is a classifier. Use evaluate_classification, or a regressor."
            )

    def check_training(self, y: np.ndarray) -> None:
        if not len(y):
            raise ValueError("A training set of cv is empty. Use a number of folds.")

    @staticmethod
    def merit(y: np.ndarray, predicted: np.ndarray) -> float:
        return -float(np.mean((predicted - y) ** 2))

    result = RegressionResult


def _varies_within_people(y: np.ndarray, groups: np.ndarray, within: bool | None) -> bool:
    people = np.unique(groups)
    mixed = people[np.bincount(Rows.of(y, groups).person) > 1].tolist()
    if not isinstance(within, bool | np.bool_ | None):
        raise ValueError(f"within_person={within!r} must be True, False or None.")
    if mixed and (len(mixed) <= _FEW * len(people) if within is None else not within):
        raise ValueError(
            f"People {mixed[:10]} have more than one label, while {len(people) - len(mixed)} "
            "others have one. Correct y, or pass within_person=True if their labels do change."
        )
    return bool(mixed)


def _find(labels: list[Any], positive: Any) -> Any:
    matches = [label for label in labels if label == positive] or [
        label
        for label in labels
        if isinstance(positive, str) and str(label).casefold() == positive.casefold()
    ]
    if len(matches) != 1:
        raise ValueError(
            f"positive={positive!r} is not a label. "
            f"Say which of {labels} labels the patients, with positive=."
        )
    return matches[0]
