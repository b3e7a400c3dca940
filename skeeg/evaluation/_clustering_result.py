"""The result of `evaluate_clustering`."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from skeeg._utils.text import NotebookView
from skeeg.evaluation._result import frame

if TYPE_CHECKING:
    import pandas as pd

_FOLLOWS = 0.5


@dataclass(frozen=True, repr=False, kw_only=True)
class ClusteringResult(NotebookView):
    """Whether there are clusters, how firm they are, and what they follow. Print it.

    A score is NaN where the labels that it needs were not given, or where it has no meaning.

    Attributes
    ----------
    labels : ndarray of shape (n_samples,)
        The model's cluster for each sample.
    silhouette, expected_silhouette, needed_silhouette : float
        The silhouette of the clearest division of the features, what one Gaussian cloud with their
        covariance gives, and what it takes to count as clusters. See `has_clusters`.
    stabilities : ndarray of shape (n_resamples,)
        Each resample's adjusted Rand index with `labels`. Empty if the model finds one cluster.
    same_people : list of tuple
        Pairs of IDs in ``groups`` that may be one person.
    y, groups, conditions : ndarray of shape (n_samples,) or None
        As given.
    """

    labels: np.ndarray
    silhouette: float
    expected_silhouette: float
    needed_silhouette: float
    stabilities: np.ndarray
    same_people: list[tuple[Any, Any]]
    y: np.ndarray | None
    groups: np.ndarray | None
    conditions: np.ndarray | None

    @property
    def n_clusters(self) -> int:
        """How many clusters the model found, not counting samples that it calls noise."""
        return len(np.unique(self.labels[self.labels >= 0]))

    @property
    def has_clusters(self) -> bool:
        """Whether the features fall into groups at all, whatever the model made of them."""
        return self.silhouette > self.needed_silhouette

    @property
    def stability(self) -> float:
        """The mean of `stabilities`. Even slices of one long cloud can be stable."""
        return float(self.stabilities.mean()) if len(self.stabilities) else np.nan

    @property
    def across_conditions(self) -> float:
        """How often a person keeps their cluster in another condition: 1 always, 0 as by chance."""
        if self.groups is None or self.conditions is None:
            return np.nan
        person, condition, cluster = (
            each[:, None] == each
            for each in (self.groups, self.conditions, with_noise_apart(self.labels))
        )
        own, others = cluster[person & ~condition], cluster[~person & ~condition]
        if not len(own) or others.all():
            return np.nan
        return float((own.mean() - others.mean()) / (1 - others.mean()))

    @property
    def agreement(self) -> float:
        """The adjusted Rand index with y: 1 for the same groups, 0 for chance."""
        return self._agreement(self.y)

    @property
    def person_agreement(self) -> float:
        """The adjusted Rand index with the people, if any has several samples."""
        return self._agreement(self.groups)

    @property
    def condition_agreement(self) -> float:
        """The adjusted Rand index with the conditions."""
        return self._agreement(self.conditions)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each sample, with its ``cluster`` and the labels that were given."""
        known = {"subject": self.groups, "condition": self.conditions, "y": self.y}
        given = {name: labels for name, labels in known.items() if labels is not None}
        return frame(given | {"cluster": self.labels})

    def _agreement(self, known: np.ndarray | None) -> float:
        if known is None or len(np.unique(known)) in (1, len(known)):
            return np.nan
        codes = np.unique(known, return_inverse=True)[1]
        return float(adjusted_rand_score(codes, with_noise_apart(self.labels)))

    def __repr__(self) -> str:
        scores = {
            "stability under resampling": self.stability,
            "stability across conditions": self.across_conditions,
            "agreement with y": self.agreement,
            "agreement with the people": self.person_agreement,
            "agreement with the conditions": self.condition_agreement,
        }
        rows = [f"  {name:30}{value:5.2f}" for name, value in scores.items() if not np.isnan(value)]
        heading = f"{len(self.labels)} samples in {self.n_clusters} cluster"
        heading += "s" * (self.n_clusters != 1) + " (scores: 1 is perfect, 0 chance)" * bool(rows)
        verdict = (
            f"The data hold {'' if self.has_clusters else 'no '}clusters: the clearest division "
            f"has a silhouette of {self.silhouette:.2f}, where one cloud gives "
            f"{self.expected_silhouette:.2f} and clusters need {self.needed_silhouette:.2f}."
        )
        if not self.has_clusters and self.n_clusters > 1:
            verdict += " The model's clusters may be mere slices of one cloud, however stable."
        if self.condition_agreement > _FOLLOWS:
            verdict += " The clusters follow the conditions."
        if self.same_people:
            verdict += f" These IDs may be one person: {listed(self.same_people)}."
        return "\n".join([heading, *rows, textwrap.fill(verdict, 90, break_on_hyphens=False)])


def with_noise_apart(labels: np.ndarray) -> np.ndarray:
    """Samples that a model such as DBSCAN labels -1 have nothing in common."""
    return np.where(labels < 0, -1 - np.arange(len(labels)), labels)


def listed(pairs: list[tuple[Any, Any]]) -> str:
    text = "; ".join(f"{first!r} and {second!r}" for first, second in pairs[:5])
    return text + (f"; and {len(pairs) - 5} more pairs" if len(pairs) > 5 else "")
