"""Who is this, and is this who they claim to be?"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import roc_curve

from skeeg._core import checks
from skeeg._core.cache import digest
from skeeg._core.lazy import Recording
from skeeg.evaluation._common import class_scores, labels_for, pool, stacks_of
from skeeg.evaluation._fold import Fold
from skeeg.evaluation._intervals import Estimate, resample_people
from skeeg.evaluation._running import run_folds

_MAX_THRESHOLDS = 2000


@dataclass(frozen=True, repr=False)
class IdentificationResult:
    """How well each probe matches each enrolled person. Print it for a summary.

    Probes of people who were never enrolled count as impostors in `det` and `eer`, and are left
    out of `rank` and `cmc`.

    Attributes
    ----------
    subjects : ndarray of shape (n_people,)
        The enrolled people.
    y : ndarray of shape (n_probes,)
        Who each probe really is.
    scores : ndarray of shape (n_probes, n_people)
        Higher for a better match.
    """

    subjects: np.ndarray
    y: np.ndarray
    scores: np.ndarray

    def per_recording(self, recordings: Any = None) -> "IdentificationResult":
        """Average the scores over each recording's probes.

        ``recordings`` names each probe's recording, visit or file. By default a person has one.
        """
        parts = (
            [self.y]
            if recordings is None
            else [self.y, labels_for(self.y, recordings, "recordings")]
        )
        codes = np.column_stack([np.unique(part, return_inverse=True)[1] for part in parts])
        _, first, member_of = np.unique(codes, axis=0, return_index=True, return_inverse=True)
        return IdentificationResult(
            self.subjects, self.y[first], pool(self.scores, member_of.ravel())
        )

    def rank(self, k: int = 1) -> Estimate:
        """Return the share of probes whose person is among the best k. Ties count as misses."""
        ranks, y = self._ranks()
        _, person = np.unique(y, return_inverse=True)
        hits = np.bincount(person, ranks <= checks.integer("k", k, 1))
        probes = np.bincount(person)
        return resample_people(lambda n: (n @ hits) / (n @ probes), np.zeros(len(probes)))

    @property
    def cmc(self) -> np.ndarray:
        """The cumulative match curve: `rank` at k = 1, 2, ..., n_people."""
        ranks, _ = self._ranks()
        return np.cumsum(np.bincount(ranks, minlength=len(self.subjects) + 1)[1:]) / len(ranks)

    @property
    def det(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """False-accept rates, false-reject rates, and the falling thresholds that give them."""
        accepted, found, thresholds = roc_curve(self._genuine().ravel(), self.scores.ravel())
        return accepted, 1 - found, thresholds

    @property
    def eer(self) -> Estimate:
        """The equal error rate, where false accepts and false rejects are as frequent."""
        genuine, thresholds = self._genuine(), self.det[2][::-1]
        if len(thresholds) > _MAX_THRESHOLDS:  # bounds the resampling, at a negligible error
            thresholds = thresholds[
                np.linspace(0, len(thresholds) - 1, _MAX_THRESHOLDS).astype(int)
            ]

        def passing(mask: np.ndarray) -> np.ndarray:
            """For each person who is probed, the scores at or above each threshold."""
            each = (np.sort(self.scores[mask & (self.y == p)[:, None]]) for p in np.unique(self.y))
            return np.array([len(s) - np.searchsorted(s, np.r_[-np.inf, thresholds]) for s in each])

        true, false = passing(genuine), passing(~genuine)

        def crossing(n: np.ndarray) -> np.ndarray:
            found, accepted = ((n @ c) / (n @ c[:, :1]) for c in (true, false))
            return np.array(
                [np.interp(0, 1 - f - a, a) for f, a in zip(found, accepted, strict=True)]
            )

        return resample_people(crossing, true[:, 0] > 0)

    def _genuine(self) -> np.ndarray:
        return self.y[:, None] == self.subjects

    def _ranks(self) -> tuple[np.ndarray, np.ndarray]:
        genuine = self._genuine()
        enrolled = genuine.any(axis=1)
        ranks = np.sum(self.scores[enrolled] >= self.scores[genuine][:, None], axis=1)
        return ranks, self.y[enrolled]

    def __repr__(self) -> str:
        strangers = np.sum(~self._genuine().any(axis=1))
        return (
            f"{len(self.y)} probes against {len(self.subjects)} people"
            + (f"; {strangers} probes are of people not enrolled\n" if strangers else "\n")
            + f"  rank-1            {self.rank()}  (chance {1 / len(self.subjects):.2f})\n"
            f"  equal error rate  {self.eer}  (chance 0.50)"
        )


def evaluate_identification(
    model: Any, X_enrol: Any, y_enrol: Any, X_probe: Any, y_probe: Any
) -> IdentificationResult:
    """Enrol people on one condition or visit, and look for them in another.

    Parameters
    ----------
    model : classifier
        A clone is fitted. Its scores are ``decision_function``, or else ``predict_proba``.
    X_enrol, X_probe : samples
        Epochs, recordings or features. An epoch that is in both is refused.
    y_enrol, y_probe : array of shape (n_samples,)
        Each sample's person.

    Examples
    --------
    >>> from skeeg import CorrelationVectors
    >>> from skeeg.datasets import make_cohort
    >>> from skeeg.pipelines import TemplateMatcher
    >>> from sklearn.pipeline import make_pipeline
    >>> cohort = make_cohort(n_controls=5, n_patients=0, individuality=0.4, random_state=0)
    >>> model = make_pipeline(CorrelationVectors(), TemplateMatcher())
    >>> people = cohort.subjects
    >>> evaluate_identification(model, cohort.rest, people, cohort.task, people).rank(1).value
    1.0
    """
    enrolled, probed = (
        labels_for(X_enrol, y_enrol, "y_enrol"),
        labels_for(X_probe, y_probe, "y_probe"),
    )
    people = set(enrolled.tolist())
    if len(people) < 2 or people.isdisjoint(probed.tolist()):
        raise ValueError(
            f"Identification needs 2 or more enrolled people and probes of some of them, but "
            f"y_enrol has {np.unique(enrolled).tolist()[:5]} and y_probe "
            f"{np.unique(probed).tolist()[:5]}. Both must name people, in the same way."
        )
    if not set(_epoch_marks(X_enrol)).isdisjoint(_epoch_marks(X_probe)):
        raise ValueError(
            "The same signals are in both X_enrol and X_probe, which leaks the answer. "
            "Enrol on one condition or visit, and probe on another."
        )
    fold = Fold(model, enrolled, np.arange(len(enrolled)), np.arange(len(probed)), _matches)
    [(subjects, scores)] = run_folds([fold], X_enrol, X_test=X_probe)
    return IdentificationResult(subjects, probed, scores)


def _matches(model: Any, X: Any) -> tuple[np.ndarray, np.ndarray]:
    scores = class_scores(model, X, ("decision_function", "predict_proba"))
    return np.asarray(model.classes_), scores


def _epoch_marks(X: Any) -> Iterator[object]:
    """Things that two samples have in common only if they share signal."""
    for stack in stacks_of(X):
        if isinstance(stack.data, Recording):  # tenths of a second of a file, however it is read
            source, duration = stack.data.source, stack.data.n_times / stack.data.sfreq
            path = Path(str(source)).resolve()
            for epoch in stack.epochs or range(stack.data.n_epochs):
                start = source.onsets[epoch]
                tenths = range(math.ceil(10 * start), math.floor(10 * (start + duration)))
                yield from ((path, tenth) for tenth in tenths)
        else:
            varying = (e for sample in stack.data for e in sample if (e[:, 1:] > e[:, :1]).any())
            yield from (digest(epoch[None]) for epoch in varying)
