"""An evaluation does label-free work once, and gives what fitting each fold from scratch gives."""

from dataclasses import replace

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

from skeeg import CorrelationVectorSimilarity, TaskContrast
from skeeg._engine import store
from skeeg._engine.keyed_samples import take
from skeeg.evaluation import evaluate_classification, permutation_test
from skeeg.evaluation._fold import Fold
from skeeg.evaluation._running import FoldRunner, run_folds
from skeeg.networks import CoupledPairs
from skeeg.pipelines import make_classification_pipeline
from skeeg.preprocessing import Cleaner
from tests.helpers import as_epochs, assert_same, signals
from tests.scale.counting import Clip, Log, lazy_cohort
from tests.scale.studies import (
    MODELS,
    PEOPLE,
    RECORDINGS,
    Y,
    assert_as_from_scratch,
    classifier,
    coherence,
    features,
    folds_of,
    loudness,
    scores,
)


@pytest.mark.parametrize("name", MODELS)
def test_any_model_reads_each_file_once_and_scores_as_from_scratch(name, tmp_path, computed):
    X, _, _, reads = lazy_cohort(tmp_path)
    folds = folds_of(MODELS[name])
    responses = run_folds(folds, X)
    assert list(reads.counts().values()) == [1] * 8
    assert computed() == 2 * 8 * 3
    assert_as_from_scratch(responses[:2], folds[:2], X)


@pytest.mark.parametrize("container", [np.array, list, lambda X: [as_epochs(x) for x in X]])
def test_signals_in_memory_are_cleaned_and_computed_once(container, tmp_path, computed):
    X, log = container(RECORDINGS), Log(tmp_path / "log")
    folds = folds_of(clone(MODELS["union"]).set_params(clip__log=log))
    responses = run_folds(folds, X)
    assert (log.counts(), computed()) == ({"8-samples": 1}, 2 * 8 * 3)
    assert_as_from_scratch(responses, folds, X)


@pytest.mark.parametrize("cleaned", [False, True])
def test_a_users_own_step_gets_the_real_samples(cleaned, computed):
    union = make_union(coherence(), FunctionTransformer(loudness))
    folds = folds_of(classifier(*[Clip()] * cleaned, union))
    responses = run_folds(folds, RECORDINGS)
    assert computed() == 8 * 3
    assert_as_from_scratch(responses, folds, RECORDINGS)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_rows_that_cannot_be_foreseen_are_still_computed_once(n_jobs, computed):
    couples = [(x[:1], x[1:2]) for x in RECORDINGS]
    folds = folds_of(classifier(TaskContrast(coherence())))
    with parallel_config(backend="threading"):
        responses = run_folds(folds, couples, n_jobs=n_jobs)
    assert computed() == 8 * 2
    assert_as_from_scratch(responses, folds, couples)


def test_each_fold_keeps_its_own_automatic_choices(computed):
    X = [signals(3, n_times=120 if person == 3 else 200, seed=person) for person in PEOPLE]
    folds = folds_of(classifier(Clip(), coherence()), respond=features)
    assert len({coherence().fit(take(X, fold.train)).segment_ for fold in folds}) == 2
    responses = run_folds(folds, X)
    assert computed() == 2 * 8 * 3
    assert_as_from_scratch(responses, folds, X)


def test_each_fold_keeps_its_own_channels():
    X = [as_epochs(x, bads=[] if k == 5 else ["C3"]) for k, x in enumerate(RECORDINGS)]
    folds = folds_of(classifier(coherence(on_invalid="nan")), respond=features)
    responses = run_folds(folds, X)
    assert {response.shape[1] for response in responses} == {6, 10}
    assert_as_from_scratch(responses, folds, X)


class RemoveTrainingMean(TransformerMixin, BaseEstimator):
    def fit(self, X, y):
        self.mean_ = X[y == 1].mean(axis=0)
        return self

    def transform(self, X):
        return X - self.mean_


@pytest.mark.parametrize(
    "steps",
    [
        (CorrelationVectorSimilarity(templates="class"),),
        (RemoveTrainingMean(), coherence()),
        (Clip(), RemoveTrainingMean(), coherence()),
    ],
)
def test_nothing_learnt_from_other_samples_or_labels_crosses_a_fold(steps):
    folds = folds_of(classifier(*steps), respond=features)
    responses = run_folds(folds, RECORDINGS)
    assert_as_from_scratch(responses, folds, RECORDINGS)
    # One held-out sample gets other signals and the other label.
    other = folds[0].test[1]
    X, y = RECORDINGS.copy(), Y.copy()
    X[other], y[other] = signals(3, seed=99), 1 - y[other]
    again = run_folds([replace(fold, y=y) for fold in folds[::-1]], X)[::-1]
    assert_same(again[0][0], responses[0][0], 0)
    assert not np.allclose(again[1], responses[1])


def test_the_ready_made_pipeline_reads_once_in_evaluations_and_permutations(tmp_path):
    X, y, groups, reads = lazy_cohort(tmp_path, n_people=12)
    model = make_classification_pipeline()
    evaluate_classification(model, X, y, groups, cv=2)
    assert list(reads.counts().values()) == [1] * 12
    permutation_test(model, X, y, groups, cv=2, n_permutations=2)
    assert list(reads.counts().values()) == [1] * 12


def test_epochs_of_files_and_a_second_container(tmp_path, computed):
    X, _, people, reads = lazy_cohort(tmp_path, level="epoch")
    enrol, probe = np.flatnonzero(people < 6), np.flatnonzero(people >= 6)[::-1]
    fold = Fold(MODELS["union"], people[enrol] % 2, np.arange(1, 18), np.arange(6), scores)
    (response,) = run_folds([fold], take(X, enrol), X_test=take(X, probe))
    assert (max(reads.counts().values()), computed()) == (1, 2 * 23)
    fitted = clone(fold.model).fit(X[1:18], fold.y[1:])
    assert_same(response, fitted.predict_proba(take(X, probe)))


def test_a_runner_keeps_its_rows_between_calls_and_no_longer(computed):
    folds = folds_of(MODELS["union"])
    runner = FoldRunner(RECORDINGS)
    for _ in range(2):
        with runner:
            runner.run(folds[:2])
            runner.run(folds_of(clone(MODELS["union"])))
        assert computed() == 2 * 8 * 3


def test_evaluations_share_a_store_that_their_caller_opens(computed):
    with store.using(store.FeatureStore()):
        for _ in range(2):
            run_folds(folds_of(MODELS["union"])[:1], RECORDINGS)
    assert computed() == 2 * 8 * 3


@pytest.mark.slow
def test_processes_give_the_same_scores_from_one_read(tmp_path):
    X, _, _, reads = lazy_cohort(tmp_path)
    folds = folds_of(MODELS["union"])
    expected = run_folds(folds, X)
    reads.counts()
    assert_same(np.array(run_folds(folds, X, n_jobs=2)), np.array(expected), 0)
    inner = clone(MODELS["search"]).set_params(n_jobs=2)
    run_folds(folds_of(inner)[:1], X)
    assert list(reads.counts().values()) == [2] * 8


def test_rows_that_were_not_foreseen_are_computed_from_the_cleaned_signals(monkeypatch):
    X = [signals(3, n_times=120 if person == 3 else 200, seed=person) for person in PEOPLE]
    folds = folds_of(MODELS["search"])  # its inner splits, and so their segments, are its own
    with parallel_config(backend="threading"):
        monkeypatch.setattr("skeeg.evaluation._running._distinct_trainings", lambda *_: [[0]])
        assert_as_from_scratch(run_folds(folds, X, n_jobs=2), folds, X)


def test_rows_beyond_the_stores_limit_are_computed_again(monkeypatch, computed):
    monkeypatch.setattr(store, "MAX_BYTES", 8 * 8 * 10)
    folds = folds_of(MODELS["union"])
    responses = run_folds(folds, RECORDINGS)
    assert computed() == (1 + 4) * 8 * 3
    assert_as_from_scratch(responses, folds, RECORDINGS)


def test_errors_are_those_of_the_fit(tmp_path):
    X = RECORDINGS.copy()
    X[5, 1, 2] = 0
    with pytest.raises(ValueError, match="epoch 1, channel 'ch2' is flat"):
        run_folds(folds_of(MODELS["union"]), X)
    with pytest.raises(ValueError, match="measure='none'"):
        run_folds(folds_of(classifier(coherence(measure="none"))), RECORDINGS)
    with pytest.raises(ValueError, match="X is 2-D"):
        run_folds(folds_of(MODELS["union"]), np.ones((8, 3)))
    unused = [replace(f, train=f.train[f.train != 5]) for f in folds_of(MODELS["union"])]
    unused = [fold for fold in unused if 5 not in fold.test]
    assert_as_from_scratch(run_folds(unused, X), unused, X)


@pytest.mark.parametrize("level", ["recording", "epoch"])
def test_a_fold_may_repeat_samples_whose_rows_are_not_stored(level, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "MAX_BYTES", 0)
    X, y, _, _ = lazy_cohort(tmp_path, level=level)
    fold = Fold(MODELS["union"], y, np.array([3, 0, 3, 7, 4, 0]), np.array([5, 1, 5]), features)
    assert_as_from_scratch(run_folds([fold], X), [fold], X)


def test_the_ready_made_pipeline_cleans_once_and_scores_as_from_scratch(monkeypatch):
    X = [as_epochs(x, bads=["C3"] if k == 5 else []) for k, x in enumerate(RECORDINGS)]
    calls, transform = [], Cleaner._transform
    monkeypatch.setattr(Cleaner, "_transform", lambda *a: calls.append(1) or transform(*a))
    folds = folds_of(make_classification_pipeline(on_invalid="nan"))
    responses = run_folds(folds, X)
    assert len(calls) == 1
    assert_as_from_scratch(responses[:2], folds[:2], X)


def test_surrogates_are_drawn_once_for_each_sample(computed):
    coupled = CoupledPairs(coherence(), threshold="surrogate", n_surrogates=19, random_state=0)
    model = make_pipeline(coupled, DummyClassifier())
    folds = folds_of(model, respond=lambda fitted, X: fitted[0].pvalues(X))
    responses = run_folds(folds, RECORDINGS)
    assert computed() == (1 + 19) * 8 * 3
    assert_as_from_scratch(responses[:2], folds[:2], RECORDINGS)
