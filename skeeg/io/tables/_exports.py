"""Find the table of samples in a text export, below whatever its software writes first."""

import csv
import io
import re
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from skeeg._data.sites import is_site
from skeeg._data.units import volts_per
from skeeg._utils.optional import require
from skeeg.io._runs import runs
from skeeg.io.tables._decode import DELIMITERS, plain_number, tidy

_HEAD = 2000  # lines in which to look for the header
_COMMENT = re.compile(r"^[ \t\"]*(?:#(?!N/A|[A-Z/0]+[!?])|%|//).*", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?")
_TIME = re.compile(r"(?:[\d./-]{8,10}[T ]+)?\d+:\d\d[\d:.,]*\s*(?:Z|[-+][\d:]+|[AP]M)?")
_ONLY_LOOKS_MISSING = ("NA", "None", "null", "NULL")


@dataclass
class Table:
    """The samples of a text file."""

    preamble: str  # everything above the samples
    header: list[str] | None
    frame: Any  # columns are numbered from 0, and rows by their line in the file
    decimal: str


def read_table(text: str) -> Table:
    """Work out the delimiter, the header and the decimal mark, and let pandas do the rest."""
    lines = text.split("\n", _HEAD)[:_HEAD]
    sample = [line for line in lines if re.search(r"\d", line) and not _COMMENT.match(line)]
    sample = sample[len(sample) // 2 :][-40:]
    delimiter = max(DELIMITERS + " ", key=lambda d: _score(sample, d))
    cells = [_split(line, delimiter) for line in sample]
    n_values = median(map(_count_values, cells)) if cells else 0
    if not n_values:
        raise ValueError("it has no rows of numbers. Export one row per sample, as plain numbers.")
    n_cells = int(median(map(len, cells)))
    header, start = _find_header(lines, delimiter, n_values, n_cells)

    body = text.split("\n", start)[-1]
    if any(sign in body for sign in ("#", "%", "//")):
        body = _COMMENT.sub("", body)
    last = _split(body[body.rfind("\n") + 1 :], delimiter)
    if _count_values(last[:2]) and len(last) < min(map(len, cells[:-1]), default=0):
        raise ValueError(
            "it is truncated: the last row is incomplete. Copy the file again, or delete that row."
        )
    decimal = _decimal_mark([cell for row in cells for cell in row])
    rows = (_split(line, delimiter) for line in body.split("\n", 100)[:100])
    width = max(len(header or ()), *map(len, rows))
    if width * body.count("\n") > 10 * len(body) + 10**7:
        raise ValueError(f"a row has {width:,} cells, and most have far fewer. Mend that row.")
    # Padding the top keeps pandas' line numbers those of the file.
    frame = _parse("\n" * start + body, start, delimiter, width, decimal)
    _blank_short_rows(frame, body, delimiter, n_cells)
    frame.index += start + 1
    frame = frame[~_spacing(frame.isna().all(axis=1).to_numpy(), body)]
    if header is not None:
        surplus = frame.iloc[:, len(header) :].notna().any(axis=1)
        if surplus.any():
            raise ValueError(
                f"line {surplus.idxmax()} has more values than the header has names "
                f"({len(header)}). Name every column; with decimal commas, separate by semicolons."
            )
        frame = frame.iloc[:, : len(header)]
    return Table("\n".join(map(tidy, lines[:start])), header, frame, decimal)


def numbers(table: Table, column: int) -> tuple[Any, Any]:
    """Return a column as floats, and the cells that are not numbers."""
    pd = require("pandas", "io")
    cells = table.frame[column]
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float), cells[:0].astype(str)
    text = cells.dropna().astype(str).str.strip()
    text = text[~text.str.casefold().isin(["", "nan", "na", "n/a", "none", "null", "-"])]
    if text.head(50).str.contains(":").all():  # time stamps: not worth trying cell by cell
        return pd.Series(np.nan, cells.index), text
    plain = text.map(plain_number).astype(str)
    if table.decimal == ",":  # a point is then a thousands mark, and must not parse
        plain = plain.str.replace(".", "?").str.replace(",", ".")
    values = pd.to_numeric(plain, errors="coerce").astype(float)
    return values.reindex(cells.index), text[values.isna()]


def _parse(text: str, start: int, delimiter: str, width: int, decimal: str) -> Any:
    pd = require("pandas", "io")

    def read(**options: Any) -> Any:
        try:
            return pd.read_csv(
                io.StringIO(text),
                skiprows=start,
                sep=r"\s+" if delimiter == " " else delimiter,
                names=range(width),
                decimal=decimal,
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
                **options,
            )
        except pd.errors.ParserError as error:
            fault = (
                "a quote is never closed" if "EOF" in str(error) else "its rows differ in length"
            )
            raise ValueError(f"{fault} ({str(error).strip()}). Mend it.") from error

    frame = read()
    if not isinstance(frame.index, pd.RangeIndex):  # pandas takes surplus cells for an index
        raise ValueError("its rows differ in length, or a quote is never closed. Mend it.")
    signals = frame.select_dtypes("number").dropna(axis=1, how="all")
    worded = [i for i in frame.columns.difference(signals.columns) if frame[i].hasnans]
    if worded and any(word in text for word in _ONLY_LOOKS_MISSING):
        # Among words "None" is a word, unless it fills the row of a lost sample.
        literal = read(keep_default_na=False, dtype=dict.fromkeys(worded, str))
        lost = signals.isna().sum(axis=1) > signals.isna().sum(axis=1).median()
        for i in worded:
            if (words := literal[i].isin(_ONLY_LOOKS_MISSING) & ~lost).any():
                frame[i] = frame[i].astype(object).mask(words, literal[i])
    return frame


def _blank_short_rows(frame: Any, body: str, delimiter: str, n_cells: int) -> None:
    """Make a lost sample of a lone row that lacks a cell, whose values may have moved left."""
    dense = frame.columns[frame.notna().mean() > 0.9]
    if len(dense) < 2:
        return
    lone = [start for start, stop in runs(frame[dense[-1]].isna().to_numpy()) if stop == start + 1]
    lines = body.split("\n") if lone else []
    if short := [i for i in lone if len(_split(lines[i], delimiter)) < n_cells]:
        for column in dense[1:]:
            frame[column] = frame[column].mask(frame.index.isin(short))


def _spacing(empty: np.ndarray, body: str) -> np.ndarray:
    """Tell rows that only space the table out from those that stand for lost samples."""
    spacing = empty.copy()
    lines = body.split("\n") if empty.any() else []
    for start, stop in runs(empty):
        lost = stop - start > 2 and start > 0 and stop < len(empty)
        for i in range(start, stop):
            spacing[i] = not re.search(r"\S" if lost else r"\w", lines[i])
    return spacing


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.strip()
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # an enormous cell: this is not the delimiter
        row = [line]
    return [tidy(cell) for cell in row]


def _count_values(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(plain_number(c)) or _TIME.fullmatch(c)) for c in cells)


def _score(lines: list[str], delimiter: str) -> tuple[bool, float]:
    """Rate a delimiter by the share of cells that it turns into numbers."""
    rows = [_split(line, delimiter) for line in lines]
    cells = [cell for row in rows for cell in row if cell]
    share = _count_values(cells) / max(len(cells), 1)
    return share > 0.2 and sum(len(row) > 1 for row in rows) > len(rows) / 2, share


def _find_header(
    lines: list[str], delimiter: str, n_values: float, n_cells: int
) -> tuple[list[str] | None, int]:
    """Return the column names, and the number of lines above the samples."""
    header, start, commented, n_names = None, 0, True, max(n_values - 1, min(n_values, 2))
    for i, line in enumerate(lines):
        comment = bool(_COMMENT.match(line))
        cells = _split(line.lstrip("#%/ ") if comment else line, delimiter)
        filled = [cell for cell in cells if cell]
        found = _count_values(filled)
        if not comment and found > 0.6 * n_values and (header or found > len(filled) / 2):
            # Metadata such as "Gain,24,24,24" looks like samples, but the header is still to come.
            below = (_split(later, delimiter) for later in lines[i + 1 : i + 30])
            if any(
                sum(map(is_site, row)) > 1 and not _count_values(row) for row in below
            ) and not any(map(is_site, header or ())):
                continue
            if _counts_columns(filled) and header is None:
                return cells, i + 1
            return header, start if header else i
        if labels := re.search(r"labels:\s*([^,]+)", line):  # Emotiv's TestBench
            header, start = labels[1].split(), i + 1
        elif header and filled and sum(bool(volts_per(c)) for c in filled) >= len(filled) / 2:
            units = cells + [""] * len(header)
            header = [
                f"{n} ({u.strip('[]()')})" if u else n for n, u in zip(header, units, strict=False)
            ]
            start = i + 1
        elif len(filled) - found < n_names or all(cell.casefold() == "nan" for cell in filled):
            continue
        elif header and not commented and len(set(filled)) <= max(len(filled) / 2, 1):
            start = i + 1  # a rule, or a row of types such as EEG,EEG,EEG
        elif not comment or (commented and len(cells) == n_cells and not re.search("[:=]", line)):
            header, start, commented = cells, i + 1, comment
    raise ValueError("it has no rows of numbers. Export one row per sample, as plain numbers.")


def _counts_columns(cells: list[str]) -> bool:
    """Recognise a header of numbered columns, such as ``time,0,1,2``."""
    cells = [cell for cell in cells if not cell[0].isalpha()]
    return len(cells) > 2 and any(cells == [str(k + i) for i in range(len(cells))] for k in (0, 1))


def _decimal_mark(cells: list[str]) -> str:
    values = [cell for cell in map(plain_number, cells) if _NUMBER.fullmatch(cell)]
    marked = {mark: [value for value in values if mark in value] for mark in ".,"}
    if len(marked[","]) <= len(marked["."]):
        return "."
    grouped = all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", value) for value in marked[","])
    if grouped and len(marked[","]) < len(values) / 2:
        raise ValueError(
            f"the comma in {marked[','][0]!r} could be a decimal or a thousands mark. Export "
            "the numbers with decimal points and without grouping."
        )
    return ","
