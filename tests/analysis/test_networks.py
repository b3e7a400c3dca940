import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import FeatureUnion, make_pipeline

import skeeg
from skeeg import RidgePhaseLocking, TaskContrast
from skeeg.datasets import make_cohort, make_coupled_oscillators, make_long_range_series
from skeeg.networks import CoupledPairs, NetworkSummary, agreement, common_pairs, lateralisation
from tests.helpers import as_epochs, assert_same, signals


def strangers(n_samples, seconds, n_channels):
    """Realistic channels that are unrelated: 1/f noise with an alpha rhythm of wandering phase."""
    size = {"n_epochs": n_samples, "random_state": seconds}
    alpha = make_coupled_oscillators(**size, n_channels=n_channels + 1, duration=seconds, sfreq=100)
    pink = make_long_range_series(
        **size, n_channels=n_channels, n_times=100 * seconds, exponent=1.2, correlation=0
    )
    return alpha[:, 1:] + 4 * pink


def surrogate_test(estimator=None, **options):
    estimator = estimator or RidgePhaseLocking(sfreq=100, bands=["theta", "alpha"])
    return CoupledPairs(
        estimator, **{"threshold": "surrogate", "n_surrogates": 19, "random_state": 0} | options
    )


@pytest.mark.parametrize(
    ("seconds", "n_epochs", "n_samples"), [(2, 1, 60), (4, 1, 60), (60, 1, 12), (60, 15, 12)]
)
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*a harmonic that")  # this alpha is as steady as hum
def test_false_positives_match_the_nominal_level(seconds, n_epochs, n_samples):
    X = np.stack(np.split(strangers(n_samples, seconds, 12), n_epochs, axis=-1), axis=1)
    assert surrogate_test(correction=None).fit_transform(X).mean() == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("correction", ["max", "fdr"])
@pytest.mark.slow
def test_corrections_bound_the_chance_of_any_false_mark(correction):
    X = make_long_range_series(
        n_epochs=150, n_channels=4, n_times=200, correlation=0, random_state=0
    )
    corrected = surrogate_test(correction=correction, alpha=0.1).fit_transform(X)
    assert (0.03 if correction == "max" else 0) <= corrected.any(axis=1).mean() < 0.15
    assert surrogate_test(correction=None, alpha=0.1).fit_transform(X).any(axis=1).mean() > 0.5


@pytest.mark.parametrize("correction", ["max", "fdr"])
@pytest.mark.parametrize(("n_epochs", "duration"), [(10, 4), (1, 30), (3, 4)])
def test_surrogates_find_the_one_planted_pair(correction, n_epochs, duration):
    X = make_coupled_oscillators(
        n_epochs=n_epochs, duration=duration, n_channels=4, sfreq=100, lag=1, random_state=0
    )
    test = surrogate_test(
        RidgePhaseLocking(sfreq=100, bands="alpha"), correction=correction, n_surrogates=199
    )
    assert test.fit_transform([X]).tolist() == [[1, 0, 0, 0, 0, 0]]


def test_pvalues_are_seeded_and_independent_of_the_batch():
    X = strangers(3, 2, 3)
    pvalues = surrogate_test(correction=None).fit(X).pvalues(X)
    assert_same(surrogate_test(correction=None).fit(X).pvalues(X[2:]), pvalues[2:], 0)
    assert (surrogate_test(correction=None, random_state=1).fit(X).pvalues(X) != pvalues).any()


def test_surrogates_follow_names_pairs_dead_channels_and_negative_correlations():
    X = signals()
    X[:, 4], X[:, 1] = -X[:, 0] + 0.1 * X[:, 4], np.nan
    inner = skeeg.CorrelationVectors(pairs=[("O1", "Fp1"), ("Fp2", "O1")], on_invalid="nan")
    test = surrogate_test(inner).fit(as_epochs(X))
    reordered = as_epochs(X).reorder_channels(["C4", "O1", "C3", "Fp2", "Fp1"])
    np.testing.assert_array_equal(test.transform([reordered]), [[1, np.nan]])


def test_the_fixed_threshold_warns_on_short_records_only():
    X, ridge = signals(10), RidgePhaseLocking(sfreq=100)
    assert_same(CoupledPairs(ridge).fit_transform([X]), 1.0 * (ridge.fit_transform([X]) > 0.1))
    with pytest.warns(UserWarning, match="2 s is too short for threshold=0.1.*'surrogate'"):
        CoupledPairs(ridge).fit_transform(X)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (CoupledPairs(skeeg.DCCAScaling()), "strength of coupling"),
        (CoupledPairs(skeeg.BetaCorrelationFeatures()), "strength of coupling"),
        (surrogate_test(n_surrogates=10), "at least 19"),
        (surrogate_test(threshold="auto"), "a number or 'surrogate'"),
        (NetworkSummary(skeeg.CorrelationVectors()), "0 or 1"),
        (
            NetworkSummary(CoupledPairs(skeeg.CorrelationVectors(), threshold=0.3)),
            "side of channel 'ch0'",
        ),
        (
            NetworkSummary(CoupledPairs(skeeg.CorrelationVectors(), threshold=0.3), reference=0),
            "needs y",
        ),
        (TaskContrast(skeeg.CorrelationVectors()), "sample 0 is not two epochs"),
    ],
)
def test_misuse(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit_transform(signals())


def test_measures_by_hand():
    people = [[1, 1, 0, np.nan], [1, 0, 0, np.nan], [1, 1, 1, np.nan], [0, 0, np.nan, np.nan]]
    np.testing.assert_array_equal(common_pairs(people), [1, 0, 0, np.nan])
    np.testing.assert_array_equal(common_pairs(people, share=0.25), [1, 1, 1, np.nan])
    assert_same(agreement(people, [1, 1, 0, 1]), np.array([1, 2 / 3, 4 / 5, 0]))
    pairs = [("EEG FP1-REF", "Fz"), ("T3", "FT9"), ("FT10", "Cz"), ("O1", "O2"), ("Fz", "Cz")]
    assert_same(lateralisation(np.eye(5), pairs), np.array([1.0, 1, -1, 0, 0]))
    assert lateralisation(np.ones(5), pairs) == pytest.approx(1 / 3)


def test_a_contrast_is_task_minus_baseline_in_any_container():
    before, during = signals(), signals(seed=1)
    union = FeatureUnion([("r", skeeg.CorrelationVectors()), ("d", skeeg.DCCAScaling())])
    expected = union.fit_transform(during) - union.fit_transform(before)
    for X in (list(zip(before, during, strict=True)), np.stack([before, during], axis=1)):
        frame = TaskContrast(union).set_output(transform="pandas").fit_transform(X)
        assert_same(frame.to_numpy(), expected)
        assert frame.columns[0] == "r__r_ch0-ch1"


def marker(cohort):
    ridge = RidgePhaseLocking(sfreq=cohort.sfreq, ch_names=cohort.ch_names, bands="theta")
    return NetworkSummary(TaskContrast(CoupledPairs(ridge), contrast="specific"), reference=0)


@pytest.mark.parametrize(("side", "sign"), [("left", 1), ("right", -1)])
def test_the_planted_task_network_and_its_side_are_recovered(side, sign):
    cohort = make_cohort(n_controls=9, n_patients=4, severity=1, side=side, random_state=1)
    couples = list(zip(cohort.rest, cohort.task, strict=True))
    summary = marker(cohort).fit(couples, cohort.y)
    table, found = summary.estimator_.describe_features(), summary.network_ == 1
    assert set(zip(table["first"][found], table["second"][found], strict=True)) == set(
        cohort.task_pairs
    )
    _, agreed, lateral = summary.transform(couples).T
    assert np.median(agreed[:9]) > 0.8 > 0.2 > agreed[9:].max()
    assert sign * np.median(lateral[:9]) > 0.8


def test_the_group_network_comes_from_fit_alone_and_leaves_each_member_out():
    cohort = make_cohort(n_controls=4, n_patients=4, n_epochs=5, random_state=0)
    couples = list(zip(cohort.rest, cohort.task, strict=True))
    summary = marker(cohort)
    training = summary.fit_transform(couples, cohort.y)
    assert_same(summary.transform(couples[6:]), training[6:])
    assert_same(marker(cohort).fit(couples[1:], cohort.y[1:]).transform(couples[:1]), training[:1])
    model = make_pipeline(summary, LogisticRegression())
    grid = {"networksummary__estimator__estimator__threshold": [0.08, 0.1]}
    search = GridSearchCV(model, grid, cv=2, error_score="raise").fit(couples, cohort.y)
    assert search.predict(couples).shape == (8,)


def test_clustering_by_u_and_v_recovers_planted_groups():
    X = [
        make_long_range_series(
            n_epochs=5, n_channels=8, n_times=300, exponent=0.7, correlation=r, random_state=seed
        )
        for seed, r in enumerate(np.repeat([0.2, 0.5, 0.8], 5))
    ]
    beta = skeeg.BetaCorrelationFeatures(output="location_concentration")
    clusters = make_pipeline(beta, KMeans(3, n_init=5, random_state=0)).fit_predict(X)
    assert adjusted_rand_score(np.arange(15) // 5, clusters) == 1


@pytest.mark.parametrize(
    "estimator",
    [RidgePhaseLocking(n_bins=10), RidgePhaseLocking(measure="plv"), skeeg.PhaseCoherence()],
)
def test_the_papers_threshold_warns_on_other_measures(estimator):
    with pytest.warns(UserWarning, match="threshold=0.1 is meant for ridge"):
        CoupledPairs(estimator).fit(as_epochs(signals()))
