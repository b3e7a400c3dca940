"""Deviations from a norm, by feature or gathered by channel so that a focal change stands out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from skeeg._data.columns import Columns, Group
from skeeg._data.pooling import median
from skeeg.stats._models import normal_scores
from skeeg.stats._norm import Norm

ALL_BANDS = "broadband"
# Of the change that all channels share, this much is taken for the person's own level. The rest
# stays, because a lesion reaches every channel through its field and the reference.
_SHARED = 0.5
_WORDS = {
    "power": "relative power",
    "trimmed_power": "steady relative power",
    "trimmed_log_r": "coupling",
}
_MOST_FITS = 30  # with more people, several are left out at a time
_FEWEST_VALUES = 30  # for a sample's deviations to show their own spread
_MEDIAN_SIZE = 0.6745  # of a standard normal value


@dataclass(frozen=True)
class ChannelView:
    """Turns the columns of some estimators into a value for each group and channel."""

    parts: list[Columns]
    focal: bool

    @cached_property
    def ch_names(self) -> list[str]:
        used = (part.ch_names[at] for part in self.parts for at in np.unique(part.members))
        return list(dict.fromkeys(used))

    @cached_property
    def groups(self) -> list[Group]:
        own = [group for part in self.parts for group in part.groups]
        return own + [own[bands[0]]._replace(band=ALL_BANDS) for bands in self._spectra]

    @cached_property
    def _spectra(self) -> list[list[int]]:
        """The groups that are one measure in several bands."""
        alike: dict[tuple[int, Group], list[int]] = {}
        own = [(k, group) for k, part in enumerate(self.parts) for group in part.groups]
        for at, (number, group) in enumerate(own):
            alike.setdefault((number, group._replace(band=None)), []).append(at)
        return [bands for bands in alike.values() if len(bands) > 1 and self.focal]

    @cached_property
    def _incidences(self) -> list[np.ndarray]:
        """For each part, which of its members (rows) belong to each channel (columns)."""
        names = np.array(self.ch_names)
        return [
            1.0 * (np.array(part.ch_names)[part.members][..., None] == names).any(axis=1)
            for part in self.parts
        ]

    def columns(self) -> Columns:
        return Columns(self.groups, np.arange(len(self.ch_names))[:, None], self.ch_names)

    def table(self, values: np.ndarray, typical: np.ndarray) -> np.ndarray:
        """(n_samples, n_groups, n_channels), measured from the ``typical`` features."""
        tables, start = [], 0
        for part, incidence in zip(self.parts, self._incidences, strict=True):
            own, start = slice(start, start + len(part)), start + len(part)
            usual = typical[own].reshape(len(part.groups), -1)
            change = values[:, own].reshape(len(values), *usual.shape) - usual
            known = ~np.isnan(change)
            # A pair counts by its usual coupling, so stronger is positive whatever the sign.
            weights = np.nan_to_num(usual) if part.members.shape[1] == 2 else np.ones(usual.shape)
            total = np.where(known, change * weights, 0) @ incidence
            scale = weights**2 @ incidence
            tables.append(total / np.where((known @ incidence > 0) & (scale > 0), scale, np.nan))
        table = np.concatenate(tables, axis=1)
        return self._focal(table) if self.focal else table

    def _focal(self, table: np.ndarray) -> np.ndarray:
        """Take out what the whole head shares, and then each channel's level over the bands."""
        table -= _SHARED * median(table, -1)[..., None]
        levels = []
        for bands in self._spectra:
            known = np.sum(~np.isnan(table[:, bands]), axis=1, keepdims=True)
            level = np.nansum(table[:, bands], axis=1, keepdims=True) / np.where(
                known, known, np.nan
            )
            table[:, bands] -= level
            levels.append(level - median(level, -1)[..., None])
        return np.concatenate([table, *levels], axis=1)


@dataclass(frozen=True)
class Deviations:
    """Scores samples against some controls: by feature, or by channel if there is a view."""

    view: ChannelView | None
    typical: np.ndarray
    norm: Norm

    @classmethod
    def learn(
        cls,
        values: np.ndarray,
        design: np.ndarray,
        people: np.ndarray,
        parts: list[Columns],
        view: ChannelView | None = None,
        *,
        skewed: bool = False,
    ) -> "Deviations":
        """``parts`` describes the columns of ``values``, and is empty if nothing is known."""
        typical = median(values)
        if view is not None:
            values = view.table(values, typical).reshape(len(values), -1)
            parts = [view.columns()]
        sizes = _sizes(parts, values.shape[1])
        kinds = np.arange(len(sizes)).repeat(sizes)
        return cls(view, typical, Norm.robust(values, design, people, kinds, skewed=skewed))

    def scores(self, values: np.ndarray, design: np.ndarray) -> np.ndarray:
        """z-scores (n_samples, n_features), or (n_samples, n_groups * n_channels)."""
        if self.view is not None:
            values = self.view.table(values, self.typical).reshape(len(values), -1)
        t = self.norm.statistics(values, design)
        if self.view is not None and self.view.focal and t.shape[1] >= _FEWEST_VALUES:
            # A short or noisy recording departs from the norm everywhere, which is no focal sign.
            spread = median(np.abs(t), 1)[:, None] / _MEDIAN_SIZE
            t /= np.where(spread > 0, spread, 1)
        return normal_scores(t, 1, self.norm.dof)


def _sizes(parts: list[Columns], n_features: int) -> list[int]:
    """The number of features in each run of one measure and band."""
    return [len(part.members) for part in parts for _ in part.groups] or [n_features]


def even_tails(scores: np.ndarray, parts: list[Columns], quantile: float = 0.85) -> np.ndarray:
    """Everyone's scores, scaled so that a large one is about as rare in each measure and band.

    Muscle and blinks give some bands far heavier tails than others, and those would own every
    maximum. Each person counts alike here, so a test by rank stays exact. The bands are made to
    agree in the given ``quantile`` of people's peaks.
    """
    sizes = np.array(_sizes(parts, scores.shape[1]))
    peaks = np.maximum.reduceat(np.abs(np.nan_to_num(scores)), np.cumsum(sizes) - sizes, axis=1)
    tails = np.maximum(np.quantile(peaks, quantile, axis=0), 1)
    return scores * np.repeat(np.median(tails) / tails, sizes)


def highest(z: np.ndarray) -> np.ndarray:
    """The largest z-score on the last axis, raised for those that are missing.

    The largest of fewer values is smaller. So it is replaced by the one that would be as unlikely
    among all of them.
    """
    largest, present = np.fmax.reduce(z, axis=-1), np.mean(~np.isnan(z), axis=-1)
    as_unlikely = special.ndtri_exp(special.log_ndtr(largest) * present)
    return np.where((present < 1) & np.isfinite(as_unlikely), as_unlikely, largest)


def left_out_scores(
    values: np.ndarray,
    design: np.ndarray,
    people: np.ndarray,
    parts: list[Columns],
    view: ChannelView | None = None,
    *,
    skewed: bool = False,
) -> np.ndarray:
    """Each sample's z-scores against a norm that is learnt anew without that person.

    People are numbered from 0, and person 0 is always left out alone.
    """
    fit_of = np.where(people == 0, 0, 1 + (people - 1) % (_MOST_FITS - 1))
    found = []
    for fit in np.unique(fit_of):
        own = fit_of == fit
        others = own if own.all() else ~own  # one person alone makes a norm that gives NaN
        deviations = Deviations.learn(
            values[others], design[others], people[others], parts, view, skewed=skewed
        )
        found.append(deviations.scores(values[own], design[own]))
    return np.concatenate(found)[np.argsort(np.argsort(fit_of, kind="stable"))]


def describe(group: Group, *, higher: bool) -> str:
    """A deviation in words, such as "more power at 2-4 Hz"."""
    return f"{'more' if higher else 'less'} {quantity(group)}"


def quantity(group: Group) -> str:
    """What a group of columns measures, in words."""
    words = _WORDS.get(group.measure, group.measure.replace("_", " "))
    if group.band is None:
        return words
    if group.band == ALL_BANDS:
        return f"{words} over all bands"
    if group.band.endswith("Hz"):
        return f"{words} at {group.band.removesuffix('Hz')} Hz"
    return f"{words} in {group.band}"
