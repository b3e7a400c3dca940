"""Another library's transformer as a block of a ready-made pipeline."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skeeg._data.columns import Columns
from skeeg._data.layout import Layout, align, learn_layout
from skeeg._data.samples import count_samples, read_samples
from skeeg._engine.keyed_samples import take
from skeeg._estimators.feature_names import Wrapper
from skeeg._utils.notices import warn
from skeeg.exceptions import SignalQualityWarning

_NOTABLE_SHARE = 0.25  # of the samples, beyond which to leave them out is worth a warning


class ArrayFeatures(Wrapper):
    """Hands samples of any kind to a transformer as arrays, with the channels of the fit.

    Cleaning leaves NaN in the signals. A transformer that cannot take them is given only the
    samples without any, and the others get a row of NaN.
    """

    _passes_samples = False

    def __init__(self, estimator: Any, *, ch_names: Any = None) -> None:
        self.estimator = estimator
        self.ch_names = ch_names

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit a clone of the transformer."""
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit a clone of the transformer, and return its features."""
        stacks = read_samples(X)
        self._of_epochs = all(stack.sample_shape[0] == 1 for stack in stacks)
        layout = learn_layout(stacks, None, self.ch_names, keep_partly_bad=True)
        self.ch_names_, self._named = layout.ch_names, layout.named

        def fitted_on(samples: Any, rows: np.ndarray) -> Any:
            self.estimator_ = clone(self.estimator)
            return self.estimator_.fit_transform(samples, None if y is None else take(y, rows))

        with config_context(transform_output="default"):  # the table gets its names from here
            table = self._apply(fitted_on, X)
        self._n_columns = table.shape[1]
        return table

    def transform(self, X: Any) -> np.ndarray:
        """Return the transformer's features."""
        check_is_fitted(self, "_n_columns")
        with config_context(transform_output="default"):
            return self._apply(lambda part, _: self.estimator_.transform(part), X, fitted=True)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return ``feature0``, ``feature1`` and so on."""
        check_is_fitted(self, "_n_columns")
        return np.array([f"feature{k}" for k in range(self._n_columns)], dtype=object)

    def _columns(self) -> Columns:
        return Columns.unnamed(self._n_columns)

    def _apply(self, run: Callable[..., Any], X: Any, *, fitted: bool = False) -> np.ndarray:
        samples = self._arrays(X)
        whole = np.flatnonzero([np.isfinite(sample).all() for sample in samples])
        try:
            table = self._table(run(samples, np.arange(len(samples))), len(samples))
            if len(whole) == len(samples) or np.isfinite(table).any():
                return table
        except ValueError:
            if len(whole) == len(samples):
                raise
        name, n_lost = type(self.estimator).__name__, len(samples) - len(whole)
        loss = (
            f"{name} cannot take NaN, which cleaning leaves in {n_lost} of {len(samples)} samples"
        )
        remedy = "Make it pass over NaN, drop the bad channels, or set clean='passthrough'."
        if not len(whole) and not fitted:
            raise ValueError(f"{loss}. {remedy}")
        if n_lost > _NOTABLE_SHARE * len(samples):
            warn(f"{loss}, so its block says nothing of those. {remedy}", SignalQualityWarning)
        if not len(whole):
            return np.full((len(samples), self._n_columns), np.nan)
        found = self._table(run(take(samples, whole), whole), len(whole))
        table = np.full((len(samples), found.shape[1]), np.nan)
        table[whole] = found
        return table

    def _arrays(self, X: Any) -> Any:
        """One array, or a list if shapes differ. The fit decides on an axis of epochs."""
        layout = Layout(self.ch_names_, None, self._named)
        stacks = align(read_samples(X), layout, np.arange(len(self.ch_names_)))
        samples: list[Any] = [None] * count_samples(stacks)
        for stack in stacks:
            data = stack.load()[:, :, stack.picks or slice(None)].astype(float)
            data[:, :, list(stack.marked_bad)] = np.nan
            for row, sample in zip(stack.rows, data, strict=True):
                samples[row] = sample
        if self._of_epochs:
            if any(len(sample) > 1 for sample in samples):
                raise ValueError(
                    f"{type(self.estimator).__name__} was fitted on single epochs, but X holds "
                    "recordings of several. Pass their epochs, and pool the answers."
                )
            samples = [sample[0] for sample in samples]
        if len({sample.shape for sample in samples}) > 1:
            return samples
        return np.array(samples)

    def _table(self, output: Any, n_samples: int) -> np.ndarray:
        table = np.array(output.toarray() if sparse.issparse(output) else output, dtype=float)
        if table.ndim != 2 or len(table) != n_samples:
            raise TypeError(
                f"{type(self.estimator).__name__} gave the shape {table.shape} for {n_samples} "
                "samples, but a block needs a table with one row for each. Add a step that "
                "flattens it, or that averages over a recording's epochs."
            )
        table[np.isinf(table)] = np.nan
        return table
