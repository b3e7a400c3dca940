import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import is_classifier
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skeeg.datasets import make_cohort
from skeeg.evaluation import evaluate_classification, evaluate_identification, permutation_test
from skeeg.pipelines import (
    TemplateMatcher,
    enrol,
    make_classification_pipeline,
    make_identification_pipeline,
    make_regression_pipeline,
)
from skeeg.pipelines._discriminant import DiscriminantScores, WithinClassWhitener
from skeeg.pipelines._scores import HeldOutScores
from tests.helpers import as_epochs, assert_same, signals

both = pytest.mark.parametrize("make", [make_identification_pipeline, make_classification_pipeline])


@pytest.fixture(scope="module")
def people():
    cohort = make_cohort(n_controls=8, n_patients=0, n_epochs=8, individuality=0.2, random_state=0)
    return np.concatenate(cohort.rest), cohort.subjects.repeat(8), np.concatenate(cohort.task)


def exemptions(estimator):
    if isinstance(estimator, DiscriminantScores | HeldOutScores):
        reason = "fit_transform is cross-validated on purpose, as TargetEncoder's is"
        return dict.fromkeys(
            ["check_transformer_general", "check_transformer_data_not_an_array"], reason
        )
    return {}


@parametrize_with_checks(
    [TemplateMatcher(), WithinClassWhitener(soften=True), DiscriminantScores(), HeldOutScores()],
    expected_failed_checks=exemptions,
)
def test_the_table_steps_pass_the_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("n_features", [4, 50])
def test_scores_are_those_of_lda_with_an_explicit_inverse(rng, n_features):
    X, y = rng.standard_normal((21, n_features)), np.arange(21) % 3
    means = np.array([X[y == k].mean(axis=0) for k in range(3)])
    scatter = (X - means[y]).T @ (X - means[y]) / 19
    precision = np.linalg.inv(
        0.7 * scatter + 0.3 * np.diag(scatter.diagonal() + X.var(axis=0) / 19)
    )
    distance = np.array([[(x - m) @ precision @ (x - m) for m in means] for x in X])
    expected = distance.mean(axis=1, keepdims=True) - distance
    scores = DiscriminantScores(shrinkage=0.3).fit(X, y).transform(X)
    assert_same(scores / scores.std(), expected / expected.std())


@pytest.mark.slow
def test_identification_works_and_is_at_chance_with_shuffled_people(people, rng, tmp_path):
    rest, y, task = people
    model = make_identification_pipeline(sfreq=125, memory=tmp_path)
    assert evaluate_identification(model, rest, y, task, y).rank().value > 0.9
    shuffled = [model.fit(rest, rng.permutation(y)).score(task, y) for _ in range(10)]
    assert np.mean(shuffled) == pytest.approx(1 / 8, abs=0.08)


def test_a_new_person_is_enrolled_without_refitting(people):
    rest, y, task = people
    old = make_identification_pipeline(sfreq=125).fit(rest[8:], y[8:])
    new = enrol(old, rest[:8], y[:8])
    assert (len(old.classes_), new.classes_[0]) == (7, y[0])
    assert_same(new.decision_function(task)[:, 1:], old.decision_function(task))
    assert new.score(task[:8], y[:8]) > 0.8
    assert_same(enrol(old, rest[:8], y[0])[-1].templates_, new[-1].templates_)
    with pytest.raises(ValueError, match="already enrolled"):
        enrol(new, rest[:8], y[:8])
    with pytest.raises(ValueError, match="all text or all numbers"):
        enrol(old, rest[:1], [3])


@pytest.mark.slow
def test_classification_works_and_is_at_chance_with_shuffled_people(tmp_path):
    cohort = make_cohort(n_controls=12, n_patients=12, n_epochs=6, severity=1, random_state=0)
    study = cohort.task, cohort.y, cohort.subjects
    model = make_classification_pipeline(sfreq=125, memory=tmp_path)
    result = permutation_test(model, *study, n_permutations=12, cv=3)
    assert result.score > 0.85
    assert result.null.mean() == pytest.approx(0.5, abs=0.1)
    epochs = np.concatenate(cohort.task), cohort.y.repeat(6), cohort.subjects.repeat(6)
    assert evaluate_classification(model, *epochs, cv=3).auc.value > 0.9


@both
@pytest.mark.parametrize(
    ("sfreq", "n_channels", "n_times"), [(100, 2, 100), (64, 4, 256), (173.61, 3, 174)]
)
def test_small_headsets_short_epochs_and_any_unit(make, sfreq, n_channels, n_times):
    X, y = signals(12, n_channels, n_times), np.arange(12) % 3
    model = make(sfreq=sfreq).fit(X, y)
    assert is_classifier(model)
    assert_same(model.predict_proba(1e-6 * X), model.predict_proba(X), 1e-5)


@both
def test_mne_input_dead_channels_and_one_recording_each(make):
    recordings = [signals(seed=seed) for seed in range(4)]
    recordings[1][:, 2] = 0
    X = [as_epochs(recording) for recording in recordings]
    with pytest.raises(ValueError, match="'C3' is flat"):
        make(on_invalid="raise").fit(X, list("abcd"))
    with pytest.warns(UserWarning, match="'C3' in 1") as said:
        make().fit(X, list("abcd"))
    assert len(said) == 1
    assert make(on_invalid="nan").fit(X, list("abcd")).predict(X).tolist() == list("abcd")


def test_an_empty_sample_resembles_nobody(people):
    rest, y, task = people
    model = make_identification_pipeline(sfreq=125, on_invalid="nan", false_accept_rate=0.5)
    model.fit(rest[3:], y[3:])
    assert not model.decision_function(0 * task[:1]).any()
    assert model.predict(0 * task[:1]) == "unknown"


def test_two_people_in_a_class_cannot_calibrate():
    X, people = signals(12), np.arange(4).repeat(3)
    with pytest.warns(UserWarning, match="fewer than 3 people"):
        make_classification_pipeline(sfreq=100).fit(X, people % 2, groups=people)


@pytest.mark.parametrize(
    ("make", "gap", "message"),
    [
        (make_classification_pipeline, np.nan, r"y is missing for samples \[0\]"),
        (make_identification_pipeline, None, r"y is missing for samples \[0\]"),
        (make_regression_pipeline, "a", "a regression needs numbers"),
    ],
)
def test_unusable_labels_are_refused(make, gap, message):
    with pytest.raises(ValueError, match=message):
        make(sfreq=100).fit(signals(6), [gap, *"ababa"])


def test_groups_are_not_lost_in_silence_beside_a_block_of_ones_own():
    X, people = signals(12), np.arange(6).repeat(2)
    model = make_classification_pipeline(sfreq=100)
    model.set_params(blocks__power__score=StandardScaler())
    with pytest.warns(UserWarning, match="reach none of the blocks"):
        model.fit(X, people % 2, groups=people)
    with config_context(enable_metadata_routing=True):
        with pytest.raises(ValueError, match="groups has shape"):  # so they do arrive
            model.fit(X, people % 2, groups=people[1:])
        model.fit(X, people % 2, groups=people)


def test_the_blocks_tell_of_a_fault_once():
    X = signals(6, n_times=50) + 1e3 * signals(6, n_times=50, seed=1).cumsum(axis=-1).cumsum(-1)
    with pytest.warns(UserWarning, match="[Dd]rift") as said:
        make_identification_pipeline(sfreq=100).fit(X, np.arange(6) % 2)
    assert len(said) == 1


def test_a_model_whose_blocks_are_all_switched_off_says_so():
    X, y = signals(12), np.arange(12) % 2
    X[y == 1, 2] = 0
    model = make_classification_pipeline(sfreq=100, on_invalid="nan")
    with pytest.warns(UserWarning, match="every block is switched off"):
        model.set_params(blocks__tangent="drop").fit(X, y)
    assert np.ptp(model.decision_function(X)) == 0
