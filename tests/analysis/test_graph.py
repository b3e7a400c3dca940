import bct
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skeeg
from skeeg.evaluation import evaluate_classification
from skeeg.networks import CoupledPairs, GraphMeasures
from tests.helpers import NAMES, as_epochs, assert_same, signals

COHERENCE = skeeg.PhaseCoherence(sfreq=100, measure="wpli", bands=["theta", "alpha"])


def toolbox(weights):
    """Each channel's measures and the head's, by the Brain Connectivity Toolbox."""
    distances, _ = bct.distance_wei(bct.invert(weights))
    path_length, efficiency = (
        bct.charpath(distances, include_infinite=False)[0],
        bct.efficiency_wei(weights),
    )
    own = [bct.strengths_und(weights), bct.clustering_coef_wu(weights)]
    return own, [*np.mean(own, axis=1), efficiency, path_length]


@pytest.mark.parametrize("density", [None, 0.5, 0.15])
def test_measures_equal_the_brain_connectivity_toolbox(density):
    X = signals(3, 9)
    graph = GraphMeasures(COHERENCE, density=density)
    head = graph.fit_transform(X).reshape(3, 4, 2)
    channels = graph.set_params(scope="channel").fit_transform(X).reshape(3, 4, 2, 9)
    matrices = graph.estimator_.to_matrices(graph.estimator_.transform(X)).values()
    for sample, band in np.ndindex(3, 2):
        weights = np.nan_to_num(list(matrices)[band][sample])
        if density:
            weights = bct.binarize(bct.threshold_proportional(weights, density))
        own, whole = toolbox(weights)
        assert_same(head[sample, :, band], np.array(whole))
        assert_same(channels[sample, :2, band], np.array(own))
        assert channels[sample, 2, band].mean() == pytest.approx(whole[2])


def test_a_triangle_with_a_tail_by_hand(rng):
    a, b, c = rng.standard_normal((3, 5000))
    X = [[a, -a, a + b, b, c]]
    graph = GraphMeasures(
        CoupledPairs(skeeg.CorrelationVectors(), threshold=0.5), scope="channel"
    ).fit(X)
    expected = [
        [2, 2, 3, 1, 0],
        [1, 1, 1 / 3, 0, 0],
        [2.5 / 4, 2.5 / 4, 3 / 4, 2 / 4, 0],
        [4 / 3, 4 / 3, 1, 5 / 3, np.nan],
    ]
    np.testing.assert_allclose(graph.transform(X).reshape(4, 5), expected)
    by_size = GraphMeasures(skeeg.CorrelationVectors(), scope="channel", density=0.4)
    np.testing.assert_allclose(by_size.fit_transform(X).reshape(4, 5), expected)


@pytest.mark.parametrize("density", [None, 0.5])
def test_a_dead_channel_is_left_out(density):
    X = signals()
    graph = GraphMeasures(skeeg.CorrelationVectors(on_invalid="nan"), density=density)
    expected = graph.fit_transform(X[:, :4]) * [4 / 3, 1, 1, 1]
    X[:, 4], X[0] = np.nan, np.nan
    found = graph.fit_transform(X)
    assert_same(found[1:], expected[1:])
    assert np.isnan(found[0]).all()


def test_it_is_a_pipeline_step_that_names_its_columns():
    graph = GraphMeasures(COHERENCE, measure="strength", scope="channel")
    frame = graph.set_output(transform="pandas").fit_transform(as_epochs(signals()))
    assert frame.columns[:5].tolist() == [f"strength_wpli_theta_{name}" for name in NAMES]
    inside = GraphMeasures(make_pipeline(FunctionTransformer(np.negative), COHERENCE))
    assert_same(inside.fit_transform(signals()), GraphMeasures(COHERENCE).fit_transform(signals()))
    X, y = signals(12), np.arange(12) % 2
    X[y == 1] += 3 * X[y == 1].mean(axis=1, keepdims=True)
    graph = GraphMeasures(skeeg.CorrelationVectors())
    model = make_pipeline(graph, StandardScaler(), LogisticRegression())
    search = GridSearchCV(model, {"graphmeasures__density": [0.5, None]}, cv=2).fit(X, y)
    assert search.best_params_["graphmeasures__density"] is None  # only the weights differ
    assert search.best_score_ > 0.8


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (GraphMeasures(skeeg.DCCAScaling()), "strength of coupling"),
        (GraphMeasures(skeeg.CorrelationVectors(pairs=[(0, 1), (1, 2)])), "every pair"),
        (GraphMeasures(skeeg.RidgePhaseLocking(sfreq=100, ratio=(2, 1))), "without a direction"),
        (GraphMeasures(COHERENCE, density=0.01), "keeps none of 10 pairs"),
        (GraphMeasures(COHERENCE, density=20), "must be a fraction"),
        (GraphMeasures(COHERENCE, measure="degree"), "not known"),
    ],
)
def test_misuse(graph, message):
    with pytest.raises(ValueError, match=message):
        graph.fit(signals())


@pytest.mark.parametrize(
    "features",
    [
        GraphMeasures(skeeg.CorrelationVectors()),
        CoupledPairs(skeeg.CorrelationVectors(on_invalid="nan"), threshold=0.5),
        CoupledPairs(skeeg.CorrelationVectors(), threshold="surrogate", n_surrogates=19),
        skeeg.TaskContrast(GraphMeasures(skeeg.CorrelationVectors(), measure="strength")),
    ],
)
def test_networks_can_be_evaluated(rng, features):
    X, y = rng.standard_normal((12, 2, 4, 200)), np.arange(12) % 2
    X[y == 1, 1] += 3 * rng.standard_normal((6, 1, 200))
    model = make_pipeline(features, LogisticRegression())
    assert evaluate_classification(model, X, y, range(12), cv=2).auc.value == 1
