"""Two kinds of features that only the ready-made pipelines need."""

from dataclasses import dataclass

import numpy as np

from skeeg._core import checks
from skeeg._core.columns import Columns, Group
from skeeg._core.pairs import resolve_pairs
from skeeg._estimators.coherence import PhaseCoherence
from skeeg._estimators.correlation import CorrelationTransformer
from skeeg._kernels.derived import LogCorrelationKernel, RelativePowerKernel


@dataclass(kw_only=True, eq=False, repr=False)
class LogCorrelations(CorrelationTransformer):
    """The matrix logarithm of each band's correlation matrix, shrunk towards the identity.

    The logarithm spreads out the weak spatial patterns that volume conduction buries. Shrinkage
    stops it from magnifying directions that a reference or artefact removal has emptied.
    """

    shrinkage: float = 0.1

    def _kernel(self, pairs: np.ndarray) -> LogCorrelationKernel:
        shrinkage = checks.fraction("shrinkage", self.shrinkage)
        return LogCorrelationKernel(
            pairs, self._filters(), self._corrections(), shrinkage=shrinkage
        )

    def _groups(self) -> list[Group]:
        return self._band_groups("log_r")


class RelativePower(PhaseCoherence):
    """Log power of each channel and band, less the mean of them all, so that no unit remains."""

    def _choose_pairs(self) -> np.ndarray:
        channels = np.unique(resolve_pairs(self.pairs, self.ch_names_))
        return np.column_stack([channels, channels])

    def _kernel(self, pairs: np.ndarray) -> RelativePowerKernel:
        return RelativePowerKernel(**vars(super()._kernel(pairs)))

    def _columns(self) -> Columns:
        groups = [Group("power", band) for band in self.bands_]
        return Columns(self._pooled(groups), self.pairs_[:, :1], self.ch_names_)
