"""compare_groups against other libraries, and what it makes of its input."""

import pickle

import bct
import numpy as np
import pandas as pd
import pingouin
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from statsmodels.stats.oneway import anova_oneway

from skeeg import CorrelationVectors, PhaseCoherence, TangentCovariances, TaskContrast, viz
from skeeg.base import Traits
from skeeg.io import load_cohort
from skeeg.networks import GraphMeasures
from skeeg.preprocessing import Cleaner
from skeeg.stats import RemoveCovariates, compare_groups
from tests.helpers import NAMES, as_epochs, assert_same
from tests.stats.study import MSC, PEOPLE, Y

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # pingouin's, to pandas

WELCH = {"equal_var": False, "nan_policy": "omit"}


def compare(estimator, X, y=Y, groups=PEOPLE, **options):
    defaults = {"n_permutations": 99, "random_state": 0}
    return compare_groups(estimator, X, y, groups, **defaults | options)


def test_two_groups_get_welchs_t_and_cohens_d_from_those_who_have_a_value(table):
    table[[0, 3, 20], 1] = np.nan
    result = compare(None, table)
    assert_same(result.statistics, stats.ttest_ind(table[14:], table[:14], **WELCH).statistic)
    assert_same(
        result.effects, np.array([pingouin.compute_effsize(x[14:], x[:14]) for x in table.T])
    )
    assert_same(result.means[1], np.nanmean(table[14:], axis=0))
    assert result.n_people.tolist() == [24, 21, 24, 24]


def test_three_groups_get_welchs_f_and_eta_squared(table):
    y = np.repeat(["a", "b", "c"], [5, 9, 10])
    result = compare(None, table, y)
    for x, f, effect in zip(table.T, result.statistics, result.effects, strict=True):
        assert f == pytest.approx(anova_oneway(x, y, use_var="unequal").statistic)
        assert effect == pytest.approx(
            smf.ols("x ~ y", pd.DataFrame({"x": x, "y": y})).fit().rsquared
        )


def test_covariates_are_adjusted_for_as_in_a_linear_model(rng, table):
    covariates = pd.DataFrame({"age": 5 * Y + rng.normal(40, 5, 24), "site": list("abc") * 8})
    result = compare(None, table, covariates=covariates)
    for x, t, effect in zip(table.T, result.statistics, result.effects, strict=True):
        fit = smf.ols("x ~ y + age + site", covariates.assign(x=x, y=Y)).fit()
        assert effect == pytest.approx(fit.params["y"] / fit.scale**0.5)
        free = 1 - fit.get_influence().hat_matrix_diag
        variances = (np.bincount(Y, fit.resid**2) / np.bincount(Y, free))[Y]
        weights = fit.model.pinv_wexog[fit.model.exog_names.index("y")]
        assert t == pytest.approx(fit.params["y"] / np.sqrt(weights**2 @ variances))


def test_two_conditions_get_the_paired_t_and_its_exact_p_value(rng):
    rest, task = rng.standard_normal((2, 9, 3)) + 5 * rng.standard_normal((9, 3))
    task += [0, 0.7, 1.5]
    y, groups = np.repeat(["arithmetic", "rest"], 9), [*range(9)] * 2
    options = {"n_permutations": 9999, "covariates": {"age": 20 + np.array(groups)}}
    result = compare(None, np.vstack([task, rest]), y, groups, **options)
    assert result.labels == ["rest", "arithmetic"]
    assert_same(result.statistics, stats.ttest_rel(task, rest).statistic)
    assert_same(result.effects, (task - rest).mean(axis=0) / (task - rest).std(axis=0, ddof=1))
    exact = stats.permutation_test([task - rest], np.mean, permutation_type="samples")
    np.testing.assert_allclose(result.uncorrected, exact.pvalue, atol=0.015)
    signs = 1 - 2 * np.indices((2,) * 9).reshape(9, -1, 1)
    maxima = abs(stats.ttest_1samp(signs * (task - rest)[:, None], 0).statistic).max(axis=1)
    expected = np.mean(maxima[:, None] >= abs(result.statistics) - 1e-9, axis=0)
    np.testing.assert_allclose(result.pvalues, expected, atol=0.015)


def test_three_conditions_get_the_repeated_measures_f(table):
    y, groups = np.arange(24) // 8, np.arange(24) % 8
    result = compare(None, table, y, groups)
    for x, f, effect in zip(table.T, result.statistics, result.effects, strict=True):
        frame = pd.DataFrame({"x": x, "y": y, "person": groups})
        expected = pingouin.rm_anova(frame, "x", "y", "person", effsize="np2").iloc[0]
        assert (f, effect) == pytest.approx((expected["F"], expected["np2"]))


def test_p_values_are_near_welchs_and_their_false_discovery_rates(rng):
    y = np.repeat([0, 1], 30)
    X = rng.standard_normal((60, 40)) + np.outer(y, np.linspace(0, 1, 40))
    result = compare(None, X, y, range(60), correction="fdr", n_permutations=2999)
    expected = stats.ttest_ind(X[30:], X[:30], **WELCH).pvalue
    np.testing.assert_allclose(result.uncorrected, expected, atol=0.035)
    np.testing.assert_allclose(result.pvalues, stats.false_discovery_control(expected), atol=0.01)


def test_the_network_is_the_component_that_the_toolbox_finds(rng):
    X = rng.standard_normal((24, 8, 300))
    X[14:, :4] += 0.4 * rng.standard_normal((10, 1, 300))
    result = compare(CorrelationVectors(), X, correction="network")
    r = np.nan_to_num(result.estimator.to_matrices(result.estimator.transform(X))["r"]).T
    pvalues, components, _ = bct.nbs_bct(r[..., 14:], r[..., :14], 2.85, k=20, seed=0)
    expected = components == 1 + pvalues.argmin()
    np.testing.assert_array_equal(~np.isnan(result.to_matrices()["r"]), expected)
    assert expected[:4, :4].sum() == 12


def test_people_are_the_unit_whatever_their_samples_order_and_units(rng, table):
    rows = rng.permutation(np.repeat(PEOPLE, rng.integers(1, 6, 24)))
    expected, repeated = compare(None, table), compare(None, 1e-9 * table[rows], Y[rows], rows)
    assert_same(repeated.pvalues, expected.pvalues)
    assert_same(repeated.effects, expected.effects)
    assert (compare(None, table, random_state=1).pvalues != expected.pvalues).any()


def test_effects_are_measured_from_the_controls(table):
    y, expected = np.where(Y, "ADHD", "Control"), compare(None, table).effects
    assert_same(compare(None, table, y).effects, expected)
    assert_same(compare(None, table, y, reference="ADHD").effects, -expected)


@pytest.mark.parametrize("correction", ["max", "fdr", None])
def test_constant_binary_and_missing_features(table, correction):
    X = np.c_[np.full(24, 0.1), Y, np.where(Y, np.nan, table[:, 0]), np.full(24, np.inf)]
    result = compare(None, X, correction=correction)
    np.testing.assert_allclose(result.pvalues, [1, 0.01, np.nan, np.nan], atol=1e-9)
    assert result.effects[0] == 0
    assert "2 features lack" in repr(result)


def test_results_follow_the_estimators_columns_and_can_be_drawn(recordings):
    result = compare(clone(MSC).set_params(sfreq=None), [as_epochs(x) for x in recordings])
    result = pickle.loads(pickle.dumps(result))
    frame = result.to_frame().query("pvalue <= 0.05")
    assert frame[["band", "first", "second"]].to_numpy().tolist() == [
        ["theta", "Fp1", "Fp2"],
        ["alpha", "Fp1", "Fp2"],
    ]
    assert (frame["mean_1"] > frame["mean_0"]).all()
    assert_same(result.effects, compare(None, MSC.fit_transform(recordings)).effects)
    ax = viz.plot_pairs(result.to_matrices()["msc_alpha"], result.ch_names, limit=9)
    assert ax.collections[0].get_array().tolist() == [frame["effect"].iloc[1]]
    assert ax.collections[0].get_clim() == (-9, 9)
    assert "1 (10 people) minus 0 (14 people)\n  2 of 20 features differ" in repr(result)


def test_pipelines_and_unions_keep_their_channels_unless_a_step_mixes_them(recordings):
    union = make_union(MSC, CorrelationVectors())
    model = make_pipeline(FunctionTransformer(np.negative), union, StandardScaler())
    matrices = compare(model, recordings, correction="network").to_matrices()
    assert {label: np.nansum(m > 0) for label, m in matrices.items()}["r"] >= 2
    assert list(matrices) == ["msc_theta", "msc_alpha", "r"]
    mixed = compare(make_pipeline(MSC, PCA(2)), recordings)
    assert mixed.to_frame()["name"].tolist() == ["pca0", "pca1"]
    with pytest.raises(ValueError, match="not known which channels"):
        mixed.to_matrices()


@pytest.mark.parametrize(
    "estimator", [MSC, GraphMeasures(MSC), make_union(MSC, CorrelationVectors())]
)
def test_recordings_are_cut_if_the_groups_differ_in_length(recordings, estimator):
    X = [as_epochs(x[: 4 - 2 * ill]) for x, ill in zip(recordings, Y, strict=True)]
    result = compare(estimator, X)
    assert_same(result.effects, compare(estimator, recordings[:, :2]).effects)
    assert "only the first 4 s of each" in repr(result)
    uncut = compare(estimator, X, equal_lengths=False)
    assert_same(uncut.effects, compare(None, clone(estimator).fit_transform(X)).effects)


def test_single_epochs_are_averaged_if_the_groups_differ_in_valid_ones(recordings):
    recordings[14:, :2, 3] = np.nan
    lenient = clone(MSC).set_params(on_invalid="nan")
    result = compare(lenient, recordings)
    epochs = compare(lenient, np.concatenate(recordings), Y.repeat(4), PEOPLE.repeat(4))
    assert_same(result.effects, epochs.effects)
    assert "means over single epochs" in result.note
    with pytest.warns(UserWarning, match="differ in their number of valid epochs"):
        compare(lenient.set_params(segment=2), recordings)


@pytest.mark.parametrize("wrap", [lambda estimator: estimator, GraphMeasures])
def test_cleaning_comes_before_lengths_are_judged(recordings, wrap):
    recordings[14:, 0, 3] *= 100
    X = [as_epochs(1e-5 * recording) for recording in recordings]
    cleaner = Cleaner(reference=None, on_invalid="nan")
    lenient = clone(MSC).set_params(on_invalid="nan")
    expected = compare(wrap(lenient), cleaner.fit_transform(X))
    with pytest.warns(UserWarning, match=r"C4 \(10 against 0\).*may be pathology"):
        result = compare(wrap(make_pipeline(cleaner, lenient)), X)
    assert "C4" in str(result)
    assert "single epochs" in result.note
    assert_same(result.effects, expected.effects)


def test_files_and_learning_estimators_are_cut_too(recordings, tmp_path):
    for person, recording in enumerate(recordings):
        (folder := tmp_path / "ab"[Y[person]]).mkdir(exist_ok=True)
        np.save(folder / f"s{person:02}.npy", 1e-5 * np.hstack(recording[: 4 - Y[person]]))
    cohort = load_cohort(tmp_path, sfreq=100, ch_names=NAMES, duration=2, verbose=0)
    result = compare(make_pipeline(Cleaner(reference=None), MSC), *cohort)
    assert_same(result.effects, compare(MSC, recordings[:, :3]).effects, 1e-4)
    tangent = compare(TangentCovariances(), *cohort)
    assert "first 6 s" in tangent.note
    assert tangent.names[tangent.effects.argmax()].endswith("Fp1-Fp2")


def test_lengths_that_cannot_be_evened_out_cheaply_bring_a_warning(recordings):
    X = [np.hstack(x) for x in recordings]
    with pytest.warns(UserWarning, match="19% of a typical one.*sample 0") as caught:
        compare(MSC, [X[0][:, :150], *X[1:]])
    assert caught[0].filename == __file__
    couples = [(x[:, :400], x[:, 400 : 800 - 200 * ill]) for x, ill in zip(X, Y, strict=True)]
    with pytest.warns(UserWarning, match="longer than") as caught:
        compare(TaskContrast(MSC), couples)
    assert "Task recordings labelled 0" in str(caught[-1].message)
    assert not compare(CorrelationVectors(), [X[0][:, :150], *X[1:]]).note


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": np.zeros(24)}, "at least 2 are needed"),
        ({"y": np.linspace(20, 60, 24)}, "not a quantity"),
        ({"y": Y[:5]}, "one label for each of the 24"),
        ({"groups": np.r_[:23, 0]}, r"People \[0\] have more than one label"),
        ({"covariates": {"site": np.where(Y, "a", "b")}}, "covariates alone tell the labels apart"),
        ({"covariates": np.r_[np.nan, 1:24]}, r"missing for samples \[0\]"),
        ({"covariates": np.eye(24)[:, 1:-1]}, "too few people"),
        ({"correction": "network"}, "each belong to a pair"),
        ({"correction": "holm"}, "not known"),
        ({"reference": 2}, "not a label"),
        ({"estimator": LogisticRegression()}, "must be a transformer"),
        ({"X": np.ones((24, 3, 9))}, "must be a table"),
        ({"X": np.full((24, 2), np.nan)}, "No feature can be tested"),
    ],
)
def test_misuse_of_compare_groups(table, options, message):
    with pytest.raises(ValueError, match=message):
        compare(**{"estimator": None, "X": table} | options)


def test_small_and_incomplete_studies_bring_a_warning(table):
    with pytest.warns(UserWarning, match="below about 0.1"):
        compare(None, table[11:17], Y[11:17], range(6))
    with pytest.warns(UserWarning, match=r"4 people lack one of the labels.*\[10, 11, 12, 13\]"):
        result = compare(None, table, Y, np.r_[:14, :10])
    assert_same(result.statistics, stats.ttest_rel(table[14:], table[:10]).statistic)


@pytest.mark.parametrize("covariates", [None, {"age": PEOPLE % 5}])
def test_a_step_that_removes_covariates_is_refused(recordings, covariates):
    with pytest.raises(ValueError, match="take it out of the estimator"):
        compare(make_pipeline(MSC, RemoveCovariates()), recordings, covariates=covariates)


@pytest.mark.parametrize(
    ("pooling", "short", "is_cut"),
    [
        ("median", np.s_[:2], True),
        ("trimmed", np.s_[:2], False),
        ("trimmed", np.s_[..., :150], True),
    ],
)
def test_a_summary_of_epochs_is_evened_out_unless_it_is_free_of_length(
    recordings, pooling, short, is_cut
):
    X = [
        recording[short] if ill else recording for recording, ill in zip(recordings, Y, strict=True)
    ]
    result = compare(clone(MSC).set_params(pooling=pooling), X)
    assert ("differ in length" in result.note) == is_cut


@pytest.mark.parametrize("length_bias", ["always", "never"])
def test_a_users_measure_says_whether_length_biases_it(recordings, length_bias):
    class Own(PhaseCoherence):
        def _traits(self, measure):
            return Traits(length_bias=length_bias)

    X = [recording[: 4 - ill] for recording, ill in zip(recordings, Y, strict=True)]
    assert ("differ in length" in compare(Own(sfreq=100), X).note) == (length_bias == "always")
