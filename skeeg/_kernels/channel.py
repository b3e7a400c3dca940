"""A user's function of one channel, averaged over a sample's epochs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from skeeg._data.block import Block
from skeeg._engine.kernel import Kernel, Statistics


def values_of(returned: Any) -> np.ndarray:
    """What the function returned, as a row of floats."""
    values = np.ravel(list(returned.values()) if isinstance(returned, Mapping) else returned)
    if not values.size or values.dtype.kind not in "biuf":
        raise ValueError(
            f"The function returned {returned!r:.60}, but must return a real number, several of "
            "them, or a dict of them."
        )
    return values.astype(float)


@dataclass(frozen=True, eq=False)
class FunctionKernel(Kernel):
    """Its pairs are channels with themselves."""

    function: Callable[[np.ndarray], Any]
    n_values: int

    undefined = "the function gave no finite value, or flat stretches leave too little of the epoch"

    def check(self, n_epochs: int, n_times: int) -> None:
        """Only the function knows what length it needs."""

    def statistics(self, block: Block) -> Statistics:
        signals = block.signals()
        values = np.full((block.n_epochs, self.n_values, block.n_channels), np.nan)
        for epoch, channel in np.argwhere(block.valid).tolist():
            signal = signals[epoch, channel]
            if (epoch, channel) in block.flat:
                signal = _longest_live_part(signal, block.flat[epoch, channel])
            if 2 * len(signal) >= block.n_times:
                values[epoch, :, channel] = self._apply(signal)
        known = np.isfinite(values)
        return {"sum": np.where(known, values, 0), "n": known.astype(int)}

    def finish(self, totals: Statistics) -> np.ndarray:
        return totals["sum"] / totals["n"]

    def _apply(self, signal: np.ndarray) -> np.ndarray:
        values = values_of(self.function(signal))
        if len(values) != self.n_values:
            raise ValueError(
                f"The function returned {len(values)} values for a signal of {len(signal)} "
                f"samples, but {self.n_values} at fit. It must always return the same number."
            )
        return values


def _longest_live_part(signal: np.ndarray, flat: np.ndarray) -> np.ndarray:
    starts, stops = np.flatnonzero(np.diff(np.r_[True, flat, True])).reshape(-1, 2).T
    longest = np.argmax(stops - starts)
    part = signal[starts[longest] : stops[longest]]
    return part - part.mean()
