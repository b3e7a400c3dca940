"""Clusters are found where they were planted, and denied where there are none."""

import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN, KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_samples

from skeeg._kernels.clusters import silhouette
from skeeg.datasets import make_cohort
from skeeg.evaluation import evaluate_clustering
from skeeg.pipelines import make_clustering_pipeline
from skeeg.pipelines._clustering import WardClusters
from tests import protocols


def planted(rng, y, n_features, spread=2.0):
    centres = spread * rng.standard_normal((y.max() + 1, n_features))
    return centres[y] + rng.standard_normal((len(y), n_features))


def test_the_silhouette_is_scikit_learns_and_ignores_an_outlier(rng):
    y = rng.permutation(np.repeat([0, 1, 2], [3, 5, 9]))
    X = planted(rng, y, 4)
    each = silhouette_samples(X, y)
    expected = min(each.mean(), np.mean([each[y == k].mean() for k in range(3)]))
    assert silhouette(cdist(X, X), y) == pytest.approx(expected)
    X = np.vstack([X, np.full(4, 100)])
    assert silhouette(cdist(X, X), np.r_[y, 3]) == pytest.approx(expected * 17 / 18)
    assert silhouette(cdist(X, X), np.r_[0 * y, 1]) == 0


@pytest.mark.parametrize(
    ("sizes", "n_features"), [([20, 6], 10), ([10] * 3, 100), ([2] * 15, 300), ([3] * 110, 60)]
)
def test_the_number_of_clusters_is_found_from_few_to_many(rng, sizes, n_features):
    y = np.arange(len(sizes)).repeat(sizes)
    X = planted(rng, np.r_[y, y], n_features)
    X[0, :3] = np.nan
    model = WardClusters().fit(X[: len(y)])
    assert model.labels_.tolist() == y.tolist()
    assert pickle.loads(pickle.dumps(model)).predict(X[len(y) :]).tolist() == y.tolist()


def test_a_clear_gap_is_found_in_a_small_noisy_table(rng):
    y = np.repeat([0, 1], 6)
    assert WardClusters().fit_predict(planted(rng, y, 200, spread=0.8)).tolist() == y.tolist()


CLOUDS = {
    "round": lambda rng: rng.standard_normal((30, 2)),
    "one feature": lambda rng: rng.standard_normal((30, 1)),
    "one factor": lambda rng: rng.normal(size=(30, 1)) * rng.normal(size=80) + rng.random((30, 80)),
    "flat": lambda rng: rng.random((100, 2)),
    "an outlier": lambda rng: np.vstack([rng.standard_normal((20, 5)), np.full(5, 50)]),
    "constant": lambda rng: np.full((10, 60), 0.1),
}


@pytest.mark.parametrize("kind", CLOUDS)
def test_one_cloud_is_one_cluster(rng, kind):
    X = CLOUDS[kind](rng)
    assert not WardClusters().fit(X).predict(X).any()


def test_a_given_number_is_obeyed(rng):
    X = rng.standard_normal((8, 3))
    assert [WardClusters(n_clusters=k).fit(X).n_clusters_ for k in (1, 3, 8)] == [1, 3, 8]


def test_stable_slices_of_one_cloud_are_no_clusters(rng):
    X = rng.standard_normal((80, 3)) * [8, 1, 1]
    result = evaluate_clustering(KMeans(2), X, groups=np.arange(80))
    assert result.stability > 0.7
    assert not result.has_clusters
    assert "no clusters" in repr(result)


def test_noise_eeg_holds_no_clusters(rng):
    X = rng.standard_normal((16, 3, 6, 200))
    result = evaluate_clustering(make_clustering_pipeline(sfreq=100), X, np.arange(16) % 2)
    assert (result.n_clusters, result.has_clusters, result.agreement) == (1, False, 0)
    assert np.isnan(result.stability)


def test_scores_say_whether_clusters_follow_kinds_or_conditions(rng):
    people, conditions = np.tile(np.arange(12), 2), np.repeat([0, 1], 12)
    known = {"y": people % 3, "groups": people, "conditions": conditions}
    kinds = evaluate_clustering(KMeans(3, n_init=5), planted(rng, people % 3, 20), **known)
    assert kinds.has_clusters
    assert (kinds.agreement, kinds.stability, kinds.across_conditions) == (1, 1, 1)
    assert kinds.person_agreement == pytest.approx(adjusted_rand_score(people, people % 3))
    assert kinds.to_frame().columns.tolist() == ["subject", "condition", "y", "cluster"]
    states = evaluate_clustering(KMeans(2, n_init=5), planted(rng, conditions, 20), **known)
    assert (states.condition_agreement, states.across_conditions) == (1, 0)
    assert "follow the conditions" in " ".join(repr(states).split())
    nothing = evaluate_clustering(DBSCAN(eps=1e-3), planted(rng, people, 3), **known)
    assert (nothing.n_clusters, nothing.across_conditions) == (0, 0)


def test_one_person_under_two_ids(rng):
    X, ids = planted(rng, np.r_[np.arange(12), 3], 200), list("abcdefghijklm")
    model = KMeans(2)
    assert evaluate_clustering(model, X[:12], groups=ids[:12], n_resamples=0).same_people == []
    with pytest.warns(UserWarning, match="one person: 'd' and 'm'"):
        assert evaluate_clustering(model, X, groups=ids, n_resamples=0).same_people == [("d", "m")]
    with pytest.warns(UserWarning, match="one person: 'a' and 'c'"):  # one file, filed twice
        evaluate_clustering(model, X[[0, 1, 2, 4, 5, 0]], groups=list("aabbcc"), n_resamples=0)


def test_people_are_grouped_and_a_second_id_is_noticed():
    cohort = make_cohort(n_controls=8, n_patients=0, n_epochs=6, individuality=0.2, random_state=0)
    X, people = [*cohort.rest, *cohort.task], np.tile(cohort.subjects, 2)
    ids, model = [*people[:-1], "again"], make_clustering_pipeline(sfreq=cohort.sfreq)
    with pytest.warns(UserWarning, match="one person"):
        result = evaluate_clustering(model, X, people, ids, n_resamples=2)
    assert (result.agreement, result.stability, result.has_clusters) == (1, 1, True)
    assert result.same_people == [("again", "sim-008")]


@pytest.mark.slow
def test_kinds_of_people_are_found():
    cohort = make_cohort(n_controls=12, n_patients=12, severity=1, n_epochs=10, random_state=1)
    labels = make_clustering_pipeline(sfreq=cohort.sfreq).fit_predict(cohort.task)
    assert adjusted_rand_score(cohort.y, labels) > 0.8


@pytest.mark.slow
def test_eegmat_is_grouped_by_person(data_dir):
    visits, people = protocols.eegmat(data_dir), np.tile(np.arange(18), 2)
    model, X = make_clustering_pipeline(sfreq=visits.sfreq), [*visits.enrol, *visits.probe]
    assert evaluate_clustering(model, X, groups=people, n_resamples=0).person_agreement >= 0.9


def test_bad_input(rng):
    X = rng.standard_normal((6, 3))
    for call, message in (
        (lambda: WardClusters(n_clusters=7).fit(X), "more than the 6 samples"),
        (lambda: WardClusters(n_clusters=0).fit(X), "n_clusters"),
        (lambda: WardClusters().fit(X[:3]), "at least 4"),
        (lambda: WardClusters().fit(np.vstack([X, [np.nan] * 3])), r"\[6\] have no valid"),
        (lambda: evaluate_clustering(X, KMeans(2)), "Pass the model first"),
        (lambda: evaluate_clustering(KMeans(2), X[:, None]), "table of features"),
        (lambda: evaluate_clustering(KMeans(2), X, groups=[1, 2]), "one label for each"),
        (lambda: evaluate_clustering(DBSCAN(metric="precomputed"), X @ X.T), "needs features"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
