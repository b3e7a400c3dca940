"""With sites, people are compared within their site."""

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import balanced_accuracy_score, r2_score, roc_auc_score

from skeeg import viz
from skeeg.evaluation import evaluate_classification, evaluate_regression
from skeeg.exceptions import StudyDesignWarning

SITE, PEOPLE = np.repeat(list("abcd"), 20), np.arange(80)
Y = np.concatenate([np.arange(20) < n for n in (16, 10, 4, 0)]).astype(int)


def by_site(X, y):
    return evaluate_classification(LogisticRegression(), X, y, PEOPLE, sites=SITE)


def test_scores_are_weighted_means_of_the_sites_own(rng):
    result = by_site(rng.normal(Y[:, None], 1, (80, 2)) + rng.normal(size=(4, 2)).repeat(20, 0), Y)
    sites, weights = [site == SITE for site in "abc"], [16 * 4, 10 * 10, 4 * 16]
    aucs = [roc_auc_score(Y[at], result.scores[at]) for at in sites]
    accuracies = [balanced_accuracy_score(Y[at], result.predicted[at]) for at in sites]
    assert [each.auc.value for each in result.by_site.values()] == pytest.approx(aucs)
    assert result.auc.value == pytest.approx(np.average(aucs, weights=weights))
    assert result.balanced_accuracy.value == pytest.approx(np.average(accuracies, weights=weights))
    false, true = viz.plot_roc(result).lines[-1].get_data()
    assert np.trapezoid(true, false) == pytest.approx(result.auc.value)
    assert "labelled rightly  (20 with 0, 0 with 1)" in str(result)


@pytest.mark.parametrize("y", [Y, np.where(PEOPLE % 5 == 0, 2, Y)])
def test_a_feature_that_only_knows_the_site_scores_chance(y):
    result = by_site(np.repeat([[3.0], [2], [1], [0]], 20, axis=0), y)
    assert result.auc.value == pytest.approx(0.5)
    assert result.balanced_accuracy.value == pytest.approx(1 / len(set(y)))


def test_sites_that_are_the_labels_bring_a_warning(rng):
    with pytest.warns(StudyDesignWarning, match="compare the sites themselves"):
        result = by_site(rng.normal(size=(80, 2)), PEOPLE // 40)
    assert result.by_site == {}


def test_a_regression_is_scored_within_sites_and_drawn(rng):
    level = 3.0 * (PEOPLE // 20)
    y = level + rng.normal(size=80)
    X = np.c_[level + rng.normal(0, 0.3, 80)]
    result = evaluate_regression(Ridge(), X, y, PEOPLE, sites=SITE)
    true, predicted = (v - v.reshape(4, 20).mean(axis=1).repeat(20) for v in (y, result.predicted))
    assert r2_score(y, result.predicted) > 0.8 > 0.1 > result.r2.value
    assert result.r2.value == pytest.approx(r2_score(true, predicted))
    assert result.correlation.value == pytest.approx(stats.pearsonr(true, predicted).statistic)
    drawn = np.vstack([each.get_offsets() for each in viz.plot_predictions(result).collections])
    np.testing.assert_allclose(drawn, np.c_[y, result.predicted])
    with pytest.raises(ValueError, match="use plot_roc"):
        viz.plot_predictions(by_site(X, Y))
