"""One person against controls."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from skeeg.stats import compare_person
from tests.helpers import NAMES, as_epochs, assert_same
from tests.stats.study import MSC, PEOPLE, Y


def test_a_person_gets_crawford_and_howells_t(table):
    table[2, 1] = table[20, 0] = np.nan
    result = compare_person(None, table, Y, PEOPLE, 20, correction=None)
    expected = stats.ttest_ind(table[20:21, 1:], table[:14, 1:], nan_policy="omit")
    assert_same(result.statistics[1:], expected.statistic)
    assert_same(result.pvalues[1:], expected.pvalue)
    z = (table[20] - np.nanmean(table[:14], axis=0)) / np.nanstd(table[:14], axis=0, ddof=1)
    np.testing.assert_allclose(result.effects, z)
    assert np.isnan(result.pvalues[0])


@pytest.mark.filterwarnings("ignore:With only 1. controls")
def test_a_person_is_set_against_what_the_controls_predict(rng, table):
    frame = pd.DataFrame({"age": rng.normal(40, 9, 24), "x": table[:, 2]})
    frame.loc[15, "age"] = np.nan  # of another patient, who does not matter
    result = compare_person(None, table, Y, PEOPLE, 20, covariates=frame[["age"]])
    fit = smf.ols("x ~ age", frame[:14]).fit()
    predicted = fit.get_prediction(frame[20:21])
    gap = table[20, 2] - predicted.predicted_mean[0]
    assert result.statistics[2] == pytest.approx(gap / predicted.se_obs[0])
    assert result.effects[2] == pytest.approx(gap / fit.scale**0.5)


@pytest.mark.filterwarnings("ignore:With only 1. controls")
def test_a_persons_corrected_p_value_is_their_rank_among_the_controls(table):
    controls = table[:14]
    t = [stats.ttest_ind(controls[[k]], np.delete(controls, k, 0)).statistic for k in range(14)]
    largest = np.abs(t).max(axis=1)
    person = np.argsort(largest)[-3]
    expected = np.mean(largest[:, None] >= np.abs(t[person]), axis=0)
    assert_same(compare_person(None, table, Y, PEOPLE, person).pvalues, expected)


@pytest.mark.parametrize("correction", ["max", "network"])
def test_a_persons_own_pair_is_found_with_few_controls(recordings, correction):
    recordings[23, :, 1] += recordings[23, :, 0]
    X = [as_epochs(x[: 4 - ill]) for x, ill in zip(recordings, Y, strict=True)]
    y = np.where(Y, "TBI", "healthy")
    result = compare_person(MSC, X, y, PEOPLE, 23, correction=correction)
    assert {"msc_theta_Fp1-Fp2", "msc_alpha_Fp1-Fp2"} <= set(result.names[result.significant()])
    assert result.significant().sum() <= 3
    assert (result.ch_names, "first 6 s" in result.note) == (NAMES, True)


def test_too_few_controls_are_pointed_out(rng):
    table, people = rng.standard_normal((16, 4)), np.arange(16)
    table[0] = 0
    assert not compare_person(None, table, people == 0, people, 0).note
    few = (people[:15] == 0, people[:15], 0)
    with pytest.warns(UserWarning, match="only 14 controls"):
        compare_person(None, table[:15], *few)
    table[0] = 50
    assert "only 14 controls" in repr(compare_person(None, table[:15], *few))


@pytest.mark.filterwarnings("ignore:With only 1. controls")
def test_controls_give_no_more_samples_than_the_person(table):
    X, y, groups = np.vstack([table, table[:14] + 1]), np.r_[Y, Y[:14]], np.r_[:24, :14]
    expected = compare_person(None, table, Y, PEOPLE, 20)
    assert_same(compare_person(None, X, y, groups, 20).effects, expected.effects)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"person": "20"}, "not in groups"),
        ({"y": np.array(list("abc") * 8)}, "with reference="),
        ({"y": PEOPLE > 3}, "Only 4 other people"),
        ({"covariates": {"site": np.where(Y, "a", "b")}}, "none shares the person's category"),
    ],
)
def test_misuse_of_compare_person(table, options, message):
    with pytest.raises(ValueError, match=message):
        compare_person(None, table, **{"y": Y, "groups": PEOPLE, "person": 20} | options)
