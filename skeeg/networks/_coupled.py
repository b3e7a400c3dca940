"""Deciding which pairs are coupled."""

import math
import warnings
from copy import copy
from itertools import islice
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skeeg._core import checks
from skeeg._core.batching import spans
from skeeg._core.block import Block
from skeeg._core.samples import Stack, read_samples
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.described import Wrapper
from skeeg._estimators.ridge import RidgePhaseLocking
from skeeg._kernels.dcca import MEASURES as DCCA_MEASURES
from skeeg.networks._surrogates import CORRECTIONS, corrected_pvalues, make_surrogates

_PAPER_THRESHOLD = 0.1
_SHORTEST_RECORD = 15.0  # seconds; docs/networks.md has the rates of chance below and above
_SHARES = {"peak", "zero_lag", "lagged_peak"}
_SIGNED = {"r", "z", "rho"}  # measures for which a strong negative value is coupling too
_NO_COUPLING = {"u", "v", "location", "concentration", *DCCA_MEASURES} - {"rho"}


class CoupledPairs(Wrapper):
    """Marks with 1 the pairs whose coupling passes a threshold or a surrogate test.

    The output has the shape and the column names of the estimator's. Correlations count by their
    size, whichever their sign.

    Parameters
    ----------
    estimator : skeeg estimator
        Gives a coupling for each pair, as `skeeg.RidgePhaseLocking` does.
    threshold : float or "surrogate", default=0.1
        The value to exceed. The papers' 0.1 suits ridge locking over about a minute, and warns on
        records under 15 s. ``"surrogate"`` compares each sample with copies of itself in which
        each channel's epochs are shuffled (10 or more), or else shifted in time (20 s or longer),
        or else given random phases.
    alpha : float, default=0.05
        The level of the surrogate test.
    correction : {"max", "fdr", None}, default="max"
        Over one sample's columns, control the chance of any false mark (by the largest
        standardised surrogate value), the expected share of false marks (Benjamini-Hochberg,
        which needs many surrogates to find few pairs), or nothing.
    n_surrogates : int, default=199
        Each costs one more transform of the sample.
    random_state : int or NumPy generator, optional
        Fixed at `fit`. After that a sample's marks depend on that sample alone.

    Attributes
    ----------
    estimator_ : skeeg estimator
        The fitted clone.

    Examples
    --------
    >>> from skeeg import RidgePhaseLocking
    >>> from skeeg.datasets import make_coupled_oscillators
    >>> X = make_coupled_oscillators(n_epochs=10, n_channels=3, random_state=0)
    >>> ridge = RidgePhaseLocking(sfreq=250, bands=["alpha"])
    >>> CoupledPairs(ridge, threshold="surrogate", random_state=0).fit_transform([X])
    array([[1., 0., 0.]])
    """

    def __init__(
        self,
        estimator: Any,
        *,
        threshold: float | str = _PAPER_THRESHOLD,
        alpha: float = 0.05,
        correction: str | None = "max",
        n_surrogates: int = 199,
        random_state: Any = None,
    ) -> None:
        self.estimator = estimator
        self.threshold = threshold
        self.alpha = alpha
        self.correction = correction
        self.n_surrogates = n_surrogates
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the estimator, and fix the seed of the surrogates."""
        checks.choice("correction", self.correction, CORRECTIONS)
        alpha = checks.fraction("alpha", self.alpha)
        n_surrogates = checks.integer("n_surrogates", self.n_surrogates, 1)
        if self.threshold != "surrogate" and not checks.is_number(self.threshold):
            raise ValueError(f"threshold={self.threshold!r} must be a number or 'surrogate'.")
        if self.threshold == "surrogate" and 1 / (n_surrogates + 1) > alpha:
            raise ValueError(
                f"With n_surrogates={n_surrogates} no p-value can reach alpha={alpha:g}. "
                f"Use at least {int(np.ceil(1 / alpha)) - 1}."
            )
        fitted = clone(self.estimator).fit(X, y)
        columns = fitted._columns() if isinstance(fitted, ConnectivityTransformer) else None
        if (
            not columns
            or columns.members.shape[1] != 2
            or _NO_COUPLING & {group.measure for group in columns.groups}
        ):
            raise ValueError(
                f"CoupledPairs needs a strength of coupling for each pair, which {fitted!r} does "
                "not give. Use ridge locking, coherence, a correlation, synchrony or DCCA's rho."
            )
        binned = {group.measure for group in columns.groups} <= _SHARES and fitted.get_params()[
            "n_bins"
        ] >= 20
        if self.threshold == _PAPER_THRESHOLD and not binned:
            warnings.warn(
                f"threshold=0.1 is meant for ridge locking's share of one of 20 or more bins, and "
                f"unrelated channels may pass it with {fitted!r}. Set your own, or 'surrogate'.",
                stacklevel=2,
            )
        self.estimator_ = fitted
        self._seed = checks.seed(self.random_state)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return 0 or 1 of shape (n_samples, n_features), and NaN where the estimator does."""
        check_is_fitted(self)
        if self.threshold == "surrogate":
            values = self.pvalues(X)
            return np.where(np.isnan(values), np.nan, values <= self.alpha)
        stacks = read_samples(X)
        self._warn_if_short(stacks)
        values = self._strength(self.estimator_, stacks)
        return np.where(np.isnan(values), np.nan, values > float(self.threshold))

    def pvalues(self, X: Any) -> np.ndarray:
        """Return the surrogate test's corrected p-values, of shape (n_samples, n_features)."""
        check_is_fitted(self)
        stacks = read_samples(X)
        observed = self._strength(self.estimator_, stacks)
        quiet = copy(self.estimator_).set_params(memory=None, verbose=0, on_invalid="nan")
        for stack in self.estimator_._align(stacks):
            for row, sample in zip(stack.rows, stack.load(), strict=True):
                null = self._null(quiet, Block(sample, stack.picks, stack.marked_bad))
                observed[row] = corrected_pvalues(np.vstack([observed[row], null]), self.correction)
        return observed

    def _null(self, estimator: ConnectivityTransformer, block: Block) -> np.ndarray:
        surrogates = make_surrogates(block, estimator.sfreq_, np.random.default_rng(self._seed))
        shape = (block.n_epochs, estimator.n_features_in_, block.n_times)
        null = []
        for part in spans(self.n_surrogates, 8 * math.prod(shape)):
            batch = np.zeros((part.stop - part.start, *shape))
            batch[:, :, estimator._channels_used()] = list(islice(surrogates, len(batch)))
            null.append(self._strength(estimator, read_samples(batch)))
        return np.vstack(null)

    @staticmethod
    def _strength(estimator: ConnectivityTransformer, stacks: list[Stack]) -> np.ndarray:
        columns = estimator._columns()
        values = estimator._features(stacks, columns)
        signed = np.repeat(
            [group.measure in _SIGNED for group in columns.groups], len(columns.members)
        )
        return np.abs(values, out=values, where=signed)

    def _warn_if_short(self, stacks: list[Stack]) -> None:
        ridge = self.estimator_
        if not isinstance(ridge, RidgePhaseLocking) or float(self.threshold) > _PAPER_THRESHOLD:
            return
        seconds = min(
            n_epochs * (n_times / checks.known_rate(ridge.sfreq_, "ridges") - 2 * ridge.trim)
            for n_epochs, _, n_times in (stack.sample_shape for stack in stacks)
        )
        if seconds < _SHORTEST_RECORD:
            warnings.warn(
                f"A record of {seconds:g} s is too short for threshold={self.threshold:g}: below "
                f"{_SHORTEST_RECORD:g} s unrelated channels often pass it by chance. Use "
                "threshold='surrogate', or pass whole recordings instead of single epochs.",
                stacklevel=2,
            )
