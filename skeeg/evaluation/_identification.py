"""The result of asking who someone is, and whether they are who they claim to be."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.metrics import roc_curve

from skeeg._data.targets import labels_for
from skeeg._utils import checks
from skeeg.evaluation._common import pool
from skeeg.evaluation._intervals import Estimate, Score, Share, pooled_share
from skeeg.evaluation._open_set import OpenSetResult
from skeeg.evaluation._result import Scored

_MAX_THRESHOLDS = 2000
_INFLATION = 1.5  # two people who are alike are each taken for the other


@dataclass(frozen=True, repr=False)
class IdentificationResult(Scored):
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
    open_set : OpenSetResult or None
        With ``false_accept_rate=``: how people whom the model never saw are turned away.
    best_params : list of dict
        With ``param_grid=``: the setting that scored each fold of people.
    search_results : dict or None
        With ``param_grid=``: each setting's rank-1 in each fold, for `skeeg.viz.plot_search`.
    """

    subjects: np.ndarray
    y: np.ndarray
    scores: np.ndarray
    open_set: OpenSetResult | None = None
    best_params: Sequence[dict[str, Any]] = ()
    search_results: dict[str, Any] | None = None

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
        return self._rank(checks.integer("k", k, 1)).estimate()

    @property
    def cmc(self) -> np.ndarray:
        """The cumulative match curve: `rank` at k = 1, 2, ..., n_people."""
        ranks = self._ranks()[self._genuine().any(axis=1)]
        return np.cumsum(np.bincount(ranks, minlength=len(self.subjects) + 1)[1:]) / len(ranks)

    @property
    def det(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """False-accept rates, false-reject rates, and the falling thresholds that give them."""
        accepted, found, thresholds = roc_curve(self._genuine().ravel(), self.scores.ravel())
        return accepted, 1 - found, thresholds

    @property
    def eer(self) -> Estimate:
        """The equal error rate, where false accepts and false rejects are as frequent."""
        return self._eer().estimate()

    def _rank(self, k: int) -> Share:
        person = np.unique(self.y, return_inverse=True)[1]
        return pooled_share(self._ranks() <= k, self._genuine().any(axis=1), person, _INFLATION)

    def _eer(self) -> Share:
        genuine, thresholds = self._genuine(), self.det[2][::-1]
        if len(thresholds) > _MAX_THRESHOLDS:  # bounds the memory, at a negligible error
            thresholds = thresholds[
                np.linspace(0, len(thresholds) - 1, _MAX_THRESHOLDS).astype(int)
            ]

        def passing(mask: np.ndarray) -> np.ndarray:
            """For each person who is probed, the scores at or above each threshold."""
            each = (np.sort(self.scores[mask & (self.y == p)[:, None]]) for p in np.unique(self.y))
            return np.array([len(s) - np.searchsorted(s, np.r_[-np.inf, thresholds]) for s in each])

        true, false = passing(genuine), passing(~genuine)
        n_effective = self._rank(1).n_effective
        return Share(lambda w: _crossing(w, true, false), len(true), _INFLATION, n_effective)

    def _genuine(self) -> np.ndarray:
        return self.y[:, None] == self.subjects

    def _genuine_scores(self) -> np.ndarray:
        """Each probe's score for its own person; NaN if they are not enrolled."""
        genuine = self._genuine()
        own = self.scores[np.arange(len(self.y)), genuine.argmax(axis=1)]
        return np.where(genuine.any(axis=1), own, np.nan)

    def _ranks(self) -> np.ndarray:
        return np.sum(self.scores >= self._genuine_scores()[:, None], axis=1)

    def _scores(self) -> dict[str, Score]:
        return {"rank_1": self._rank(1), "eer": self._eer()}

    def _tested(self) -> tuple[np.ndarray, ...]:
        return self.subjects, np.unique(self.y)

    def _predictions(self) -> dict[str, Any]:
        enrolled = self._genuine().any(axis=1)
        return {
            "subject": self.y,
            "enrolled": enrolled,
            "best_match": self.subjects[self.scores.argmax(axis=1)],
            "score": self.scores.max(axis=1),
            "own_score": self._genuine_scores(),
            "rank": np.where(enrolled, self._ranks(), np.nan),
        }

    def __repr__(self) -> str:
        strangers = np.sum(~self._genuine().any(axis=1))
        return (
            f"{len(self.y)} probes against {len(self.subjects)} people"
            + (f"; {strangers} probes are of people not enrolled\n" if strangers else "\n")
            + f"  rank-1            {self.rank()}  (chance {1 / len(self.subjects):.2f})\n"
            f"  equal error rate  {self.eer}  (chance 0.50)"
            + ("" if self.open_set is None else f"\n{self.open_set}")
        )


def _crossing(weights: np.ndarray, true: np.ndarray, false: np.ndarray) -> np.ndarray:
    """The equal error rate for each row of weights, by bisection of the rising thresholds."""

    def rates(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found, accepted = (np.vecdot(weights, c.T[at]) / (weights @ c[:, 0]) for c in (true, false))
        return accepted, 1 - found - accepted  # and the excess of false rejects over them

    below, above = np.zeros(len(weights), dtype=int), np.full(len(weights), true.shape[1] - 1)
    while np.any(above - below > 1):
        middle = (below + above) // 2
        past = rates(middle)[1] > 0
        below, above = np.where(past, below, middle), np.where(past, middle, above)
    (start, short), (end, excess) = rates(below), rates(above)
    return start + (end - start) * short / (short - excess)
