"""The matrix logarithm of band correlations."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skeeg._data.bands import BandsLike
from skeeg._data.columns import Group, Traits
from skeeg._data.pairs import resolve_pairs
from skeeg._estimators.correlation import CorrelationTransformer
from skeeg._kernels.logarithm import LogCorrelationKernel
from skeeg._utils import checks


@dataclass(kw_only=True, eq=False, repr=False)
class LogCorrelations(CorrelationTransformer):
    """The matrix logarithm of each band's correlation matrix R::

        L = logm((1 - shrinkage) R + shrinkage I)

    The logarithm spreads out the weak spatial patterns that volume conduction buries. An entry
    depends on all the channels, whichever ``pairs`` are asked for. On an average reference, the
    direction that the reference empties is given a logarithm of zero.

    The output has shape (n_samples, n_bands * n_pairs). Besides those below, it takes the three
    bias corrections of `CorrelationVectors`, and the common parameters.

    For machine learning, start from `recommended`.

    Parameters
    ----------
    bands : "standard", dict, list of str, (float, float) or None, default="standard"
        By default those of the six standard bands that fit the rate and the epochs. None takes
        the signals as they are.
    shrinkage : float, default=0.1
        Keeps the logarithm from magnifying directions that artefact removal has emptied.

    Examples
    --------
    >>> from skeeg import LogCorrelations
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=2, n_patients=0, random_state=0)
    >>> LogCorrelations(sfreq=cohort.sfreq, pooling="median").fit_transform(cohort.rest).shape
    (2, 1026)
    """

    bands: BandsLike = "standard"
    shrinkage: float = 0.1

    _recommended: ClassVar = {"pooling": "trimmed"}
    _searched: ClassVar = {"shrinkage": [0.01, 0.1, 0.3]}

    def _channels_used(self) -> np.ndarray:
        return np.arange(len(self.ch_names_))

    def _kernel(self, pairs: np.ndarray) -> LogCorrelationKernel:
        return LogCorrelationKernel(
            resolve_pairs(None, self.ch_names_),
            self._filters(),
            self._corrections(),
            sfreq=self.sfreq_,
            shrinkage=checks.fraction("shrinkage", self.shrinkage),
            wanted=pairs,
            mends_average=not self._as_released and len(self.ch_names_) > 2,
        )

    def _traits(self, measure: str) -> Traits:
        return Traits(signed=True)

    def _groups(self) -> list[Group]:
        return self._band_groups("log_r")
