"""The scores of the classification and regression pipelines, and what they must not learn."""

import joblib
import numpy as np
import pytest
from sklearn import config_context
from sklearn.linear_model import Ridge
from sklearn.metrics import roc_auc_score
from sklearn.utils.class_weight import compute_sample_weight

from skeeg.datasets import make_cohort
from skeeg.pipelines import (
    make_classification_pipeline,
    make_identification_pipeline,
    make_regression_pipeline,
)
from skeeg.pipelines._scores import HeldOutScores, ScoreFusion
from tests.helpers import assert_same, signals
from tests.release.test_saved import SAVED, minor_version


@pytest.mark.parametrize("n_features", [4, 60])
def test_scores_are_those_of_refitting_without_each_person(rng, n_features):
    people = np.repeat(np.arange(11), 2)
    X, y = rng.uniform(size=(22, n_features)), people % 3
    scaled, targets = (X - X.mean(axis=0)) / X.std(axis=0), np.eye(3)[y] - 1 / 3
    weights, ridge = compute_sample_weight("balanced", y), Ridge(0.3 * n_features)
    scorer = HeldOutScores()
    found = scorer.fit_transform(X, y, groups=people)
    expected = np.empty((22, 3))
    for out in people == np.arange(11)[:, None]:
        expected[out] = ridge.fit(scaled[~out], targets[~out], weights[~out]).predict(scaled[out])
        expected[out] -= np.average(targets[~out], 0, weights[~out])
    assert_same(found, expected)
    assert_same(scorer.transform(X), ridge.fit(scaled, targets, weights).predict(scaled))


def test_fusion_gives_a_useless_block_no_say(rng):
    y = np.arange(400) % 2
    scores = rng.standard_normal((400, 3)) + np.outer(y, [2, 0, -2])
    assert ScoreFusion().fit(scores, y).weights_ == pytest.approx([1, 0, 0], abs=0.03)


@pytest.mark.parametrize("routed", [False, True])
def test_inner_folds_keep_a_person_together(routed):
    people, sureness = np.tile(np.arange(20), 4), []  # a person's epochs lie far apart
    for rng in map(np.random.default_rng, range(3)):
        mixing = np.eye(5) + rng.standard_normal((20, 5, 5))
        X, y = mixing[people] @ rng.standard_normal((80, 5, 200)), people % 2
        new = (np.eye(5) + rng.standard_normal((40, 5, 5))) @ rng.standard_normal((40, 5, 200))
        for groups in (people, None):
            with config_context(enable_metadata_routing=routed):
                model = make_classification_pipeline(sfreq=100).fit(X, y, groups=groups)
            sureness.append(np.abs(model.predict_proba(new) - 0.5).mean())
            assert model["blocks"]["focal_power"][0].n_controls_ == (40 if groups is None else 10)
    assert np.mean(sureness[::2]) < 0.15 < 0.2 < np.mean(sureness[1::2])


def planted(rng, effect):
    X = rng.standard_normal((len(effect), 4, 200))
    X[:, 1] += effect[:, None] * X[:, 0]
    return X


def test_probabilities_are_calibrated(rng):
    y = np.arange(600) % 2
    X = planted(rng, 0.25 * y)
    said = make_classification_pipeline(sfreq=100).fit(X[:200], y[:200]).predict_proba(X[200:])
    sureness, right = said.max(axis=1), said.argmax(axis=1) == y[200:]
    assert 0.6 < right.mean() < 0.95
    for half in (sureness > np.median(sureness), sureness <= np.median(sureness)):
        assert sureness[half].mean() == pytest.approx(right[half].mean(), abs=0.08)


def test_regression_finds_a_number_and_otherwise_predicts_the_mean(rng, tmp_path):
    age = rng.uniform(20, 70, 160)
    X, model = planted(rng, age / 25), make_regression_pipeline(sfreq=100, memory=tmp_path)
    assert model.fit(X[:100], age[:100]).score(X[100:], age[100:]) > 0.8
    shuffled = [model.fit(X[:100], rng.permutation(age[:100])).predict(X[100:]) for _ in range(3)]
    assert np.std(shuffled) < 0.35 * age.std()


@pytest.mark.slow
@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("loss", ["epochs", "channels", "same channels", "pieces"])
@pytest.mark.filterwarnings("ignore:.*switched off its blocks of focal deviations")
def test_leaving_out_more_in_one_group_is_no_signal(loss, mixed):
    y, aucs = np.arange(100) % 2, []
    for rng in map(np.random.default_rng, range(4)):
        X = rng.standard_normal((100, 8, 10, 200))
        if mixed:
            X = 0.6 ** np.abs(np.subtract.outer(*[np.arange(10)] * 2)) @ X
        for recording in (X[row] for row in np.flatnonzero(y)):
            if loss == "epochs":
                recording[:3] *= 50
            elif loss == "pieces":
                recording[np.arange(5), rng.integers(10, size=5)] = np.nan
            else:
                recording[:, rng.permutation(10)[:2] if loss == "channels" else [2, 7]] = 0
        model = make_classification_pipeline(sfreq=100, on_invalid="nan").fit(X[:40], y[:40])
        aucs.append(roc_auc_score(y[40:], model.decision_function(X[40:])))
    assert np.mean(aucs) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("make", [make_identification_pipeline, make_classification_pipeline])
def test_half_a_second_is_enough(make):
    cohort = make_cohort(
        n_controls=2, n_patients=0, n_epochs=40, duration=0.5, individuality=0.4, random_state=0
    )
    X, y = np.concatenate(cohort.rest), cohort.subjects.repeat(40)
    model = make(sfreq=cohort.sfreq).fit(X[::2], y[::2])
    assert "delta" not in model["blocks"]["correlation"][0].bands_
    assert model.score(X[1::2], y[1::2]) > 0.9


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_the_released_parameter_names_still_work():
    if minor_version() != "1.9":
        pytest.skip("scikit-learn's own parameters differ between its versions")
    saved = joblib.load(SAVED / "0.1.0-pipelines-sklearn1.9.joblib")
    recipes = make_identification_pipeline, make_classification_pipeline
    for (old, *_), make in zip(saved, recipes, strict=True):
        assert old.get_params().keys() <= make().get_params().keys()
    changed = make(sfreq=100).set_params(blocks__tangent="drop", blocks__ridge__score__shrinkage=1)
    assert len(changed.fit(signals(), np.arange(6) % 2)["fuse"].weights_) == 6
