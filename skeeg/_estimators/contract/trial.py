"""What the checks share: the estimator, signals to try it on, and a way to compare features."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.signal import lfilter
from sklearn.base import clone

from skeeg._estimators.base import ConnectivityTransformer
from skeeg._utils import checks

# 6 epochs, 5 channels and 10 pairs, so that no axis can pass for another.
N_EPOCHS = 6
NAMES = ["Fp1", "Fp2", "C3", "C4", "O1"]
COMMON = ConnectivityTransformer._get_param_names()


class Broken(Exception):
    """A promise that does not hold. The message says what was found, and then the remedy."""


@dataclass(frozen=True)
class Trial:
    estimator: ConnectivityTransformer
    sfreq: float
    n_times: int
    tolerance: float

    @classmethod
    def build(cls, estimator: ConnectivityTransformer, duration: Any, tolerance: Any) -> Self:
        given = getattr(estimator, "sfreq", None)
        sfreq = 250.0 if given is None else checks.positive("sfreq", given)
        n_times = checks.n_samples("duration", duration, sfreq, minimum=50)
        checks.affordable(n_signals=200, n_times=n_times)
        return cls(estimator, sfreq, n_times, checks.fraction("tolerance", tolerance))

    def make(self, **params: Any) -> ConnectivityTransformer:
        """A clone whose common parameters are the defaults, but for the trial's and these."""
        common = {name: getattr(ConnectivityTransformer, name) for name in COMMON}
        common |= {"sfreq": self.sfreq, "ch_names": NAMES}
        return clone(self.estimator).set_params(**common | params)

    def signals(self, seed: int = 0) -> np.ndarray:
        """Epochs of coloured noise, mixed and delayed so that no two pairs are alike."""
        rng, n = np.random.default_rng(seed), len(NAMES)
        white = rng.standard_normal((N_EPOCHS, n, self.n_times))
        sources = white + 0.3 * lfilter([1], [1, -0.9], white)
        at_once, later = 0.4 * rng.random((2, n, n))
        return sources + at_once @ sources + later @ np.roll(sources, 2, axis=-1)

    def compare(
        self,
        fitted: ConnectivityTransformer,
        found: np.ndarray,
        expected: np.ndarray,
        change: str,
        remedy: str,
        tolerance: float | None = None,
    ) -> None:
        """Raise Broken unless two tables of this estimator's features agree, in their NaN too."""
        found, expected = np.atleast_2d(found, expected)
        by_group = np.nan_to_num(expected).reshape(len(expected), len(fitted._columns().groups), -1)
        size = np.abs(by_group).max(axis=(0, 2)).repeat(by_group.shape[2])
        allowed = (self.tolerance if tolerance is None else tolerance) * np.where(size, size, 1)
        agree = (np.abs(found - expected) <= allowed) | (np.isnan(found) & np.isnan(expected))
        for row, column in np.argwhere(~agree):
            before, after = expected[row, column], found[row, column]
            digits = 4 if f"{before:.4g}" != f"{after:.4g}" else 17
            raise Broken(
                f"{change} changed {fitted.get_feature_names_out()[column]!r} from "
                f"{before:.{digits}g} to {after:.{digits}g}. {remedy}"
            )
