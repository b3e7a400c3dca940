"""People and their labels: groups to permute, or conditions whose signs to flip."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, cast

import numpy as np

from skeeg._data.targets import default_reference
from skeeg._utils.batching import spans
from skeeg._utils.notices import warn
from skeeg.exceptions import StudyDesignWarning
from skeeg.stats._design import find_reference
from skeeg.stats._models import Between, Model, Rescaled, Untestable, Within
from skeeg.stats._tables import means_by, patterns


class Fit(NamedTuple):
    people: np.ndarray
    features: np.ndarray
    model: Model


@dataclass(frozen=True)
class Study:
    labels: list[Any]  # the reference first
    label_of: np.ndarray  # for each sample, as an index
    person_of: np.ndarray
    has: np.ndarray  # (n_people, n_labels)
    within: bool

    @classmethod
    def of(cls, y: np.ndarray, groups: np.ndarray, reference: Any) -> Self:
        sorted_labels, label_of = np.unique(y, return_inverse=True)
        people, person_of = np.unique(groups, return_inverse=True)
        labels = sorted_labels.tolist()
        if len(labels) < 2:
            raise ValueError(f"y has only the label {labels[0]!r}, and at least 2 are needed.")
        has = np.zeros((len(people), len(labels)), bool)
        has[person_of, label_of] = True
        if (sizes := has.sum(axis=0)).min() < 2:
            raise ValueError(
                f"Only one person has the label {labels[sizes.argmin()]!r}. y must name groups or "
                "conditions, not a quantity, and groups the person of each sample. To test one "
                "person, use compare_person."
            )
        several, complete = has.sum(axis=1) > 1, has.all(axis=1)
        if several.any() and (complete.sum() < 2 or 2 * several.sum() < len(people)):
            raise ValueError(
                f"People {people[several].tolist()[:10]} have more than one label, but only "
                f"{complete.sum()} of {len(people)} have all. To compare groups, give each person "
                "one label, and people of different groups different names. To compare within "
                "people, pass only those who have each label."
            )
        if several.any() and not complete.all():
            warn(
                f"{np.sum(~complete)} people lack one of the labels and are left out of the "
                f"comparison within people: {people[~complete].tolist()[:10]}.",
                StudyDesignWarning,
            )
        first = (
            default_reference(labels) if reference is None else find_reference(labels, reference)
        )
        order = np.argsort([label != first for label in labels], kind="stable")
        labels = [labels[k] for k in order]
        return cls(labels, order.argsort()[label_of], person_of, has[:, order], several.any())

    @property
    def group_of(self) -> np.ndarray:
        """Each person's label as an index, where each has one."""
        return self.has.argmax(axis=1)

    def by_person(self, values: np.ndarray) -> np.ndarray:
        """Means (n_people, n_columns), or within people (n_people, n_labels, n_columns)."""
        if not self.within:
            return means_by(values, self.person_of, len(self.has))
        cell_of = self.person_of * len(self.labels) + self.label_of
        return means_by(values, cell_of, self.has.size).reshape(*self.has.shape, values.shape[1])

    def known(self, values: np.ndarray) -> np.ndarray:
        return ~np.isnan(values.sum(axis=1) if self.within else values)

    def means(self, values: np.ndarray) -> np.ndarray:
        if not self.within:
            return means_by(values, self.group_of, len(self.labels))
        complete = np.concatenate(np.where(self.known(values)[:, None], values, np.nan))
        return means_by(complete, np.indices(self.has.shape)[1].ravel(), len(self.labels))

    def models(self, values: np.ndarray, covariates: np.ndarray) -> list[Fit]:
        """One for each set of features that the same people have, where those allow a test."""
        fits, reason, group_of = [], None, self.group_of
        for people, features in patterns(self.known(values)):
            own, nuisance = values[people][..., features], covariates[people]
            try:
                model = (
                    Within(own, nuisance)
                    if self.within
                    else Between(own, group_of[people], len(self.labels), nuisance)
                )
                fits.append(Fit(people, features, model))
            except Untestable as error:
                reason = error
        if not fits:
            raise ValueError(f"No feature can be tested: {reason}.")
        return fits

    def nulls(
        self,
        fits: list[Fit],
        n_features: int,
        stratum: np.ndarray,
        count: int,
        rng: np.random.Generator,
    ) -> tuple[list[Iterator[np.ndarray]], np.ndarray]:
        """Scores under each null hypothesis that a finding must be unlikely under.

        Also returns which features are skewed, so that their scores may have heavy tails.
        """
        n_people, skewed = len(self.has), np.zeros(n_features, dtype=bool)
        if self.within:
            draws = rng.choice(np.array([-1, 1], np.int8), (count, n_people))
            return [self._null(fits, n_features, draws)], skewed
        draws = np.tile(np.arange(n_people, dtype=np.int32), (count, 1))
        for each in np.unique(stratum):
            draws[:, stratum == each] = rng.permuted(draws[:, stratum == each], axis=1)
        rescaled = []
        for fit in fits:
            model = Rescaled(cast(Between, fit.model))
            skewed[fit.features] = model.skewed
            rescaled.append(fit._replace(model=model))
        return [self._null(each, n_features, draws) for each in (fits, rescaled)], skewed

    def _null(self, fits: list[Fit], n_features: int, draws: np.ndarray) -> Iterator[np.ndarray]:
        """Each draw is the same for all the features, which keeps their correlations."""
        count, n_people = draws.shape
        widest = max(len(fit.features) + n_people for fit in fits) * fits[0].model.design.shape[1]
        for part in spans(count, 8 * max(n_features, len(self.labels) * widest)):
            scores = np.full((len(draws[part]), n_features), np.nan)
            for people, features, model in fits:
                own = draws[part, people] if self.within else _among(draws[part], people)
                scores[:, features] = model.scores(own)
            yield scores

    def warn_if_small(self, n_permutations: int) -> None:
        sizes = self.has.sum(axis=0).tolist()
        if self.within:
            log_ways = (self.has.all(axis=1).sum() - 1) * math.log(2)
        else:  # groups of one size can change places without changing a two-sided statistic
            orders = (math.lgamma(n + 1) for n in (*sizes, *Counter(sizes).values()))
            log_ways = math.lgamma(sum(sizes) + 1) - sum(orders)
        if (least := max(math.exp(-log_ways), 1 / (n_permutations + 1))) > 0.05 + 1e-9:
            warn(
                f"With these people and n_permutations={n_permutations}, not even the largest "
                f"difference gets a p-value below about {least:.2g}. Use more of either.",
                StudyDesignWarning,
            )

    def title(self) -> str:
        sizes = self.has.sum(axis=0)
        named = [
            repr(label) if self.within else f"{label!r} ({size} people)"
            for label, size in zip(self.labels, sizes, strict=True)
        ]
        title = f"{named[1]} minus {named[0]}" if len(named) == 2 else ", ".join(named)
        return f"{title}, within {self.has.all(axis=1).sum()} people" if self.within else title


def _among(orders: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Permutations of some people, which agree with those of all wherever they can.

    Whoever is sent to an absent person's place goes on to where that person was sent.
    """
    place = np.full(orders.shape[1], -1)
    place[people] = np.arange(len(people))
    sent = orders[:, people]
    while (absent := place[sent] < 0).any():
        sent[absent] = orders[np.nonzero(absent)[0], sent[absent]]
    return place[sent]
