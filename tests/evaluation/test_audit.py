import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skeeg.datasets import add_fault, make_cohort
from skeeg.evaluation import audit_confounds, compare_models, evaluate_classification
from skeeg.evaluation._nuisance import measure_nuisance
from skeeg.io import load_cohort
from tests.evaluation.coverage import Centroids
from tests.evaluation.figures import clean_audit, depression, with_rhythm


@pytest.fixture(scope="module")
def cohort():
    return make_cohort(n_controls=8, n_patients=8, n_epochs=3, random_state=0)


def measures(X, sfreq=None):
    return {k: v for kind in measure_nuisance(X, sfreq, None).values() for k, v in kind.items()}


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        ("hum", "hum"),
        ("drift", "drift"),
        ("noisy", "uneven floor"),
        ("flat", "flat or missing signal"),
        ("clipping", "clipping"),
        ("bridge", "bridged pairs"),
    ],
)
def test_each_fault_moves_its_measure(cohort, fault, name):
    X = cohort.rest[:4].copy()
    X[2:] = add_fault(X[2:], fault, sfreq=cohort.sfreq, random_state=0)
    values = measures(X, cohort.sfreq)[name]
    assert values[2:].min() > 1.5 * values[:2].max()


def test_spikes_are_measured(cohort):
    X = cohort.rest[:2].copy()
    X[1, :, 3, 100] += 20 * X.std()
    assert np.sign(measures(X, cohort.sfreq)["spikes"]).tolist() == [0, 1]


@pytest.mark.parametrize("freq", [6.1, 10.3, 20.7])
def test_a_rhythm_moves_no_measure(cohort, rng, freq):
    X = cohort.rest[:4]
    before, after = (
        measures(x, cohort.sfreq) for x in (X, with_rhythm(X, cohort.sfreq, freq, rng))
    )
    assert before.pop("reference").tolist() == after["reference"].tolist()
    for name, values in before.items():
        np.testing.assert_allclose(after[name], values, rtol=0.03, err_msg=name)


def test_the_audit_names_what_separates_the_groups(cohort):
    ill = cohort.y == 1
    X = [x[: 2 if patient else 3] for x, patient in zip(cohort.rest, ill, strict=True)]
    known = {"site": np.where(ill, "clinic", "campus"), "sex": ["f", "m"] * 8}
    audit = audit_confounds(
        X, cohort.y, cohort.subjects, sfreq=cohort.sfreq, covariates=known, cv=2
    )
    assert audit.auc.value == 1
    assert sorted(audit.separating) == ["length", "site"]
    assert audit.measures["length"].tolist() == [12] * 8 + [8] * 8
    assert audit.to_frame().set_index("measure").loc["length", ["label", "how"]].tolist() == [
        0,
        "higher",
    ]
    assert "more often 'campus' in 0" in str(audit)
    noise = np.random.default_rng(0).standard_normal((16, 2))
    model = evaluate_classification(Centroids(), noise, cohort.y, cohort.subjects, cv=2)
    assert compare_models({"audit": audit, "model": model}).difference().value > 0


def test_batches_gaps_and_numbers_of_epochs_are_found(rng):
    y = np.arange(42) % 3
    days = np.where(y == 1, 100, 200 * (np.arange(42) % 2)) + rng.integers(0, 20, 42)
    known = pd.DataFrame(
        {
            "date": pd.Timestamp("2020-01-01") + pd.to_timedelta(days, unit="D"),
            "score": np.where(y == 0, np.nan, rng.random(42)),
            "age": rng.uniform(20, 60, 42),
        }
    )
    rows = np.arange(42).repeat(np.where(y == 2, 2, 3))
    audit = audit_confounds(np.eye(42)[rows], y[rows], rows, covariates=known.iloc[rows], cv=2)
    found = audit.to_frame().set_index("measure")
    assert found.loc[sorted(audit.separating), ["label", "how"]].to_numpy().tolist() == [
        [1, "less often far from the middle"],
        [2, "lower"],
        [0, "more often missing"],
    ]
    alone = stats.kruskal(*(known["age"][y == k] for k in range(3))).pvalue
    assert found.loc["age", "pvalue"] > alone


def test_quantities_conditions_and_nothing_at_all(rng):
    people, age = np.arange(20), rng.uniform(20, 60, 20)
    table = np.zeros((20, 1))
    assert audit_confounds(table, age, people, covariates={"born": -age}, cv=2).separating == [
        "born"
    ]
    # An hour's difference within each person, beside weeks between people.
    hours = (500 * rng.random(10)).repeat(2) + people % 2 + 600 * (people // 2)
    paired = audit_confounds(table, people % 2, people // 2, covariates={"time": hours}, cv=2)
    assert paired.separating == ["time"]
    empty = audit_confounds(table, people % 2, people, covariates={"site": ["a"] * 20}, cv=2)
    assert (empty.findings, len(empty.to_frame())) == ([], 0)
    assert "No confound was found" in str(empty)


def test_dropped_epochs_and_bad_channels_are_counted(cohort, tmp_path):
    info = mne.create_info(cohort.ch_names, cohort.sfreq, "eeg")
    X = [mne.EpochsArray(np.vstack(cohort.rest[:2]), info, verbose="error") for _ in range(2)]
    X[1].drop([1, 2, 3], verbose="error").info["bads"] = ["Cz"]
    found = measures(X)
    assert found["dropped epochs"].tolist() == [0, 0.5]
    assert found["channels marked bad"].tolist() == [0, 1]
    signals = np.hstack(np.vstack(cohort.rest[:2])[:5])
    signals[:, 700] = 1e-2
    path = tmp_path / "a_raw.fif"
    mne.io.RawArray(signals, info, verbose="error").save(path, verbose="error")
    table = pd.DataFrame({"path": [path], "subject": ["a"], "label": [0]})
    assert measures(load_cohort(table, reject=1e-3).recordings)["dropped epochs"].tolist() == [0.2]


@pytest.mark.slow
def test_groups_that_differ_in_brain_activity_alone_stay_at_chance():
    audits = [clean_audit(seed) for seed in range(6)]
    assert np.mean([audit.auc.value for audit in audits]) == pytest.approx(0.5, abs=0.1)
    assert sum(bool(audit.separating) for audit in audits) <= 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_depression_cohort_is_confounded(data_dir):
    audit = audit_confounds(*depression(data_dir))
    assert audit.auc.value > 0.75
    assert "drift" in audit.separating
