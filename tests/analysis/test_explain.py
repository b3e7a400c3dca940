"""Activation patterns and shares, against their formulas and a planted network."""

import joblib
import numpy as np
import pytest
import sklearn
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from skeeg import BandPower, CorrelationVectors, PhaseCoherence, TaskContrast, viz
from skeeg.datasets import make_cohort
from skeeg.pipelines import (
    explain,
    make_classification_pipeline,
    make_identification_pipeline,
    make_regression_pipeline,
)
from skeeg.preprocessing import Cleaner
from skeeg.stats import RemoveCovariates, compare_groups
from tests.release.test_saved import SAVED

NAMES = ["F3", "F4", "C3", "C4", "O1"]
LAYOUT = {"sfreq": 100, "ch_names": NAMES}
Y = np.arange(60) % 2


def coupled(y):
    """Noise, in which class 1 couples F3 with F4, and class 2 couples C3 with C4."""
    X = np.random.default_rng(0).standard_normal((len(y), 5, 200))
    X[y == 1, 1] += X[y == 1, 0]
    X[y == 2, 3] += X[y == 2, 2]
    return X


X = coupled(Y)


def linear(*steps):
    return make_pipeline(CorrelationVectors(**LAYOUT), *steps)


def top_pair(explanation, **target):
    return tuple(explanation.to_frame(**target).iloc[0][["first", "second"]])


def test_patterns_are_the_covariance_times_the_weights():
    model = linear(StandardScaler(), LogisticRegression()).fit(X, Y)
    scaled, weights = model[:-1].transform(X), model[-1].coef_[0]
    expected = np.cov(scaled.T, ddof=0) @ weights / np.std(scaled @ weights)
    found = explain(model, X)
    table = found.to_frame().set_index("name").loc[model[0].get_feature_names_out()]
    np.testing.assert_allclose(table["pattern"], expected)
    np.testing.assert_allclose(table["change"], expected * model[1].scale_)
    matrix = found.to_matrices()["correlationvectors"]["r"]
    np.testing.assert_allclose(matrix, model[0].to_matrices(expected)["r"])
    np.testing.assert_allclose(found.strongest(target=0), -matrix)
    assert "higher in 1" in repr(found)


def test_a_feature_that_only_cancels_noise_has_a_weight_and_no_pattern():
    features = CorrelationVectors().fit_transform(X[Y == 0])
    signal = features[:, 0] - np.polyfit(features[:, 1], features[:, 0], 1)[0] * features[:, 1]
    mix = np.eye(10)
    mix[1, 0] = 5  # the model sees feature 0 only with feature 1 added to it
    model = linear(FunctionTransformer(lambda table: table @ mix), LinearRegression())
    model.fit(X[Y == 0], signal)
    assert abs(model[-1].coef_[1]) > 4 * abs(model[-1].coef_[0])
    pattern = explain(model, X[Y == 0]).strongest()
    assert pattern[0, 1] > 0.9
    assert pattern[0, 2] == pytest.approx(0, abs=1e-9)


def test_shares_are_each_bands_part_of_the_scores_variance():
    bands = {"bands": ["theta", "alpha"], **LAYOUT}
    blocks = [("r", CorrelationVectors(**bands)), ("none", "drop"), ("power", BandPower(**bands))]
    union = FeatureUnion(blocks, transformer_weights={"r": 3})
    model = make_pipeline(union, Ridge()).fit(X, Y)
    terms = np.split(union.transform(X) * model[-1].coef_, [10, 20, 25], axis=1)
    score = model.predict(X)
    expected = [np.cov(term.sum(axis=1), score)[0, 1] / score.var(ddof=1) for term in terms]
    found = explain(model, X)
    shares = [found.band_shares[block][band] for block in ("r", "power") for band in bands["bands"]]
    assert shares == pytest.approx(expected)
    assert found.shares == pytest.approx({"r": sum(expected[:2]), "power": sum(expected[2:])})
    assert found.to_frame("blocks")["block"].tolist() == ["r", "power"]
    assert found.to_frame("bands")["share"].tolist() == pytest.approx(sorted(expected)[::-1])
    assert np.isfinite(found.to_matrices()["power"]["alpha"]).tolist() == np.eye(5).tolist()


OWN = {
    "selection": linear(SelectKBest(k=3), LinearDiscriminantAnalysis()),
    "pca": linear(StandardScaler(), PCA(4), SVC(kernel="linear")),
    "wrapped": linear(OneVsRestClassifier(LogisticRegression())),
    "pandas": linear(StandardScaler(), "passthrough", PCA(4), LogisticRegression()).set_output(
        transform="pandas"
    ),
    "search": GridSearchCV(linear(Ridge()), {"ridge__alpha": [0.1, 1]}, cv=2),
    "inner search": linear(GridSearchCV(Ridge(), {"alpha": [0.1, 1]}, cv=2)),
    "nested": make_pipeline(linear(StandardScaler()), make_pipeline(PCA(4), Ridge())),
    "own features": make_pipeline(
        FeatureUnion(
            [("r", linear()), ("own", FunctionTransformer(lambda signals: signals[:, :, 0]))]
        ),
        Ridge(),
    ),
}


@pytest.mark.parametrize("kind", OWN)
def test_own_pipelines_point_to_the_coupled_pair(kind):
    found = explain(OWN[kind].fit(X, Y), X)
    assert top_pair(found) == ("F3", "F4")
    assert found.strongest()[0, 1] > 0.5


def test_missing_values_behind_a_cleaner():
    flat = X.copy()
    flat[:, 4], flat[:5, 1] = 0, 0
    model = make_pipeline(
        Cleaner(reference=None, detect=(), on_invalid="nan", **LAYOUT),
        CorrelationVectors(on_invalid="nan", **LAYOUT),
        SimpleImputer(keep_empty_features=True, add_indicator=True),
        LogisticRegression(),
    )
    found = explain(model.fit(flat, Y), flat)
    assert top_pair(found) == ("F3", "F4")
    assert np.isnan(found.strongest()[4]).all()


def test_a_contrast_and_covariates():
    couples, age = np.stack([coupled(0 * Y)[::-1], X], axis=1), {"age": np.arange(60.0)}
    model = make_pipeline(TaskContrast(linear(StandardScaler())), RemoveCovariates(), Ridge())
    with sklearn.config_context(enable_metadata_routing=True):
        model.fit(couples, Y, covariates=age)
    assert top_pair(explain(model, couples, covariates=age)) == ("F3", "F4")
    with pytest.raises(ValueError, match=r"explain\(model, X, covariates"):
        explain(model, couples)


def test_a_band_that_selection_dropped_has_no_share_and_is_not_drawn():
    extractor = CorrelationVectors(bands=["theta", "beta1"], **LAYOUT)
    model = make_pipeline(extractor, FunctionTransformer(lambda table: table[:, :10]), Ridge())
    found = explain(model.fit(X, Y), X)
    assert found.band_shares == {"correlationvectors": {"theta": 1, "beta1": 0}}
    assert set(found.to_frame()["band"][:10]) == {"theta"}
    np.testing.assert_array_equal(found.strongest(), found.strongest("theta"))


@pytest.mark.slow
@pytest.mark.parametrize("make", [make_classification_pipeline, make_identification_pipeline])
def test_each_of_several_classes_has_its_own_pattern(make):
    y = np.arange(45) % 3
    model = make(**LAYOUT).set_params(clean__reference=None, clean__detect=())
    found = explain(model.fit(coupled(y), np.array(list("abc"))[y]), coupled(y))
    for target, place in (("b", (0, 1)), ("c", (2, 3))):
        matrix = found.strongest("correlation", target=target)
        assert np.unravel_index(np.nanargmax(matrix), matrix.shape) == place
    assert np.nanmin(found.strongest()) >= 0
    assert found.shares["tangent"] > 3 * abs(found.shares["coherence"])  # the coupling has no lag
    with pytest.raises(ValueError, match="not one of the model's"):
        found.strongest(target="d")


@pytest.fixture(scope="module")
def cohort():
    return make_cohort(n_controls=12, n_patients=12, n_epochs=6, severity=1, random_state=0)


def strongest_pairs(matrix, names, n):
    i, j = np.triu_indices(len(names), 1)
    return {frozenset((names[i[k]], names[j[k]])) for k in np.argsort(-np.abs(matrix[i, j]))[:n]}


@pytest.mark.parametrize(
    "make",
    [make_classification_pipeline, pytest.param(make_regression_pipeline, marks=pytest.mark.slow)],
)
def test_the_planted_network_is_recovered(cohort, make):
    model = make(sfreq=cohort.sfreq, ch_names=cohort.ch_names).fit(cohort.task, cohort.y)
    found, planted = explain(model, cohort.task), set(map(frozenset, cohort.task_pairs))
    assert len(strongest_pairs(found.strongest(), found.ch_names, 6) & planted) >= 5
    assert found.to_frame("bands")["band"][0].split()[-1] in ("theta", "4-6Hz", "6-8Hz")
    lagged = found.to_matrices()["coherence"]["theta"]
    at = cohort.ch_names.index
    assert all(lagged[at(a), at(b)] < -0.3 for a, b in cohort.task_pairs)  # patients lose it


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_pipelines_saved_by_the_first_release():
    if not sklearn.__version__.startswith("1.9"):
        pytest.skip("they were saved with scikit-learn 1.9")
    for model, _, samples, *_ in joblib.load(SAVED / "0.1.0-pipelines-sklearn1.9.joblib"):
        found = explain(model, samples)
        assert set(found.shares) == {"correlation", "coherence", "ridge", "power"}
        feature = model["blocks"]["coherence"][0].transform(samples)[:, 0]
        expected = np.corrcoef(feature, model.decision_function(samples))[0, 1]
        assert found.to_matrices()["coherence"]["delta"][0, 1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (linear(SVC()), "no linear classifier"),
        (linear(RandomForestClassifier(3)), "no linear classifier"),
        (linear(StandardScaler()), "no linear classifier"),
        (CorrelationVectors(), "needs a Pipeline"),
    ],
)
def test_what_cannot_be_explained(model, message):
    with pytest.raises(ValueError, match=message):
        explain(model.fit(X, Y), X)


def test_a_model_that_learnt_nothing():
    with pytest.warns(UserWarning, match="the same score"):
        found = explain(linear(Lasso(100)).fit(X, Y), X)
    assert found.shares == {"correlationvectors": 0}
    assert not np.nan_to_num(found.strongest()).any()
    assert "Nothing drives" in repr(found)


def test_an_unfitted_model_and_too_few_samples():
    with pytest.raises(ValueError, match="not fitted"):
        explain(make_classification_pipeline(**LAYOUT), X)
    with pytest.raises(ValueError, match="Fit it first"):
        explain(GridSearchCV(linear(Ridge()), {}), X)
    with pytest.raises(ValueError, match="at least 3"):
        explain(linear(Ridge()).fit(X, Y), X[:2])


def test_plot_weights_draws_a_pipeline_as_its_errors_advise():
    model = linear(PCA(3), LogisticRegression()).fit(X, Y)
    coherence = PhaseCoherence(**LAYOUT).fit(X)
    for wrong in ((model[0], model[-1]), (model[:-1], model[-1]), (model, model[-1].coef_)):
        with pytest.raises(ValueError, match=r"plot_weights\(pipeline, X\)"):
            viz.plot_weights(*wrong)
    with pytest.raises(ValueError, match=r"plot_weights\(pipeline, X\)"):
        viz.plot_weights(coherence, model)
    found = explain(model, X)
    for given in (X, list(X), found):
        lines = viz.plot_weights(model, given, n_pairs=1).collections[0]
        assert lines.get_array().tolist() == [pytest.approx(found.strongest()[0, 1])]


@pytest.mark.parametrize(
    "labels",
    [("control", "adhd"), ("control", "tbi"), ("rest", "maths"), ("placebo", "drug"), "ab"],
)
def test_signs_are_those_of_compare_groups(labels):
    y = np.array(list(labels))[Y]
    found = explain(linear(LogisticRegression()).fit(X, y), X)
    tested = compare_groups(CorrelationVectors(**LAYOUT), X, y, range(60), n_permutations=19)
    assert tested.labels == list(labels)
    assert min(tested.effects[0], found.strongest()[0, 1], found.to_frame()["change"][0]) > 0
    assert found.strongest(target=labels[0])[0, 1] < 0
    assert f"higher in {labels[1]!r}" in repr(found)
