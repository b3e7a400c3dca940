"""An evaluation does label-free work once, and gives what fitting each fold from scratch gives."""

import warnings
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier, VotingClassifier
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skeeg import CorrelationVectors, CorrelationVectorSimilarity, PhaseCoherence, TaskContrast
from skeeg._core import shelf
from skeeg._core.held import Held, take
from skeeg._estimators.union import SharedUnion
from skeeg._kernels.correlation import CorrelationKernel
from skeeg.evaluation import evaluate_classification, permutation_test, subject_splits
from skeeg.evaluation._fold import Fold
from skeeg.evaluation._running import FoldRunner, run_folds
from skeeg.pipelines import make_classification_pipeline
from tests.helpers import as_epochs, assert_same, signals
from tests.scale.counting import Clip, Log, lazy_cohort

PEOPLE = np.arange(8)
Y = PEOPLE % 2
RECORDINGS = np.array([signals(3, seed=person) for person in PEOPLE])


def scores(model, X):
    return model.predict_proba(X)


def features(model, X):
    return model[:-1].transform(X)


def folds_of(model, y=Y, groups=PEOPLE, respond=scores):
    return [Fold(model, y, *split, respond) for split in subject_splits(y, groups, cv=4)]


def assert_as_from_scratch(responses, folds, X):
    for response, fold in zip(responses, folds, strict=True):
        fitted = clone(fold.model).fit(take(X, fold.train), fold.y[fold.train])
        assert_same(response, fold.respond(fitted, take(X, fold.test)), 1e-10)


def classifier(*steps):
    return make_pipeline(*steps, SimpleImputer(), StandardScaler(), GaussianNB(var_smoothing=9))


def coherence(**params):
    return PhaseCoherence(sfreq=100, bands=["alpha"], **params)


def loudness(X):
    return np.array([np.std(x.load() if hasattr(x, "load") else x, axis=(0, 2)) for x in X])


TWO = [("a", classifier(coherence())), ("b", classifier(CorrelationVectors()))]
SEARCH = classifier(Clip(), coherence()), {"phasecoherence__measure": ["msc", "phase"]}
# Each computes two kinds of features.
MODELS = {
    "union": classifier(Clip(), make_union(coherence(), CorrelationVectorSimilarity())),
    "shared union": classifier(Clip(), SharedUnion([(n, m[:-1]) for n, m in TWO])),
    "search": GridSearchCV(*SEARCH, cv=2, scoring="neg_log_loss"),
    "random search": RandomizedSearchCV(*SEARCH, n_iter=2, cv=2, random_state=0),
    "voting": VotingClassifier(TWO, voting="soft"),
    "stacking": StackingClassifier(TWO, GaussianNB(var_smoothing=9), cv=2),
    "calibrated": CalibratedClassifierCV(VotingClassifier(TWO, voting="soft"), cv=2),
}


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
def test_a_users_own_step_gets_the_real_samples(cleaned, tmp_path, computed):
    log = Log(tmp_path / "log")
    union = make_union(coherence(), FunctionTransformer(loudness))
    folds = folds_of(classifier(*[Clip(log=log)] * cleaned, union))
    responses = run_folds(folds, RECORDINGS)
    assert (log.counts().total(), computed()) == (cleaned, 8 * 3)
    assert_as_from_scratch(responses, folds, RECORDINGS)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_rows_that_cannot_be_foreseen_are_still_computed_once(n_jobs, computed):
    couples = [(x[:2], x[2:]) for x in RECORDINGS]
    folds = folds_of(classifier(TaskContrast(coherence())))
    with parallel_config(backend="threading"):
        responses = run_folds(folds, couples, n_jobs=n_jobs)
    assert computed() == 8 * 3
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


def test_a_worker_without_signals_hands_back_what_it_cannot_do(monkeypatch):
    X = [signals(3, n_times=120 if person == 3 else 200, seed=person) for person in PEOPLE]
    folds = folds_of(MODELS["search"])  # its inner splits, and so their segments, are its own
    with parallel_config(backend="threading"):
        monkeypatch.setattr("skeeg.evaluation._running._distinct_trainings", lambda *_: [[0]])
        assert_as_from_scratch(run_folds(folds, X, n_jobs=2), folds, X)


def test_rows_beyond_the_shelfs_room_are_computed_again(monkeypatch, computed):
    monkeypatch.setattr(shelf, "SHELF_BYTES", 8 * 8 * 10)
    monkeypatch.setattr(shelf, "UNFORESEEN_BYTES", 0)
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


@dataclass(frozen=True, eq=False)
class DoubtfulKernel(CorrelationKernel):
    doubt_messages: ClassVar = ("something is amiss.",)

    def doubts(self, totals):
        return [np.ones(len(next(iter(totals.values()))), dtype=bool)]


class Doubtful(CorrelationVectors):
    def _kernel(self, pairs):
        return DoubtfulKernel(**vars(super()._kernel(pairs)))


def grumble(X):
    warnings.warn(f"{len(X)} rows are too few.", RuntimeWarning, stacklevel=1)
    return X


@pytest.mark.parametrize("n_jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_each_warning_comes_once_and_doubts_count_all_of_x(n_jobs):
    folds = folds_of(classifier(Doubtful(), FunctionTransformer(grumble)))
    with warnings.catch_warnings(record=True, action="always") as caught:
        run_folds(folds, RECORDINGS, n_jobs=n_jobs)
    assert [str(warning.message) for warning in caught] == [
        "In 8 of 8 samples (first in sample 0), something is amiss.",
        "6 rows are too few.",
    ]
    folds = folds_of(classifier(coherence(), FunctionTransformer(grumble)))
    with pytest.raises(RuntimeWarning):  # the caller's filters hold in the workers too
        run_folds(folds, RECORDINGS, n_jobs=n_jobs)


def test_progress_shows_on_request_and_by_itself_only_to_someone_watching(capsys, monkeypatch):
    folds = folds_of(MODELS["union"])
    monkeypatch.setattr("skeeg.evaluation._running._QUIET_SECONDS", 0)
    run_folds(folds, RECORDINGS)
    assert not capsys.readouterr().err
    run_folds(folds, RECORDINGS, verbose=True)
    shown = capsys.readouterr().err
    assert all(part in shown for part in ("Features: 100%", "Fits: 100%", "4/4"))
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    for verbose, expected in ((None, True), (False, False)):
        run_folds(folds, RECORDINGS, verbose=verbose)
        assert ("Fits" in capsys.readouterr().err) == expected


def test_a_stand_in_loads_the_samples_that_it_stands_for():
    held = Held.of(RECORDINGS, shelf.Shelf())[[6, 1, 2]][1:]
    assert_same(held._stacks[0].load(), RECORDINGS[1:3], 0)
