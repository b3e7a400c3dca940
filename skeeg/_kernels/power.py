"""Band power, from the spectra that coherence uses."""

from dataclasses import dataclass

import numpy as np

from skeeg._engine.kernel import Statistics
from skeeg._kernels.coherence import CoherenceKernel
from skeeg._kernels.cross_spectra import named_sums


@dataclass(frozen=True, eq=False)
class RelativePowerKernel(CoherenceKernel):
    """Its pairs are channels with themselves."""

    sensitivity = 5
    undefined = "the channel has no power in the band"

    def finish(self, totals: Statistics) -> np.ndarray:
        logs = np.log(self.band_means(named_sums(totals)["|X|^2"] / totals["n"]))
        known = np.isfinite(logs)
        level = np.sum(logs, axis=(1, 2), where=known) / known.sum(axis=(1, 2))
        return logs - level[:, None, None]
