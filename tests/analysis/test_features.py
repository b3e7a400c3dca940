"""Recommended settings, and the user's own features in the ready-made pipelines."""

import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skeeg
from skeeg import BandPower, CorrelationVectors, CorrelationVectorSimilarity, PhaseCoherence
from skeeg.datasets import make_cohort
from skeeg.evaluation import evaluate_classification, evaluate_clustering
from skeeg.exceptions import SignalQualityWarning
from skeeg.pipelines import (
    HeldOutScores,
    ScoreFusion,
    explain,
    make_classification_pipeline,
    make_clustering_pipeline,
    make_identification_pipeline,
    make_regression_pipeline,
)
from skeeg.preprocessing import Cleaner
from skeeg.stats import NormativeDeviation
from tests import protocols
from tests.helpers import as_epochs, assert_same, every_class, signals
from tests.scale.counting import lazy_cohort

MAKERS = [
    make_identification_pipeline,
    make_classification_pipeline,
    make_regression_pipeline,
    make_clustering_pipeline,
]
FIVE = [
    skeeg.BetaCorrelationFeatures,
    skeeg.PhaseCoherence,
    skeeg.RidgePhaseLocking,
    skeeg.DCCAScaling,
    skeeg.CorrelationVectorSimilarity,
]


@pytest.fixture(scope="module")
def cohort():
    return make_cohort(n_controls=5, n_patients=5, n_epochs=3, severity=1, random_state=0)


def log_power(X):
    return np.log(np.nanvar(X, axis=-1).reshape(len(X), -1, X.shape[-2]).mean(axis=1))


@every_class
@pytest.mark.parametrize(("sfreq", "seconds"), [(50, 2), (128, 0.5), (500, 1)])
def test_recommended_settings_suit_any_rate_and_length(cls, sfreq, seconds):
    X = np.random.default_rng(0).standard_normal((4, 3, 4, int(sfreq * seconds)))
    for samples in (X, X[:, 0]):
        assert np.isfinite(cls.recommended(sfreq=sfreq).fit_transform(samples)).all()


def test_given_parameters_win_and_nothing_is_shared():
    first = skeeg.DCCAScaling.recommended(order=1)
    first.measure.append("mu")
    assert (first.order, skeeg.DCCAScaling.recommended().measure) == (1, ["rho", "local_lambda"])
    assert skeeg.ChannelFeatures.recommended(np.std).function is np.std


def test_similarities_by_band_are_correlations_of_centred_vectors():
    X, common = signals(7), {"sfreq": 100, "bands": ["theta", "beta1"], "fisher_z": True}
    fitted = CorrelationVectorSimilarity(centre=True, per_band=True, max_templates=3, **common)
    found = fitted.fit(X[:6]).transform(X[6:])[0]
    vectors = CorrelationVectors(**common).fit_transform(X)
    vectors = (vectors - vectors[:6].mean(axis=0)).reshape(7, 2, 10)
    expected = [np.corrcoef(vectors[[6, at], band])[0, 1] for band in (0, 1) for at in (0, 2, 4)]
    assert_same(found, np.array(expected))
    assert fitted.get_feature_names_out()[4] == "similarity_sample2_beta1"
    with pytest.raises(ValueError, match="leaves nothing"):
        CorrelationVectorSimilarity(centre=True, templates="mean").fit(X)


@pytest.mark.parametrize(
    ("features", "names"),
    [
        (
            [PhaseCoherence(), PhaseCoherence(), "tangent"],
            "phasecoherence phasecoherence-2 tangent",
        ),
        ({"mine": BandPower(), "cov": "tangent"}, "mine cov"),
        ([("a", BandPower()), ("b", FunctionTransformer())], "a b"),
    ],
)
@pytest.mark.parametrize("make", MAKERS)
def test_blocks_are_named_and_get_the_pipelines_settings(make, features, names):
    model = make(features=features, sfreq=100, memory="folder")
    blocks = model[1].transformer_list
    assert [name for name, _ in blocks] == names.split()
    first = blocks[0][1]["extract"]
    assert (first.sfreq, first.memory, first.on_invalid) == (100, "folder", "nan")
    assert "nan" not in repr(features)


@pytest.mark.parametrize("make", MAKERS[:3])
def test_default_blocks_can_be_kept(make):
    added = make(features=["default", CorrelationVectors()])
    assert repr(added[1].transformer_list[:-1]) == repr(make()[1].transformer_list)
    assert added[1].transformer_weights == make()[1].transformer_weights


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ([], "empty"),
        (PhaseCoherence, "no transformer"),
        (np.var, "FunctionTransformer"),
        ("tangents", "features='tangents'"),
        ({"a__b": BandPower()}, "without '__'"),
        (["default", ("power", BandPower())], "two blocks called 'power'"),
        (PhaseCoherence(sfreq=250), "different rates"),
    ],
)
def test_bad_features_are_refused(features, message):
    with pytest.raises(ValueError, match=message):
        make_classification_pipeline(features=features, sfreq=100)


def test_the_pipeline_is_its_public_parts(cohort):
    blocks = [cls(sfreq=cohort.sfreq, bands=["theta"]) for cls in (PhaseCoherence, BandPower)]
    by_hand = make_pipeline(
        Cleaner(sfreq=cohort.sfreq, whole=True),
        make_union(
            *(make_pipeline(clone(b).set_params(on_invalid="nan"), HeldOutScores()) for b in blocks)
        ),
        StandardScaler(),
        ScoreFusion(),
        LogisticRegression(class_weight="balanced"),
    )
    ready = make_classification_pipeline(features=blocks)
    found, expected = (
        m.fit(cohort.task, cohort.y).predict_proba(cohort.task) for m in (ready, by_hand)
    )
    assert_same(found, expected)
    assert np.ptp(found) > 0.1


def test_any_transformer_gets_cleaned_arrays_from_any_input(tmp_path):
    lazy, y, groups, _ = lazy_cohort(tmp_path)
    arrays = np.array([each.load() for each in lazy])
    epochs = [as_epochs(x) for x in arrays]
    epochs[3].reorder_channels(epochs[3].ch_names[::-1])
    model = make_classification_pipeline(features=FunctionTransformer(log_power), sfreq=100)
    model.set_params(clean__detect=[])
    for X in (lazy, arrays, epochs):
        table = (
            model.fit(X, y, groups)[1].transformer_list[0][1][0].transform(model[0].transform(X))
        )
        assert_same(table, log_power(arrays - arrays.mean(axis=2, keepdims=True)))


def test_a_transformer_that_refuses_nan_passes_over_those_samples(cohort):
    X, people = np.concatenate(cohort.rest), cohort.subjects.repeat(3)
    X[4, 2] = np.nan
    peer = make_pipeline(Covariances("oas"), TangentSpace())
    model = make_identification_pipeline(features=peer, sfreq=cohort.sfreq, on_invalid="nan")
    assert np.flatnonzero(model.fit(X, people).predict(X) != people).tolist() == [4]
    X[:20, 2] = np.nan
    with pytest.warns(SignalQualityWarning, match="leaves in 20 of 30 samples"):
        model.predict(X)
    X[:, 2] = np.nan
    with pytest.raises(ValueError, match="cannot take NaN"):
        model.fit(X, people)
    with pytest.raises(TypeError, match="one row for each"):
        make_identification_pipeline(features=Covariances(), sfreq=cohort.sfreq).fit(
            cohort.task[:, 0], cohort.subjects
        )


def test_own_features_are_evaluated_and_explained(cohort):
    features = {
        "lag": PhaseCoherence.recommended(measure="imaginary", bands=["theta"]),
        "size": FunctionTransformer(log_power),
        "norm": NormativeDeviation(BandPower(), output="summary"),
    }
    model = make_classification_pipeline(features=features, sfreq=cohort.sfreq)
    told = explain(model.fit(cohort.task, cohort.y, cohort.subjects), cohort.task)
    assert next(iter(told.shares)) == "lag"
    assert set(told.shares) == set(features)
    model.set_params(blocks__norm="drop")
    assert evaluate_classification(model, cohort.task, cohort.y, cohort.subjects).auc.value > 0.9


def test_blocks_of_any_size_share_the_clustering():
    cohort = make_cohort(n_controls=4, n_patients=0, n_epochs=6, individuality=0.4, random_state=0)
    noise = FunctionTransformer(lambda X: 1e9 * np.nansum(X[:, :, :, 7], axis=1))
    model = make_clustering_pipeline(features=[CorrelationVectors(), noise], sfreq=cohort.sfreq)
    X = [*cohort.rest, *cohort.task]
    table = model[:-1].fit_transform(X)
    assert_same(np.add.reduceat(table.var(axis=0), [0, 171]), np.ones(2))
    model = make_clustering_pipeline(features=CorrelationVectors.recommended(), sfreq=cohort.sfreq)
    assert evaluate_clustering(model, X, n_resamples=0).labels.tolist() == [0, 1, 2, 3] * 2


def test_the_same_setup_keeps_gain_and_reference():
    X, people = signals(24), np.arange(3).repeat(8)
    loud = X * np.array([1, 3, 9])[people, None, None]
    accuracies = [
        make_identification_pipeline(sfreq=100, same_setup=same)
        .fit(loud[::2], people[::2])
        .score(loud[1::2], people[1::2])
        for same in (True, False)
    ]
    assert accuracies[0] > 0.8 > 0.6 > accuracies[1]
    cleaned = make_identification_pipeline(sfreq=100, same_setup=True)[0].fit_transform(X)
    assert_same(cleaned, X)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skeeg.exceptions.SignalQualityWarning")
@pytest.mark.parametrize("cls", FIVE)
def test_each_recommended_estimator_recognises_real_people(cls, data_dir):
    visits = protocols.eegmat(data_dir)
    enrol, people, probe, _ = visits.epochs()
    estimator = cls.recommended(sfreq=visits.sfreq, on_invalid="nan")
    ready = make_identification_pipeline(features=estimator)
    plain = make_pipeline(
        estimator, SimpleImputer(), StandardScaler(), LogisticRegression(max_iter=999)
    )
    assert ready.fit(enrol, people).score(probe, people) >= 0.85
    assert plain.fit(enrol, people).score(probe, people) >= 0.65


class ClassMeans(TransformerMixin, BaseEstimator):
    """Each epoch's product with the mean epoch of each class."""

    def fit(self, X, y):
        self.means_ = np.array([X[y == label].mean(axis=0) for label in np.unique(y)])
        return self

    def transform(self, X):
        return np.einsum("ect,kct->ek", X, self.means_)


@pytest.mark.parametrize("features", [CorrelationVectorSimilarity(bands="standard"), ClassMeans()])
def test_features_that_learn_from_random_labels_leave_the_model_unsure(features):
    X, people = signals(96, 8), np.arange(16).repeat(4)
    model = make_classification_pipeline(features=features, sfreq=100).set_params(clean__detect=[])
    scores = model[:2].fit_transform(X[:64], people % 2, blocks__score__groups=people)
    assert np.corrcoef(scores[:, 0], people % 2)[0, 1] < 0.3
    sure = model.fit(X[:64], people % 2, people).predict_proba(X[64:]).max(axis=1)
    assert sure.mean() < 0.62


def test_the_fit_decides_what_a_foreign_transformer_is_given(cohort):
    first = FunctionTransformer(lambda X: np.array([np.nanstd(x[0], axis=-1) for x in X]))
    model = make_identification_pipeline(features=first, sfreq=cohort.sfreq)
    blocks, short = model.fit(cohort.rest, cohort.subjects)[:2], cohort.task[0, :1]
    assert_same(blocks.transform([short])[0], blocks.transform([short, cohort.task[1]])[0])
    model.set_params(blocks__functiontransformer__extract__estimator__func=log_power)
    with pytest.raises(ValueError, match="fitted on single epochs"):
        model.fit(cohort.rest[:, 0], cohort.subjects).predict(cohort.task)


def test_blocks_may_mix_skeegs_steps_with_others(cohort):
    X = cohort.rest.copy()
    X[2, :, 0] = np.nan
    X = [as_epochs(x, cohort.ch_names, cohort.sfreq) for x in X]
    reduced = make_pipeline(BandPower(), StandardScaler(), PCA(3))
    mixed = make_union(BandPower(bands=["alpha"]), FunctionTransformer(lambda X: X[:, 0, :, 0]))
    model = make_identification_pipeline(features=[reduced, mixed], on_invalid="nan")
    assert model[:2].fit_transform(X, cohort.subjects).shape == (10, 3 + 19 + 19)
