"""What a method has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skeeg._core.block import Block
from skeeg._core.pooling import summarise

Statistics = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Kernel(ABC):
    """A method with all its settings resolved. Its fields key the cache, so they say everything."""

    pairs: np.ndarray  # (n_pairs, 2), indexing the block's channels

    # Why a feature can lack a value although every channel is valid.
    undefined: ClassVar[str] = "its channels are never live together for long enough"
    # What `doubts` can find, each worded to follow "In 3 of 20 samples, ".
    doubt_messages: ClassVar[tuple[str, ...]] = ()

    def epoch_bytes(self) -> int:
        """The order of one epoch's statistics, which limits the epochs in a block."""
        return 8 * len(self.pairs)

    @abstractmethod
    def check(self, n_epochs: int, n_times: int) -> None:
        """Raise ValueError if a sample of this size is too small."""

    @abstractmethod
    def statistics(self, block: Block) -> Statistics:
        """Arrays with one entry per epoch, such that adding epochs' entries pools them."""

    @abstractmethod
    def finish(self, totals: Statistics) -> np.ndarray:
        """Features (n_samples, ...) from each sample's summed statistics; NaN where undefined."""

    def summarise(self, features: np.ndarray, pooling: str) -> np.ndarray:
        """One row from the features of a recording's epochs, for any pooling but the sum."""
        return summarise(features, pooling)

    def doubts(self, totals: Statistics) -> Sequence[np.ndarray]:
        """For each of `doubt_messages`, whether it holds of each sample."""
        return ()

    def notable(self, bits: np.ndarray) -> np.ndarray:
        """The doubts that are worth a warning, given those of all the samples in one call."""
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
