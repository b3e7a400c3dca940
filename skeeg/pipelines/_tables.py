"""Table steps for the ready-made pipelines, which skip scikit-learn's checks on a plain array.

Those checks ask whether X is any of a dozen kinds of data frame. They take several times as long
as the step's own work on one row, or on one fold of a small study.
"""

from typing import Any

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import Normalizer, normalize
from sklearn.utils.validation import validate_data

from skeeg._data.targets import read_labels

_FINITE = {False: True, True: "allow-nan"}


def read_table(step: Any, X: Any, *, gaps: bool = False) -> np.ndarray:
    """The input of a fitted step, as floats with the columns of the fit; NaN only with ``gaps``."""
    if _fits(step, X) and np.isfinite(X).all():
        return X
    return validate_data(step, X, reset=False, dtype=float, ensure_all_finite=_FINITE[gaps])


def learn_table(step: Any, X: Any, y: Any, *, gaps: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The input of a supervised step's fit. It notes the number of columns on the step."""
    labelled = type(y) is np.ndarray and y.dtype.kind in "iubU"
    if labelled and _is_plain(step, X) and y.shape == (len(X),) and np.isfinite(X).all():
        step.n_features_in_ = X.shape[1]
        return X, y
    if (given := np.asarray(y)).ndim == 1 and given.dtype.kind in "OU":
        read_labels("y", y, len(given))  # among words, scikit-learn takes a NaN for a class "nan"
    return validate_data(step, X, y, dtype=float, ensure_all_finite=_FINITE[gaps])


def unit_rows(table: np.ndarray) -> np.ndarray:
    """What scikit-learn's ``normalize`` gives."""
    lengths = np.sqrt(np.einsum("ij,ij->i", table, table))[:, None]
    ordinary = np.isfinite(lengths).all() and lengths.min() > 1e-9
    return table / lengths if ordinary else normalize(table)


def _is_plain(step: Any, X: Any) -> bool:
    plain = type(X) is np.ndarray and X.dtype == np.float64 and X.ndim == 2 and X.size > 0
    return plain and not hasattr(step, "feature_names_in_")


def _fits(step: Any, X: Any) -> bool:
    return _is_plain(step, X) and X.shape[1] == getattr(step, "n_features_in_", None)


class QuickImputer(SimpleImputer):
    """``SimpleImputer``, with a short cut for plain tables."""

    def transform(self, X: Any) -> Any:
        """Return X with its gaps filled."""
        same_columns = self.keep_empty_features and not self.add_indicator
        plain = same_columns and self.missing_values is np.nan and _fits(self, X)
        if plain and not np.isinf(X).any():
            return np.where(np.isnan(X), self.statistics_.astype(float), X)
        return super().transform(X)


class QuickNormalizer(Normalizer):
    """``Normalizer``, with a short cut for rows of ordinary lengths."""

    def transform(self, X: Any, copy: bool | None = None) -> Any:
        """Return each row divided by its norm."""
        return unit_rows(X) if self.norm == "l2" and _fits(self, X) else super().transform(X, copy)
