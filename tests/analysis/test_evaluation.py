import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GroupKFold,
    GroupShuffleSplit,
    KFold,
    LeaveOneGroupOut,
    StratifiedKFold,
    cross_val_predict,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from skeeg import CorrelationVectors
from skeeg.evaluation import (
    IdentificationResult,
    evaluate_classification,
    evaluate_identification,
    permutation_test,
    subject_splits,
)
from skeeg.io import load_cohort
from tests.helpers import NAMES, assert_same, signals


def study(effect=1.0, n_people=30, seed=0):
    """Features with strong personal signatures, and 2 to 6 samples for each person."""
    rng = np.random.default_rng(seed)
    groups = np.arange(n_people).repeat(2 + np.arange(n_people) % 5)
    y = (groups % 3 == 0).astype(int)
    X = rng.standard_normal((n_people, 4))[groups] + 0.1 * rng.standard_normal((len(y), 4))
    return X + effect * y[:, None], y, groups


def test_folds_are_stratified_by_people():
    _, y, groups = study()
    splits = subject_splits(y, groups)
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(len(y)))
    for train, test in splits:
        assert not set(groups[train]) & set(groups[test])
        assert [len(set(groups[test][y[test] == label])) for label in (0, 1)] == [4, 2]


@pytest.mark.parametrize(
    "cv", [KFold(7), StratifiedKFold(5, shuffle=True, random_state=0), [([0, 5], [1])]]
)
def test_a_split_that_leaks_a_person_is_refused(cv):
    for evaluate in (evaluate_classification, permutation_test):
        with pytest.raises(ValueError, match="leaks.*both its training and its test set"):
            evaluate(LogisticRegression(), *study(), cv=cv)


def test_an_inner_split_that_leaks_is_refused():
    with pytest.raises(ValueError, match="leaks"):
        evaluate_classification(
            LogisticRegression(), *study(), param_grid={"tol": [0.1]}, inner_cv=KFold(9)
        )


@pytest.mark.parametrize(
    ("model", "method"), [(LogisticRegression(), "predict_proba"), (SVC(), "decision_function")]
)
def test_scores_equal_scikit_learn_pooled_by_person(model, method):
    X, y, groups = study()
    result = evaluate_classification(model, pd.DataFrame(X), y, groups, cv=LeaveOneGroupOut())
    each = cross_val_predict(model, X, y, groups=groups, cv=LeaveOneGroupOut(), method=method)
    pooled = pd.Series(each if each.ndim == 1 else 2 * each[:, 1] - 1).groupby(groups).mean()
    truth = np.arange(30) % 3 == 0
    assert_same(result.scores, pooled.to_numpy())
    assert result.auc.value == pytest.approx(metrics.roc_auc_score(truth, pooled))
    assert result.balanced_accuracy.value == pytest.approx(
        metrics.balanced_accuracy_score(truth, pooled > 0)
    )
    assert result.sensitivity.value == pytest.approx(metrics.recall_score(truth, pooled > 0))
    assert result.specificity.value == pytest.approx(metrics.recall_score(~truth, pooled <= 0))


def test_intervals_count_people_and_not_epochs():
    X, y, groups = study(effect=0.7, n_people=300)
    model = KNeighborsClassifier(1)
    once = evaluate_classification(model, X, y, groups).sensitivity
    assert (
        once
        == evaluate_classification(model, X.repeat(5, 0), y.repeat(5), groups.repeat(5)).sensitivity
    )
    binomial = 2 * 1.96 * np.sqrt(once.value * (1 - once.value) / 100)
    assert once.high - once.low == pytest.approx(binomial, rel=0.1)


def test_the_patients_label_is_never_guessed_from_its_spelling():
    X, y, groups = study()
    plain = evaluate_classification(LogisticRegression(), X, y, groups, cv=GroupKFold(5))
    named = evaluate_classification(
        LogisticRegression(), X, np.where(y, "TBI", "healthy"), groups, cv=GroupKFold(5)
    )
    assert named.positive == "TBI"
    assert (named.sensitivity, named.auc) == (plain.sensitivity, plain.auc)
    with pytest.raises(ValueError, match=r"which of \[1, 2\] labels the patients"):
        evaluate_classification(LogisticRegression(), X, y + 1, groups)


class RefusesKnownPeople(ClassifierMixin, BaseEstimator):
    """Column 0 is the person. Predicts column ``use``."""

    def __init__(self, use=1):
        self.use = use

    def fit(self, X, y):
        self.classes_, self.seen_ = np.unique(y), set(X[:, 0])
        return self

    def decision_function(self, X):
        assert not self.seen_ & set(X[:, 0])
        return X[:, self.use] - 0.5

    def predict(self, X):
        return (self.decision_function(X) > 0).astype(int)


def test_the_nested_search_is_by_person_too():
    _, y, groups = study()
    X = np.column_stack([groups, 1 - y, y])
    result = evaluate_classification(RefusesKnownPeople(), X, y, groups, param_grid={"use": [1, 2]})
    assert result.best_params == [{"use": 2}] * 5
    assert result.balanced_accuracy.value == pytest.approx(1)


def test_labels_are_permuted_between_people():
    model = KNeighborsClassifier(3)
    real = permutation_test(model, *study(effect=3), n_permutations=39)
    assert real.pvalue == 1 / 40
    assert real.null.mean() == pytest.approx(0.5, abs=0.07)
    assert real.score == pytest.approx(
        evaluate_classification(model, *study(3)).balanced_accuracy.value
    )
    assert permutation_test(model, *study(effect=0), n_permutations=39).pvalue > 0.05


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y, g: {"y": np.r_[0, y[1:]]}, r"People \[0\] have more than one label"),
        (lambda y, g: {"y": 0 * y}, "needs 2 or more labels.*but y has 1"),
        (lambda y, g: {"y": g / 7}, "For a continuous y, use evaluate_regression"),
        (lambda y, g: {"y": np.r_[np.nan, y[1:]]}, r"y is missing for samples \[0\]"),
        (lambda y, g: {"groups": None}, "groups has shape"),
        (lambda y, g: {"cv": 11}, "1 has 10 to split"),
        (lambda y, g: {"cv": GroupShuffleSplit(1, random_state=0)}, "never tests 24 people"),
    ],
)
def test_bad_studies(change, message):
    X, y, groups = study()
    with pytest.raises(ValueError, match=message):
        evaluate_classification(
            LogisticRegression(), X, **{"y": y, "groups": groups} | change(y, groups)
        )


def test_ranks_equal_scikit_learn_and_the_eer_is_analytic(rng):
    y = np.arange(20).repeat(200)
    scores = rng.standard_normal((4000, 20)) + 2 * np.eye(20)[y]
    result = IdentificationResult(np.arange(20), y, scores)
    expected = [metrics.top_k_accuracy_score(y, scores, k=k) for k in (1, 3, 10)]
    assert_same(result.cmc[[0, 2, 9]], np.array(expected))
    assert result.rank(3).value == pytest.approx(expected[1])
    assert result.eer.value == pytest.approx(0.1587, abs=0.008)  # the normal tail beyond 1
    assert result.eer.low < result.eer.value < result.eer.high
    assert result.per_recording().rank().value == 1
    assert len(result.per_recording(np.arange(4000) % 2).y) == 40


def test_ties_are_misses_and_strangers_are_impostors():
    people = np.array(["a", "b"])
    tied = IdentificationResult(people, people, np.zeros((2, 2)))
    assert (tied.rank().value, tied.eer.value) == (0, 0.5)
    assert IdentificationResult(people, people, np.eye(2)).eer.value == 0
    stranger = IdentificationResult(
        people, np.array(["a", "b", "x"]), np.array([[1, 0], [0, 1], [2, 2.0]])
    )
    assert (stranger.rank().value, stranger.eer.value) == (1, 0.5)
    assert "1 probes are of people not enrolled" in str(stranger)


def test_identification_refuses_shared_epochs_and_mismatched_names():
    X, y = signals(), np.arange(6) % 2
    model = make_pipeline(CorrelationVectors(), LogisticRegression())
    with pytest.raises(ValueError, match="same signals are in both"):
        evaluate_identification(model, X[:4], y[:4], [X[2:]], [0])
    with pytest.raises(ValueError, match="in the same way"):
        evaluate_identification(model, X[:4], y[:4], X[4:], ["0", "1"])


def test_labels_and_seeds_as_people_have_them(rng):
    X, y, groups = study()
    expected = evaluate_classification(LogisticRegression(), X, y, groups).auc
    assert (
        evaluate_classification(LogisticRegression(), X, y.astype(object), groups).auc == expected
    )
    named, mixed = np.where(y, "Patient", "None"), pd.Series([g or "p0" for g in groups])
    result = evaluate_classification(
        LogisticRegression(), X, named, mixed, positive="patient", random_state=rng
    )
    assert (result.positive, len(result.subjects)) == ("Patient", 30)


@pytest.fixture
def manifest(tmp_path):
    """Six people, of whom the patients have 4 epochs and the controls 6."""
    table = pd.DataFrame({"subject": list("abcdef"), "label": [0, 1] * 3})
    table["path"] = [tmp_path / f"{name}.csv" for name in table["subject"]]
    for seed, (path, label) in enumerate(zip(table["path"], table["label"], strict=True)):
        pd.DataFrame(20 * np.hstack(signals(6 - 2 * label, seed=seed)).T, columns=NAMES).to_csv(
            path, index=False
        )
    return table


def test_groups_of_unequal_length_warn_until_they_are_evened(manifest):
    model = make_pipeline(CorrelationVectors(), LogisticRegression())
    uneven = load_cohort(manifest, sfreq=100, duration=2)
    assert "0: mean 6.0, least 6; 1: mean 4.0, least 4" in uneven.summary()
    with pytest.warns(UserWarning, match="labelled 0 are on average 50% longer.*max_epochs"):
        evaluate_classification(model, *uneven, cv=3)
    even = load_cohort(manifest, sfreq=100, duration=2, max_epochs=4)
    assert_same(even.recordings[0].load(), uneven.recordings[0].load()[:4])
    assert len(evaluate_classification(model, *even, cv=3).subjects) == 6


def test_a_file_that_is_enrolled_and_probed_is_refused_however_it_is_read(manifest):
    model = make_pipeline(CorrelationVectors(), LogisticRegression())
    plain, other = (
        load_cohort(manifest, target="subject", level="epoch", sfreq=100, **options)
        for options in ({"duration": 2}, {"duration": 3, "band": (2, 30)})
    )
    first, later = plain.select(epoch=0), other.select(epoch=1)
    assert (
        len(evaluate_identification(model, first.recordings, first.y, later.recordings, later.y).y)
        == 6
    )
    with pytest.raises(ValueError, match="same signals are in both"):
        evaluate_identification(model, plain.recordings, plain.y, later.recordings, later.y)


def test_a_copy_of_a_file_under_another_person_warns(manifest):
    manifest["path"][1].write_bytes(manifest["path"][0].read_bytes())
    with pytest.warns(UserWarning, match=r"very same signals: .*a\.csv, .*b\.csv"):
        load_cohort(manifest, sfreq=100)
