"""Grids of valid settings, what their settings share, and the plot of a search."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import loguniform
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.linear_model import Ridge
from sklearn.model_selection import (
    GridSearchCV,
    HalvingGridSearchCV,
    ParameterGrid,
    RandomizedSearchCV,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skeeg
from skeeg import BetaCorrelationFeatures, DCCAScaling, PhaseCoherence, TaskContrast
from skeeg._engine.runner import KernelRunner
from skeeg.evaluation import evaluate_classification, evaluate_identification, evaluate_regression
from skeeg.evaluation._fold import Fold
from skeeg.evaluation._running import run_folds
from skeeg.exceptions import SkeegWarning
from skeeg.networks import GraphMeasures
from skeeg.pipelines import TemplateMatcher, make_classification_pipeline, search_space
from skeeg.viz import plot_search
from tests.helpers import every_class, signals


@every_class
@pytest.mark.parametrize(("sfreq", "n_times"), [(50, 200), (128, 96)])
def test_every_setting_is_valid_and_gives_other_features(cls, sfreq, n_times):
    X, y = signals(4, n_times=n_times), [0, 1, 0, 1]
    model = cls(sfreq=sfreq)
    grid = ParameterGrid(search_space(model, X))
    tables = {clone(model).set_params(**each).fit_transform(X, y).tobytes() for each in grid}
    assert 1 <= len(tables) == len(grid) <= 8


def test_the_users_own_settings_are_kept_and_defaults_are_improved():
    X = signals()
    assert "bands" not in search_space(PhaseCoherence(sfreq=100, bands=["alpha"]), X)
    grid = search_space(BetaCorrelationFeatures(sfreq=100), X)
    assert list(search_space(PhaseCoherence.recommended(sfreq=100), X[..., :50])) == ["measure"]
    assert (grid["scope"], grid["window"]) == (["pair"], [0.25, 0.5])


def test_estimators_are_found_at_any_depth_with_the_samples_that_reach_them():
    X, coherence = signals(8), PhaseCoherence(sfreq=100)
    short = make_pipeline(FunctionTransformer(lambda X: X[..., :100]), coherence)
    assert search_space(short, X)["phasecoherence__segment"] == [0.5]
    couples = list(zip(X[:4], X[4:], strict=True))
    assert search_space(TaskContrast(coherence), couples)["estimator__segment"] == [0.5, 1]
    table = pd.DataFrame({"eeg": list(X), "age": range(8)})
    assert "c__measure" in search_space(ColumnTransformer([("c", coherence, "eeg")]), table)
    assert search_space(GraphMeasures(DCCAScaling(measure="rho")), X)["estimator__measure"] == [
        "rho"
    ]
    ready = make_classification_pipeline(features=[coherence, DCCAScaling()])
    assert [len(ParameterGrid(each)) for each in search_space(ready, X)] == [8, 8]


def test_what_cannot_be_searched_is_refused():
    with pytest.raises(ValueError, match="holds none of skeeg's"):
        search_space(Ridge(), signals())
    with pytest.raises(ValueError, match="sfreq"):
        search_space(PhaseCoherence(), signals())
    with pytest.raises(ValueError, match="must be the estimator"):
        search_space(GridSearchCV(PhaseCoherence(), {}), signals())


def test_two_scales_far_apart_are_not_taken_for_a_range_in_silence():
    with pytest.warns(SkeegWarning, match=r"np.geomspace\(10, 50, 12\)"):
        assert DCCAScaling(scales=(10, 50)).fit(signals()).scales_.tolist() == [10, 50]


def features(model, X):
    return model[0].transform(X)


@pytest.mark.filterwarnings("ignore::skeeg.exceptions.SignalQualityWarning")
@pytest.mark.parametrize(
    ("cls", "n_passes"),
    [
        (skeeg.BetaCorrelationFeatures, 1),
        (skeeg.PhaseCoherence, 2),
        (skeeg.RidgePhaseLocking, 2),
        (skeeg.DCCAScaling, 2),
        (skeeg.CorrelationVectorSimilarity, 1),
    ],
)
@pytest.mark.parametrize("pooling", ["sum", ["trimmed", "spread"]])
def test_settings_share_their_passes_and_keep_their_values(
    cls, n_passes, pooling, monkeypatch, tmp_path
):
    X, y = signals(12, n_times=400).reshape(4, 3, 5, 400), np.array([0, 1, 0, 1])
    X[0, 0, 1], X[1, 1, 2, 100:180] = np.nan, 0.5
    X[2] += 30 * np.sin(2 * np.pi * 50 * np.arange(400) / 128)
    estimator = cls.recommended(sfreq=128, on_invalid="nan", pooling=pooling)
    if pooling == "sum":
        estimator.set_params(memory=tmp_path)
    model = make_pipeline(estimator, "passthrough")
    models = [clone(model).set_params(**each) for each in ParameterGrid(search_space(model, X))]
    seen, statistics = [], KernelRunner._statistics
    monkeypatch.setattr(
        KernelRunner, "_statistics", lambda *a: seen.append(len(a[2])) or statistics(*a)
    )
    found = run_folds([Fold(each, y, np.arange(4), np.arange(4), features) for each in models], X)
    assert sum(seen) == 12 * n_passes < 12 * len(models) / 2
    for table, each in zip(found, models, strict=True):
        alone = each[0].set_params(memory=None).fit_transform(X, y)
        np.testing.assert_allclose(table, alone, rtol=1e-8, atol=1e-8)
        assert np.isfinite(alone).mean() > 0.5


def drawn(ax):
    """Each value's label, and the mean that is drawn for it."""
    means = {bar[0].get_xdata()[0]: bar[0].get_ydata()[0] for bar in ax.containers}
    return {tick.get_text(): means.get(tick.get_position()[0]) for tick in ax.get_xticklabels()}


@pytest.mark.parametrize("search", [GridSearchCV, HalvingGridSearchCV, RandomizedSearchCV])
def test_scikit_learns_searches_take_the_grid_and_are_drawn(search):
    X, y = signals(24), np.arange(24) % 2
    X[y == 1, 0] += X[y == 1, 1]
    model = make_pipeline(PhaseCoherence(sfreq=100, bands=["alpha"]), GaussianNB())
    options = {"n_iter": 8} if search is RandomizedSearchCV else {}
    found = search(model, search_space(model, X), cv=2, error_score="raise", **options).fit(X, y)
    table = pd.DataFrame(found.cv_results_).iloc[:8]
    best = table.groupby("param_phasecoherence__measure")["mean_test_score"].max()
    [ax] = (ax for ax in plot_search(found) if "measure" in ax.get_xlabel())
    assert drawn(ax) == pytest.approx(best.to_dict())


def test_other_searches_are_drawn_or_refused(rng):
    X, people = rng.standard_normal((30, 3)), np.arange(30)
    result = evaluate_regression(Ridge(), X, X[:, 0], people, param_grid={"alpha": [100, 0.01]})
    means = drawn(plot_search(result)[0])
    assert means["0.01"] > -1e-3 > -0.1 > means["100"]
    options = {"scoring": ["r2", "neg_mean_absolute_error"], "refit": "r2", "n_iter": 20}
    search = RandomizedSearchCV(
        Ridge(), {"alpha": loguniform(1e-3, 1e3)}, random_state=0, **options
    )
    [ax] = plot_search(search.fit(X, X[:, 0]))
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "R2")
    with pytest.raises(ValueError, match="needs a fitted search"):
        plot_search(evaluate_classification(GaussianNB(), X, people % 2, people))


def column(X, at):
    return X[:, at]


def test_nobodys_probes_choose_their_own_setting(rng):
    people = np.arange(6).repeat(4)
    enrol = np.hstack([np.eye(6)[people]] * 2)
    # The first six columns identify people 0 to 3, and the last six people 2 to 5 but for a probe.
    probe = enrol + 0.01 * rng.standard_normal(enrol.shape)
    probe[people > 3, :6], probe[people < 2, 6:], probe[8, 6:] = (
        np.eye(6)[0],
        np.eye(6)[5],
        np.eye(6)[5],
    )
    model = make_pipeline(FunctionTransformer(column), TemplateMatcher())
    halves = [{"at": slice(0, 6)}, {"at": slice(6, 12)}]
    grid = {"functiontransformer__kw_args": halves}
    result = evaluate_identification(model, enrol, people, probe, people, param_grid=grid, cv=6)
    # Without person 0 or 1 the second half looks best, and without 4 or 5 the first.
    assert result.rank().value == pytest.approx(8 / 24)
    assert result.search_results["mean_test_rank_1"] == pytest.approx([16 / 24, 15 / 24])
    assert len(result.best_params) == 6
    with pytest.raises(ValueError, match="both need the probes"):
        evaluate_identification(
            model, enrol, people, probe, people, param_grid=grid, false_accept_rate=0.1
        )
