"""Deviations from a norm: right in plain cases, and honest about the training controls."""

import pickle

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union

from skeeg import BandPower, CorrelationVectors, PhaseCoherence
from skeeg.datasets import add_lesion, make_cohort
from skeeg.evaluation import evaluate_classification
from skeeg.preprocessing import Cleaner
from skeeg.stats import NormativeDeviation, compare_groups
from skeeg.stats._deviations import highest
from skeeg.stats._norm import _deciles
from tests.helpers import assert_same

DRAWS = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "log-normal": lambda rng, shape: rng.lognormal(size=shape),
    "skewed to the left": lambda rng, shape: 5 - rng.gamma(2, size=shape),
    "unequal spreads": lambda rng, shape: rng.standard_normal(shape) * np.logspace(-3, 3, shape[1]),
    "missing": lambda rng, shape: np.where(rng.random(shape) < 0.2, np.nan, rng.random(shape)),
}


@pytest.fixture(scope="module")
def cohort():
    return make_cohort(n_controls=24, n_patients=0, n_epochs=6, random_state=0)


@pytest.fixture(scope="module")
def layout(cohort):
    return {"sfreq": cohort.sfreq, "ch_names": cohort.ch_names}


def test_many_normal_controls_give_the_plain_z_score(rng):
    X = rng.normal([0, 50, -3], [1, 10, 0.01], (4000, 3))
    new = np.array([[2, 30, -3], [-1, 55, -2.985]])
    z = NormativeDeviation(None).fit(X).transform(new)
    np.testing.assert_allclose(z, [[2, -2, 0], [-1, 0.5, 1.5]], atol=0.12)


def test_a_log_normal_feature_gets_the_z_score_of_its_logarithm(rng):
    norm, logs = NormativeDeviation(None).fit(rng.lognormal(size=(500, 20))), [-1, 0, 1, 2, 3]
    z = norm.transform(np.exp(np.outer(logs, np.ones(20))))
    np.testing.assert_allclose(z.mean(axis=1), logs, atol=0.15)


@pytest.mark.parametrize("n_controls", [15, 40])
@pytest.mark.parametrize("kind", DRAWS)
def test_training_controls_look_like_new_ones(rng, kind, n_controls):
    trained, new = [], []
    for _ in range(8):
        X, norm = DRAWS[kind](rng, (n_controls + 40, 60)), NormativeDeviation(None)
        trained.append(norm.fit_transform(X[:n_controls]))
        new.append(norm.transform(X[n_controls:]))
    for z in map(np.concatenate, (trained, new)):
        assert np.nanstd(z) == pytest.approx(1, abs=0.06)
        assert np.mean(np.abs(z) > 1.96) < 0.06
    peaks = [np.nanmax(np.abs(z), axis=-1).mean() for z in (trained, new)]
    assert peaks[0] == pytest.approx(peaks[1], rel=0.05)


def test_a_training_control_is_scored_by_the_fit_without_them(rng):
    people, X = np.tile(np.arange(9), 3), rng.gamma(3, size=(27, 10))
    age = {"age": rng.uniform(20, 60, 9)[people]}
    norm = NormativeDeviation(None).fit(X, groups=people, covariates=age)
    own = people == 4
    rest, theirs = ({"age": age["age"][rows]} for rows in (~own, own))
    without = NormativeDeviation(None).fit(X[~own], groups=people[~own], covariates=rest)
    expected = without.transform(X[own], covariates=theirs)
    assert_same(norm.transform(X[own] * (1 + 1e-13), covariates=theirs), expected, 1e-6)
    assert_same(clone(norm).fit_transform(X, None, people, age)[own], expected, 1e-6)
    assert norm.n_controls_ == 9


def test_only_the_controls_make_the_norm(rng):
    X, y = rng.standard_normal((40, 3)), np.tile(["TBI", "Healthy"], 20)
    X[y == "TBI"] += 50
    expected = NormativeDeviation(None).fit(X[1::2]).transform(X)
    assert_same(NormativeDeviation(None).fit_transform(X, y), expected)
    assert_same(NormativeDeviation(None, reference=1).fit_transform(X, np.arange(40) % 2), expected)


def test_features_that_move_together_do_not_pass_their_noise_for_skew(rng):
    scores = []
    for _ in range(40):
        X = rng.standard_normal((15, 1)) + 0.1 * rng.standard_normal((15, 20))
        scores.append(NormativeDeviation(None).fit(X).transform(np.full((1, 20), 6.0)).mean())
    assert np.quantile(scores, 0.1) > 3.5


def test_an_old_person_is_normal_for_their_age(rng):
    age = rng.uniform(20, 80, 60)
    X = age[:, None] / 10 + 0.3 * rng.standard_normal((60, 10))
    norm = NormativeDeviation(None).fit(X, covariates={"age": age})
    z = norm.transform(np.full((2, 10), 7.5), covariates={"age": [75, 25]})
    assert np.abs(z[0]).max() < 1 < 5 < z[1].min()


def test_a_large_effect_of_site_changes_no_score(rng):
    X, site = rng.standard_normal((50, 20)), np.resize(["a", "a", "b"], 50)
    scores = [
        NormativeDeviation(None).fit_transform(
            X + offset * (site == "b")[:, None], covariates={"site": site}
        )
        for offset in (0, 8)
    ]
    assert_same(*scores, 1e-6)


def test_the_group_tests_ask_for_a_table_of_deviations(rng):
    with pytest.raises(ValueError, match="estimator=None"):
        compare_groups(NormativeDeviation(None), rng.random((20, 2)), np.arange(20) % 2, range(20))


def test_an_evaluation_passes_on_people_and_covariates(rng):
    people = np.arange(30).repeat(2)
    y, age = people % 2, rng.uniform(20, 80, 30)[people]
    X = age[:, None] * rng.uniform(-1, 1, 12) + rng.standard_normal((60, 12))
    X[np.arange(60), people % 12] += 8 * y
    model = make_pipeline(NormativeDeviation(None, output="summary"), LogisticRegression())
    adjusted = evaluate_classification(model, X, y, people, covariates={"age": age})
    assert evaluate_classification(model, X, y, people).auc.value < 0.8 < 0.95 < adjusted.auc.value


def test_the_highest_of_fewer_channels_has_the_same_distribution(rng):
    z = rng.standard_normal((4000, 12))
    fewer = np.where(np.arange(12) < 6, z, np.nan)
    assert stats.kstest(highest(fewer), lambda x: stats.norm.cdf(x) ** 12).pvalue > 0.01
    assert_same(highest(z), z.max(axis=1))


def test_deciles_are_numpys(rng):
    X = np.where(rng.random((17, 30)) < 0.3, np.nan, rng.random((17, 30)))
    assert_same(_deciles(X), np.nanquantile(X, [0.1, 0.5, 0.9], axis=0, method="normal_unbiased"))


@pytest.mark.parametrize("focal", [False, True])
def test_a_lesion_is_placed_by_channel_and_summarised_alike_at_any_site(cohort, layout, focal):
    sites = ["F7", "Cz", "P8"]
    patients = add_lesion(
        cohort.rest[:3], "slowing", site=sites, width=0.02, random_state=0, **layout
    )
    power = make_pipeline(Cleaner(**layout), BandPower(on_invalid="nan", **layout))
    by_channel = NormativeDeviation(power, output="channels", focal=focal).fit(cohort.rest[3:])
    z, described = by_channel.transform(patients), by_channel.describe_features()
    assert described["first"][z.argmax(axis=1)].tolist() == sites
    summary = clone(by_channel).set_params(output="summary").fit(cohort.rest[3:])
    column = summary.get_feature_names_out().tolist().index("highest_power_delta")
    assert_same(summary.transform(patients)[:, column], z[:, :19].max(axis=1))
    assert z[:, :19].max(axis=1).min() > summary.transform(cohort.rest)[:, column].max()
    assert_same(pickle.loads(pickle.dumps(by_channel)).transform(patients), z)


def test_a_loss_of_coupling_is_negative_whatever_the_sign_of_the_pairs(cohort, layout):
    patient = add_lesion(cohort.rest[:1], "decoupling", site="P3", random_state=0, **layout)
    r = CorrelationVectors(common_signal="average", **layout)
    norm = NormativeDeviation(r, output="channels").fit(cohort.rest[1:])
    z = norm.transform(patient)[0]
    assert (norm.get_feature_names_out()[z.argmin()], z.min() < -3) == ("deviation_r_P3", True)


@pytest.mark.parametrize("output", ["features", "channels", "summary"])
def test_a_union_and_a_missing_channel(cohort, layout, output):
    common = {"bands": ["theta", "alpha"], "on_invalid": "nan", **layout}
    X = cohort.rest.copy()
    X[:2, :, 0] = np.nan
    norm = NormativeDeviation(make_union(BandPower(**common), PhaseCoherence(**common)))
    z, names = norm.set_params(output=output).fit_transform(X), norm.get_feature_names_out()
    assert np.isnan(z[0]).tolist() == ["Fp1" in name for name in names]
    assert np.isfinite(z[2:]).all()


@pytest.mark.parametrize(
    ("params", "fit", "message"),
    [
        ({}, {"y": np.tile(["a", "b"], 10)}, "with reference="),
        ({"reference": "c"}, {"y": np.tile(["a", "b"], 10)}, "not a label"),
        ({"reference": 0}, {}, "Pass y"),
        ({}, {"y": np.arange(20) > 3}, "at least 5 controls"),
        ({"output": "channels"}, {}, "belong to a channel"),
        ({"output": "peaks"}, {}, "not known"),
        ({}, {"covariates": {"age": [np.nan, *range(19)]}}, "missing for samples"),
        ({}, {"covariates": {"age": range(20)}}, "must be applied with them"),
    ],
)
def test_misuse(rng, params, fit, message):
    X = rng.standard_normal((20, 3))
    with pytest.raises(ValueError, match=message):
        NormativeDeviation(None, **params).fit(X, **fit).transform(X)
