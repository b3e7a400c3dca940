"""The ready-made pipeline that needs no labels."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, Self

import numpy as np
from joblib import Memory
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.metrics import pairwise_distances_argmin
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skeeg._estimators.tangent import TangentCovariances
from skeeg._kernels.clusters import find_groups, refuse_empty_rows
from skeeg._utils import checks
from skeeg.preprocessing import Cleaner


class WardClusters(ClusterMixin, BaseEstimator):
    """Ward's clustering of a table, into as many clusters as stand out most from one cloud."""

    def __init__(self, *, n_clusters: int | None = None) -> None:
        self.n_clusters = n_clusters

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Group the rows of X. y is ignored."""
        wanted = self.n_clusters
        wanted = None if wanted is None else checks.integer("n_clusters", wanted, 1)
        table = validate_data(self, X, dtype=float, ensure_all_finite="allow-nan")
        if wanted and wanted > len(table):
            raise ValueError(
                f"n_clusters={wanted} is more than the {len(table)} samples. Ask for fewer, or "
                "leave it out to have it chosen."
            )
        grouping = find_groups(table, wanted)
        labels = grouping.labels if wanted or grouping.is_real else np.zeros(len(table), int)
        _, first, member_of = np.unique(labels, return_index=True, return_inverse=True)
        self.labels_, self.n_clusters_ = first.argsort().argsort()[member_of], len(first)
        self._axes = grouping.axes
        self._members = self._points(table)
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the cluster of the training sample that is nearest to each row."""
        check_is_fitted(self)
        table = validate_data(self, X, reset=False, dtype=float, ensure_all_finite="allow-nan")
        refuse_empty_rows(table)
        return self.labels_[pairwise_distances_argmin(self._points(table), self._members)]

    def _points(self, table: np.ndarray) -> np.ndarray:
        if self.n_clusters_ == 1:
            return np.zeros((len(table), 1))
        return self._axes.points(self._axes.scores(table), self.n_clusters_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def make_clustering_pipeline(
    *,
    n_clusters: int | None = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    on_invalid: str = "warn",
    n_jobs: int | None = None,
    memory: str | PathLike[str] | Memory | None = None,
) -> Pipeline:
    """Return a model whose ``fit_predict`` groups unlabelled recordings.

    It cleans each recording, takes its tangent covariances in the standard bands, and joins
    recordings by Ward's method. Clusters are numbered from 0 in order of first appearance. After a
    fit, ``model[-1]`` has ``labels_`` and ``n_clusters_``, and ``predict`` gives a new recording
    the cluster of the most similar one. `skeeg.evaluation.evaluate_clustering` judges the result.

    Parameters
    ----------
    n_clusters : int, optional
        By default the number, up to two for every three recordings, whose silhouette most exceeds
        that of one Gaussian cloud with the same covariance; and 1 if none does so clearly. Where
        people have several recordings, the clusters are usually the people.
    sfreq, ch_names, on_invalid, n_jobs, memory
        As for `make_identification_pipeline`.

    Examples
    --------
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=5, n_patients=0, individuality=0.3, random_state=0)
    >>> model = make_clustering_pipeline(sfreq=cohort.sfreq)
    >>> model.fit_predict([*cohort.rest, *cohort.task]).tolist()
    [0, 1, 2, 3, 4, 0, 1, 2, 3, 4]
    """
    stated: dict[str, Any] = {"sfreq": sfreq, "ch_names": ch_names}
    tangent = TangentCovariances(
        max_iter=1, pooling="median", on_invalid="nan", n_jobs=n_jobs, memory=memory, **stated
    )
    return Pipeline(
        [
            ("clean", Cleaner(on_invalid=on_invalid, keep_focal=False, **stated)),
            ("extract", tangent),
            ("cluster", WardClusters(n_clusters=n_clusters)),
        ]
    )
