"""Simulations: each test finds nothing where there is nothing, and what was planted where it was.

The figures in the docs are printed by: pytest -m slow -s tests/analysis/test_levels.py
"""

import numpy as np
import pytest
from scipy import signal, stats
from scipy.io import loadmat

from skeeg import EnvelopeCorrelation, PhaseCoherence, RidgePhaseLocking
from skeeg.datasets import make_cohort
from skeeg.io import read_epochs
from skeeg.networks import CoupledPairs
from skeeg.stats import compare_change, compare_groups, compare_person
from tests.stats.study import with_drop_out

pytestmark = pytest.mark.slow

N_STUDIES = 200


def check_level(name, false_findings):
    """Fails once in 200 if the rate is 5%, and 7 times in 10 if it is 11%."""
    print(f"\n{name}: {np.mean(false_findings):.1%} of {len(false_findings)}")
    assert np.sum(false_findings) <= stats.binom.isf(0.005, len(false_findings), 0.05)


def features(rng, n_rows):
    """Skewed, and correlated through a level that they share, as couplings are."""
    return rng.gamma(4, 0.5, (n_rows, 50)) - 2 + 0.5 * rng.standard_normal((n_rows, 1))


def groups_of(rng, sizes, spreads):
    y = np.repeat(range(len(sizes)), sizes)
    return features(rng, len(y)) * np.array(spreads)[y, None], y, np.arange(len(y)), None


def confounded(rng):
    X, y, people, _ = groups_of(rng, (12, 24), (1.5, 1))
    age, site = 1.5 * y + rng.standard_normal(36), rng.random(36) < 0.3 + 0.4 * y
    return X + np.c_[2 * age + site], y, people, {"age": age, "site": site}


def repeated(rng):
    people = np.repeat(range(24), np.repeat([1, 6], 12))
    return features(rng, 24)[people] + features(rng, len(people)), people >= 12, people, None


def with_gaps(rng):
    X, y, people, _ = groups_of(rng, (12, 12), (1, 1))
    X[:, :30][(rng.random((24, 3)) < 0.3).repeat(10, axis=1)] = np.nan
    return X, y, people, None


def conditions(rng, spreads, slope=0):
    people, y = np.divmod(np.arange(12 * len(spreads)), len(spreads))
    drowsiness = y + rng.standard_normal(len(y))
    X = 3 * features(rng, 12)[people] + features(rng, len(y)) * np.array(spreads)[y, None]
    return X + slope * np.c_[drowsiness], y, people, drowsiness if slope else None


def sites(rng):
    """The site that has both groups in number varies twice as much."""
    y, site = np.repeat([0, 1] * 3, [14, 1, 10, 10, 1, 14]), np.repeat(list("abc"), [15, 20, 15])
    return features(rng, 50) * np.c_[1 + (site == "b")], y, np.arange(50), {"site": site}


def curved(rng):
    y = np.repeat([0, 1], [36, 24])
    age = rng.normal(0.5 * y, 1 + 0.8 * y)
    return features(rng, 60) + 0.3 * np.c_[age**2], y, np.arange(60), {"age": age}


def log_normal(rng, sizes, spreads):
    y = np.repeat([0, 1], sizes)
    X = np.exp(rng.standard_normal((len(y), 50))) - np.exp(0.5)
    return X * np.array(spreads)[y, None], y, np.arange(len(y)), None


STUDIES = {
    "12 against 12": lambda rng: groups_of(rng, (12, 12), (1, 1)),
    "8 against 24, the 8 vary more": lambda rng: groups_of(rng, (8, 24), (3, 1)),
    "8 against 24, the 24 vary more": lambda rng: groups_of(rng, (8, 24), (1, 3)),
    "three groups": lambda rng: groups_of(rng, (8, 15, 25), (2, 1, 1)),
    "confounded covariates": confounded,
    "sites with their own spread": sites,
    "a curved effect of age": curved,
    "log-normal, 20 against 60": lambda rng: log_normal(rng, (20, 60), (2, 1)),
    "1 sample each against 6": repeated,
    "missing features": with_gaps,
    "two conditions": lambda rng: conditions(rng, (1, 1)),
    "three conditions and a covariate": lambda rng: conditions(rng, (1, 1, 2), slope=2),
}


@pytest.mark.parametrize(
    ("name", "correction"),
    [*((name, "max") for name in STUDIES), *((name, "fdr") for name in list(STUDIES)[:2])],
)
@pytest.mark.filterwarnings("ignore:The labels differ in their samples per person")
def test_compare_groups_holds_its_level(rng, name, correction):
    found = []
    for _ in range(N_STUDIES):
        *study, covariates = STUDIES[name](rng)
        options = {"covariates": covariates, "correction": correction, "n_permutations": 99}
        found.append(compare_groups(None, *study, **options, random_state=rng).significant().any())
    check_level(f"{name}, {correction}", found)


@pytest.mark.parametrize(
    ("fault", "correction"), [("short", "max"), ("short", "network"), ("invalid", "max")]
)
def test_groups_that_differ_in_length_alone_do_not_differ(rng, fault, correction):
    coherence = PhaseCoherence(sfreq=32, measure="msc", bands="theta", on_invalid="nan")
    y, found = np.repeat([0, 1], 10), []

    def differ(X, **options):
        options |= {"correction": correction, "n_permutations": 99, "random_state": rng}
        return compare_groups(coherence, X, y, range(20), **options).significant().any()

    for _ in range(N_STUDIES // 2):
        X = rng.standard_normal((20, 6, 6, 96))
        X[10:, 3:] = np.nan
        X = [*X[:10], *X[10:, :3]] if fault == "short" else X
        found.append(differ(X))
    assert differ(X, equal_lengths=False)
    check_level(f"half of the epochs {fault}, {correction}", found)


def found_by_plain_permutation(rng, X):
    """Whether feature 0 differs between the halves. Of equal halves, Student's t is Welch's."""
    orders = np.vstack([np.arange(len(X)), *(rng.permutation(len(X)) for _ in range(99))])
    r = abs(np.where(orders < len(X) // 2, 1, -1) @ stats.zscore(X))  # which rises with t
    return np.mean(r.max(axis=1) >= r[0, 0]) <= 0.05


def test_allowing_for_unequal_variances_costs_power_with_skewed_features(rng):
    y, found = np.repeat([0, 1], 12), {"normal": [], "log-normal": []}
    for _ in range(N_STUDIES):
        normal = rng.standard_normal((24, 500))
        for name, X in zip(found, (normal, np.exp(0.8 * normal) / 1.3), strict=True):  # SD 1
            X[:, 0] += 2 * y
            ours = compare_groups(None, X, y, range(24), n_permutations=99, random_state=rng)
            found[name].append((found_by_plain_permutation(rng, X), ours.significant()[0]))
    power = {name: np.mean(each, axis=0) for name, each in found.items()}
    print(f"\nfound by plain permutation, and by compare_groups: {power}")
    assert abs(np.diff(power["normal"])) < 0.1
    assert power["log-normal"][0] - 0.15 > power["log-normal"][1] > 0.3


@pytest.mark.parametrize(("n_controls", "correction"), [(10, "max"), (30, "max"), (30, "fdr")])
@pytest.mark.filterwarnings("ignore:With only 10 controls")
def test_compare_person_holds_its_level(rng, n_controls, correction):
    people = np.arange(n_controls + 1)
    found = [
        compare_person(
            None, features(rng, len(people)), people == 0, people, 0, correction=correction
        )
        for _ in range(2 * N_STUDIES)
    ]
    check_level(f"one against {n_controls}, {correction}", [r.significant().any() for r in found])


@pytest.mark.parametrize("correction", ["max", "fdr", "network"])
def test_the_planted_network_is_found_between_within_and_in_one_person(correction):
    cohort = make_cohort(n_controls=20, n_patients=12, n_epochs=8, severity=1, random_state=0)
    coherence = PhaseCoherence(
        sfreq=cohort.sfreq, ch_names=cohort.ch_names, measure="imaginary", bands={"six": (5, 8)}
    )
    options = {"correction": correction, "random_state": 0}
    both = np.concatenate([cohort.task[:20], cohort.rest[:20]])
    for result in (
        compare_groups(coherence, cohort.task, cohort.y, cohort.subjects, **options),
        compare_groups(coherence, both, np.arange(40) // 20, np.arange(40) % 20, **options),
        compare_person(coherence, cohort.task, cohort.y, range(32), 25, correction=correction),
    ):
        frame = result.to_frame().query("pvalue <= 0.05")
        found, planted = set(zip(frame["first"], frame["second"], strict=True)), cohort.task_pairs
        print(f"\n{correction}: {len(found & set(planted))} of {len(planted)}, {len(found)} in all")
        assert len(found & set(planted)) >= len(planted) - 1
        # The rhythm spreads to the sites' neighbours, so some of their pairs truly differ too.
        strongest = frame.nsmallest(4, "effect")
        assert set(zip(strongest["first"], strongest["second"], strict=True)) <= set(planted)
        assert len(found) <= 3 * len(planted)


@pytest.fixture(scope="module", params=["eegmat", "adhd"])
def sources(request, data_dir):
    """The set's name, its rate, and a minute of each of 16 people: cleaned, or raw and bursty."""
    if request.param == "adhd":
        files = sorted((data_dir / "adhd/Control").glob("*.mat"))[:16]
        sfreq, minutes = 128, [loadmat(file)[file.stem][:7680].T for file in files]
    else:
        files = sorted((data_dir / "eegmat").glob("*_1.edf"))[:16]
        minutes = [np.hstack(read_epochs(file).get_data()[:15]) for file in files]
        sfreq, minutes = 125, signal.resample_poly(minutes, 1, 4, axis=-1)
    return request.param, sfreq, stats.zscore(np.array(minutes, dtype=float), axis=-1)


LAGGED = ["imaginary", "wpli", "wpli_debiased", "pli", "ciplv"]


@pytest.mark.filterwarnings("ignore:In .* samples")  # of the raw set's hum and drift
@pytest.mark.parametrize(
    ("estimator", "null"),
    [
        (PhaseCoherence(measure=["msc", "ppc", *LAGGED]), "shuffle"),
        (PhaseCoherence(measure=LAGGED), "mixing"),
        (RidgePhaseLocking(measure=["lagged_peak", "asymmetry"]), "shuffle"),
        (RidgePhaseLocking(measure=["lagged_peak", "asymmetry"]), "mixing"),
        (EnvelopeCorrelation(orthogonalize=True), "shuffle"),
    ],
)
def test_which_measures_ignore_volume_conduction(rng, sources, estimator, null):
    """Each channel is one person's signal plus 0.3 of another's, and shares nothing else."""
    name, sfreq, minutes = sources
    people = np.vstack([rng.permutation(16).reshape(-1, 2) for _ in range(12)])
    mixed = np.array([[1, 0.3], [0.3, 1]]) @ minutes[people, rng.integers(19, size=people.shape)]
    X = mixed.reshape(12, 16, 15, -1).swapaxes(1, 2)
    pairs, bands = np.arange(16).reshape(-1, 2), ["theta", "alpha", "beta1"]
    estimator.set_params(sfreq=sfreq, bands=bands, pairs=pairs)
    options = {"correction": None, "n_surrogates": 19, "random_state": 0, "null": null}
    test = CoupledPairs(estimator, threshold="surrogate", **options)
    marks, measures = test.fit_transform(X), test.describe_features()["measure"]
    rates = {measure: marks[:, measures == measure].mean() for measure in dict.fromkeys(measures)}
    print(f"\n{name}, {null}:", *(f"{measure} {rate:.0%}" for measure, rate in rates.items()))
    leaking = {"msc", "ppc", "lagged_peak"} if null == "shuffle" else set()
    leaking |= {"envelope"} if name == "adhd" else set()
    assert {measure for measure, rate in rates.items() if rate > 0.1} == leaking & rates.keys()


@pytest.mark.parametrize("kind", ["visits", "days", "compare_groups"])
def test_a_change_that_everyone_shares_is_no_difference_under_drop_out(kind):
    rng, found = np.random.default_rng(0), []
    for seed in range(2 * N_STUDIES):
        _, y, people, visits = with_drop_out(rng)
        X = features(rng, 40)[people] + features(rng, len(y)) * (1 + y[:, None])
        days = 7 + 60 * visits + rng.uniform(0, 25, len(y))
        X += -6 * np.exp(-(days if kind == "days" else 60 * visits) / 50)[:, None]
        options = {"n_permutations": 199, "random_state": seed}
        if kind == "compare_groups":
            result = compare_groups(None, X, y, people, visits=visits, **options)
        else:
            result = compare_change(
                None, X, y, people, days if kind == "days" else visits, **options
            )
        found.append(result.significant().any())
    check_level(f"drop-out, {kind}", found)
