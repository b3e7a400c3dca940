"""Matching samples with people's templates."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.preprocessing import normalize
from sklearn.utils.validation import check_is_fitted

from skeeg._data.targets import read_labels
from skeeg._utils import checks
from skeeg._utils.notices import warn
from skeeg.exceptions import StudyDesignWarning
from skeeg.pipelines._discriminant import class_means
from skeeg.pipelines._strangers import (
    as_strangers,
    cosine_threshold,
    fit_temperature,
    margin_threshold,
    margins,
    unmixing,
)
from skeeg.pipelines._tables import learn_table, read_table, unit_rows

_FEWEST_PEOPLE = 3  # for any of them to stand for a stranger
_KEPT = 5  # samples of each newcomer


class TemplateMatcher(ClassifierMixin, BaseEstimator):
    """Gives each sample to the person whose mean direction is nearest to its own.

    A classifier of feature tables. Each template rests on one person's samples alone, so people
    can be added later. A row of zeros resembles nobody, and passes no threshold.

    Strangers are told by the *margin* of their best match: its lead over the next three, once the
    templates' likeness to each other is taken out of the cosines. A change of state, such as
    closing the eyes, lowers a person's cosine far more than their margin.

    Parameters
    ----------
    false_accept_rate : float, optional
        Makes `predict` answer ``"unknown"`` (or -1, where people are numbered) below a margin
        that about this share of strangers' samples pass. It is set by letting each training
        person play the stranger, so a rate far below one over their number is a guess.
        `skeeg.evaluation.evaluate_identification` measures it on people never seen.

    Attributes
    ----------
    classes_ : ndarray of shape (n_people,)
        The enrolled people.
    templates_ : ndarray of shape (n_people, n_features)
        Their directions, of unit length.
    temperature_ : float
        What the cosines are divided by in `predict_proba`.

    Examples
    --------
    >>> matcher = TemplateMatcher().fit([[1, 0], [0, 1]], ["a", "b"]).enrol([[1, 1]], ["c"])
    >>> matcher.predict([[5, 1], [2, 3]]).tolist()
    ['a', 'c']
    """

    false_accept_rate: float | None = None  # for matchers saved by 0.1.0, as are the next three
    _impostors: np.ndarray | None = None
    _newcomers: tuple[tuple[Any, np.ndarray], ...] = ()  # some samples of those enrolled since fit
    _visits: np.ndarray | None = None  # the length of the sum of each person's visits' directions
    # Those saved by 0.2.0 or earlier have these values, and go on judging by the cosine.
    temperature_ = 0.05
    _stranger_margins: list[np.ndarray] | None = None  # of the training people, and of newcomers

    def __init__(self, *, false_accept_rate: float | None = None) -> None:
        self.false_accept_rate = false_accept_rate

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Make one template for each person in y."""
        table, labels = learn_table(self, X, y)
        directions = normalize(table)
        self.classes_, member_of, means = class_means(directions, labels)
        self.templates_, self._visits, self._impostors = normalize(means), None, None
        self._newcomers, self._stranger_margins = (), None
        self._unmixing = unmixing(self.templates_ @ self.templates_.T)
        if len(means) >= _FEWEST_PEOPLE:
            cosines, leads = as_strangers(directions, member_of, means)
            self._impostors, self._stranger_margins = cosines.astype(np.float32), [leads]
        self.temperature_ = fit_temperature(directions, member_of, means, self._impostors)
        if self._threshold() >= 1:
            warn(
                f"With {len(means)} people, false_accept_rate={self.false_accept_rate:g} needs a "
                "threshold that no sample can pass, so everyone will be unknown. Fit on more "
                "people, or allow a higher rate.",
                StudyDesignWarning,
            )
        elif self.false_accept_rate and len(table) < max(
            2 * len(means), 1 / self.false_accept_rate
        ):
            warn(
                f"false_accept_rate={self.false_accept_rate:g} is set from only {len(table)} "
                f"samples of {len(means)} people, and several times as many strangers may pass. "
                "Fit on several epochs of each person.",
                StudyDesignWarning,
            )
        return self

    def enrol(self, X: ArrayLike, y: ArrayLike, *, revisit: bool = False) -> Self:
        """Add templates for new people, leaving the others as they are.

        y is one person, or one for each sample. With ``revisit=True``, known people's samples are
        a further visit, and a template becomes the mean direction of its person's visits, each
        counting equally.
        """
        check_is_fitted(self)
        directions = normalize(read_table(self, X))
        labels = read_labels("y", [y] * len(directions) if np.isscalar(y) else y, len(directions))
        people, member_of, means = class_means(directions, labels)
        if len({isinstance(each[0], str) for each in (people, self.classes_)}) > 1:
            raise ValueError(
                f"New labels such as {people.tolist()[0]!r} and enrolled ones such as "
                f"{self.classes_.tolist()[0]!r} must be all text or all numbers."
            )
        if not revisit and (known := np.intersect1d(people, self.classes_).tolist()):
            raise ValueError(
                f"{known} are already enrolled. Give new people new labels, or pass revisit=True "
                "if this is a further visit of theirs."
            )
        for new in np.flatnonzero(~np.isin(people, self.classes_)):
            own = directions[member_of == new]
            self._newcomers += ((people[new], own[:: -(-len(own) // _KEPT)].astype(np.float32)),)
        classes, at = np.unique(np.concatenate([self.classes_, people]), return_inverse=True)
        earlier = self.templates_ if self._visits is None else self.templates_ * self._visits
        sums = np.zeros((len(classes), directions.shape[1]))
        np.add.at(sums, at, np.concatenate([earlier, normalize(means)]))
        self.classes_, self.templates_ = classes, normalize(sums)
        self._visits = np.linalg.norm(sums, axis=1, keepdims=True)
        likeness = self.templates_ @ self.templates_.T
        self._unmixing = unmixing(likeness)
        if self._stranger_margins and len(self._newcomers) >= _FEWEST_PEOPLE:
            later = [
                margins(cosines, unmixing(likeness[others][:, others]))
                for cosines, others in self._newcomers_as_strangers()
            ]
            self._stranger_margins = [self._stranger_margins[0], np.concatenate(later)]
        return self

    def verify(
        self, X: ArrayLike, claimed: ArrayLike, *, false_accept_rate: float = 0.01
    ) -> np.ndarray:
        """Return whether each sample is accepted as the person that it claims to be."""
        scores, people = self._similarities(X), self.classes_.tolist()
        claims = np.ravel(np.asarray(claimed, dtype=object)).tolist()
        if len(claims) not in (1, len(scores)):
            raise ValueError(
                f"claimed has {len(claims)} people for {len(scores)} samples. "
                "Give one person, or one for each sample."
            )
        if strangers := [claim for claim in claims if claim not in people]:
            raise ValueError(f"{strangers[0]!r} is not enrolled. Enrol that person first.")
        rate = checks.fraction("false_accept_rate", false_accept_rate)
        own = scores[np.arange(len(scores)), [people.index(claim) for claim in claims]]
        return (own > self._claim_threshold(rate)) & scores.any(axis=1)

    def _claim_threshold(self, rate: float) -> float:
        return max(float(np.quantile(s, 1 - rate, method="higher")) for s in self._impostor_sets())

    def _impostor_sets(self) -> list[np.ndarray]:
        """Cosines with other people: of the training samples, and of those enrolled since.

        The second can be higher, since people who are new to the features resemble each other.
        """
        if self._impostors is None:
            raise ValueError(
                f"A threshold needs a fit on at least {_FEWEST_PEOPLE} people, by this version of "
                "skeeg. Fit again, with more people if need be."
            )
        if len(self._newcomers) < _FEWEST_PEOPLE:
            return [self._impostors]
        later = [cosines for cosines, _ in self._newcomers_as_strangers()]
        return [self._impostors, np.concatenate(later)]

    def _newcomers_as_strangers(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each newcomer's cosines with the other people, and which people those are."""
        for who, own in self._newcomers:
            others = self.classes_ != who
            yield (own @ self.templates_.T)[:, others], others

    def _margins(self, cosines: np.ndarray) -> np.ndarray | None:
        """The margin of each sample's best match; None if this matcher goes by the cosine."""
        if self._stranger_margins is None:
            return None
        return margins(cosines, self._unmixing)

    def _threshold(self) -> float:
        """What a sample's best match must exceed for it to be taken for anyone."""
        if self.false_accept_rate is None:
            return -np.inf
        if self._unknown() in self.classes_.tolist():
            raise ValueError(
                f"{self._unknown()!r} is the answer for strangers. Rename that person."
            )
        rate = checks.fraction("false_accept_rate", self.false_accept_rate)
        if self._stranger_margins is None:
            return max(cosine_threshold(s, rate, len(self.classes_)) for s in self._impostor_sets())
        assert self._impostors is not None
        at_fit, *since = self._stranger_margins
        thresholds = [margin_threshold(at_fit, self._impostors.shape[1] + 1, rate)]
        thresholds += [margin_threshold(leads, len(self.classes_), rate) for leads in since]
        return max(thresholds)

    def _unknown(self) -> str | int:
        return "unknown" if isinstance(self.classes_[0], str) else -1

    def _similarities(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return unit_rows(read_table(self, X)) @ self.templates_.T

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """Return the cosine with each template; with two people, the second less the first."""
        scores = self._similarities(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Return each person's probability, given that the sample is of one of them.

        These are a softmax of the cosines, whose temperature is learnt at `fit`. One visit cannot
        show how people change, so with weak features they are still too sure of another state.
        """
        return softmax(self._similarities(X) / self.temperature_, axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the best-matching person, or "unknown" where ``false_accept_rate`` says so."""
        scores = self._similarities(X)
        if self.false_accept_rate is None:
            return self.classes_[scores.argmax(axis=1)]
        answers = np.array([*self.classes_.tolist(), self._unknown()])
        evidence = self._margins(scores)
        if evidence is None:
            evidence = scores.max(axis=1)
        known = (evidence > self._threshold()) & scores.any(axis=1)
        return answers[np.where(known, scores.argmax(axis=1), -1)]
