"""A file is read once for each feature setting, whoever asks, and is let go at once."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skeeg import CorrelationVectors, CorrelationVectorSimilarity, PhaseCoherence
from skeeg._data import samples
from skeeg._engine import keys, tasks
from skeeg._estimators.union import SharedUnion
from skeeg.evaluation import (
    compare_models,
    evaluate_classification,
    evaluate_identification,
    evaluate_regression,
)
from skeeg.pipelines import (
    make_classification_pipeline,
    make_identification_pipeline,
    make_regression_pipeline,
)
from skeeg.preprocessing import Cleaner
from skeeg.stats import RemoveCovariates
from tests.helpers import assert_same
from tests.scale.counting import Clip, lazy_cohort

BLOCKS = [
    ("r", CorrelationVectors(pairs=[("C4", "Fp1"), ("O1", "C3")])),
    ("coherence", make_pipeline(PhaseCoherence(), FunctionTransformer(np.log))),
    ("similarity", CorrelationVectorSimilarity()),
    ("unused", "drop"),
]


def unions(blocks=BLOCKS, **params):
    return (clone(kind(blocks, **params)) for kind in (SharedUnion, FeatureUnion))


@pytest.mark.parametrize(("level", "n_jobs"), [("recording", 1), ("epoch", 1), ("recording", 2)])
def test_blocks_share_one_read_and_give_a_feature_unions_output(level, n_jobs, tmp_path):
    X, y, _, reads = lazy_cohort(tmp_path, 4, level=level)
    shared, plain = unions(transformer_weights={"r": 2.0}, n_jobs=n_jobs)
    with parallel_config(backend="threading"):
        rows = shared.fit_transform(X, y), shared.transform(X[::-1]), shared.fit(X, y).transform(X)
    assert list(reads.counts().values()) == [4] * 4
    expected = plain.set_params(n_jobs=1).fit_transform(X, y)
    assert list(reads.counts().values()) == [3] * 4
    assert_same(np.array(rows), np.array([expected, expected[::-1], expected]), 1e-12)
    assert shared.get_params().keys() == plain.get_params().keys()


def test_a_union_keeps_names_errors_and_blocks_of_any_kind(tmp_path):
    X, y, _, _ = lazy_cohort(tmp_path, 4)
    shared, plain = (u.set_output(transform="pandas") for u in unions([BLOCKS[0], BLOCKS[2]]))
    assert shared.fit_transform(X, y).equals(plain.fit_transform(X, y))
    count = FunctionTransformer(lambda X: np.array([[len(x.load())] for x in X]))
    shared, plain = unions([("n", count), ("clipped", make_pipeline(Clip(), PhaseCoherence()))])
    assert_same(shared.fit_transform(X), plain.fit_transform(X), 0)
    np.save(X[2].source.path, np.zeros((3, 5, 200)))
    with pytest.raises(ValueError, match=r"sample 2 \(.*2.npy\), epoch 0, channel 'Fp1' is flat"):
        shared.transform(X)


def test_a_union_reads_nothing_to_fit_blocks_that_learn_nothing(tmp_path):
    X, _, _, reads = lazy_cohort(tmp_path, 2)
    SharedUnion([("r", CorrelationVectors()), ("coherence", PhaseCoherence())]).fit(X)
    assert not reads.counts()


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("level", ["recording", "epoch"])
def test_a_search_reads_each_file_once_for_each_feature_setting(level, n_jobs, tmp_path):
    X, y, _, reads = lazy_cohort(tmp_path, level=level)

    def scores(memory):
        model = make_pipeline(PhaseCoherence(memory=memory), GaussianNB())
        grid = {"phasecoherence__segment": [0.5, 1], "gaussiannb__var_smoothing": [1, 9]}
        cv = KFold(3, shuffle=True, random_state=1)  # at epoch level, it splits every file
        search = GridSearchCV(model, grid, cv=cv, n_jobs=n_jobs, scoring=first_probability)
        with parallel_config(backend="threading"):
            return search.fit(X, y).cv_results_["mean_test_score"]

    cold = scores(tmp_path / "cache")
    assert list(reads.counts().values()) == [2] * 8
    assert_same(scores(tmp_path / "cache"), cold, 0)
    assert not reads.counts()
    assert_same(scores(None), cold, 1e-12)


def first_probability(model, X, y):
    return model.predict_proba(X)[:, 0].mean()


def test_cross_val_score_reads_each_file_once_for_all_the_ready_made_blocks(tmp_path):
    X, y, groups, reads = lazy_cohort(tmp_path, 12)
    model = make_classification_pipeline(memory=tmp_path / "cache")
    cross_val_score(model, X, y, groups=groups, cv=GroupKFold(3), error_score="raise")
    assert list(reads.counts().values()) == [1] * 12
    evaluate_classification(model, X, y, groups, cv=2)
    assert not reads.counts()


def test_a_few_epochs_do_not_cost_their_whole_file(tmp_path, computed):
    X, *_ = lazy_cohort(tmp_path, 1, n_epochs=10, level="epoch")
    PhaseCoherence(memory=tmp_path).fit_transform(X[:2])
    assert computed() == 2


def test_workers_who_want_the_same_files_divide_them(tmp_path):
    X, _, _, reads = lazy_cohort(tmp_path)
    estimator = PhaseCoherence(memory=tmp_path / "cache").fit(X)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(estimator.transform, [X] * 4))
    assert list(reads.counts().values()) == [1] * 8
    assert_same(np.array(results), np.array([PhaseCoherence().fit_transform(X)] * 4), 0)
    assert not list(tmp_path.rglob("*.lock"))


def test_a_worker_that_hangs_is_not_waited_for_for_ever(tmp_path, monkeypatch):
    X, *_ = lazy_cohort(tmp_path, 1)
    estimator = PhaseCoherence(memory=tmp_path).fit(X)
    monkeypatch.setattr(tasks, "_PATIENCE", 0.05)
    with estimator._runner().cache.claim(keys.file_key(samples.read_samples(X)[0])):
        assert_same(estimator.transform(X), PhaseCoherence().fit_transform(X), 0)


def test_an_evaluation_holds_a_few_files_at_most(tmp_path):
    (recording,), *_ = lazy_cohort(tmp_path, 1, n_epochs=250)
    size = recording.source.path.stat().st_size
    X = []
    for person in range(20):
        (path := tmp_path / f"copy{person}.npy").hardlink_to(recording.source.path)
        X.append(replace(recording, source=replace(recording.source, path=path)))
    blocks = SharedUnion([("r", CorrelationVectors()), ("z", CorrelationVectors(fisher_z=True))])
    model, people = (
        make_pipeline(Clip(), blocks, FunctionTransformer(jitter), GaussianNB()),
        np.arange(20),
    )
    model.fit(X[:2], [0, 1])  # compiles
    tracemalloc.start()
    evaluate_classification(model, X, people % 2, people, cv=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * size


def jitter(table):
    return table + np.random.default_rng(0).standard_normal(table.shape)


def test_every_kind_of_evaluation_reads_each_file_once(tmp_path):
    X, y, groups, reads = lazy_cohort(tmp_path, 12)
    age, quiet = np.random.default_rng(0).uniform(20, 60, 12), {"on_invalid": "nan"}

    def own(extractor):
        return make_pipeline(Cleaner(**quiet), extractor, RemoveCovariates(), GaussianNB())

    models = {"r": own(CorrelationVectors(**quiet)), "coherence": own(PhaseCoherence(**quiet))}
    grid = {"phasecoherence__segment": [0.5, 1]}
    folds = {"cv": 2, "covariates": age}
    for evaluate in (
        lambda: compare_models(models, X, y, groups, n_repeats=2, **folds),
        lambda: evaluate_classification(
            models["coherence"], X, y, groups, param_grid=grid, inner_cv=2, **folds
        ),
        lambda: evaluate_regression(make_regression_pipeline(), X, age, groups, cv=2),
        lambda: evaluate_identification(
            make_identification_pipeline(), X[:6], groups[:6], X[6:], groups[:6]
        ),
    ):
        evaluate()
        assert list(reads.counts().values()) == [1] * 12
