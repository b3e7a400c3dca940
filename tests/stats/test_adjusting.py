"""Skewed features, sites with their own spread, and covariates whose effect is curved."""

import numpy as np
import pytest
from scipy import stats

from skeeg.stats import compare_change, compare_groups
from tests.helpers import assert_same

SITE, Y = np.repeat(list("abbc"), [15, 10, 10, 15]), np.repeat([0, 1], 25)


def compare(X, y, **options):
    defaults = {"n_permutations": 199, "random_state": 0}
    return compare_groups(None, X, y, range(len(y)), **defaults | options)


@pytest.mark.parametrize("spread", [1, 3])
@pytest.mark.parametrize("correction", ["max", "fdr"])
def test_skewed_features_do_not_hide_the_others(rng, correction, spread):
    y, X = np.repeat([0, 1], 50), rng.standard_normal((100, 600))
    X[50:, :40] += 1
    X[:, 400:] = (np.exp(1.5 * X[:, 400:]) - np.exp(1.125)) * np.where(y, spread, 1)[:, None]
    welch = stats.ttest_ind(X[:50], X[50:], equal_var=False).pvalue
    expected = 600 * welch if correction == "max" else stats.false_discovery_control(welch)
    found = compare(X, y, correction=correction).significant()
    assert found[:40].sum() >= 0.9 * np.sum(expected[:40] <= 0.05)
    assert found[400:].sum() <= 1


def test_sites_with_one_group_are_left_out(rng):
    X, shared = rng.standard_normal((50, 5)) * np.where(SITE == "b", 3, 1)[:, None], SITE == "b"
    result = compare(X, Y, covariates={"site": SITE})
    welch = stats.ttest_ind(X[shared & (Y == 1)], X[shared & (Y == 0)], equal_var=False)
    assert_same(result.statistics, welch.statistic)
    assert result.n_people.tolist() == [20] * 5
    assert "Left out: 30 of 50 people" in str(result)
    people, visits = np.arange(50).repeat(2), np.tile([0, 1], 50)
    known = {"site": SITE[people]}
    change = compare_change(
        None, X[people] * visits[:, None], Y[people], people, visits, covariates=known
    )
    assert_same(change.statistics, welch.statistic)
    assert "Left out: 30 of 50 people" in str(change)


def test_a_site_that_varies_more_is_no_finding(rng):
    y = Y.copy()
    y[[0, -1]] = 1, 0  # so that every site has both groups
    X = rng.standard_normal((50, 400)) * np.where(SITE == "b", 3, 1)[:, None]
    result = compare(X, y, covariates={"site": SITE})
    assert np.mean(result.uncorrected <= 0.05) < 0.07
    assert not result.significant().any()


def test_a_curved_effect_of_age_is_no_finding(rng):
    age = rng.normal(0, 1 + Y)
    X = rng.standard_normal((50, 20)) + age[:, None] ** 2
    X[:, 0] += 2 * Y
    result = compare(X, Y, covariates={"age": age})
    assert np.flatnonzero(result.significant()).tolist() == [0]
    assert "a curve is fitted" in result.note
    assert not compare(X - age[:, None] ** 2 + age[:, None], Y, covariates={"age": age}).note
