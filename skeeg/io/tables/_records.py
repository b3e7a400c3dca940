"""Tables of text cells from CSV, TSV and Excel files, as people save them."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, time
from pathlib import Path
from typing import Any

from skeeg._core.optional import require
from skeeg.io._messages import listing
from skeeg.io.tables._decode import DELIMITERS, read_text, tidy

Record = dict[str, str]
Rows = list[tuple[int, list[str]]]  # each with its line number


def key(name: str) -> str:
    """Reduce a column's name to what matters: not its case, spaces or punctuation."""
    return re.sub(r"[\s_.:*#-]+", "", name.casefold())


def read_records(path: Path, column: str) -> list[Record]:
    """Return the rows of a table whose header has the given column."""
    rows = read_rows(path, lambda cells: key(column) in map(key, cells), repr(column))
    rows[0] = rows[0][0], [column if key(c) == key(column) else c for c in rows[0][1]]
    return [record for _, record in records_of(rows, str(path))]


def read_rows(path: Path, is_header: Callable[[list[str]], bool], needed: str) -> Rows:
    """Return the header and the rows below it, from whichever sheet or delimiter has one."""
    excel = path.suffix.lower() in (".xlsx", ".xlsm")
    tables, first_rows = [], []
    try:
        if path.suffix.lower() in (".xls", ".ods", ".numbers"):
            raise ValueError("this kind of workbook cannot be read. Save it as .xlsx or CSV.")
        for rows in _sheets(path) if excel else _splittings(read_text(path, exact=True)):
            rows = [(line, cells) for line, cells in rows if any(cells)]
            first_rows += [cells for _, cells in rows[:3]]
            if (top := next((i for i, r in enumerate(rows) if is_header(r[1])), None)) is not None:
                tables.append(rows[top:])
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from error
    if not tables:
        widest: list[str] = max(first_rows, key=lambda row: sum(map(bool, row)), default=[])
        seen = listing(map(repr, widest)) or "nothing"
        raise ValueError(f"{path} needs a header row that names {needed}; it has {seen}.")
    if excel and len(tables) > 1:
        raise ValueError(
            f"{path} has {len(tables)} sheets that name {needed}. Keep one, or pass the one you "
            "mean as a DataFrame."
        )
    return max(tables, key=lambda rows: len(rows[0][1]))


def _splittings(text: str) -> Iterator[Rows]:
    for delimiter in DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        yield [(reader.line_num, [tidy(cell) for cell in row]) for row in reader]


def _sheets(path: Path) -> Iterator[Rows]:
    # pandas would lose the zeros of an ID formatted as 000, and all but one of merged cells.
    try:
        book = require("openpyxl", "io").load_workbook(path, data_only=True)
    except (zipfile.BadZipFile, KeyError) as error:
        raise ValueError("it is truncated or not an Excel workbook. Save it again.") from error
    for sheet in book.worksheets:
        cells = [[cell_text(c.value, c.number_format) for c in row] for row in sheet.iter_rows()]
        for merged in sheet.merged_cells.ranges:
            for row in cells[merged.min_row : merged.max_row]:
                row[merged.min_col - 1] = cells[merged.min_row - 1][merged.min_col - 1]
        yield list(enumerate(cells, start=1))


def cell_text(value: Any, number_format: str = "") -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("0+", number_format):
        return str(value).zfill(len(number_format))
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return "" if value is None else tidy(str(value))


def records_of(
    rows: Rows, name: str, respell: Callable[[list[str]], list[str]] = list
) -> Iterable[tuple[int, Record]]:
    """Pair the cells of each row with the header's names, as ``respell`` writes those."""
    header, body = respell(rows[0][1]), rows[1:]
    keys = [key(cell) for cell in header if cell]
    if repeated := [cell for cell in header if cell and keys.count(key(cell)) > 1]:
        raise ValueError(f"{name} has columns of the same name: {listing(repeated)}. Rename one.")
    width = max(i for i, cell in enumerate(header) if cell) + 1
    for line, cells in body:
        comment = cells[0].startswith("#") and not any(cells[1:])
        if comment or [key(c) for c in respell(cells) if c] == keys:
            continue  # the header recurs where tables were pasted together
        if any(cells[width:]):
            raise ValueError(
                f"{name}, row {line} has more cells than the header: {cells}. Name every column, "
                "and put quotes round a value that contains the delimiter."
            )
        # A quote that is never closed swallows the rows after it.
        if any(
            max(map(cell.partition("\n")[2].count, DELIMITERS)) >= max(width - 1, 1)
            for cell in cells
        ):
            raise ValueError(f"{name} has an unclosed quote at or above row {line}. Remove it.")
        padded = cells + [""] * width
        yield line, {column: cell for column, cell in zip(header, padded, strict=False) if column}
