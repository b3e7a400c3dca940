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
from sklearn.preprocessing import StandardScaler
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skeeg._estimators.tangent import TangentCovariances
from skeeg._kernels.clusters import find_groups, refuse_empty_rows
from skeeg._utils import checks
from skeeg.pipelines._blocks import choose_blocks, make_block, make_union, shared_settings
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


class EqualShare(StandardScaler):
    """Scales all of a block's features alike, so that their variances add up to 1."""

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn the means and the scale."""
        with np.errstate(invalid="ignore"):  # a missing channel's features have no variance
            super().fit(X)
        self.scale_ = np.full(self.n_features_in_, np.sqrt(np.nansum(self.var_)) or 1.0)
        return self


def make_clustering_pipeline(
    *,
    features: Any = None,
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
    features : transformer, list or dict, optional
        As for `make_identification_pipeline`; the one default block is "tangent". Several blocks
        are scaled to the same total variance.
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
    tangent = TangentCovariances(max_iter=1, pooling="median")
    chosen = choose_blocks(features, {"tangent": [("extract", tangent)]})
    settings = shared_settings(chosen, sfreq=sfreq, ch_names=ch_names, n_jobs=n_jobs, memory=memory)
    blocks = [
        (name, make_block(chosen[name], [("scale", EqualShare())], settings)) for name in chosen
    ]
    extract = make_union(blocks) if len(blocks) > 1 else blocks[0][1]["extract"]
    clean = Cleaner(
        sfreq=settings["sfreq"], ch_names=ch_names, on_invalid=on_invalid, keep_focal=False
    )
    cluster = WardClusters(n_clusters=n_clusters)
    return Pipeline([("clean", clean), ("extract", extract), ("cluster", cluster)])
