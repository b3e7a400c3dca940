"""Change over visits, when people drop out."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import Ridge

from skeeg.evaluation import evaluate_regression
from skeeg.stats import compare_change, compare_groups
from tests.helpers import assert_same
from tests.stats.study import with_drop_out


def test_two_visits_give_welchs_test_of_the_changes(rng):
    people, visits = np.arange(21).repeat(2), np.tile([10, 40], 21)
    X, y = rng.standard_normal((42, 5)) * (1 + people[:, None] / 9), people > 8
    changes = X[1::2] - X[::2]
    order = rng.permutation(42)
    result = compare_change(None, X[order], y[order], people[order], visits[order])
    expected = stats.ttest_ind(changes[9:], changes[:9], equal_var=False)
    assert_same(result.statistics, expected.statistic)
    assert_same(result.means, np.array([changes[:9].mean(0), changes[9:].mean(0)]) / 30)


def test_a_shared_course_of_any_shape_and_a_persons_level_change_nothing(rng):
    X, y, people, visits = with_drop_out(rng)
    moved = X + np.array([0, 30, -8])[visits, None] + rng.normal(0, 50, 40)[people, None]
    both = [compare_change(None, each, y, people, visits).statistics for each in (X, moved)]
    assert_same(*both, 1e-6)


@pytest.mark.parametrize("in_days", [False, True])
def test_a_recovery_is_found_and_people_who_miss_a_visit_count(rng, in_days):
    X, y, people, visits = with_drop_out(rng)
    X[:, 3] += 1.5 * visits * y
    X[people == 0, 5] = np.nan
    times = 7 + 60 * visits + rng.uniform(0, 20, len(y)) if in_days else visits
    result = compare_change(None, X, y, people, times, random_state=0)
    assert np.flatnonzero(result.significant()).tolist() == [3]
    assert result.effects[3] > 0
    n_returning = np.sum(np.bincount(people) > 1)
    assert result.n_people[[3, 5]].tolist() == [n_returning, n_returning - 1]
    assert f"{40 - n_returning} people have one visit only" in str(result)


@pytest.mark.parametrize(
    "spell",
    [
        lambda v: np.array(["ses-2", "ses-9", "ses-10"])[v],
        lambda v: np.array(["01", "02", "03"])[v],
        lambda v: np.array(["2020-01-01", "2020-01-11", "2020-01-21"])[v],
        lambda v: np.array(["31.01.2020", "10.02.2020", "20.02.2020"])[v],
        lambda v: np.array(["acute", "subacute", "chronic"])[v],
        lambda v: pd.Series(pd.Categorical.from_codes(v, ["z", "a", "m"], ordered=True)),
    ],
)
def test_visits_may_be_names_or_dates(rng, spell):
    X, y, people, visits = (each[1:] for each in with_drop_out(rng))  # one misses the first
    expected = compare_change(None, X, y, people, visits, n_permutations=19).statistics
    assert_same(compare_change(None, X, y, people, spell(visits)).statistics, expected, 1e-6)


@pytest.mark.parametrize("jitter", [0, 7])
def test_patients_days_since_injury_beside_controls_days_since_their_first_visit(jitter):
    ratios = []
    for rng in map(np.random.default_rng, range(5)):
        X, y, people, visits = with_drop_out(rng)
        X[:, 3] += 1.5 * visits * y
        days = 60 * visits + jitter * rng.uniform(-1, 1, len(y)) * (visits + y > 0) + 10 * y
        by_visit, by_day = (
            compare_change(None, X, y, people, t, random_state=0) for t in (visits, days)
        )
        assert by_day.significant()[3]
        ratios.append(by_day.effects[3] / by_visit.effects[3])
    assert np.mean(ratios) > 0.85


def test_a_rate_of_change_that_follows_age_is_adjusted_for(rng):
    X, y, people, visits = with_drop_out(rng)
    age = (rng.normal(40, 10, 40) + 20 * (np.arange(40) >= 20))[people]
    X += (age * visits / 10)[:, None]
    assert compare_change(None, X, y, people, visits, random_state=0).significant().any()
    adjusted = compare_change(None, X, y, people, visits, covariates={"age": age}, random_state=0)
    assert not adjusted.significant().any()


def test_compare_groups_warns_of_unequal_visits_or_adjusts_for_them(rng):
    X, y, people, visits = with_drop_out(rng)
    X += 5 * visits[:, None]
    with pytest.warns(UserWarning, match="visits="):
        assert compare_groups(None, X, y, people, random_state=0).significant().any()
    adjusted = compare_groups(None, X, y, people, visits=visits, random_state=0)
    assert not adjusted.significant().any()
    assert "adjusted for visits" in str(adjusted)


def test_misuse(rng):
    X, y, people, visits = with_drop_out(rng)
    with pytest.raises(ValueError, match="more than one label"):
        compare_change(None, X, visits, people, y)
    with pytest.raises(ValueError, match="labelled 1 have two visits"):
        compare_change(None, X, y, people, visits * (1 - y))
    with pytest.raises(ValueError, match="order of the visits"):
        compare_change(None, X, y, people, np.array(list("abc"))[(visits + people) % 3])
    with pytest.warns(UserWarning, match="different intervals"):
        compare_change(None, X, y, people, visits * (60 + 70 * y))
    with pytest.raises(ValueError, match="visits is missing"):
        compare_change(None, X, y, people, np.where(y, visits, np.nan))


def test_knowing_who_is_who_is_no_knowledge_of_recovery(rng):
    people, level = np.arange(40).repeat(3), rng.normal(0, 10, 40).repeat(3)
    recovery = rng.normal(0, 3, 120)
    blind, seeing = (x[:, None] + rng.normal(0, 1, (120, 2)) for x in (level, level + recovery))
    result = evaluate_regression(Ridge(), blind, level + recovery, people)
    assert result.within_r2.value < 0.05 < 0.8 < result.r2.value
    assert "within people" in str(result)
    assert evaluate_regression(Ridge(), seeing, level + recovery, people).within_r2.low > 0.8
    with pytest.raises(ValueError, match="several visits"):
        _ = evaluate_regression(Ridge(), blind, level, people).within_r2
