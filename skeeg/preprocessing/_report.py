"""What the cleaning of some samples comes to."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skeeg._core.notebook import NotebookView
from skeeg._core.optional import require
from skeeg._kernels.faults import Fault
from skeeg.preprocessing._cleaning import Marks

_WORDS = np.array(["" if fault == Fault.NONE else fault.name.lower() for fault in Fault])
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
    """

    faults: list[np.ndarray]
    held: np.ndarray
    ch_names: list[str]
    reference: str | tuple[str, ...] | None

    @classmethod
    def _of(cls, marks: list[Marks], ch_names: list[str], reference: Any) -> Self:
        held = np.array([each.held.mean() for each in marks])
        return cls([_WORDS[each.faults] for each in marks], held, list(ch_names), reference)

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
        named = isinstance(self.reference, tuple)
        reference = " and ".join(self.reference or ()) if named else self.reference or "unchanged"
        lines = [
            f"Cleaning of {len(self.faults)} samples leaves out {self.left_out.mean():.1%} of "
            f"the data. Reference: {reference}."
        ]
        if (whole := np.all(faults != "", axis=1)).any():
            lines.append(f"- whole epochs: {whole.sum()} of {len(whole)}")
        if self.held.any():
            lines.append(f"- bursts held flat: in {np.count_nonzero(self.held)} epochs")
        for word in _WORDS[1:]:
            counts = np.sum(faults[~whole] == word, axis=0)
            if struck := np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist():
                listed = ", ".join(f"{self.ch_names[at]} in {counts[at]}" for at in struck[:_NAMED])
                more = f", and {len(struck) - _NAMED} more channels" * (len(struck) > _NAMED)
                lines.append(f"- {word}: {listed} epochs{more}")
        return "\n".join(lines)
