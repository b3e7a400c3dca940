"""The results of telling groups or conditions apart."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import permutations
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from skeeg._utils.text import as_html
from skeeg.evaluation._intervals import Estimate, Score, Share, Weighted, pooled_share
from skeeg.evaluation._result import CrossValidated, frame
from skeeg.evaluation._sites import pair_weights, site_strata

if TYPE_CHECKING:
    import pandas as pd

# How far cross-validation raises the variance of each score. It does so most at chance, where two
# people who happen to be alike each help or mislead the model that scores the other.
_RECALL_INFLATION = 1.1
_ACCURACY_INFLATION = 1.7
_AUC_INFLATION = 2.0
_FEW_PEOPLE = 4  # a model trained on a handful of people can come out the wrong way round


@dataclass(frozen=True, repr=False)
class ClassificationResult(CrossValidated):
    """Each person's out-of-fold prediction, and the scores over people. Print it for a summary.

    There is a row for each person, or for each of a person's labels if they have several.

    Attributes
    ----------
    subjects, y, predicted : ndarray of shape (n_rows,)
        The people, their labels and their predicted labels. A prediction follows from `scores`,
        unless the model has a decision threshold of its own. Then it is what the model predicts
        for most of the row's samples.
    scores : ndarray of shape (n_rows,) or (n_rows, n_classes)
        Means over the row's samples. With two labels, the evidence for `positive`: the difference
        of the two probabilities, or else the decision function; above 0 predicts `positive`. With
        more, the probability or decision function of each of `classes`.
    positive : label or None
        The patients' label. With three or more labels it is None unless it was given.
    best_params : list of dict
        What the inner search chose in each outer fold; empty without ``param_grid``.
    repeats : tuple of ClassificationResult
        Each repeat's own result; empty if there was one pass. With repeats, `scores` is their mean
        and `predicted` follows from it, while `auc` and the like are means of the repeats' values.
    sites : ndarray of shape (n_rows,) or None
        The site that was left out to test each row. `auc` and `balanced_accuracy` then compare
        people within their site, and `by_site` has each site's own result.
    positive_guessed : bool
        Whether `positive` was taken by convention, as 1 is beside 0.
    search_results : dict or None
        With ``param_grid``: each setting's score within each outer fold's training set, under the
        keys of scikit-learn's ``cv_results_``. `skeeg.viz.plot_search` draws it.
    """

    subjects: np.ndarray
    y: np.ndarray
    predicted: np.ndarray
    scores: np.ndarray
    positive: Any
    best_params: list[dict[str, Any]]
    repeats: tuple[Self, ...] = ()
    sites: np.ndarray | None = None
    positive_guessed: bool = False
    search_results: dict[str, Any] | None = None

    @property
    def classes(self) -> np.ndarray:
        """The labels, sorted."""
        return np.unique(self.y)

    @property
    def sensitivity(self) -> Estimate:
        """The share of patients found."""
        return self._of_patients("sensitivity")

    @property
    def specificity(self) -> Estimate:
        """The share of the others who are not taken for patients."""
        return self._of_patients("specificity")

    @property
    def balanced_accuracy(self) -> Estimate:
        """The mean of the labels' `recall`; with two, of sensitivity and specificity."""
        return self._estimate("balanced_accuracy")

    @property
    def auc(self) -> Estimate:
        """The chance that a patient scores above a control.

        With more than two labels, the mean over labels of each one's AUC against the rest.
        """
        return self._estimate("auc")

    @property
    def confusion(self) -> np.ndarray:
        """How many of each of `classes` (rows) are predicted as each (columns)."""
        if self.repeats:
            return np.mean([repeat.confusion for repeat in self.repeats], axis=0)
        true, predicted = (labels[:, None] == self.classes for labels in (self.y, self.predicted))
        return true.T.astype(int) @ predicted

    def recall(self, label: Any) -> Estimate:
        """Return the share of people with this label who are given it."""
        labels = self.classes.tolist()
        if label not in labels:
            raise ValueError(f"{label!r} is not a label. Choose from {labels}.")
        if len(labels) == 2:
            return self.sensitivity if label == self.positive else self.specificity
        return self._estimate(f"recall_{labels[labels.index(label)]}")

    def _of_patients(self, name: str) -> Estimate:
        if self.positive is None:
            raise ValueError(
                f"With the labels {self.classes.tolist()}, {name} needs to know the patients' "
                "label. Evaluate with positive=, or use recall(label)."
            )
        return self._estimate(name)

    def _contrasts(self) -> dict[Any, np.ndarray]:
        """The evidence for each label that is set against the rest."""
        if self.scores.ndim == 1:
            return {self.positive: self.scores}
        return dict(zip(self.classes.tolist(), self.scores.T, strict=True))

    def _own_scores(self) -> dict[str, Score]:
        person, n_people = self._person()
        members = {label: self.y == label for label in self.classes.tolist()}
        balanced = min(n_people, len(members) ** 2 / sum(1 / m.sum() for m in members.values()))

        def share(among: np.ndarray, right: np.ndarray) -> Share:
            return pooled_share(right, among, person, _RECALL_INFLATION)

        recalls = {label: share(own, self.predicted == label) for label, own in members.items()}

        def accuracy(weights: np.ndarray) -> np.ndarray:
            return np.mean([recall.of(weights) for recall in recalls.values()], axis=0)

        def wins(values: np.ndarray, first: np.ndarray, second: np.ndarray) -> Weighted:
            pairs = pair_weights(first, second, stratum)
            return lambda weights: _auc(values, first, second, pairs, weights[:, person])

        def accuracy_within_sites(weights: np.ndarray) -> np.ndarray:
            # How much more often a label is given to its own people than to each other label's.
            gains = [
                2 * wins(1.0 * (self.predicted == k), members[k], members[other])(weights) - 1
                for k, other in permutations(members, 2)
            ]
            return (1 + (len(members) - 1) * np.mean(gains, axis=0)) / len(members)

        def auc(weights: np.ndarray) -> np.ndarray:
            each = [wins(s, members[k], ~members[k])(weights) for k, s in self._contrasts().items()]
            return np.mean(each, axis=0)

        stratum, main = site_strata(self.y, self.sites), accuracy
        if stratum.any():
            main = accuracy_within_sites
            fewest = min(pair_weights(m, ~m, stratum).sum() for m in members.values())
            balanced = min(balanced, len(members) ** 2 / (len(members) - 1) * fewest)
        scores = {
            "balanced_accuracy": Share(main, n_people, _ACCURACY_INFLATION, balanced, unseen=1),
            "auc": Share(auc, n_people, _AUC_INFLATION, balanced, unseen=1),
        }
        if self.positive is not None:
            scores["sensitivity"] = recalls[self.positive]
            scores["specificity"] = share(self.y != self.positive, self.predicted != self.positive)
        if len(members) > 2:
            scores |= {f"recall_{label}": recall for label, recall in recalls.items()}
        return {
            name: replace(score, unseen=score.unseen * (1 + _FEW_PEOPLE / score.n_effective))
            for name, score in scores.items()
        }

    def _at(self, rows: np.ndarray) -> Self:
        return replace(super()._at(rows), scores=self.scores[rows])

    def _site_line(self, rows: np.ndarray) -> str:
        counts = ", ".join(f"{np.sum(self.y[rows] == k)} with {k!r}" for k in self.classes.tolist())
        if self._is_scorable(rows):
            return f"AUC {self._at(rows).auc}  ({counts})"
        return f"{np.mean(self.predicted[rows] == self.y[rows]):.0%} labelled rightly  ({counts})"

    def _is_scorable(self, rows: np.ndarray) -> bool:
        return len(np.unique(self.y[rows])) == len(self.classes)

    def _predictions(self) -> dict[str, Any]:
        if self.scores.ndim == 1:
            return super()._predictions() | {"score": self.scores}
        return super()._predictions() | {f"score_{k}": s for k, s in self._contrasts().items()}

    def __repr__(self) -> str:
        labels, counts = (part.tolist() for part in np.unique(self.y, return_counts=True))
        titles = {
            "balanced_accuracy": ("balanced accuracy", f"chance {1 / len(labels):.2f}"),
            "auc": ("AUC", "each label against the rest" if len(labels) > 2 else ""),
        }
        rest = {name: (name.replace("_", " of ", 1), "") for name in self._scores()}
        titles |= {name: title for name, title in rest.items() if name not in titles}
        n_people = self._person()[1]
        if len(labels) == 2 and n_people == len(self.y):
            n_ill = np.sum(self.y == self.positive)
            heading = f"{n_ill} people labelled {self.positive!r} against {n_people - n_ill} others"
        else:
            sizes = ", ".join(f"{n} with {k!r}" for k, n in zip(labels, counts, strict=True))
            heading = f"{n_people} people: {sizes}"
            heading += "" if self.positive is None else f"; {self.positive!r} is positive"
        guess = (
            f"\nThe label {self.positive!r} was taken to be the patients' (positive) one. That is "
            "a guess: set positive= if it is wrong."
        )
        return self._summary(heading, titles) + (guess if self.positive_guessed else "")


def _auc(
    scores: np.ndarray, ill: np.ndarray, well: np.ndarray, pairs: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The share of ``pairs`` that the patient wins, for each set of the rows' weights."""
    wins = (scores[ill, None] > scores[well]) + (scores[ill, None] == scores[well]) / 2
    patients, others, pairs = weights[:, ill], weights[:, well], pairs / pairs.max()
    return np.vecdot(patients @ (wins * pairs), others) / np.vecdot(patients @ pairs, others)


class PermutationResult(NamedTuple):
    """The score over people, its values under shuffled labels, and its p-value.

    The score is balanced accuracy, or R² for a regressor.
    """

    score: float
    null: np.ndarray
    pvalue: float

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each shuffle, with its ``null`` score beside the observed one."""
        return frame({"null": self.null, "score": self.score, "pvalue": self.pvalue})

    def __repr__(self) -> str:
        return (
            f"score {self.score:.2f} against {np.mean(self.null):.2f} on average in "
            f"{len(self.null)} shuffles: p = {self.pvalue:.2g}"
        )

    def _repr_html_(self) -> str:
        return as_html(repr(self))
