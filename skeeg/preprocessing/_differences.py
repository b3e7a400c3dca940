"""Whether cleaning treats the labels differently, and at which channels.

What looks like a fault may be the injury, so a user must hear of it by channel name.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import stats
from sklearn.base import clone

from skeeg._data.lazy import WHOLE_EPOCHS, Recording
from skeeg._signal.pathology import NOTABLE_SHARE, mark_shares, spoilt_epochs
from skeeg._utils.text import listing
from skeeg.preprocessing._cleaner import Cleaner
from skeeg.preprocessing._report import CleaningReport

_LEVEL = 0.005  # for each of four tests
_FEWEST_PEOPLE = 3
_NEARLY_ALL = 0.75  # a difference between shares of people that needs no test


class ChannelMarks(NamedTuple):
    """The shares of each sample's epochs, (n_samples, n_channels)."""

    removed: np.ndarray  # as loose, noisy or an artefact
    ambiguous: np.ndarray  # kept, although it may be a fault as well as pathology
    ch_names: list[str]  # the last column is no channel, but `WHOLE_EPOCHS`

    @classmethod
    def of_report(cls, report: CleaningReport) -> Self:
        shares = [
            np.column_stack([mark_shares(faults, signs), [spoilt_epochs(faults).mean(), 0]])
            for faults, signs in report._codes()
        ]
        removed, ambiguous = np.swapaxes(shares, 0, 1)
        return cls(removed, ambiguous, [*report.ch_names, WHOLE_EPOCHS])

    @classmethod
    def of(cls, cleaner: Cleaner, X: Any) -> Self:
        """What a clone of the cleaner does to X."""
        fitted = clone(cleaner).set_params(on_invalid="nan").fit(X)
        usual = all(
            np.array_equal(getattr(cleaner, name), getattr(Cleaner, name))
            for name in ("detect", "tolerance", "keep_focal")
        )
        samples = X if isinstance(X, list | tuple) else [None]
        at_load = [each._marks if isinstance(each, Recording) else None for each in samples]
        if not usual or None in at_load:
            return cls.of_report(fitted.report(X))
        # Loading has measured this, so no file is read for it.
        names = [*fitted.ch_names_, WHOLE_EPOCHS]
        known = [{name: shares for name, *shares in marks or ()} for marks in at_load]
        shares = np.array([[own.get(name, (0, 0)) for name in names] for own in known], float)
        return cls(shares[..., 0], shares[..., 1], names)

    def by_label(self, y: np.ndarray, groups: np.ndarray) -> str:
        """Sentences on the marks that go with the labels; empty if none does."""
        cells = np.column_stack([np.unique(each, return_inverse=True)[1] for each in (groups, y)])
        _, first, cell_of = np.unique(cells, axis=0, return_index=True, return_inverse=True)
        said = []
        for shares, words in ((self.removed, _REMOVED), (self.ambiguous, _AMBIGUOUS)):
            sums = np.zeros((len(first), shares.shape[1]))
            np.add.at(sums, cell_of.ravel(), shares)
            by_person = sums / np.bincount(cell_of.ravel())[:, None]
            if found := _commoner_in_a_label(by_person, y[first], self.ch_names):
                said.append(words.format(found))
        return " ".join(said)

    def of_person(self) -> str:
        """Sentences on the marks, if the samples are all one person's; empty if there are few."""
        said = []
        for shares, words in ((self.removed, _NOT_TESTED), (self.ambiguous, _IN_DOUBT)):
            own = shares.mean(axis=0)
            order = [at for at in np.argsort(-own, kind="stable") if own[at] >= NOTABLE_SHARE]
            if order:
                where = listing(f"{self.ch_names[at]} ({own[at]:.0%})" for at in order)
                said.append(words.format(where))
        return " ".join(said)


_REMOVED = (
    "What cleaning removes goes with the labels: {}. That may be faults of recording, but it may "
    "be pathology, which the result then misses. Look at those traces, and compare with a run "
    "whose Cleaner has detect=[]."
)
_AMBIGUOUS = (
    "Slow waves at one electrode, or a changed gain, go with the labels: {}. Cleaning keeps them "
    "because they may be pathology, but a faulty electrode or amplifier looks the same, and "
    "would raise the result. Look at those traces."
)
_NOT_TESTED = (
    "Cleaning removed these shares of the person's epochs, which were therefore not tested: {}. "
    "That may be a faulty electrode, or it may be pathology."
)
_IN_DOUBT = (
    "These shares of the person's epochs have slow waves at one electrode, or a changed gain: {}. "
    "They were kept because they may be pathology, but a faulty electrode looks the same."
)


def _commoner_in_a_label(shares: np.ndarray, labels: np.ndarray, ch_names: list[str]) -> str:
    """Where one label's people have more marks than the others, at one channel or over all."""
    shares = np.where(shares >= NOTABLE_SHARE, shares, 0)
    ranks = stats.rankdata(np.column_stack([shares.sum(axis=1), shares]), axis=0)
    ranks = (ranks - ranks.mean(axis=0)) / np.maximum(ranks.std(axis=0), 1e-9)
    marked = np.column_stack([shares.any(axis=1), shares > 0])
    names = np.unique(labels).tolist()
    limits = stats.norm.isf(_LEVEL / len(names) / np.r_[1, [len(ch_names)] * len(ch_names)])
    for label in names:
        own = labels == label
        if own.all():
            break
        z = ranks[own].sum(axis=0) / np.sqrt(own.sum() * np.sum(~own) / (len(own) - 1))
        excess = marked[own].mean(axis=0) - marked[~own].mean(axis=0)
        clear = ((z > limits) | (excess >= _NEARLY_ALL)) & (
            marked[own].sum(axis=0) >= _FEWEST_PEOPLE
        )
        if clear.any():
            order = np.argsort(-excess[1:], kind="stable")[: np.sum(excess[1:] > 0)]
            counts = (
                f"{ch_names[at]} ({marked[own, 1 + at].sum()} against {marked[~own, 1 + at].sum()})"
                for at in order
            )
            return (
                f"of the {own.sum()} people labelled {label!r} and the {np.sum(~own)} others, it "
                f"concerns {listing(counts)}"
            )
    return ""
