from datetime import date

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline, make_union

from skeeg import CorrelationVectors
from skeeg._data.covariates import read_covariates
from skeeg.evaluation import compare_models, evaluate_classification, subject_splits
from skeeg.stats import RemoveCovariates
from tests.helpers import assert_same, signals

NAN = np.nan


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([1, None, 2.5], [1, NAN, 2.5]),
        (pd.array([1, None, 3], dtype="Int64"), [1, NAN, 3]),
        (["1.5", "n/a", " 2"], [1.5, NAN, 2]),
        (["1970-01-02", "", "1970-01-03T12:00"], [1, NAN, 2.5]),
        ([date(1970, 1, 2), None, date(1969, 12, 31)], [1, NAN, -1]),
        (np.array(["1970-01-02", "NaT", "1970-01-04"], "datetime64[ns]"), [1, NAN, 3]),
        (pd.to_datetime(["1970-01-02", None, "1970-01-04"], utc=True), [1, NAN, 3]),
        (pd.to_timedelta([1, None, 3], unit="D"), [1, NAN, 3]),
        (["f", NAN, "m "], ["f", "", "m"]),
        (["1", "2", "x"], ["1", "2", "x"]),
        ([True, False, None], ["True", "False", ""]),
        (pd.Categorical([1.0, None, 2.0]), ["1", "", "2"]),
    ],
)
def test_columns_as_people_have_them(column, expected):
    for given in ({"c": column}, pd.DataFrame({"c": column}), pd.Series(column, name="c")):
        np.testing.assert_array_equal(read_covariates(given, 3).columns["c"], expected)


def test_rows_and_arrays():
    for given in ([[30, "f"], [40, "m"]], [{"age": 30, "sex": "f"}, {"age": 40, "sex": "m"}]):
        age, sex = read_covariates(given, 2).columns.values()
        assert (age.tolist(), sex.tolist()) == ([30, 40], ["f", "m"])


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (None, "given no covariates"),
        ("age", "must be a table"),
        ({}, "no columns"),
        ({"age": [1, 2]}, "each of the 4 samples"),
        ({"age": [1, 2, "89+", 4]}, "but also '89\\+'"),
        ({"age": [1, 2, np.inf, 4]}, "but also inf"),
        ({"age": [1, 2, None, 4]}, r"'age' is missing for samples \[2\]"),
        ({"id": list("abcd")}, "explain all of the 4 samples"),
    ],
)
def test_bad_covariates(covariates, message):
    with pytest.raises(ValueError, match=message):
        RemoveCovariates().fit(np.eye(4), covariates=covariates)


@pytest.fixture
def aged(rng):
    """Features that know age and site only. Patients are older."""
    y = np.arange(60) % 2
    known = pd.DataFrame({"age": rng.normal(40 + 20 * y, 8), "site": np.repeat(list("abc"), 20)})
    design = pd.get_dummies(known, drop_first=True).to_numpy(float)
    return design @ rng.uniform(0.5, 1, (3, 4)) + rng.standard_normal((60, 4)), y, known, design


def test_it_is_least_squares_learnt_on_the_training_rows(aged):
    X, _, known, design = aged
    X[:6, 1] = NAN
    step = RemoveCovariates().fit(X[::2], covariates=known[::2])
    cleaned = step.transform(X[1::2], covariates=known[1::2][["site", "age"]])
    for column, values in enumerate(X.T):
        rows = np.flatnonzero(~np.isnan(values))[::2]
        slopes = LinearRegression().fit(design[rows], values[rows]).coef_
        expected = values[1::2] - (design[1::2] - design[::2].mean(axis=0)) @ slopes
        np.testing.assert_allclose(cleaned[:, column], expected)
    with pytest.raises(ValueError, match=r"lacks \['site'\]"):
        step.transform(X, covariates=known[["age"]])


def test_an_unseen_site_gets_no_offset():
    step = RemoveCovariates().fit([[1], [1], [5], [5]], covariates=list("aabb"))
    assert step.transform([[1], [9]], covariates=["a", "new"]).ravel() == pytest.approx([3, 9])


def test_evaluations_hand_each_fold_its_rows(aged):
    X, y, known, _ = aged
    people, model = np.arange(60), make_pipeline(RemoveCovariates(), GaussianNB())
    models = {"raw": GaussianNB(), "adjusted": model}
    raw, adjusted = compare_models(models, X, y, people, covariates=known).results.values()
    assert raw.auc.value > 0.9
    assert adjusted.auc.value < 0.65
    train, test = subject_splits(y, people)[0]
    with sklearn.config_context(enable_metadata_routing=True):
        model.fit(X[train], y[train], covariates=known.iloc[train])
        chances = model.predict_proba(X[test], covariates=known.iloc[test])
    assert_same(adjusted.scores[test], chances @ [-1, 1])
    grid = {"gaussiannb__var_smoothing": [1e-9, 1]}
    by_site = evaluate_classification(
        model, X, y, people, covariates=known, sites=known["site"], param_grid=grid
    )
    assert len(by_site.best_params) == 3


def test_it_follows_eeg_features_inside_a_union(rng):
    X, y, age = signals(12), np.arange(12) % 2, rng.uniform(20, 60, 12)
    block = make_pipeline(CorrelationVectors(), RemoveCovariates())
    nested, flat = (
        make_pipeline(make_union(block), GaussianNB()),
        make_pipeline(RemoveCovariates(), GaussianNB()),
    )
    first, second = (
        evaluate_classification(model, data, y, np.arange(12), cv=2, covariates=age).scores
        for model, data in ((nested, X), (flat, CorrelationVectors().fit_transform(X)))
    )
    assert_same(first, second)


@pytest.mark.parametrize(
    "dates", [["31.01.1970", "1.2.1970"], ["1/31/70", "2/1/70"], ["1970/1/31", "1970/02/01 09:30"]]
)
def test_dates_as_spreadsheets_write_them(dates):
    assert read_covariates({"date": dates}, 2).columns["date"].tolist() == [30, 31]


def test_codes_with_underscores_are_not_numbers():
    assert read_covariates({"site": ["1_1", "1_2", "2_1"]}, 3).is_categorical("site")


def test_decimal_commas_and_doubtful_dates():
    assert read_covariates({"age": ["20,5", "31"]}, 2).columns["age"].tolist() == [20.5, 31]
    with pytest.warns(UserWarning, match="order of day and month"):
        assert read_covariates({"date": ["1/2/2020", "3/4/2020"]}, 2).is_categorical("date")


def test_a_search_of_scikit_learn_is_refused_with_the_remedy():
    rng, people = np.random.default_rng(0), np.arange(20)
    X, y, age = rng.normal(size=(20, 2)), people % 2, rng.uniform(20, 70, 20)
    model = make_pipeline(RemoveCovariates(), GaussianNB())
    search = GridSearchCV(model, {"gaussiannb__var_smoothing": [1e-9]}, cv=GroupKFold(2))
    with pytest.raises(ValueError, match="param_grid="):
        evaluate_classification(search, X, y, people, covariates=age)
