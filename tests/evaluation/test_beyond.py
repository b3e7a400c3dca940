"""beyond_confounds on simulated studies, and against formulas."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from skeeg.evaluation import (
    audit_confounds,
    beyond_confounds,
    evaluate_classification,
    evaluate_regression,
)
from skeeg.exceptions import StudyDesignWarning
from skeeg.stats import RemoveCovariates
from tests.evaluation.levels import EFFECTS, NULLS, run

PEOPLE = np.arange(80)
Y = PEOPLE % 2


def classify(X, y=Y, groups=PEOPLE, **options):
    return evaluate_classification(LogisticRegression(), X, y, groups, **options)


def test_a_score_from_age_is_told_from_one_beside_it(rng):
    age = rng.normal(1.5 * Y, 1)
    X = np.column_stack([age + rng.normal(0, 0.3, 80), rng.normal(1.5 * Y, 1)])
    borrowed, own = classify(X[:, :1]), classify(X[:, 1:])
    assert borrowed.auc.low > 0.5
    assert beyond_confounds(borrowed, {"age": age}).pvalue > 0.05
    found = beyond_confounds(own, {"age": age})
    assert found.pvalue < 0.01
    assert found.score.low < stats.norm.cdf(1.5 / np.sqrt(2)) < found.score.high
    audit = audit_confounds(X, Y, PEOPLE, covariates={"age": age}, cv=2)
    assert beyond_confounds(own, audit) == found == pickle.loads(pickle.dumps(found))
    assert found.to_frame()["pvalue"].item() == found.pvalue


def test_a_confound_that_never_varies_leaves_the_auc(rng):
    result = classify(rng.normal(Y[:, None], 1))
    found = beyond_confounds(result, {"site": ["a"] * 80})
    assert found.score.value == pytest.approx(roc_auc_score(Y, result.scores))
    assert found.n_comparable == pytest.approx(80)


def test_a_regression_gets_the_partial_rank_correlation(rng):
    site = PEOPLE % 2
    y = site + rng.normal(size=80)
    result = evaluate_regression(Ridge(), np.c_[y + rng.normal(size=80), site], y, PEOPLE)
    left = [
        sm.OLS(stats.rankdata(v), sm.add_constant(site)).fit().resid for v in (y, result.predicted)
    ]
    found, products = beyond_confounds(result, {"site": site}), left[0] * left[1]
    assert found.score.value == pytest.approx(stats.pearsonr(*left).statistic)
    z = products.sum() / np.sqrt(2 * products @ products)
    assert found.pvalue == pytest.approx(stats.norm.sf(z))


def test_covariates_follow_the_samples_and_not_the_sorted_people(rng):
    X, age = rng.normal(Y[:, None], 1), rng.normal(Y, 1)
    rows = rng.permutation(PEOPLE.repeat(2))
    result = classify(X[rows], Y[rows], rows, n_repeats=2)
    audit = audit_confounds(X, Y, PEOPLE, covariates=age, cv=2)
    assert beyond_confounds(result, age[rows]) == beyond_confounds(result, audit)
    with pytest.raises(ValueError, match="each of the 160 samples"):
        beyond_confounds(result, age)
    with pytest.raises(ValueError, match="not of the same people"):
        beyond_confounds(classify(X, 1 - Y), audit)
    with pytest.raises(ValueError, match="The order is"):
        beyond_confounds(audit, result)
    del vars(result)["_row_of"]
    with pytest.raises(ValueError, match="earlier skeeg"):
        beyond_confounds(result, age[rows])


@pytest.mark.parametrize("confound", [np.where(Y, "clinic", "campus"), 20 * Y + PEOPLE / 4])
def test_groups_that_do_not_overlap_get_no_test(rng, confound):
    with pytest.warns(StudyDesignWarning, match="do not overlap"):
        found = beyond_confounds(classify(rng.normal(3 * Y[:, None], 1)), confound)
    assert (found.overlap, found.pvalue) == (False, 1)
    assert "do not overlap" in str(found)


def test_a_forest_after_removing_age_brings_a_warning_and_is_not_cleared(rng):
    X, age = np.exp(1.5 * rng.standard_normal((80, 100))), {"age": rng.normal(35 + 15 * Y, 10)}

    def adjusted(last, covariates=age):
        model = make_pipeline(RemoveCovariates(), last)
        return evaluate_classification(model, X, Y, PEOPLE, covariates=covariates)

    with pytest.warns(StudyDesignWarning, match="read the removed covariates back.*age goes"):
        leaky = adjusted(RandomForestClassifier(30, random_state=0))
    assert leaky.auc.low > 0.5
    assert beyond_confounds(leaky, age).pvalue > 0.05
    with pytest.warns(StudyDesignWarning, match="SVC is not linear"):
        adjusted(SVC())
    assert adjusted(SVC(kernel="linear")).auc.low < 0.5
    assert adjusted(SVC(), {"age": PEOPLE}).auc.low < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["noise", "U-shaped", "sum of 20 of 35"])
def test_the_level_holds(name):
    assert sum(each.significant for each in run(NULLS[name], 100)) <= 8


@pytest.mark.slow
def test_an_independent_effect_is_found():
    assert sum(each.significant for each in run(EFFECTS["confound of AUC 0.76"], 100)) >= 80
