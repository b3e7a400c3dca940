"""Deciding which pairs are coupled."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skeeg._data.block import Block
from skeeg._data.overlap import find_onsets, separate_epochs
from skeeg._data.samples import SampleBatch, read_samples
from skeeg._engine.extraction import FeatureRequest, extract_by
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.feature_names import Wrapper
from skeeg._estimators.introspection import gives_coupling, strengths
from skeeg._utils import checks
from skeeg._utils.batching import spans
from skeeg._utils.notices import warn
from skeeg.exceptions import SkeegWarning
from skeeg.networks._chance import chance_couplings, quiet_strengths, shortest_shape
from skeeg.networks._surrogates import CORRECTIONS, NULLS, corrected_pvalues, make_surrogates

_PAPER_THRESHOLD = 0.1
_MOST_BY_CHANCE = 0.02  # of pairs of noise; real rhythms pass a threshold more often
_SHARES = {"peak", "zero_lag", "lagged_peak"}
_LAGGED = {"lagged_peak", "asymmetry"}


class CoupledPairs(Wrapper):
    """Marks with 1 the pairs whose coupling passes a threshold or a surrogate test.

    The output has the shape and the column names of the estimator's. Correlations count by their
    size, whichever their sign.

    Parameters
    ----------
    estimator : skeeg estimator
        Gives a coupling for each pair, as `skeeg.RidgePhaseLocking` does.
    threshold : float or "surrogate", default=0.1
        The value to exceed. The papers' 0.1 suits ridge locking over about a minute. It warns if
        noise would pass the threshold with the same settings and length. ``"surrogate"`` compares
        each sample with copies of itself of which the ``null`` hypothesis is true. Of epochs that
        overlap, it uses as many as do not.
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
    null : {"auto", "shuffle", "shift", "phases", "mixing"}, default="auto"
        What a pair must have to be marked. With ``"shuffle"`` (of each channel's epochs), more in
        common than a response that all epochs share. With ``"shift"`` (in time) or random
        ``"phases"``, anything in common, such a response included. With ``"mixing"``, a lag, which
        volume conduction cannot give. ``"auto"`` tests what ``"shuffle"`` does, from two epochs up,
        but is ``"mixing"`` for the measure ``"lagged_peak"``.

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

    null = "auto"  # for estimators saved before there was a choice

    def __init__(
        self,
        estimator: Any,
        *,
        threshold: float | str = _PAPER_THRESHOLD,
        alpha: float = 0.05,
        correction: str | None = "max",
        n_surrogates: int = 199,
        random_state: Any = None,
        null: str = "auto",
    ) -> None:
        self.estimator = estimator
        self.threshold = threshold
        self.alpha = alpha
        self.correction = correction
        self.n_surrogates = n_surrogates
        self.random_state = random_state
        self.null = null

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the estimator, and fix the seed of the surrogates."""
        checks.choice("correction", self.correction, CORRECTIONS)
        checks.choice("null", self.null, NULLS)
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
        if not isinstance(fitted, ConnectivityTransformer) or not gives_coupling(fitted):
            raise ValueError(
                f"CoupledPairs needs a strength of coupling for each pair, which {fitted!r} does "
                "not give. Use ridge locking, coherence, a correlation, synchrony or DCCA's rho, "
                "with pooling='sum' or 'median'. Put cleaning before CoupledPairs, not inside it."
            )
        self.estimator_ = fitted
        self._seed = checks.seed(self.random_state)
        if self._threshold_is_misplaced():
            warn(
                f"threshold=0.1 is meant for ridge locking's share of one of 20 or more bins, and "
                f"unrelated channels may pass it with {fitted!r}. Set your own, or 'surrogate'.",
                SkeegWarning,
            )
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return 0 or 1 of shape (n_samples, n_features), and NaN where the estimator does."""
        check_is_fitted(self)
        if self.threshold == "surrogate":
            values = self.pvalues(X)
            return np.where(np.isnan(values), np.nan, values <= self.alpha)
        stacks = read_samples(X)
        values = self._strengths(stacks)
        if not self._threshold_is_misplaced():  # of which the fit has warned
            self._warn_if_chance_passes(stacks)
        return np.where(np.isnan(values), np.nan, values > float(self.threshold))

    def pvalues(self, X: Any) -> np.ndarray:
        """Return the surrogate test's corrected p-values, of shape (n_samples, n_features)."""
        check_is_fitted(self)
        stacks = read_samples(X)
        values = self._strengths(stacks)

        def tested(stack: SampleBatch) -> np.ndarray:
            for position, (row, sample) in enumerate(zip(stack.rows, stack.load(), strict=True)):
                try:
                    values[row] = self._test(sample, stack, values[row])
                except ValueError as error:
                    raise ValueError(f"Cannot test {stack.describe(position)}: {error}") from error
            return values[stack.rows]

        # An evaluation tests each sample once, and not in every fold, if the seed is fixed.
        runner, aligned = self.estimator_._runner(), self.estimator_._align(stacks)
        settings = self._null(), self.n_surrogates, self.alpha, self.correction, self._seed
        return extract_by(tested, FeatureRequest(runner, aligned, np.empty_like(values)), *settings)

    def _test(self, sample: np.ndarray, stack: SampleBatch, observed: np.ndarray) -> np.ndarray:
        valid = Block(sample, stack.picks, stack.marked_bad).valid
        if not valid.any():
            return observed
        usable = sample if valid.any(axis=1).all() else sample[valid.any(axis=1)]
        # Surrogates of overlapping epochs would hold more independent signal than the sample.
        onsets = find_onsets(usable, stack.picks, stack.marked_bad)
        kept = separate_epochs(onsets, usable.shape[-1])
        block = Block(usable[kept], stack.picks, stack.marked_bad)
        if self.null == "shuffle" and math.lgamma(len(kept) + 1) < -math.log(self.alpha):
            raise ValueError(
                f"{len(kept)} epochs that do not overlap have too few orders for a p-value to "
                f"reach alpha={self.alpha:g}. Use more epochs, or null='auto'."
            )
        if len(kept) < len(usable):
            (observed,) = self._of_copies(iter([block.signals() * block.live()]), 1, block)
        surrogates = make_surrogates(
            block,
            self._null(),
            self.estimator_.sfreq_,
            self.estimator_._poolings() == ("sum",),
            np.random.default_rng(self._seed),
        )
        null = self._of_copies(surrogates, self.n_surrogates, block)
        return corrected_pvalues(np.vstack([observed, null]), self.correction)

    def _of_copies(self, copies: Iterator[np.ndarray], n_copies: int, like: Block) -> np.ndarray:
        estimator = self.estimator_
        shape = (like.n_epochs, estimator.n_features_in_, like.n_times)
        rows = []
        for part in spans(n_copies, 8 * math.prod(shape)):
            batch = np.zeros((part.stop - part.start, *shape))
            batch[:, :, estimator._channels_used()] = list(islice(copies, len(batch)))
            rows.append(quiet_strengths(estimator, batch))
        return np.vstack(rows)

    def _strengths(self, stacks: list[SampleBatch]) -> np.ndarray:
        return strengths(self.estimator_._features(stacks), self.estimator_)

    def _measures(self) -> set[str]:
        return {group.measure for group in self.estimator_._groups()}

    def _null(self) -> str:
        # Mixing alone raises lagged_peak, so independent channels are the wrong yardstick for it.
        lagged = "lagged_peak" in self._measures() and self._measures() <= _LAGGED
        return "mixing" if self.null == "auto" and lagged else self.null

    def _threshold_is_misplaced(self) -> bool:
        binned = self._measures() <= _SHARES and self.estimator_.n_bins >= 20
        return self.threshold == _PAPER_THRESHOLD and not binned

    def _warn_if_chance_passes(self, stacks: list[SampleBatch]) -> None:
        estimator = self.estimator_
        shape = shortest_shape(estimator, stacks)
        chance = chance_couplings(estimator, shape)
        passing = np.mean(chance > float(self.threshold), axis=1)
        if passing.max() <= _MOST_BY_CHANCE:
            return
        worst = passing.argmax()
        rate, length = estimator.sfreq_, math.prod(shape)
        record = f"{length / rate:g} s" if rate else f"{length} samples"
        warn(
            f"With these settings a record of {record} is too short for threshold="
            f"{self.threshold:g}: in {estimator._columns().groups[worst].label}, "
            f"{passing[worst]:.0%} of pairs of unrelated noise pass it, and reach "
            f"{np.nanmax(chance[worst]):.2g}. Use threshold='surrogate', a higher threshold, or "
            "whole recordings with pooling='sum'.",
            SkeegWarning,
        )
