"""Steps that take samples and give samples, such as cleaning."""

from abc import ABC, abstractmethod
from typing import Any

from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skeeg._engine.keyed_samples import KeyedSamples
from skeeg._engine.keys import fingerprint, own_state


class SampleStep(TransformerMixin, BaseEstimator, ABC):
    """A step whose output for a sample depends on that sample and on `_fingerprint` alone.

    On that promise an evaluation applies the step once to all of X, instead of once in each fold.
    ``fit`` may look at X only through `read_samples`, and there only at channels and shapes.
    """

    @abstractmethod
    def _transform(self, X: Any) -> Any:
        """One sample for each of X, in the same order."""

    def _fingerprint(self) -> str:
        return fingerprint(type(self), sorted(own_state(self).items()))

    def transform(self, X: Any) -> Any:
        """Return one sample for each of X, in the same order. X is left as it is."""
        check_is_fitted(self)
        if not isinstance(X, KeyedSamples):
            return self._transform(X)
        if self._fingerprint() in X.index.after:
            return X.after(self)
        return self._transform(X.real())
