"""All the computing behind one person's page."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.pipeline import Pipeline

from skeeg._data.columns import Columns, Group
from skeeg._data.pooling import median
from skeeg._estimators.introspection import described_columns
from skeeg._estimators.union import SharedUnion
from skeeg.pipelines._blocks import focal_estimators
from skeeg.preprocessing import Cleaner
from skeeg.stats._corrections import permutation_pvalues
from skeeg.stats._deviations import ChannelView, describe, even_tails, left_out_scores
from skeeg.stats._norm import FEWEST_CONTROLS

WHOLE_HEAD = "the whole head"
LEVEL = 0.05


class Deviation(NamedTuple):
    group: Group
    channel: str
    z: float
    pvalue: float

    @property
    def what(self) -> str:
        return describe(self.group, higher=self.z > 0)

    def __str__(self) -> str:
        return f"{self.what} {'over' if self.channel == WHOLE_HEAD else 'at'} {self.channel}"


@dataclass(frozen=True)
class Assessment:
    """One person's z-scores, whose last column is the whole head."""

    groups: list[Group]
    ch_names: list[str]
    z: np.ndarray  # (n_groups, n_channels + 1)
    pvalues: np.ndarray  # the same, corrected for all of them
    control_peaks: np.ndarray  # each control's largest |z| against everyone else
    cleaner: Cleaner  # fitted

    def ranked(self) -> list[Deviation]:
        """Every deviation that has a value, the largest first."""
        places = [*self.ch_names, WHOLE_HEAD]
        found = [
            Deviation(self.groups[g], places[c], float(self.z[g, c]), float(self.pvalues[g, c]))
            for g, c in np.argwhere(~np.isnan(self.z))
        ]
        return sorted(found, key=lambda each: -abs(each.z))


def measure(X: list[Any], **options: Any) -> tuple[np.ndarray, list[Columns], Cleaner]:
    """Clean the recordings, and take the features of the ready pipelines' focal blocks."""
    cleaner = Cleaner(
        whole=True, on_invalid="nan", sfreq=options["sfreq"], ch_names=options["ch_names"]
    )
    union = SharedUnion(list(focal_estimators(**options).items()))
    values = Pipeline([("clean", cleaner), ("features", union)]).fit_transform(X)
    return np.asarray(values), described_columns(union), cleaner


def assess(
    values: np.ndarray, design: np.ndarray, parts: list[Columns], cleaner: Cleaner
) -> Assessment:
    """Set the first row against the others, and each of those against the rest in the same way."""
    if np.isnan(values[0]).all():
        raise ValueError(
            "Cleaning leaves nothing of the person's recording. skeeg.preprocessing.signal_quality "
            "says what is wrong with it."
        )
    # Whoever is also among the controls must not be their own norm.
    same = np.isclose(values, values[0], rtol=1e-9, equal_nan=True).all(axis=1)
    kept = np.r_[0, np.flatnonzero(~same & ~np.isnan(values).all(axis=1))]
    values, design, people = values[kept], design[kept], np.arange(len(kept))
    if len(kept) - 1 < FEWEST_CONTROLS + np.linalg.matrix_rank(design) - 1:
        raise ValueError(
            f"Only {len(kept) - 1} controls are usable, but a norm needs {FEWEST_CONTROLS}, and "
            "one more for each term of the covariates. Add controls."
        )
    view = ChannelView(parts, focal=True)
    # Muscle and blinks skew these features, and the controls' peaks soar if that is doubted.
    z = left_out_scores(values, design, people, parts, view, skewed=True).reshape(
        len(kept), len(view.groups), -1
    )

    # The focal view plays down a change of all channels, so the spectrum of the head is added.
    power = values[:, : len(parts[0])].reshape(len(kept), len(parts[0].groups), -1)
    head = np.full((*z.shape[:2], 1), np.nan)
    head[:, : power.shape[1], 0] = left_out_scores(
        median(power, -1), design, people, [], skewed=True
    )
    z = np.concatenate([z, head], axis=-1)
    if np.isnan(z[0]).all():
        raise ValueError(
            "The controls cannot predict this person: none shares the person's category of a "
            "covariate, or the person's channels. Use fewer covariates."
        )

    places = Columns(view.groups, np.arange(z.shape[-1])[:, None], [*view.ch_names, WHOLE_HEAD])
    flat = even_tails(z.reshape(len(z), -1), [places], quantile=0.9)
    z = flat.reshape(z.shape)
    _, pvalues = permutation_pvalues(flat[0], [flat[1:]], "max", None, extrapolate=True)
    peaks = np.abs(np.nan_to_num(flat[1:, ~np.isnan(flat[0])])).max(axis=1)
    return Assessment(view.groups, view.ch_names, z[0], pvalues.reshape(z[0].shape), peaks, cleaner)


def signals_of(recording: Any, cleaner: Cleaner) -> np.ndarray:
    """The recording's epochs on the cleaner's channels, with nothing removed."""
    [stack] = cleaner._align([recording])
    epochs = stack.load()[0].astype(float)
    return epochs if stack.picks is None else epochs[:, stack.picks]
