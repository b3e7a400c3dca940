"""Three groups, labels within people, quantities, repeats and sites."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import (
    BaseCrossValidator,
    GridSearchCV,
    GroupKFold,
    LeaveOneOut,
    cross_val_predict,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from skeeg import viz
from skeeg.evaluation import evaluate_classification, evaluate_regression, subject_splits
from tests.evaluation.coverage import Centroids, labelled
from tests.helpers import assert_same


def test_three_groups_equal_scikit_learn(rng):
    X, codes, people = labelled(rng, 36, effect=2, features=4, pattern=(0, 1, 2, 0))
    y = np.array(["control", "mild", "chronic"])[codes]
    result = evaluate_classification(GaussianNB(), X, y, people)
    chances = cross_val_predict(
        GaussianNB(), X, y, cv=subject_splits(y, people), method="predict_proba"
    )
    predicted = np.unique(y)[chances.argmax(axis=1)]
    assert_same(result.scores, chances)
    assert result.auc.value == pytest.approx(metrics.roc_auc_score(y, chances, multi_class="ovr"))
    assert result.balanced_accuracy.value == pytest.approx(
        metrics.balanced_accuracy_score(y, predicted)
    )
    assert result.confusion.tolist() == metrics.confusion_matrix(y, predicted).tolist()
    assert result.recall("mild").value == pytest.approx(np.mean(predicted[y == "mild"] == "mild"))
    assert "chance 0.33" in str(result)
    assert_same(result.to_frame()["score_mild"].to_numpy(), chances[:, 2])
    assert len(viz.plot_roc(result).lines) == 4
    with pytest.raises(ValueError, match="positive=, or use recall"):
        _ = result.sensitivity
    named = evaluate_classification(GaussianNB(), X, y, people, positive="mild")
    assert named.specificity.value == pytest.approx(np.mean(predicted[y != "mild"] != "mild"))
    with pytest.raises(ValueError, match="scores pairs of classes"):
        evaluate_classification(SVC(decision_function_shape="ovo"), X, y, people)


def test_labels_within_a_person_are_pooled_apart(rng):
    X, codes, people = (a.repeat(3, 0) for a in labelled(rng, 10, effect=2, within=True))
    X, y = X + rng.standard_normal(X.shape), np.array(["before", "after"])[codes]
    result = evaluate_classification(GaussianNB(), X, y, people)
    splits = subject_splits(y, people)
    assert [len(set(people[test])) for _, test in splits] == [2] * 5
    each = cross_val_predict(GaussianNB(), X, y, cv=splits, method="predict_proba")[:, 0]
    pooled = pd.Series(2 * each - 1).groupby([people, y]).mean()
    assert result.positive == "after"
    assert list(zip(result.subjects, result.y, strict=True)) == pooled.index.tolist()
    assert_same(result.scores, pooled.to_numpy())
    assert str(result).startswith("10 people: 10 with 'after', 10 with 'before'")


def test_mixed_designs_put_every_label_in_every_fold():
    people = np.r_[np.arange(6).repeat(2), np.arange(6, 13)]
    y = np.array(["pre", "post"] * 6 + ["control"] * 7)
    for seed in range(5):
        for train, test in subject_splits(y, people, random_state=seed):
            assert set(y[test]) == set(y)
            assert not set(people[train]) & set(people[test])


def test_one_person_with_two_labels_must_be_meant(rng):
    X, y, people = (a.repeat(2, 0) for a in labelled(rng, 20, effect=2))
    y[0] = 1
    with pytest.raises(ValueError, match=r"People \[0\].*within_person=True"):
        evaluate_classification(Centroids(), X, y, people)
    assert len(evaluate_classification(Centroids(), X, y, people, within_person=True).y) == 21


@pytest.mark.parametrize("whole", [False, True])
def test_each_fold_spans_a_continuous_target(rng, whole):
    people = np.arange(40).repeat(2)
    age = (rng.permutation(np.arange(20, 60)) + (0 if whole else 0.5))[people]
    for train, test in subject_splits(age, people):
        assert not set(people[train]) & set(people[test])
        assert sorted(set(age[test] // 5)) == list(range(4, 12))


def test_regression_equals_scikit_learn_with_people_weighing_the_same(rng):
    people = np.arange(24).repeat(1 + np.arange(24) % 3)
    y = rng.uniform(20, 80, 24)[people] + rng.uniform(0, 2, len(people))  # older at each visit
    X = y[:, None] + 20 * rng.standard_normal((len(y), 3))
    result = evaluate_regression(Ridge(), X, y, people)
    predicted = cross_val_predict(Ridge(), X, y, cv=subject_splits(y, people))
    weights = 1 / np.bincount(people)[people]
    spread = np.cov(y, predicted, aweights=weights)
    expected = {
        "mae": metrics.mean_absolute_error(y, predicted, sample_weight=weights),
        "rmse": metrics.root_mean_squared_error(y, predicted, sample_weight=weights),
        "r2": metrics.r2_score(y, predicted, sample_weight=weights),
        "correlation": spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1]),
    }
    changes = [each - (np.bincount(people, weights * each))[people] for each in (y, predicted)]
    expected["within_r2"] = metrics.r2_score(*changes, sample_weight=weights)
    for name, value, low, high in result.to_frame("scores").to_numpy():
        assert getattr(result, name) == pytest.approx((expected.pop(name), low, high))
        assert low < value < high
    assert not expected
    assert str(result).startswith("24 people with values from")


def test_the_search_chooses_as_scikit_learn_does(rng):
    y, people = rng.standard_normal(30), np.arange(30)
    X, grid = 0.4 * y[:, None] + rng.standard_normal((30, 8)), {"alpha": [0.1, 10, 30, 1e4]}
    result = evaluate_regression(Ridge(), X, y, people, cv=2, param_grid=grid)
    for (train, test), chosen in zip(
        subject_splits(y, people, cv=2), result.best_params, strict=True
    ):
        inner = subject_splits(y[train], people[train], cv=3)
        search = GridSearchCV(Ridge(), grid, cv=inner, scoring="neg_mean_squared_error")
        assert search.fit(X[train], y[train]).best_params_ == chosen
        assert_same(result.predicted[test], search.predict(X[test]))


def test_repeats_are_consecutive_seeds_and_their_scores_are_averaged(rng):
    data = labelled(rng, 20, effect=1.5)
    result = evaluate_classification(Centroids(), *data, n_repeats=3, random_state=4)
    single = [evaluate_classification(Centroids(), *data, random_state=s) for s in (4, 5, 6)]
    aucs = [each.auc.value for each in single]
    assert [repeat.auc.value for repeat in result.repeats] == aucs
    assert result.auc.value == pytest.approx(np.mean(aucs))
    assert result.spread["auc"] == pytest.approx(stats.tstd(aucs))
    assert f"repeats {min(aucs):.2f} to {max(aucs):.2f}" in str(result)
    assert result.to_frame("scores")["spread"].tolist() == list(result.spread.values())
    assert np.isnan(single[0].spread["auc"])
    false, true = viz.plot_roc(result).lines[1].get_data()
    assert np.trapezoid(true, false) == pytest.approx(np.mean(aucs), abs=1e-6)


def test_a_guessed_positive_label_is_printed(rng):
    X, y, people = labelled(rng, 10, effect=2)
    assert "The label 1 was taken" in str(evaluate_classification(Centroids(), X, y, people))
    said = evaluate_classification(Centroids(), X, y, people, positive=0)
    assert "guess" not in str(said)
    assert "labelled 0" in str(said)


def test_sites_are_left_out_in_turn_with_everyone_seen_there(rng):
    X, y, people = (a.repeat(2, 0) for a in labelled(rng, 12, effect=2))
    sites = np.repeat(["a", "b", "c"], 8)
    result = evaluate_classification(GaussianNB(), X, y, people, sites=sites)
    same = evaluate_classification(
        GaussianNB(), X, y, people, cv=subject_splits(y, sites, cv=GroupKFold(3))
    )
    assert_same(result.scores, same.scores)
    assert result.to_frame()["site"].tolist() == sites[::2].tolist()
    sites[0] = "c"
    train, test = subject_splits(y, people, sites=sites)[2]
    assert (train.tolist(), test.tolist()) == (list(range(2, 16)), [0, *range(16, 24)])


class ByPerson(BaseCrossValidator):
    def get_n_splits(self, X=None, y=None, groups=None):
        return 2

    def split(self, X, y=None, *, groups=None):
        return GroupKFold(2).split(X, y, groups)


def test_any_splitter_is_given_the_people():
    assert len(subject_splits(np.arange(8) // 4, np.arange(8) // 2, cv=ByPerson())) == 2
    assert len(subject_splits(np.arange(8) // 4, np.arange(8), cv=LeaveOneOut())) == 8


class NeedsPeople(Centroids):
    def fit(self, X, y, groups=None):
        assert np.array_equal(groups, X[:, 0])
        return super().fit(X, y)


def test_a_model_that_names_groups_is_given_them(rng):
    X, y, people = labelled(rng, 12, effect=9)
    X[:, 0] = people
    search = GridSearchCV(GaussianNB(), {"var_smoothing": [1e-9]}, cv=GroupKFold(2))
    for model in (NeedsPeople(), make_pipeline(FunctionTransformer(), NeedsPeople()), search):
        assert evaluate_classification(model, X, y, people, cv=2).auc.value > 0.9


@pytest.mark.parametrize(
    ("evaluate", "model", "change", "message"),
    [
        (evaluate_classification, Ridge(), {}, "is a regressor"),
        (evaluate_regression, LogisticRegression(), {}, "is a classifier"),
        (evaluate_regression, Ridge(), {"y": list("ab" * 6)}, "needs numbers"),
        (evaluate_regression, Ridge(), {"y": np.ones(12)}, "must vary"),
        (evaluate_regression, Ridge(), {"cv": 13}, "13 folds need 13 people"),
        (evaluate_regression, Ridge(), {"cv": LeaveOneOut(), "n_repeats": 2}, "number of folds"),
        (evaluate_regression, Ridge(), {"cv": list("abc" * 4)}, "as sites="),
        (evaluate_regression, Ridge(), {"sites": [1] * 12}, "needs 2 or more"),
        (evaluate_regression, Ridge(), {"sites": [1, 2] * 6, "cv": 3}, "Give one of them"),
        (evaluate_classification, GaussianNB(), {"sites": [1, 2] * 6}, "at two sites or more"),
        (evaluate_regression, Ridge(), {"covariates": range(12)}, "no step of the model"),
    ],
)
def test_bad_designs(rng, evaluate, model, change, message):
    X, y, groups = labelled(rng, 12, effect=1)
    with pytest.raises(ValueError, match=message):
        evaluate(model, X, **{"y": y, "groups": groups} | change)
