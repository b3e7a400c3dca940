"""What a method has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from skeeg._data.block import Block
from skeeg._data.pooling import summarise
from skeeg._utils.context import set_within

Statistics = dict[str, np.ndarray]
shared_work: ContextVar[dict[Any, Any] | None] = ContextVar("shared_work", default=None)


def sharing(results: dict[Any, Any] | None) -> AbstractContextManager[None]:
    """Let kernels on the same epochs keep there what they all need: hum and drift removed."""
    return set_within(shared_work, results)


@dataclass(frozen=True, eq=False)
class Kernel(ABC):
    """The arithmetic of a measure: subclass it, and write `check`, `statistics` and `finish`.

    A subclass with settings declares them as fields, under ``@dataclass(frozen=True, eq=False)``.
    The cache tells kernels apart by their fields, so the result must depend on nothing else.

    Attributes
    ----------
    pairs : ndarray of shape (n_pairs, 2)
        The pairs to compute, as indices into a block's channels.
    """

    pairs: np.ndarray

    # Only `pairs` and the three abstract methods are public. The rest serves skeeg's own kernels.
    # Why a feature can lack a value although every channel is valid.
    undefined: ClassVar[str] = "its channels are never live together for long enough"
    # What `flags` can find, each worded to follow "In 3 of 20 samples, ".
    flag_messages: ClassVar[tuple[str, ...]] = ()
    # The fields in which kernels may differ and still share the statistics of `covering`.
    shared_fields: ClassVar[tuple[str, ...]] = ()

    def epoch_bytes(self) -> int:
        """The order of one epoch's statistics, which limits the epochs in a block."""
        return 8 * len(self.pairs)

    @abstractmethod
    def check(self, n_epochs: int, n_times: int) -> None:
        """Raise ValueError if a sample of this size is too small. No signal has been read yet.

        The message follows "Cannot use sample 3: ", and should name the remedy.
        """

    @abstractmethod
    def statistics(self, block: Block) -> Statistics:
        """Return a dict of arrays whose first axis is the block's epochs.

        They are added up over a recording's epochs, so return sums and counts, and divide later.
        """

    @abstractmethod
    def finish(self, totals: Statistics) -> np.ndarray:
        """Turn each sample's summed statistics into floats (n_samples, n_groups, n_pairs).

        The middle axis may be left out for one group. NaN or infinity means that there is no value,
        and dividing by zero gives no warning here.
        """

    def covering(self, kernels: Sequence[Any]) -> "Kernel":
        """A kernel whose statistics serve all of these, which differ in `shared_fields` alone."""
        if "measures" not in self.shared_fields:
            return self
        measures = dict.fromkeys(measure for kernel in kernels for measure in kernel.measures)
        return replace(kernels[0], measures=tuple(measures))

    def summarise(self, features: np.ndarray, pooling: str) -> np.ndarray:
        """One row from the features of a recording's epochs, for any pooling but the sum."""
        return summarise(features, pooling)

    def flags(self, totals: Statistics) -> Sequence[np.ndarray]:
        """For each of `flag_messages`, whether it holds of each sample."""
        return ()

    def flag_detail(self, place: int, bits: int, notched: bool) -> str:
        """What to add to one of `flag_messages`, given its samples' flags and use of notch=."""
        return ""

    def notable(self, bits: np.ndarray) -> np.ndarray:
        """The flags that are worth a warning, given those of all the samples in one call."""
        return bits


class UndefinedPair(Exception):
    """Raised by a kernel so that the caller, who knows the names, can word the error."""

    def __init__(self, epoch: int, pair: int, reason: str) -> None:
        super().__init__(reason)
        self.epoch, self.pair = epoch, pair


def add_into(totals: Statistics, part: Statistics) -> None:
    """Add ``part`` to ``totals``, which takes over the arrays of the first part."""
    for name, values in part.items():
        if name in totals:
            totals[name] += values
        else:
            totals[name] = values
