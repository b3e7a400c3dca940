"""skeeg's parts among those of scikit-learn and imbalanced-learn."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from imblearn.over_sampling import RandomOverSampler
from imblearn.pipeline import make_pipeline as make_resampling_pipeline
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    TunedThresholdClassifierCV,
    cross_val_predict,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skeeg
from skeeg import BandPower, CorrelationVectors, PhaseCoherence, TaskContrast, pipelines
from skeeg.evaluation import evaluate_classification, evaluate_identification, subject_splits
from skeeg.exceptions import StudyDesignWarning
from skeeg.networks import CoupledPairs, GraphMeasures, NetworkSummary
from skeeg.pipelines import TemplateMatcher, explain, make_classification_pipeline
from skeeg.preprocessing import Cleaner
from skeeg.stats import NormativeDeviation, compare_groups
from tests.helpers import DEFAULTS, NAMES, assert_same, signals
from tests.scale.counting import lazy_cohort

COMMON = {"sfreq": 100, "ch_names": NAMES}
RECORDINGS = signals(48).reshape(24, 2, 5, 200)
Y = np.arange(24) % 2
MSC = PhaseCoherence(measure="msc", bands=["alpha"], **COMMON)
TRANSFORMERS = [
    *(cls(**COMMON) for cls in DEFAULTS),
    skeeg.ChannelFeatures(np.std),
    TaskContrast(MSC),
    GraphMeasures(make_pipeline(Cleaner(**COMMON), MSC)),
    NetworkSummary(CoupledPairs(MSC, threshold=0.6)),
    NormativeDeviation(make_pipeline(Cleaner(**COMMON), BandPower(**COMMON))),
    make_pipeline(Cleaner(**COMMON), Cleaner(**COMMON), MSC),
    make_pipeline(MSC, pipelines.WithinClassWhitener(), pipelines.HeldOutScores()),
    make_classification_pipeline(**COMMON)[:-1],
    make_classification_pipeline(
        features=[
            MSC,
            skeeg.CorrelationVectorSimilarity(),
            FunctionTransformer(lambda X: X[:, 0, :, 0]),
        ]
    )[:-1],
    pipelines.make_identification_pipeline(**COMMON)[:-1],
    pipelines.make_clustering_pipeline(features=[MSC, "tangent"], **COMMON)[:-1],
]


@pytest.mark.filterwarnings("ignore::skeeg.exceptions.SkeegWarning")
@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=lambda each: type(each).__name__)
def test_data_frames_keep_each_persons_row_together(transformer):
    table = pd.DataFrame({"eeg": list(RECORDINGS), "age": np.arange(24.0)}, np.arange(24)[::-1])
    both = ColumnTransformer([("eeg", transformer, "eeg"), ("age", "passthrough", ["age"])])
    expected = both.fit_transform(table, Y), both.transform(table[5:9])
    for kind, everywhere in [("pandas", False), ("pandas", True), ("polars", True)]:
        model = clone(both) if everywhere else clone(both).set_output(transform=kind)
        with config_context(transform_output=kind) if everywhere else nullcontext():
            found = model.fit_transform(table, Y), model.transform(table[5:9])
        for frame, values in zip(found, expected, strict=True):
            assert_same(frame.to_numpy(), values)
        assert kind == "polars" or found[1].index.equals(table.index[5:9])


@pytest.mark.filterwarnings("ignore:The model gives every sample")
@pytest.mark.parametrize("kind", ["pandas", "polars"])
def test_analyses_do_not_depend_on_the_kind_of_output(kind, tmp_path):
    lazy, y, groups, _ = lazy_cohort(tmp_path, 12)

    def results():
        model = make_classification_pipeline(sfreq=100)
        yield evaluate_classification(model, RECORDINGS, Y, np.arange(24), cv=2).scores
        yield evaluate_classification(model, pd.Series(lazy, groups[::-1]), y, groups, cv=2).scores
        yield explain(model.fit(lazy, y), lazy).to_matrices()["power"]["8-10Hz"].diagonal()
        matcher, people = pipelines.make_identification_pipeline(sfreq=100), np.arange(24) % 4
        yield evaluate_identification(
            matcher, RECORDINGS[:, 0], people, RECORDINGS[:, 1], people
        ).scores
        yield compare_groups(make_pipeline(Cleaner(), MSC), lazy, y, groups).effects

    expected = list(results())
    with config_context(transform_output=kind):
        for found, plain in zip(results(), expected, strict=True):
            assert_same(found, plain)


class Screening(ClassifierMixin, BaseEstimator):
    """A wrapper that passes on nothing but X and y, and has a threshold of its own."""

    def __init__(self, estimator):
        self.estimator = estimator

    def fit(self, X, y):
        self.estimator_, self.classes_ = clone(self.estimator).fit(X, y), np.unique(y)
        return self

    def predict_proba(self, X):
        return self.estimator_.predict_proba(X)

    def predict(self, X):
        return self.classes_[1 * (self.predict_proba(X)[:, 1] > 0.2)]


@pytest.mark.parametrize(
    "model",
    [
        Screening(LogisticRegression()),
        make_pipeline(
            StandardScaler(), FixedThresholdClassifier(LogisticRegression(), threshold=0.8)
        ),
        TunedThresholdClassifierCV(LogisticRegression(), scoring="f1", cv=2),
    ],
)
def test_a_models_own_threshold_decides_and_leaves_the_auc_alone(model, rng):
    people = np.arange(60)
    y, X = people % 2, rng.standard_normal((60, 2)) + 0.7 * (people % 2)[:, None]
    folds = subject_splits(y, people)
    result, plain = (
        evaluate_classification(m, X, y, people, cv=folds) for m in (model, LogisticRegression())
    )
    assert result.predicted.tolist() == cross_val_predict(model, X, y, cv=folds).tolist()
    assert (result.predicted != plain.predicted).any()
    assert result.auc.value == pytest.approx(plain.auc.value, abs=0.01)


def test_groups_reach_a_wrapped_pipeline_or_the_user_is_told():
    people = np.arange(24) % 12
    X = RECORDINGS + 0.5 * RECORDINGS[people]
    model = make_classification_pipeline(features=CorrelationVectors(), sfreq=100)

    def scores(model):
        return evaluate_classification(model, X, Y, people, cv=3).scores

    alone = scores(model)
    for wrapper in (
        VotingClassifier([("only", model)], voting="soft"),
        GridSearchCV(model, {"classify__C": [1.0]}, cv=2),
        FixedThresholdClassifier(model),
    ):
        assert_same(scores(wrapper), alone)
    with pytest.warns(StudyDesignWarning, match="Screening does not pass groups on"):
        assert not np.allclose(scores(Screening(model)), alone)


def test_a_resampler_is_passed_over(tmp_path):
    X, _, groups, reads = lazy_cohort(tmp_path, 12)
    y = groups % 3 == 0
    model = make_resampling_pipeline(MSC, RandomOverSampler(random_state=0), LogisticRegression())
    evaluate_classification(model, X, y, groups, cv=2)
    assert list(reads.counts().values()) == [1] * 12
    plain = make_pipeline(model.fit(X, y)[0], model[2])
    assert explain(model, X).to_frame().equals(explain(plain, X).to_frame())
    matcher = make_resampling_pipeline(MSC, RandomOverSampler(), TemplateMatcher()).fit(
        X, groups % 3
    )
    assert pipelines.enrol(matcher, X[:1], 7).predict(X[:1]) == 7
