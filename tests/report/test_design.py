"""What a report takes its arguments to mean, and what it refuses before any work."""

import inspect
from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GroupShuffleSplit
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

from skeeg import CorrelationVectors, PhaseCoherence
from skeeg.pipelines import TemplateMatcher
from skeeg.report import study_report
from skeeg.report._design import read_design
from skeeg.report._file import write_whole
from skeeg.stats import RemoveCovariates

CLASSIFIER, REGRESSOR, MATCHER = (
    make_pipeline(CorrelationVectors(), last)
    for last in (LogisticRegression(), Ridge(), TemplateMatcher())
)
PARAMETERS = inspect.signature(study_report).parameters.values()
DEFAULTS = {p.name: p.default for p in PARAMETERS if p.kind == p.KEYWORD_ONLY}


def design(model, cohort, **options):
    return read_design(model, cohort, **DEFAULTS | options)


def labelled(cohort, column):
    table = cohort.table.assign(label=cohort.table[column])
    return replace(cohort, y=np.array(table["label"].tolist()), table=table)


def files_of(found, side):
    return {str(found.X[k].source).rpartition("p")[2][2:-4] for k in side}


@pytest.mark.parametrize(
    ("model", "target", "kind"),
    [
        (CLASSIFIER, "label", "classification"),
        (CLASSIFIER, "condition", "classification"),
        (CLASSIFIER, "subject", "identification"),
        (MATCHER, "label", "identification"),
        (REGRESSOR, "age", "regression"),
    ],
)
def test_the_kind_is_inferred_and_said(cohort, model, target, kind):
    found = design(model, labelled(cohort, target))
    assert found.kind == kind
    assert f"a study of {kind}, because" in found.taken[0]


@pytest.mark.parametrize(
    ("model", "target", "options", "message"),
    [
        (CLASSIFIER, "age", {}, "ambiguous"),
        (CLASSIFIER, "score", {}, "ambiguous"),
        (REGRESSOR, "subject", {}, "people's own IDs"),
        (REGRESSOR, "label", {}, "needs numbers"),
        (REGRESSOR, "age", {"kind": "classification"}, "does not suit"),
        (CorrelationVectors(), "label", {}, "neither a classifier nor"),
        (LogisticRegression, "label", {}, "must be a scikit-learn estimator"),
        (CLASSIFIER, "label", {"probe": {"visit": 2}}, "probe= has no use"),
        (CLASSIFIER, "label", {"covariates": ["height"]}, "no column 'height'"),
        (CLASSIFIER, "label", {"positive": "C"}, "is not a label"),
        (MATCHER, "subject", {"cv": 3}, "cv= has no use"),
        (MATCHER, "subject", {"probe": [0, 1]}, "True or False for each"),
        (MATCHER, "subject", {"probe": {"subject": "p1"}}, "both to enrol and to probe"),
    ],
)
def test_what_makes_no_study_is_refused(cohort, tmp_path, model, target, options, message):
    with pytest.raises(ValueError, match=message):
        study_report(model, labelled(cohort, target), tmp_path / "report.html", **options)
    assert not list(tmp_path.iterdir())


def test_a_matcher_on_groups_with_one_recording_each_is_ambiguous(cohort):
    with pytest.raises(ValueError, match="ambiguous"):
        design(MATCHER, cohort.select(visit=2, condition="rest"))


def test_folds_suit_a_small_cohort_and_a_splitter_is_drawn_once(cohort):
    assert design(CLASSIFIER, cohort).cv == 3
    assert len(design(CLASSIFIER, cohort, cv=GroupShuffleSplit(4)).cv) == 4


def test_usual_confounds_are_audited_but_neither_the_target_nor_a_score(cohort):
    def audited(model, target):
        return set(design(model, labelled(cohort, target)).audited.columns)

    assert audited(CLASSIFIER, "label") == {"age", "visit", "condition"}
    assert audited(CLASSIFIER, "condition") == {"age"}
    assert audited(REGRESSOR, "age") == {"visit", "condition"}
    assert design(CLASSIFIER, cohort, covariates=[]).audited is None


def test_only_named_covariates_reach_the_model(cohort):
    model = make_pipeline(CorrelationVectors(), RemoveCovariates(), LogisticRegression())
    assert list(design(model, cohort, covariates="Age").adjusted.columns) == ["Age"]
    assert design(CLASSIFIER, cohort, covariates="age").adjusted is None
    with pytest.raises(ValueError, match="Name them"):
        design(model, cohort)


def test_people_enrol_on_their_first_visit_or_else_their_baseline(cohort):
    found = design(MATCHER, cohort)
    assert files_of(found, found.enrolment.enrol) == {"2_rest", "2_arithmetic"}
    assert files_of(found, found.enrolment.probe) == {"10_rest", "10_arithmetic"}
    assert (found.enrolment.apart, len(found.X)) == ("visit", 24 * 6)
    found = design(MATCHER, cohort.select(visit=2))
    assert files_of(found, found.enrolment.enrol) == {"2_rest"}
    assert found.enrolment.apart == "recording"
    # Both visits are on both sides, so this is no test across visits.
    assert design(MATCHER, cohort, probe={"condition": "rest"}).enrolment.apart == "recording"


def test_the_halves_of_one_recording_share_no_signal(load):
    found = design(MATCHER, load(target="subject", visit=2, condition="rest", overlap=0.5))
    enrol, probe = (
        [found.X[k].source.onsets[found.X[k].epoch] for k in side] for side in found.enrolment[:2]
    )
    assert (max(enrol), min(probe), found.enrolment.apart) == (2.5, 3.5, "")


def test_the_rate_reaches_only_steps_that_see_the_signals_as_they_are(rng):
    samples = rng.standard_normal((6, 3, 200)), [0, 1] * 3, range(6)
    direct = make_pipeline(PhaseCoherence(), LogisticRegression())
    later = make_pipeline(FunctionTransformer(), PhaseCoherence(), LogisticRegression())
    assert design(direct, samples, sfreq=100).model[0].sfreq == 100
    assert design(later, samples, sfreq=100).model[1].sfreq is None
    assert direct[0].sfreq is None


def test_one_blocks_choice_of_channels_is_not_passed_to_another(cohort):
    union = make_union(CorrelationVectors(ch_names=["F3", "F4"]), PhaseCoherence())
    found = design(make_pipeline(union, LogisticRegression()), cohort)
    assert found.model[0]["phasecoherence"].ch_names is found.layout["ch_names"] is None


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("", IsADirectoryError),
        ("recording.edf", ValueError),
        ("absent/report.html", FileNotFoundError),
        ("x" * 300 + ".html", OSError),
    ],
)
def test_a_bad_path_is_refused_before_anything_else(tmp_path, name, error):
    with pytest.raises(error, match="folder|.html"):
        study_report(None, None, tmp_path / name)


def test_a_failed_write_leaves_the_old_report_and_no_litter(tmp_path, monkeypatch):
    def full(_):
        raise OSError("No space left on device")

    page = tmp_path / "report.html"
    write_whole(page, "old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_whole(page, "new")
    assert (page.read_text(), list(tmp_path.iterdir())) == ("old", [page])
