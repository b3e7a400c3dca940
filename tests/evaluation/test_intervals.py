from functools import partial

import numpy as np
import pytest
from scipy import stats
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsClassifier

from skeeg.evaluation import (
    ClassificationResult,
    Estimate,
    IdentificationResult,
    compare_models,
    evaluate_classification,
    evaluate_regression,
)
from skeeg.evaluation._intervals import Share
from tests.evaluation import coverage
from tests.evaluation.coverage import Centroids, Ridge, labelled, valued


def share(hits):
    return Share(lambda w: w @ hits / w.sum(axis=1), len(hits), 1, len(hits), unseen=1)


@pytest.mark.parametrize(("k", "n"), [(0, 10), (7, 10), (10, 10), (45, 60)])
def test_without_widening_the_interval_is_clopper_and_pearsons(k, n):
    expected = stats.binomtest(k, n).proportion_ci()
    assert share(np.arange(n) < k).estimate()[1:] == pytest.approx(expected, abs=0.015)


def test_without_widening_the_paired_test_is_mcnemars():
    first, second = np.arange(40) >= 3, np.arange(40) < 30  # only one is right in 10 and in 3
    difference, pvalue = share(first).minus(share(second))
    assert difference.value == pytest.approx(7 / 40)
    assert pvalue == pytest.approx(stats.binomtest(3, 13).pvalue, abs=0.015)


@pytest.mark.parametrize("n", [10, 600])
def test_a_perfect_score_is_still_uncertain(n):
    y, people = np.arange(n) % 2, np.arange(n)
    results = [
        ClassificationResult(people, y, y, y - 0.5, 1, []),
        IdentificationResult(people[:100], people[:100], np.eye(n)[:100, :100]),
    ]
    line = evaluate_regression(LinearRegression(), people[:, None], people, people)
    estimates = [line.r2, line.correlation]
    estimates += [Estimate(*row[1:]) for r in results for row in r.to_frame("scores").to_numpy()]
    for estimate in estimates:
        low, high = str(estimate).strip("]").split("[")[1].split(", ")
        assert float(low) < float(high)
        assert estimate.high - estimate.low > 2 / n


def test_models_are_compared_on_the_same_folds(rng):
    data = labelled(rng, 60, effect=5, features=40)
    models = {"all": Centroids(), "one": Centroids(0, 40), "copy": Centroids()}
    comparison = compare_models(models, *data, score="auc", n_repeats=2)
    alone = {k: evaluate_classification(m, *data, n_repeats=2) for k, m in models.items()}
    assert comparison.scores == {name: result.auc for name, result in alone.items()}
    gain = comparison.difference("all", "one")
    assert gain.value == pytest.approx(alone["all"].auc.value - alone["one"].auc.value)
    assert gain.low > 0
    assert comparison.difference("one", "all") == pytest.approx((-gain[0], -gain[2], -gain[1]))
    assert comparison.pvalue("all", "copy") == 1
    table = comparison.to_frame()
    assert table["corrected"].tolist() == pytest.approx(
        [3 * table["pvalue"][0], 1, 3 * table["pvalue"][0]]
    )
    assert table.equals(compare_models(alone, score="auc").to_frame())
    assert "all - one" in str(comparison)


def test_pairing_finds_a_small_gain_that_every_person_shares(rng):
    X, y, people = valued(rng, 60, effect=3)
    first = evaluate_regression(Ridge(), X, y, people)
    worse = type(first)(people, y, y + 1.1 * (first.predicted - y), [])
    comparison = compare_models([first, worse])
    assert first.mae.high > worse.mae.value
    assert comparison.difference().high < 0
    assert comparison.pvalue() < 0.001


def test_what_cannot_be_paired_is_refused(rng):
    X, y, people = labelled(rng, 12, effect=1)
    first, second = (evaluate_classification(Centroids(), X, y, people + k) for k in (0, 1))
    for arguments, message in [
        (([first, second],), "cannot be paired"),
        (([first],), "two or more"),
        (([Centroids(), Centroids()],), "either models with X"),
        (([Centroids(), Ridge()], X, y, people), "is a classifier"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare_models(*arguments)


def assert_covers(simulate, n_people, n_cohorts):
    least = stats.binom.ppf(0.02, n_cohorts, 0.92) / n_cohorts  # allows for the simulation's noise
    for name, (_, covered, _) in coverage.coverage(simulate, n_people, n_cohorts).items():
        assert covered >= least, name


@pytest.mark.slow
@pytest.mark.parametrize("setting", coverage.SETTINGS)
def test_intervals_cover_the_truth_with_ten_people(setting):
    assert_covers(coverage.SETTINGS[setting], 10, 100)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "effect"), [(LogisticRegression(), 1), (KNeighborsClassifier(1), 0)]
)
def test_intervals_cover_the_truth_of_scikit_learns_models(model, effect):
    simulate = partial(
        coverage.classified, model=model, evaluate=evaluate_classification, effect=effect
    )
    assert_covers(simulate, 20, 100)


def test_a_model_that_learns_nothing_is_not_sure_to_correlate_negatively():
    y = np.arange(12.0)
    result = evaluate_regression(DummyRegressor(), y[:, None], y, range(12), cv=12)
    assert result.correlation.value == pytest.approx(-1)
    assert result.correlation.high == 0


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((0.8, 0.7, 0.9), "0.80 [0.70, 0.90]"),
        ((0.004, 0.002, 0.012), "0.004 [0.002, 0.012]"),
        ((0.0004, 0.00021, 0.0009), "0.00040 [0.00021, 0.00090]"),
        ((4e-12, 2e-12, 9e-12), "4.00e-12 [2.00e-12, 9.00e-12]"),
        ((0.0, 0.0, 0.0), "0.00 [0.00, 0.00]"),
    ],
)
def test_a_small_score_keeps_its_digits(estimate, text):
    assert str(Estimate(*estimate)) == text


def test_small_errors_keep_their_digits_between_repeats(rng):
    X = rng.standard_normal((20, 2))
    y = 1e-6 * (X[:, 0] + rng.standard_normal(20))
    result = evaluate_regression(Ridge(), X, y, range(20), n_repeats=2)
    assert f"SD {result.spread['mae']:.2e}" in repr(result)
