"""Matching samples with people's templates."""

from copy import deepcopy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import normalize
from sklearn.utils.validation import check_is_fitted, validate_data

from skeeg.pipelines._discriminant import class_means

_TEMPERATURE = 0.05  # of cosines: sharp enough that averaged probabilities act like a soft vote


class TemplateMatcher(ClassifierMixin, BaseEstimator):
    """Gives each sample to the person whose mean direction is nearest to its own.

    A classifier of feature tables. Each template rests on one person's samples alone, so people
    can be added later.

    Attributes
    ----------
    classes_ : ndarray of shape (n_people,)
        The enrolled people.
    templates_ : ndarray of shape (n_people, n_features)
        Their directions, of unit length.

    Examples
    --------
    >>> matcher = TemplateMatcher().fit([[1, 0], [0, 1]], ["a", "b"]).enrol([[1, 1]], ["c"])
    >>> matcher.predict([[5, 1], [2, 3]]).tolist()
    ['a', 'c']
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Make one template for each person in y."""
        table, labels = validate_data(self, X, y, dtype=float)
        self.classes_, _, means = class_means(normalize(table), labels)
        self.templates_ = normalize(means)
        return self

    def enrol(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Add templates for new people, leaving the others as they are."""
        check_is_fitted(self)
        table, labels = validate_data(self, X, y, reset=False, dtype=float)
        people, _, means = class_means(normalize(table), labels)
        if len({isinstance(each[0], str) for each in (people, self.classes_)}) > 1:
            raise ValueError(
                f"New labels such as {people.tolist()[0]!r} and enrolled ones such as "
                f"{self.classes_.tolist()[0]!r} must be all text or all numbers."
            )
        if known := np.intersect1d(people, self.classes_).tolist():
            raise ValueError(f"{known} are already enrolled. Give new people new labels, or refit.")
        classes = np.concatenate([self.classes_, people])
        order = np.argsort(classes)
        self.classes_ = classes[order]
        self.templates_ = np.concatenate([self.templates_, normalize(means)])[order]
        return self

    def _similarities(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return normalize(validate_data(self, X, reset=False, dtype=float)) @ self.templates_.T

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """Return the cosine with each template; with two people, the second less the first."""
        scores = self._similarities(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Return a softmax of the cosines. It ranks people, but is not calibrated."""
        return softmax(self._similarities(X) / _TEMPERATURE, axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the best-matching person."""
        best = self._similarities(X).argmax(axis=1)
        return self.classes_[best]


def enrol(model: Pipeline, X: Any, y: ArrayLike) -> Pipeline:
    """Return a fitted pipeline that also knows the people y, with nothing refitted.

    ``model`` ends in a `TemplateMatcher`, as that of `make_identification_pipeline` does. It is
    left as it is, and shares its other steps with the result.
    """
    if not isinstance(model, Pipeline) or not isinstance(model[-1], TemplateMatcher):
        raise ValueError(
            "enrol needs a fitted Pipeline that ends in a TemplateMatcher, such as "
            "make_identification_pipeline() gives."
        )
    name, matcher = model.steps[-1]
    check_is_fitted(matcher)
    features = X
    for _, step in model.steps[:-1]:
        features = features if step in (None, "passthrough") else step.transform(features)
    return Pipeline([*model.steps[:-1], (name, deepcopy(matcher).enrol(features, y))])
