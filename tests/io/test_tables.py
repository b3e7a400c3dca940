"""Cells from manifests, workbooks and text exports, whatever the bytes."""

import contextlib
import re
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skeeg.io import load_cohort, read_epochs
from skeeg.io.cohorts._manifest import read_manifest
from skeeg.io.cohorts._table import build_table
from skeeg.io.tables._decode import decode_text
from skeeg.io.tables._exports import numbers, read_table
from tests.io.files import noise, write


def saved(words, encoding):
    return "".join(f"{k}.edf,{k},{word}\n" for k, word in enumerate(words.split(","))).encode(
        encoding
    )


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("контроль,пациент,здоров,лёгкая травма", "cp1251"),
        ("норма,ЧМТ,«Иванов» И.И.,№5", "cp1251"),
        ("Témoin,lésé,à jeun,l\u2019été", "cp1252"),
        ("Müller,Größe,5 µV,20 °C,kg/m²", "cp1252"),
        ("depressão,São Paulo", "cp1252"),
        ("a \u2013 b,5 µV", "cp1252"),
    ],
)
def test_russian_and_western_code_pages_are_read_without_a_word(words, encoding):
    assert decode_text(saved(words, encoding), exact=True).encode() == saved(words, "utf-8")


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("患者,对照", "gbk"),
        ("男,女", "gbk"),
        ("健康,失眠", "gbk"),
        ("病人,對照", "big5"),
        ("患者,健常", "shift_jis"),
        ("환자,정상", "euc_kr"),
        ("ασθενής,υγιής", "cp1253"),
        ("חולה,בריא", "cp1255"),
        ("مريض,سليم", "cp1256"),
        ("больной,здоровый", "koi8_r"),
        ("больной,здоровый", "cp866"),
        ("zdrowy,Michał", "cp1250"),
        ("zdravý,Dvořák", "cp1250"),
        ("hasta,sağlıklı", "cp1254"),  # noqa: RUF001
        ("témoin,lésé", "mac_roman"),
        ("témoin,lésé", "cp850"),
    ],
)
def test_other_code_pages_are_never_garbled_in_silence(words, encoding):
    with pytest.raises((ValueError, UserWarning), match="line [12] has .* UTF-8"):
        decode_text(saved(words, encoding), exact=True)


@pytest.mark.parametrize(
    ("cells", "as_target", "as_other"),
    [
        ("1,NA,-,null", "1.0,,,", "1.0,,,"),
        ("+,-", "+,-", "+,-"),
        ("A,NA", "A,NA", "A,NA"),
        ("EU,NA,AS", "EU,,AS", "EU,NA,AS"),
        ("ill,NA,well,None", "ill,,well,None", "ill,,well,None"),
        ("cue,null,NULL,#DIV/0!", "cue,,,", "cue,null,,"),
        ("1E5,3E999", "1E5,3E999", "1E5,3E999"),
    ],
)
def test_words_that_only_look_like_a_missing_value(cells, as_target, as_other):
    records = [{"path": "", "subject": "", "label": c, "other": c} for c in cells.split(",")]
    table = build_table(records, "label").astype(object).fillna("")
    assert [",".join(map(str, table[c])) for c in ("label", "other")] == [as_target, as_other]


@pytest.mark.parametrize("stray", ["about 12", "(2.25)", "inf"])
def test_one_stray_cell_does_not_turn_a_score_into_classes(stray):
    def labels(*cells):
        return build_table([{"path": "", "subject": "", "label": c} for c in cells], "label")[
            "label"
        ]

    with pytest.raises(ValueError, match=f"{re.escape(stray)}' is not a number"):
        labels("1.5", "2", "3", stray)
    assert labels("1", "2", "3", "REM").tolist() == ["1", "2", "3", "REM"]


def test_a_label_that_is_read_as_missing_is_quoted_and_a_dataframe_keeps_it(tmp_path):
    paths = [write(tmp_path / f"{k}.fif", noise(seed=k)) for k in range(3)]
    table = pd.DataFrame(
        {"path": paths, "subject": ["Nan", "NA", "x"], "label": ["EU", "NA", "AS"]}
    )
    _, y, groups = load_cohort(table)
    assert (y.tolist(), groups.tolist()) == (["EU", "NA", "AS"], ["Nan", "NA", "x"])
    table.to_csv(tmp_path / "m.csv")
    with pytest.raises(ValueError, match="'NA' stands for a missing value"):
        load_cohort(tmp_path / "m.csv")


def test_a_marker_called_none_is_text_but_a_lost_row_is_not():
    table = read_table("C3,C4,drug\n1,2,None\n3,4,NA\nNA,NA,NA\n5,6,low\n7,8,\n9,1,low\n")
    assert table.frame[2].fillna("").tolist() == ["None", "NA", "", "low", "", "low"]
    assert numbers(table, 0)[0].fillna(0).tolist() == [1, 3, 0, 5, 7, 9]


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["path", "subject"])
    book.active.append(["a.edf", "s1"])
    book.active["XFD1048576"].font = openpyxl.styles.Font(bold=True)
    book.save(tmp_path / "m.xlsx")
    return tmp_path / "m.xlsx"


def test_a_far_cell_with_a_style_costs_nothing(workbook):
    assert [record["subject"] for record in read_manifest(workbook).records] == ["s1"]


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        (
            b'</sheetData><mergeCells><mergeCell ref="C3:XFD99999"/></mergeCells>',
            "limit of 1,000,000",
        ),
        (b"</sheetDat>", "cannot be read as an Excel workbook"),
    ],
)
def test_workbooks_that_are_absurd_or_damaged(workbook, ending, message):
    with zipfile.ZipFile(workbook) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(workbook, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(b"</sheetData>", ending))
    with pytest.raises(ValueError, match=f"m.xlsx: .*{message}"):
        read_manifest(workbook)


def test_a_wide_header_over_short_rows_meets_the_limit(tmp_path):
    header = ",".join(f"c{k}" for k in range(4000))
    (tmp_path / "m.csv").write_text(f"path,subject,{header}\n" + "a,b\n" * 4000)
    with pytest.raises(ValueError, match="m.csv: .* limit of 10,000,000"):
        read_manifest(tmp_path / "m.csv")


_PIECES = [
    *',;\t|"\n\r #%.-:\\/~\0\x1a\xa0²\u0663é',
    "",
    "NA",
    "nan",
    "1e999",
    "9" * 400,
    "a" * 300,
]
_PIECES += ["path", "subject", "label", "C3", "time", "uV", "12:00:00", "Sample Rate = 0", "1,000"]
_SPLICE = st.tuples(
    st.floats(0, 1),
    st.integers(0, 12),
    st.sampled_from(_PIECES).map(str.encode) | st.binary(max_size=4),
)
_DAMAGE = st.tuples(st.sampled_from(["utf-8"] * 4 + ["utf-16"]), st.lists(_SPLICE, max_size=5))
fuzz = settings(max_examples=60, derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@contextlib.contextmanager
def damaged(path, text, damage):
    """Write the text with its splices, and allow only an error that names the file."""
    encoding, splices = damage
    content = text.encode(encoding)
    for where, length, piece in splices:
        at = int(where**2 * len(content))  # the header most of all
        content = content[:at] + piece + content[at + length :]
    path.write_bytes(content)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            yield path
        except ValueError as error:
            if not re.match(re.escape(str(path)), str(error)) or "Error: " in str(error):
                raise


@fuzz
@given(_DAMAGE)
def test_any_manifest_gives_a_table_or_an_error_that_names_it(folder, damage):
    text = 'path,subject,label,age\na.edf,01,ill,"30,5"\nb.edf,02,well,41\nc.edf,03,well,\n'
    with damaged(folder / "m.csv", text, damage) as path:
        with pytest.raises((ValueError, FileNotFoundError), match="m.csv|cannot be used"):
            load_cohort(path)  # which gets as far as the recordings, and there are none
        assert all(record["subject"] for record in read_manifest(path).records)


@fuzz
@given(_DAMAGE)
def test_any_text_gives_epochs_or_an_error_that_names_it(folder, damage):
    rows = "".join(f"{k / 100},{a},{b},rest\n" for k, (a, b) in enumerate(noise(2, 30).T))
    text = f"% Sample Rate = 100 Hz\ntime,C3,C4,marker\n{rows}"
    with damaged(folder / "a.csv", text, damage) as path:
        assert read_epochs(path, duration=0.1).get_data().shape[2] == 10


def test_scores_without_a_leading_zero_as_spss_writes_them():
    records = [{"path": "", "subject": "", "label": c} for c in (".53", "-.2", "1.25")]
    assert build_table(records, "label")["label"].tolist() == [0.53, -0.2, 1.25]
