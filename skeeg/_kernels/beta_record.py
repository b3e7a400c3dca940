"""The beta distribution of a sample's whole-record correlations."""

from dataclasses import dataclass

import numpy as np

from skeeg._data.block import Block
from skeeg._engine.kernel import Statistics
from skeeg._kernels.beta import BetaKernel
from skeeg._kernels.beta_fit import MIN_VALUES, beta_terms
from skeeg._kernels.correlation import PERFECT, check_length, pearson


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
        return super().finish({"sums": terms.sum(axis=-1, keepdims=True).swapaxes(0, 1)})
