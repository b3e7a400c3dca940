import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg.io import Recording, load_cohort
from tests.io.files import NAMES, noise, write

CLEAN = """path,subject,label,visit,condition,score
a.fif,001,control,1,rest,1.5
b.fif,001,control,2,task,2.25
c.fif,010,patient,1,rest,3
"""


@pytest.fixture
def manifest(tmp_path):
    for seed, name in enumerate("abc"):
        write(tmp_path / f"{name}.fif", noise(seed=seed))
    (tmp_path / "cohort.csv").write_text(CLEAN)
    return tmp_path / "cohort.csv"


def test_a_cohort_is_lazy_x_y_and_groups(manifest, monkeypatch):
    monkeypatch.chdir(manifest.parent)
    X, y, groups = cohort = load_cohort("cohort.csv", duration=5)
    monkeypatch.chdir(manifest.anchor)
    assert type(X) is list
    assert isinstance(X[0], Recording)
    assert (y.tolist(), groups.tolist()) == (
        ["control", "control", "patient"],
        ["001", "001", "010"],
    )
    assert (cohort.ch_names, cohort.sfreq) == (NAMES, 100)
    assert cohort.table["score"].tolist() == [1.5, 2.25, 3]
    assert len(pickle.dumps(cohort)) < noise().nbytes
    copy = pickle.loads(pickle.dumps(X[2]))
    assert {copy.source} == {X[2].source}
    assert_allclose(np.hstack(copy.load()) * 1e6, noise(seed=2))


def test_epoch_level_and_selection(manifest):
    write(manifest.with_name("c.fif"), marks=[(4, 1, "BAD_x")])
    cohort = load_cohort(manifest, level="epoch", duration=3, target="Subject")
    assert cohort.y.tolist() == ["001"] * 6 + ["010"] * 2
    last = cohort.select(source_label="patient", visit=[1, 2])
    assert last.table[["epoch", "onset", "n_dropped"]].to_numpy().tolist() == [[0, 0, 1], [1, 6, 1]]
    assert_allclose(last.recordings[1].load()[0] * 1e6, noise()[:, 600:900])
    assert "Epochs: 2 kept, 1 dropped (1 BAD_x)" in last.summary()
    for wanted, message in [
        ({"condition": ["rest", "nap"]}, "'nap'.*'rest', 'task'"),
        ({"colour": 1}, "no column 'colour'"),
        ({"subject": "010", "visit": 2}, "less narrowly"),
    ]:
        with pytest.raises(ValueError, match=message):
            cohort.select(**wanted)


def test_unselected_files_are_not_read(manifest):
    manifest.with_name("b.fif").unlink()
    assert load_cohort(manifest, condition="rest").groups.tolist() == ["001", "010"]


def test_a_dataframe_without_labels(manifest):
    table = pd.DataFrame({"path": [manifest.with_name("a.fif")], "subject": [7]})
    assert load_cohort(table, target="subject").y.tolist() == ["7"]
    with pytest.raises(ValueError, match="no column 'label'.*target='subject'"):
        load_cohort(table)


def test_common_channels_are_aligned_and_decide_rejection(manifest):
    loud = noise()
    loud[0] *= 100
    write(manifest.with_name("a.fif"), loud)
    write(manifest.with_name("b.fif"), names=["EEG O1-REF", "c3", "Fp1"], bads=["Fp1"])
    with pytest.warns(UserWarning, match=r"Fp1 \(absent or bad in b.fif\)"):
        cohort = load_cohort(manifest, duration=5, reject=500e-6)
    assert cohort.ch_names == ["C3", "O1"]
    assert "Channels left out: Fp1" in cohort.summary()
    assert_allclose(np.hstack(cohort.recordings[0].load()), noise()[1:] * 1e-6)
    assert_allclose(np.hstack(cohort.recordings[1].load()), noise()[[1, 0]] * 1e-6)
    with pytest.raises(ValueError, match="b.fif: Fp1 is marked bad"):
        load_cohort(manifest, channels=NAMES)


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda p: p.unlink(), FileNotFoundError, "no such file"),
        (lambda p: p.write_bytes(p.read_bytes()[:9000]), ValueError, "truncated"),
        (lambda p: write(p, sfreq=128), ValueError, "128 Hz.*resample=100"),
        (lambda p: write(p, names=["C3"], marks=[(0, 10, "BAD")]), ValueError, "no usable epoch"),
        (
            lambda p: p.with_name("cohort.csv").write_text(CLEAN.replace("control,2", "n/a,2")),
            ValueError,
            "label of subject '001' is missing",
        ),
    ],
)
def test_nobody_is_dropped_silently(manifest, spoil, error, message):
    spoil(manifest.with_name("b.fif"))
    with pytest.raises(error, match=f"b.fif: .*{message}.*\n.*skip_unusable=True"):
        load_cohort(manifest)
    with pytest.warns(UserWarning, match=f"Skipped 1 of 3.*\n.*{message}"):
        cohort = load_cohort(manifest, skip_unusable=True)
    assert list(cohort.skipped) == [str(manifest.with_name("b.fif"))]
    assert (cohort.groups.tolist(), cohort.ch_names) == (["001", "010"], NAMES)
    assert "Skipped" in cohort.summary()


def test_resampling_reconciles_rates(manifest):
    write(manifest.with_name("b.fif"), sfreq=125)
    assert {r.load().shape for r in load_cohort(manifest, resample=100).recordings} == {(2, 3, 400)}


@pytest.mark.parametrize(
    "change", [{"sfreq": 200}, {"names": [*NAMES, "Cz"]}, {"names": NAMES[1:]}, {"bads": ["C3"]}]
)
def test_a_file_is_read_afresh_and_refused_once_changed(manifest, change):
    recording = load_cohort(manifest, duration=5, resample=100).recordings[0]
    recording.load()
    write(manifest.with_name("a.fif"), noise(seed=9))
    assert_allclose(np.hstack(recording.load()) * 1e6, noise(seed=9))
    write(manifest.with_name("a.fif"), **change)
    with pytest.raises(ValueError, match="a.fif.*(has changed|no channel Fp1)"):
        recording.load()


EUROPEAN = CLEAN.replace(",", ";").replace("1.5", "1,5").replace("2.25", "2,25")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        ("sep=;\n" + EUROPEAN, "cp1252"),
        ("Список записей;;\n\n" + EUROPEAN + ";;;;;\n", "cp1251"),
        (CLEAN.replace(",", " , ").replace("\n", ",\r\n\r\n"), "utf-8"),
        (
            CLEAN.replace("path,subject,label,visit", "File Name,Participant_ID,LABEL,Session"),
            "utf-8",
        ),
        (
            CLEAN.replace(",1,", ",1.0,").replace(",2,", ",2.0,").replace("a.fif", ".\\a.fif"),
            "utf-8",
        ),
    ],
)
def test_tables_as_people_save_them(manifest, text, encoding):
    expected = load_cohort(manifest).table
    manifest.write_bytes(text.encode(encoding))
    pd.testing.assert_frame_equal(load_cohort(manifest).table, expected)


@pytest.mark.parametrize(("label", "encoding"), [("травма", "cp1251"), ("lésé", "cp1252")])
def test_code_pages(manifest, label, encoding):
    manifest.write_bytes(CLEAN.replace("patient", label).encode(encoding))
    assert load_cohort(manifest).y[2] == label


def test_workbook_with_formatted_ids_and_merged_cells(manifest):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["Study"], [], ["Path", "Subject", "Label"], ["a.fif", 1, 0], ["b.fif", None, 1.0]):
        sheet.append(row)
    sheet["B4"].number_format = "000"
    sheet.merge_cells("B4:B5")
    book.save(manifest.with_suffix(".xlsx"))
    _, y, groups = load_cohort(manifest.with_suffix(".xlsx"))
    assert_array_equal(y, np.array([0, 1]), strict=True)
    assert groups.tolist() == ["001", "001"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("c.fif", "./a.fif", "listed twice, under subject '001' and '010'"),
        ("b.fif,001", "b.fif,1", "both '001' and '1'"),
        ("control,2", "Control,2", "both 'control' and 'Control'"),
        ("010", "", "row 4 .* has no subject"),
        ("2.25", "2,25", "row 3 has more cells"),
        ("1.5", '"1.5', "unclosed quote"),
        ("score", "Label", "same name"),
        ("subject", "who", "needs a header row"),
        ("patient", "\xc6", "encoding is ambiguous: line 4"),
    ],
)
def test_ambiguous_tables(manifest, old, new, message):
    manifest.write_bytes(CLEAN.replace(old, new).encode("cp1252"))
    with pytest.raises(ValueError, match=message):
        load_cohort(manifest)


def test_a_target_that_may_have_thousands_marks(manifest):
    manifest.write_text(EUROPEAN.replace("1,5", "1,500").replace("2,25", "2,250"))
    with pytest.raises(ValueError, match="decimal or a thousands"):
        load_cohort(manifest, target="score")


def test_a_remedy_is_given_once_for_all_the_files_that_it_mends(tmp_path):
    paths = [tmp_path / name for name in ("a. b.xyz", "c.xyz", "d.abc")]
    for path in paths:
        path.write_text("x")
    with pytest.raises(ValueError, match="(?s)a. b.xyz: '.xyz' is not.*c.xyz.*d.abc") as caught:
        load_cohort(pd.DataFrame({"path": paths, "subject": list("abc")}), target="subject")
    assert str(caught.value).count(".vhdr") == 1


def test_a_cohort_that_was_saved_under_other_rules_for_what_is_eeg_still_reads(tmp_path):
    write(tmp_path / "a.fif", names=["LL1", "RR1", "Z1"])
    source = load_cohort(tmp_path, target="subject", channels=["LL1", "Z1"]).recordings[0].source
    state = source.__getstate__() | {"file_channels": ("LL1", "Z1"), "compares_channels": True}
    del state["channel_rules"], state["spool"]
    old = object.__new__(type(source))
    old.__setstate__(state)
    assert_allclose(np.hstack(old.read()) * 1e6, noise()[::2, :800])
