"""Recordings find their rows by ID: a pattern with a table, and BIDS with its own tables."""

import pandas as pd
import pytest

from skeeg.io import load_cohort
from tests.io.files import NAMES, noise, write, write_csv


@pytest.fixture
def folder(tmp_path):
    for k in (3, 12, 100):
        columns = dict(zip(NAMES, noise(seed=k), strict=True))
        pd.DataFrame(columns).to_csv(tmp_path / f"signal-{k}.csv.gz", index=False)
    return tmp_path


def load(folder, table, field="subject", **options):
    return load_cohort(folder / f"signal-{{{field}}}.csv.gz", table=table, sfreq=100, **options)


@pytest.mark.parametrize("column", ["ID", "Participant_ID", "subject"])
@pytest.mark.parametrize("ids", [[100, 3, 12], ["100", "003", "012"], [100.0, 3.0, 12.0]])
def test_a_pattern_and_a_table_are_joined_on_the_id(folder, column, ids):
    table = pd.DataFrame({column: ids, "group": ["a", "b", "c"], "age": [50, 30, 40]})
    for source in (table, write_csv(folder / "people.csv", table, sep=";")):
        cohort = load(folder, source, target="group")
        found = cohort.table[["subject", "label", "age"]].to_numpy().tolist()
        assert found == [["100", "a", 50], ["12", "c", 40], ["3", "b", 30]]


def test_the_id_may_be_a_recordings_and_the_table_names_the_person(folder):
    table = pd.DataFrame({"id": [3, 12, 100], "person": ["ann", "ann", "bo"], "label": [0, 0, 1]})
    cohort = load(folder, table, "id")
    assert (cohort.groups.tolist(), cohort.y.tolist()) == (["bo", "ann", "ann"], [1, 0, 0])
    with pytest.raises(ValueError, match="needs columns 'subject' and a field"):
        load(folder, table.drop(columns="person"), "id")


def test_every_shared_field_must_agree(tmp_path):
    for k, name in enumerate(["a_1", "a_2", "b_1"]):
        write(tmp_path / f"{name}.fif", noise(seed=k))
    table = pd.DataFrame({"subject": list("baa"), "session": [1, 2, 1], "label": [5, 6, 7]})
    assert load_cohort(tmp_path / "{subject}_{visit}.fif", table=table).y.tolist() == [7, 6, 5]
    with pytest.raises(ValueError, match="second row for subject 'a'.*give the pattern a field"):
        load_cohort(tmp_path / "{subject}_*.fif", table=table)


def test_files_without_a_row_and_rows_without_a_file_are_named(folder):
    table = pd.DataFrame({"id": [3, 12, 77], "label": ["a", "b", "b"]})
    with pytest.raises(ValueError, match="signal-100.csv.gz: subject '100' has no row in"):
        load(folder, table)
    with pytest.warns(UserWarning, match="(?s)no EEG recording: 77.*Skipped 1 of 3"):
        assert load(folder, table, skip_unusable=True).y.tolist() == ["b", "a"]


def test_padding_is_not_ignored_where_it_tells_rows_apart(folder):
    table = pd.DataFrame({"id": ["03", "003", "12", "100"], "label": list("abab")})
    with pytest.raises(ValueError, match="subject '3' has no row"):
        load(folder, table)


def test_each_half_alone_points_to_the_other(folder):
    table = write_csv(folder / "people.csv", {"subject": [3], "label": ["a"]})
    with pytest.raises(ValueError, match="give a pattern such as .* and this as table="):
        load_cohort(table)
    with pytest.raises(ValueError, match="table= is joined to the files of a pattern"):
        load_cohort(folder, table=table)


@pytest.fixture
def bids(tmp_path):
    for k in (1, 2):
        (home := tmp_path / f"sub-00{k}/ses-01/eeg").mkdir(parents=True)
        write(home / f"sub-00{k}_ses-01_task-rest_eeg.fif", noise(seed=k))
    return tmp_path


def test_bids_ids_that_are_padded_differently(bids):
    (bids / "participants.tsv").write_text("participant_id\tgroup\nsub-02\tb\nsub-01\ta\n")
    (bids / "sub-001/sub-001_sessions.tsv").write_text("session_id\tdose\nses-1\t5\n")
    (bids / "phenotype").mkdir()
    (bids / "phenotype/a.tsv").write_text("participant_id\tsession_id\tscore\n2\t1\t9\n1\t1\t8\n")
    cohort = load_cohort(bids, target="group")
    assert (cohort.y.tolist(), cohort.table["dose"][0]) == (["a", "b"], 5)
    assert "participants.tsv are padded" in cohort.summary()
    assert load_cohort(bids, target="score").y.tolist() == [8, 9]


def test_bids_ids_that_do_not_match_are_the_error(bids):
    (bids / "participants.tsv").write_text("participant_id\tgroup\nsub-x1\ta\nsub-x2\tb\n")
    with pytest.raises(ValueError, match="(?s)sub-001 has no row in participants.tsv.*sub-x1"):
        load_cohort(bids, target="group")
