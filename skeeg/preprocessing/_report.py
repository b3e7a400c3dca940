"""What the cleaning of some samples comes to."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skeeg._signal.bad_channels import Fault
from skeeg._signal.pathology import AMBIGUOUS, Sign
from skeeg._utils.optional import require
from skeeg._utils.text import NotebookView
from skeeg.preprocessing._cleaning import Marks

_WORDS = np.array(["" if fault == Fault.NONE else fault.name.lower() for fault in Fault])
_SIGNS = np.array([sign.name.lower().replace("_", " ") if sign else "" for sign in Sign])
_NAMED = 6


@dataclass(frozen=True, repr=False, eq=False)
class CleaningReport(NotebookView):
    """What `Cleaner.report` returns. Printing it gives a summary.

    Attributes
    ----------
    faults : list of ndarray of shape (n_epochs, n_channels)
        For each sample: ``"loose"``, ``"noisy"``, ``"artefact"``, ``"flat"`` (which covers
        non-finite and marked bad), ``"incomplete"`` for what ``whole=True`` adds,
        ``"unreferenced"`` where the reference cannot be formed, or ``""`` where the signal is kept.
    held : ndarray of shape (n_samples,)
        The share of each single epoch that is held flat, because of a burst.
    ch_names : list of str
        The channels.
    reference : str, tuple of str or None
        The reference that is applied.
    signs : list of ndarray of shape (n_epochs, n_channels)
        For each sample, what is kept although it stands out: ``"slow waves"``, ``"sharp waves"``,
        ``"slow waves without a field"``, ``"changed gain"``, or ``""``. The last two may be a
        fault as well as pathology.
    """

    faults: list[np.ndarray]
    held: np.ndarray
    ch_names: list[str]
    reference: str | tuple[str, ...] | None
    signs: list[np.ndarray]

    def __setstate__(self, state: dict[str, Any]) -> None:
        none_kept = [np.full(each.shape, "") for each in state["faults"]]  # by 0.2.0
        vars(self).update({"signs": none_kept} | state)

    @classmethod
    def _of(cls, marks: list[Marks], ch_names: list[str], reference: Any) -> Self:
        held = np.array([each.held.mean() for each in marks])
        faults = [_WORDS[each.faults] for each in marks]
        return cls(faults, held, list(ch_names), reference, [_SIGNS[each.signs] for each in marks])

    def _codes(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each sample's `Fault` and `Sign` numbers."""
        return [
            ((faults[..., None] == _WORDS).argmax(-1), (signs[..., None] == _SIGNS).argmax(-1))
            for faults, signs in zip(self.faults, self.signs, strict=True)
        ]

    @property
    def left_out(self) -> np.ndarray:
        """The share of each sample that is left out."""
        return 1 - np.array([np.mean(each == "") for each in self.faults]) * (1 - self.held)

    def to_frame(self) -> Any:
        """Return a ``pandas.DataFrame`` with a row for each marked sample, epoch and channel."""
        rows = [
            (sample, epoch, self.ch_names[channel], each[epoch, channel])
            for sample, each in enumerate(self.faults)
            for epoch, channel in np.argwhere(each != "").tolist()
        ]
        columns = ["sample", "epoch", "channel", "fault"]
        return require("pandas", "io").DataFrame(rows, columns=columns)

    def __repr__(self) -> str:
        faults = np.concatenate(self.faults)
        reference = " and ".join(np.ravel(self.reference or "unchanged"))
        lines = [
            f"Cleaning of {len(self.faults)} samples leaves out {self.left_out.mean():.1%} of "
            f"the data. Reference: {reference}."
        ]
        whole = np.all(faults != "", axis=1)
        if whole.any():
            lines.append(f"- whole epochs: {whole.sum()} of {len(whole)}")
        if self.held.any():
            lines.append(f"- bursts held flat: in {np.count_nonzero(self.held)} epochs")
        for word in _WORDS[1:]:
            if where := self._where(faults[~whole] == word):
                lines.append(f"- {word}: {where}")
        for sign in list(Sign)[1:]:
            if where := self._where(np.concatenate(self.signs) == _SIGNS[sign]):
                doubt = "pathology or a fault" if sign in AMBIGUOUS else "the brain's"
                lines.append(f"- kept, as it may be {doubt}: {_SIGNS[sign]} at {where}")
        return "\n".join(lines)

    def _where(self, marked: np.ndarray) -> str:
        counts = marked.sum(axis=0)
        struck = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist()
        listed = ", ".join(f"{self.ch_names[at]} in {counts[at]}" for at in struck[:_NAMED])
        more = f", and {len(struck) - _NAMED} more channels" * (len(struck) > _NAMED)
        return listed and f"{listed} epochs{more}"
