"""Transformers that can say what each of their columns is."""

from abc import ABC, abstractmethod
from copy import deepcopy
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skeeg._data.columns import Columns, Traits


class DescribedTransformer(TransformerMixin, BaseEstimator, ABC):
    """A transformer of EEG that knows what each of its columns is."""

    _recommended: ClassVar[dict[str, Any]] = {}

    @classmethod
    def recommended(cls, *args: Any, **params: Any) -> Self:
        """Return an estimator with the settings to start from for machine learning.

        The constructor's defaults are those of the method's paper. These settings instead did best
        at identifying and classifying people on public cohorts. They adapt to the sampling rate and
        to the length of the epochs. Print the result to see them.

        Parameters
        ----------
        *args, **params
            As for the constructor. They take precedence over the recommended settings.

        Returns
        -------
        estimator
            An ordinary estimator of this class, not yet fitted.

        See Also
        --------
        skeeg.pipelines.search_space : The settings that are worth a search.

        Examples
        --------
        >>> from skeeg import CorrelationVectors
        >>> CorrelationVectors.recommended(bands=["alpha"])
        CorrelationVectors(bands=['alpha'], fisher_z=True, pooling='trimmed')
        """
        return cls(*args, **deepcopy(cls._recommended) | params)

    @abstractmethod
    def _columns(self) -> Columns: ...

    def _column_traits(self) -> list[Traits]:
        """What each group of `_columns` is like."""
        return [Traits(coupling=False)] * len(self._columns().groups)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the unique name of each column, such as ``msc_alpha_Fp1-Fp2``.

        ``input_features`` is ignored: channel names come from ``ch_names`` or from the data.
        """
        check_is_fitted(self)
        return self._columns().names()

    def describe_features(self) -> dict[str, np.ndarray]:
        """Return what each column is, so that no name has to be parsed.

        Returns
        -------
        dict of ndarray of shape (n_features,)
            ``name``, ``measure``, ``band``, ``scale``, ``ridge``, and the channels ``first`` and
            ``second``, with None where one does not apply. ``pandas.DataFrame`` accepts it.
        """
        check_is_fitted(self)
        return self._columns().table()

    def to_matrices(self, values: Any) -> dict[str, np.ndarray]:
        """Arrange rows of features, or a linear model's weights, by channel and channel.

        Parameters
        ----------
        values : array of shape (..., n_features)
            One value for each column.

        Returns
        -------
        dict of ndarray of shape (..., n_channels, n_channels)
            One entry for each measure and band or scale, keyed like ``"msc_alpha"``, with NaN
            where there is no feature. Features of single channels lie on the diagonal.
        """
        check_is_fitted(self)
        return self._columns().matrices(values)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags


class Wrapper(DescribedTransformer):
    """A transformer around another, which it clones at `fit`."""

    estimator: Any
    estimator_: Any
    _reads_signals: ClassVar[bool] = True  # False if it only hands X to its estimator
    _passes_samples: ClassVar[bool] = True  # False if its estimator gets other samples than it does

    def _inner_columns(self) -> Columns:
        if not isinstance(self.estimator_, DescribedTransformer):
            raise ValueError(
                f"A {type(self.estimator_).__name__} does not say which channels its columns "
                f"belong to. Give {type(self).__name__} one of skeeg's estimators."
            )
        return self.estimator_._columns()

    def _columns(self) -> Columns:
        return self._inner_columns()

    def _column_traits(self) -> list[Traits]:
        inner = self.estimator_
        if (
            isinstance(inner, DescribedTransformer)
            and inner._columns().groups == self._columns().groups
        ):
            return inner._column_traits()
        return super()._column_traits()
