"""Matching samples with people's templates."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.preprocessing import normalize
from sklearn.utils.validation import check_is_fitted

from skeeg._data.targets import read_labels
from skeeg._utils import checks
from skeeg._utils.notices import warn
from skeeg.exceptions import StudyDesignWarning
from skeeg.pipelines._discriminant import class_means
from skeeg.pipelines._tables import learn_table, read_table, unit_rows

_TEMPERATURE = 0.05  # of cosines: sharp enough that averaged probabilities act like a soft vote
_FEWEST_PEOPLE = 3  # for any of them to stand for a stranger
_KEPT = 5  # samples of each newcomer


class TemplateMatcher(ClassifierMixin, BaseEstimator):
    """Gives each sample to the person whose mean direction is nearest to its own.

    A classifier of feature tables. Each template rests on one person's samples alone, so people
    can be added later. A row of zeros resembles nobody, and passes no threshold.

    Parameters
    ----------
    false_accept_rate : float, optional
        Makes `predict` answer ``"unknown"`` (or -1, where people are numbered) below a threshold
        that about this share of strangers' samples pass. It is set by letting each training
        person play the stranger, so a rate far below one over their number is a guess.
        `skeeg.evaluation.evaluate_identification` measures it on people never seen.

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

    false_accept_rate: float | None = None  # for matchers saved by 0.1.0, as are the next three
    _impostors: np.ndarray | None = None
    _newcomers: tuple[tuple[Any, np.ndarray], ...] = ()  # some samples of those enrolled since fit
    _visits: np.ndarray | None = None  # the length of the sum of each person's visits' directions

    def __init__(self, *, false_accept_rate: float | None = None) -> None:
        self.false_accept_rate = false_accept_rate

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Make one template for each person in y."""
        table, labels = learn_table(self, X, y)
        directions = normalize(table)
        self.classes_, member_of, means = class_means(directions, labels)
        self.templates_, self._visits, self._impostors = normalize(means), None, None
        if len(means) >= _FEWEST_PEOPLE:
            self._impostors = _impostor_scores(directions, member_of, means).astype(np.float32)
        self._newcomers = ()
        if self._threshold() >= 1:
            warn(
                f"With {len(means)} people, false_accept_rate={self.false_accept_rate:g} needs a "
                "threshold that no sample can pass, so everyone will be unknown. Fit on more "
                "people, or allow a higher rate.",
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
        later = [(own @ self.templates_.T)[:, self.classes_ != who] for who, own in self._newcomers]
        return [self._impostors, np.concatenate(later)]

    def _threshold(self) -> float:
        """The best cosine that a sample must exceed to be taken for anyone."""
        if self.false_accept_rate is None:
            return -np.inf
        if self._unknown() in self.classes_.tolist():
            raise ValueError(
                f"{self._unknown()!r} is the answer for strangers. Rename that person."
            )
        # Each further person enrolled is a further chance for a stranger.
        rejected = 1 - checks.fraction("false_accept_rate", self.false_accept_rate)
        bounds = []
        for scores in self._impostor_sets():
            best, n_others = scores.max(axis=1), scores.shape[1]
            level = rejected ** (n_others / len(self.classes_))
            # A few people seldom show the tail, least of all as they resemble each other in twos.
            tail = best.mean() + best.std() * stats.t.ppf(level, n_others / 2)
            bounds += [np.quantile(best, level, method="higher"), tail]
        return float(max(bounds))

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
        """Return a softmax of the cosines. It ranks people, but is not calibrated."""
        return softmax(self._similarities(X) / _TEMPERATURE, axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the best-matching person, or "unknown" where ``false_accept_rate`` says so."""
        scores = self._similarities(X)
        if self.false_accept_rate is None:
            return self.classes_[scores.argmax(axis=1)]
        answers = np.array([*self.classes_.tolist(), self._unknown()])
        known = (scores.max(axis=1) > self._threshold()) & scores.any(axis=1)
        return answers[np.where(known, scores.argmax(axis=1), -1)]


def _impostor_scores(
    directions: np.ndarray, member_of: np.ndarray, means: np.ndarray
) -> np.ndarray:
    """Each sample's cosines with the other people, (n_samples, n_people - 1).

    Features that are centred on the enrolled people set each of them against the others, as a
    stranger is not. So a person's own pull on the centre is taken back.
    """
    n_people = len(means)
    scores = np.empty((len(directions), n_people - 1))
    for person in range(n_people):
        shift = (means[person] - means.mean(axis=0)) / (n_people - 1)
        own, others = directions[member_of == person], np.delete(means, person, axis=0)
        scores[member_of == person] = normalize(own + shift) @ normalize(others + shift).T
    return scores[directions.any(axis=1)] if directions.any() else scores
