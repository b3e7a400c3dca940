"""Beta distributions of the correlations of a sample's windows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from skeeg._data.block import Block
from skeeg._engine.kernel import Statistics, UndefinedPair
from skeeg._kernels.beta_fit import MIN_VALUES, beta_terms, fit_sums
from skeeg._kernels.correlation import (
    PERFECT,
    Corrections,
    PearsonKernel,
    check_length,
    pair_sums,
    pearson,
)
from skeeg._kernels.products import band_products, window_products
from skeeg._signal.filters import BandFilter
from skeeg._utils import checks
from skeeg._utils.batching import count_segments, segment_step


@dataclass(frozen=True)
class Windows:
    """How epochs are cut before correlating; a length of None takes each epoch whole."""

    length: int | None
    step: int | None

    @classmethod
    def build(cls, window: Any, overlap: Any, sfreq: float | None) -> Self:
        if window is None:
            checks.fraction("overlap", overlap, or_zero=True)
            return cls(None, None)
        length = checks.n_samples("window", window, sfreq, minimum=3)
        return cls(length, segment_step(length, overlap))

    def count(self, n_times: int) -> int:
        if self.length and self.length > n_times:
            raise ValueError(
                f"epochs of {n_times} samples are too short for a window of {self.length}. "
                "Use a shorter window (it is in seconds) or longer epochs."
            )
        return count_segments(n_times, self.length or n_times, self.step or n_times)

    def correlations(
        self, block: Block, pairs: np.ndarray, band: BandFilter | None, corrections: Corrections
    ) -> Iterator[np.ndarray]:
        """Yield r (n_epochs, n_windows, n_pairs), a few windows at a time."""
        if self.length and self.step:
            parts = window_products(block, self.length, self.step, band, corrections.ar1)
        else:
            parts = iter([band_products(block, (band,), corrections.ar1)])
        length = self.length or block.n_times
        return (pearson(pair_sums(part, pairs, length, corrections)) for part in parts)


@dataclass(frozen=True, eq=False)
class BetaKernel(PearsonKernel):
    windows: Windows
    scope: str
    method: str
    output: str
    refuse_perfect: bool
    other_windows: tuple[Windows, ...] = ()  # of the kernels that this one is `covering`

    shared_fields = ("windows", "method", "output")
    sensitivity = 2.2
    undefined = (
        "a beta fit needs at least 3 correlations that are not all identical to within 1e-7, "
        "as those of duplicated or bridged channels are"
    )

    def check(self, n_epochs: int, n_times: int) -> None:
        check_length(n_times, self.filters)
        per_window = {
            "pooled": len(self.pairs),
            "channel": np.bincount(self.pairs.ravel(), minlength=1)[self.pairs].min(),
            "pair": 1,
        }[self.scope]
        n_values = n_epochs * self.windows.count(n_times) * per_window
        if n_values < MIN_VALUES:
            raise ValueError(
                f"scope={self.scope!r} gives {n_values} correlation(s) to fit, and a beta fit "
                f"needs at least {MIN_VALUES}. Set window to cut each epoch into several, or pass "
                "recordings of several epochs or more channels."
            )

    def covering(self, kernels: Sequence[Any]) -> Self:
        others = {kernel.windows: None for kernel in kernels if kernel.windows != self.windows}
        return replace(self, other_windows=tuple(others))

    def measure_block(self, block: Block) -> Statistics:
        sums: dict[Windows, list[Any]] = {each: [] for each in (self.windows, *self.other_windows)}
        cuts = [windows for windows in sums if windows.length]
        if len(cuts) < len(sums):  # whole epochs, with all the bands from one transform
            by_band = pearson(self.epoch_sums(block)).swapaxes(0, 1)
            sums[Windows(None, None)] = [self._sums(r[:, None]) for r in by_band]
        for band in self.filters:
            source, to_apply = block, band
            if band and len(cuts) > 1:  # filtered once for all the windows
                filtered = band.band_passed(block, 0, block.n_times)
                source, to_apply = block.replaced(filtered, {}), None
            for windows in cuts:
                parts = windows.correlations(source, self.pairs, to_apply, self.corrections)
                sums[windows].append(sum(self._sums(r) for r in parts))
        # The axes are epoch, term, band and fit.
        return {str(windows): np.stack(own).transpose(2, 1, 0, 3) for windows, own in sums.items()}

    def _sums(self, r: np.ndarray) -> np.ndarray:
        perfect = np.abs(r) > PERFECT
        if perfect.any():
            if self.refuse_perfect:
                self._refuse(perfect)
            r[perfect] = np.nan
        terms = beta_terms(r)
        if self.scope == "pooled":
            return terms.reshape(5, len(r), -1).sum(axis=-1, keepdims=True)
        sums = terms.sum(axis=2)
        if self.scope == "pair":
            return sums
        return (sums.reshape(-1, len(self.pairs)) @ self._membership).reshape(5, len(r), -1)

    def _refuse(self, perfect: np.ndarray) -> None:
        """Name the first pair, if any, that is marked in (n_epochs, any, n_pairs)."""
        for epoch, _, pair in np.argwhere(perfect):
            reason = "have r = +-1, so no beta fit exists: they are duplicated or bridged"
            raise UndefinedPair(epoch, pair, reason)

    @cached_property
    def _membership(self) -> sparse.csr_array:
        """Which pairs (rows) each channel that has any (columns) belongs to."""
        _, columns = np.unique(self.pairs.ravel(), return_inverse=True)
        rows = np.repeat(np.arange(len(self.pairs)), 2)
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)))

    def finish(self, totals: Statistics) -> np.ndarray:
        u, v = fit_sums(totals[str(self.windows)].swapaxes(0, 1), self.method)
        if self.output == "shape":
            return np.stack([u, v], axis=1)
        return np.log(np.stack([u / v, u + v], axis=1))


@dataclass(frozen=True, eq=False)
class RecordBetaKernel(BetaKernel):
    """Here the products add up over the epochs, and r is taken only once, at the end."""

    def check(self, n_epochs: int, n_times: int) -> None:
        check_length(n_times, self.filters)
        if len(self.pairs) < MIN_VALUES:
            raise ValueError(
                f"scope='record' fits one correlation for each of {len(self.pairs)} pair(s), and "
                f"a beta fit needs at least {MIN_VALUES}. Use more channels or pairs."
            )

    def measure_block(self, block: Block) -> Statistics:
        sums = self.epoch_sums(block)
        if self.refuse_perfect:
            self._refuse(np.abs(pearson(sums)) > PERFECT)
        return sums

    def finish(self, totals: Statistics) -> np.ndarray:
        r = pearson(totals)
        terms = beta_terms(np.where(np.abs(r) > PERFECT, np.nan, r))
        sums = terms.sum(axis=-1, keepdims=True).swapaxes(0, 1)
        return super().finish({str(self.windows): sums})
