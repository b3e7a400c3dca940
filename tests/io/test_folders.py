"""Cohorts without a manifest."""

import re

import pytest

from skeeg.io import load_cohort
from tests.io.files import NAMES, noise, write_csv


@pytest.fixture
def study(tmp_path):
    def lay_out(names):
        for seed, name in enumerate(names.split()):
            path = tmp_path / name
            path.parent.mkdir(parents=True, exist_ok=True)
            columns = dict(zip(NAMES, noise(3, 400, seed), strict=True))
            write_csv(path, columns, above="Sample Rate = 100 Hz\n")
        return tmp_path

    return lay_out


def rows(cohort, *columns):
    return [" ".join(map(str, row)) for row in cohort.table[list(columns)].to_numpy()]


def test_a_folder_for_each_group(study):
    root = study("ill/ann.csv ill/bob.CSV well/cy.csv ill/._ann.csv ill/README.txt ages.csv")
    cohort = load_cohort(root)
    assert rows(cohort, "label", "subject") == ["ill ann", "ill bob", "well cy"]
    assert "read as {label}/{subject}.csv\n1 other files are not read: ages.csv" in cohort.summary()


def test_a_folder_for_each_person(study):
    cohort = load_cohort(study("01/rest.csv 01/task.csv 02/rest.csv"), target="subject")
    assert rows(cohort, "label", "condition") == ["01 rest", "01 task", "02 rest"]


def test_people_within_groups(study):
    cohort = load_cohort(study("ill/a/rest.csv ill/a/task.csv well/b/rest.csv"), condition="rest")
    assert rows(cohort, "label", "subject") == ["ill a", "well b"]


@pytest.mark.parametrize(
    ("names", "advice", "people"),
    [
        ("ill/s1.csv ill/s2.csv well/s1.csv", "{label}/*{number}*", ["ill-1", "ill-2", "well-1"]),
        ("open/s1.csv shut/s1.csv", "{label}/{subject}", ["s1", "s1"]),
        ("ill/s1/a.csv well/s1/a.csv", "{label}/*{number}/**/*", ["ill-1", "well-1"]),
        ("ill_a.csv well_b.csv", "{label}_{subject}", ["a", "b"]),
        ("H2EC.csv H2EO.csv P2EC.csv", "{label}{number}{condition}", ["H-2", "H-2", "P-2"]),
    ],
)
def test_folders_in_doubt_are_refused_with_a_pattern_that_works(study, names, advice, people):
    root = study(names)
    pattern = f"{root / advice}.csv"
    with pytest.raises(ValueError, match=f"(?s)do not settle.*{re.escape(pattern)}"):
        load_cohort(root)
    assert load_cohort(pattern).groups.tolist() == people


def test_groups_are_not_taken_for_people(study):
    with pytest.raises(ValueError, match="do not settle"):
        load_cohort(study("x/a.csv x/b.csv x/c.csv y/d.csv y/e.csv y/f.csv"), target="subject")


def test_two_files_of_one_person_do_not_pass_for_two_people(study):
    with pytest.warns(UserWarning, match="s1_rest, s1_task share a number"):
        load_cohort(study("ill/s1_rest.csv ill/s1_task.csv ill/s2_rest.csv well/s3_rest.csv"))


def test_a_recording_in_another_format_is_not_passed_over_in_silence(study):
    root = study("ill/s1.edf ill/s2.csv well/s3.csv")
    with pytest.warns(UserWarning, match="1 other files are not read: ill/s2.csv"):
        load_cohort(root, subject="s3")


def test_a_person_is_group_plus_number(study):
    root = study("HS10EC.csv HS10EO.csv HS2EC.csv MDDS10EC.csv")
    cohort = load_cohort(root / "{label}S{number}{condition}.csv")
    assert rows(cohort, "subject", "condition") == ["H-10 EC", "H-10 EO", "H-2 EC", "MDD-10 EC"]
    with pytest.warns(UserWarning, match="Subjects 10 occur under several labels"):
        load_cohort(root / "{label}S{subject:d}{condition}.csv")
    with pytest.raises(ValueError, match="HS10EC.csv fits .* both as"):
        load_cohort(root / "{label}S{subject}{condition}.csv")


def test_fields_repeat_choose_and_take_other_names(study):
    root = study("a_{1}/x/p1/p1_2_eyes_open.csv a_{1}/p2/p2_1_task.CSV")
    pattern = "a_{1}/**/{participant}/{participant}_{session}_{label:eyes_open|task}.csv"
    found = rows(load_cohort(root / pattern), "subject", "visit", "label")
    assert found == ["p2 1 task", "p1 2 eyes_open"]


def test_one_recording_is_not_taken_for_a_manifest(study):
    with pytest.raises(ValueError, match="is one recording. Give its folder"):
        load_cohort(study("a.edf") / "a.edf")


def test_a_misnamed_file_is_reported(study):
    root = study("s1_a.csv s2_a.csv s3_a.csv s4_b.csv s5_b.csv s6-b.csv")
    with pytest.warns(UserWarning, match="1 files do not fit .*: s6-b.csv"):
        load_cohort(root / "{subject}_{label}.csv")
    assert "4 files do not fit" in load_cohort(root / "{subject}_{label:b|c}.csv").summary()


@pytest.mark.parametrize(
    ("pattern", "error", "message"),
    [
        ("{label}/{subject}.edf", FileNotFoundError, "No file .* it holds ill/a.csv"),
        ("nowhere/{subject}.csv", FileNotFoundError, "no such folder"),
        ("{label}/*.csv", ValueError, "needs a field {subject}"),
        ("{diagnosis}/{number}.csv", ValueError, "use {label} and {number}"),
        ("ill/{label{subject}.csv", ValueError, "is not a field"),
        ("{label}/{subject:03d}.csv", ValueError, "is not a field"),
        ("{subject}" + "*a" * 20, ValueError, "limit of 12"),
    ],
)
def test_patterns_that_cannot_work(study, pattern, error, message):
    with pytest.raises(error, match=message):
        load_cohort(study("ill/a.csv") / pattern)


@pytest.mark.parametrize(
    "names",
    [
        "EC/s1_EC.csv EC/s2_EC.csv EO/s1_EO.csv EO/s2_EO.csv",
        "ill/ann_rest.csv ill/ann_task.csv well/bob_rest.csv",
    ],
)
def test_two_states_of_one_person_do_not_pass_for_two_people(study, names):
    with pytest.warns(UserWarning, match="both sides of a split"):
        load_cohort(study(names))


def test_controls_and_patients_who_are_numbered_alike(study):
    root = study("control/1.csv control/2.csv patient/1.csv patient/2.csv")
    with pytest.warns(UserWarning, match="occur under several labels"):
        load_cohort(root / "{label}/{subject}.csv")


def test_a_space_in_a_pattern_stands_for_several(study):
    root = study("a.csv b.csv")
    (root / "a.csv").rename(root / "H S1 EC.csv")
    (root / "b.csv").rename(root / "MDD S2  EC.csv")
    cohort = load_cohort(root / "{label} {subject} {condition}.csv")
    assert rows(cohort, "subject", "condition") == ["S1 EC", "S2 EC"]
