"""Taking age, site and the like out of features, inside cross-validation."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skeeg._data.covariates import Covariates, Encoding, read_covariates
from skeeg.stats._tables import patterns

_RANK_TOLERANCE = 1e-9


class RemoveCovariates(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Subtracts from each feature what a linear model of the covariates predicts of it.

    The model is learnt in `fit` and never sees the labels, so cross-validation holds. Put the step
    after the features, and give ``covariates=`` to `skeeg.evaluation.evaluate_classification` or
    its kin, which hand each fold its rows. scikit-learn's own tools do the same once
    ``sklearn.set_config(enable_metadata_routing=True)`` is set.

    Covariates are a DataFrame, a dict of columns or an array, with a row for each sample. Numbers
    and dates get a slope. Text, booleans and pandas' categoricals get an offset for each category,
    so give numbered sites as text. A category that `fit` never saw, such as a site that is left
    out, gets no offset. Features keep their training means, and NaN stays NaN.

    Follow it with a linear model. A forest or a kernel can read the covariates back from what was
    subtracted, and the evaluations warn of that where a covariate goes with the labels.

    Attributes
    ----------
    coef_ : ndarray of shape (n_terms, n_features)
        The effect of each standardised quantity or category.

    Examples
    --------
    >>> known = {"age": [20, 30, 40, 50], "site": ["a", "b", "b", "a"]}
    >>> RemoveCovariates().fit_transform([[2], [13], [14], [5]], covariates=known).round(1).ravel()
    array([8.5, 8.5, 8.5, 8.5])
    """

    __metadata_request__fit: ClassVar = {"covariates": True}
    __metadata_request__transform: ClassVar = {"covariates": True}

    def fit(self, X: ArrayLike, y: Any = None, covariates: Any = None) -> Self:
        """Learn how each feature depends on the covariates. y is not used."""
        table = self._features(X, reset=True)
        known = _read(covariates, len(table))
        self._encoding = Encoding.learn(known)
        design = self._encoding.matrix(known)
        if np.linalg.matrix_rank(design, rtol=_RANK_TOLERANCE) >= len(table) - 1:
            raise ValueError(
                f"The covariates {list(known.columns)} explain all of the {len(table)} samples, so "
                "nothing would be left. Drop some, above all any that names people or files."
            )
        self.coef_ = np.zeros((design.shape[1], table.shape[1]))
        for rows, features in patterns(~np.isnan(table)):
            if not len(rows):
                continue
            terms, values = design[rows], table[:, features][rows]
            centred = (terms - terms.mean(axis=0), values - values.mean(axis=0))
            self.coef_[:, features] = np.linalg.lstsq(*centred, rcond=_RANK_TOLERANCE)[0]
        return self

    def transform(self, X: ArrayLike, covariates: Any = None) -> np.ndarray:
        """Return the features as they would be if every sample had the average covariates."""
        check_is_fitted(self)
        table = self._features(X, reset=False)
        known = _read(covariates, len(table), self._encoding)
        return table - self._encoding.matrix(known) @ self.coef_

    def fit_transform(self, X: ArrayLike, y: Any = None, covariates: Any = None) -> np.ndarray:
        """Fit, and transform the same samples."""
        return self.fit(X, y, covariates).transform(X, covariates)

    def _features(self, X: ArrayLike, *, reset: bool) -> np.ndarray:
        return validate_data(self, X, reset=reset, dtype=float, ensure_all_finite="allow-nan")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _read(covariates: Any, n_samples: int, like: Encoding | None = None) -> Covariates:
    if covariates is None:
        raise ValueError(
            "RemoveCovariates was given no covariates. Pass covariates= to the evaluation; if it "
            "takes none, adjust the table of features beforehand. To call a pipeline yourself, run "
            "sklearn.set_config(enable_metadata_routing=True) and pass covariates= to both fit and "
            "predict."
        )
    known = read_covariates(covariates, n_samples, like)
    known.require_complete()
    return known
