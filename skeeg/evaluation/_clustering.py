"""Are there clusters, do they last, and what do they follow?"""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import Pipeline

from skeeg._data.targets import labels_for, refuse_cohort
from skeeg._kernels.clusters import FEWEST_ROWS, find_groups
from skeeg._utils import checks
from skeeg._utils.notices import warn
from skeeg.evaluation._clustering_result import ClusteringResult, listed, with_noise_apart
from skeeg.evaluation._clustering_twins import same_people
from skeeg.exceptions import StudyDesignWarning

_KEPT = 0.8  # of the people, in each resample


def evaluate_clustering(
    model: Any,
    X: Any,
    y: Any = None,
    groups: Any = None,
    *,
    conditions: Any = None,
    n_resamples: int = 20,
    random_state: Any = 0,
) -> ClusteringResult:
    """Cluster X, and say whether it holds clusters, how stable they are and what they follow.

    The model sees none of the labels. Its features are computed once; its last step is then fitted
    again on resamples of four fifths of the people. Stability alone does not show clusters, so the
    features are also compared with one Gaussian cloud of the same covariance.

    Parameters
    ----------
    model : clusterer, or Pipeline that ends in one
        Anything with ``fit_predict``, such as `skeeg.pipelines.make_clustering_pipeline`. A clone
        is fitted.
    X : samples
        What the model takes: recordings, or a table of features.
    y : array of shape (n_samples,), optional
        Known labels to compare the clusters with, such as diagnoses.
    groups : array of shape (n_samples,), optional
        Each sample's person. This warns if two IDs are so alike that they may be one person's.
    conditions : array of shape (n_samples,), optional
        Each sample's condition or visit. With ``groups``, it gives the stability across them.
    n_resamples : int, default=20
        How often to cluster again. 0 leaves the stability out.
    random_state : int or numpy.random.Generator, default=0
        Draws the resamples, and seeds a last step that has no seed of its own.

    Returns
    -------
    ClusteringResult
        Print it for a summary. It has ``labels``, ``n_clusters``, ``has_clusters``, ``stability``,
        ``across_conditions``, the adjusted Rand indices ``agreement`` (with y),
        ``person_agreement`` and ``condition_agreement``, ``same_people`` and ``to_frame()``.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.cluster import KMeans
    >>> cloud = np.random.default_rng(0).normal(size=(60, 2)) * [5, 1]
    >>> result = evaluate_clustering(KMeans(2, n_init=5), cloud)
    >>> result.stability > 0.7, result.has_clusters
    (True, False)
    """
    if not hasattr(model, "fit_predict"):
        raise ValueError(
            f"A {type(model).__name__} without fit_predict cannot cluster. Pass the model first, "
            "such as skeeg.pipelines.make_clustering_pipeline(), and then X."
        )
    refuse_cohort(X)
    given = {"y": y, "groups": groups, "conditions": conditions}
    known = {name: None if v is None else labels_for(X, v, name) for name, v in given.items()}
    n_resamples = checks.integer("n_resamples", n_resamples, 0)
    seed = checks.short_seed(random_state)
    clusterer, table = _features(clone(model), X)
    if clusterer.get_params().get("random_state", seed) is None:
        clusterer.set_params(random_state=seed)
    grouping, labels = find_groups(table), np.asarray(clusterer.fit_predict(table))
    people = known["groups"]
    if twins := [] if people is None else same_people(table, people):
        warn(
            f"These IDs are far more alike than others, and may be one person: {listed(twins)}. "
            "If so, give them one ID, or that person can be on both sides of a split. Relatives, "
            "or a fault that two recordings share, can look the same.",
            StudyDesignWarning,
        )
    rng, resampled = np.random.default_rng(seed), []
    for _ in range(n_resamples if len(np.unique(labels)) > 1 else 0):
        rows = _resample(np.arange(len(table)) if people is None else people, rng)
        if len(rows) >= FEWEST_ROWS:
            resampled.append(_agreement_again(clusterer, table[rows], labels[rows]))
    return ClusteringResult(
        labels=labels,
        silhouette=grouping.silhouette,
        expected_silhouette=grouping.expected,
        needed_silhouette=grouping.needed,
        stabilities=np.array(resampled),
        same_people=twins,
        **known,
    )


def _features(model: Any, X: Any) -> tuple[Any, np.ndarray]:
    """The model's last step, and the table that reaches it."""
    while isinstance(model, Pipeline):
        X, model = (model[:-1].fit_transform(X) if len(model) > 1 else X), model[-1]
    if "precomputed" in (getattr(model, name, None) for name in ("metric", "affinity")):
        raise ValueError(
            "evaluate_clustering needs features, not precomputed distances. Pass the features, "
            "and give the clusterer its metric by name."
        )
    X = X.toarray() if sparse.issparse(X) else X
    if any(np.ndim(row) != 1 for row in (X if isinstance(X, list | tuple) else np.asarray(X))[:1]):
        raise ValueError(
            f"A {type(model).__name__} needs a table of features, (n_samples, n_features). For "
            "EEG, put an estimator before it, or use skeeg.pipelines.make_clustering_pipeline()."
        )
    table = np.asarray(X, dtype=float)
    if np.isinf(table).any():
        raise ValueError("Some features are infinite. Drop those features or samples.")
    return model, table


def _resample(people: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Without replacement, since a repeated sample would be a cluster in itself."""
    everyone = np.unique(people)
    if len(everyone) == 1:
        people = everyone = np.arange(len(people))
    return np.flatnonzero(np.isin(people, rng.permutation(everyone)[: int(_KEPT * len(everyone))]))


def _agreement_again(clusterer: Any, table: np.ndarray, labels: np.ndarray) -> float:
    again = clone(clusterer)
    if checks.is_integer(again.get_params().get("n_clusters")):
        again.set_params(n_clusters=len(np.unique(labels)))  # a small cluster may be left out whole
    found = np.asarray(again.fit_predict(table))
    return float(adjusted_rand_score(with_noise_apart(labels), with_noise_apart(found)))
