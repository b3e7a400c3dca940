"""What the page says of designs other than two groups of one recording each."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV

from skeeg.evaluation import audit_confounds
from skeeg.io import load_cohort
from skeeg.pipelines import make_classification_pipeline
from skeeg.report import _analysis, _cautions, _results, _scoring
from skeeg.report._journal import Journal
from tests.helpers import signals
from tests.report.test_design import CLASSIFIER, MATCHER, design, files_of


def test_doses_within_people_are_not_their_own_confound(rng):
    dose, people = np.tile([0.0, 1.0, 2.0], 8), np.arange(24) // 3
    X = np.column_stack([dose + rng.normal(0, 0.1, 24), rng.normal(size=24)])
    study = design(Ridge(), (X, dose, people), covariates={"age": people * 1.0}, cv=2)
    result, audit = _scoring.confounds(study)
    assert audit.separating == []
    assert result.r2.value < 0.05
    assert _analysis._differences(study).significant().tolist() == [True, False]


def test_the_audit_does_not_count_samples_by_the_halves_that_it_made(rng):
    y, people = np.tile([0.0, 0.0, 5.0], 8) + rng.random(24), np.arange(24) // 3
    audit = audit_confounds(np.zeros((24, 1)), y, people, covariates={"age": people * 1.0}, cv=2)
    assert set(audit.measures["number of samples"]) == {3}


def found(study, **parts):
    return _analysis.Analysis(study, Journal(), None, None, 0.0, **parts)


def test_people_who_only_enrol_or_only_probe_are_counted(files):
    kept = files.query("visit == '2' and (subject != 'p0' or condition == 'rest')")
    cohort = load_cohort(kept, sfreq=100, duration=1, verbose=0)
    study = design(MATCHER, cohort)
    assert "A first condition (rest) enrols" in study.enrolment.description
    assert "5 are scored; 1 more only enrol" in study.enrolment.description
    assert "Only 5 are scored" in next(_cautions._of_size(found(study))).text
    study = design(MATCHER, cohort, probe={"condition": "rest"})
    assert "never enrol: 1 of the 6" in study.enrolment.description


def test_nobody_enrols_in_the_condition_of_the_others_probes(files):
    kept = files.query("visit == '2' and (subject != 'p0' or condition == 'arithmetic')")
    study = design(MATCHER, load_cohort(kept, sfreq=100, duration=1, verbose=0))
    assert files_of(study, study.enrolment.enrol) == {"2_rest"}
    assert "never enrol: 1 of the 6" in study.enrolment.description


def test_blocks_that_a_search_switched_off_are_told_of():
    X, y = signals(8), np.arange(8) % 2
    X[y == 1, 1] += X[y == 1, 0]
    X[y == 1, 2] = 0
    model = make_classification_pipeline(sfreq=100, on_invalid="nan").set_params(clean=None)
    with pytest.warns(UserWarning, match="switched off the blocks correlation"):
        search = GridSearchCV(model, {}, cv=[(np.arange(6), np.arange(6, 8))]).fit(X, y)
    with pytest.warns(UserWarning, match="switched off"):
        _analysis._explain_fitted(search, X)


def test_pooled_conditions_are_named(cohort):
    said = " ".join(design(CLASSIFIER, cohort).taken)
    assert "conditions arithmetic, rest are pooled" in said
    assert "cohort.select(condition='arithmetic')" in said
    assert "pooled" not in " ".join(
        design(CLASSIFIER, cohort.select(condition="rest", visit=2)).taken
    )


def test_a_table_is_not_said_to_have_signal_quality():
    people = np.arange(8)
    study = design(Ridge(), (np.zeros((8, 1)), people / 2, people), covariates={"age": people})
    assert _cautions._audited(found(study)) == "the number of samples and age"


def test_a_negative_reliability_is_tabled_as_it_is(rng):
    own = rng.normal(size=(6, 1))
    X = np.vstack([np.hstack([own, own]), np.hstack([own, -own])]) + rng.normal(0, 0.1, (12, 2))
    people = np.tile(np.arange(6), 2)
    study = design(MATCHER[-1], (X, people, people), probe=np.arange(12) > 5)
    *_, table = _results.differences(found(study, differences=_analysis._differences(study)))
    _, icc, low, high, _ = table.rows[-1]
    assert low <= icc <= high < 0


def test_columns_that_are_not_audited_are_screened(rng, files):
    table = files.assign(subject=[f"p{k}" for k in range(24)], noise=rng.random(24))
    ill = table["label"] == "B"
    table = table.assign(eyes=np.where(ill, "closed", "open"), dose=np.where(ill, "5", "none"))
    table["scan"] = np.where(ill, 1, np.nan)
    study = design(CLASSIFIER, load_cohort(table, sfreq=100, duration=1, verbose=0))
    assert "screened: score, noise, eyes, dose, scan" in " ".join(study.taken)
    [caution] = _cautions._of_columns(found(study, columns=_scoring.other_columns(study)))
    assert sorted(point.partition(":")[0] for point in caution.points) == ["dose", "eyes", "scan"]
