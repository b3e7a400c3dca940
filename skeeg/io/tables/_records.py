"""Tables of text cells from CSV, TSV and Excel files, as people save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from skeeg._utils.text import listing
from skeeg.io.tables._decode import DELIMITERS, read_text, tidy
from skeeg.io.tables._workbooks import MOST_BYTES, Rows, check_cells, read_sheets

Record = dict[str, str]
_MOST_COLUMNS = 100_000


def key(name: str) -> str:
    """Reduce a column's name to what matters: not its case, spaces or punctuation."""
    return re.sub(r"[\s_.:*#-]+", "", name.casefold())


def read_records(path: Path, column: str, *optional: str) -> list[Record]:
    """Return the rows of a table that has ``column``. The columns named here get this spelling."""
    rows = read_rows(path, lambda cells: key(column) in map(key, cells), repr(column))
    spelling = {key(name): name for name in (column, *optional)}
    rows[0] = rows[0][0], [spelling.get(key(cell), cell) for cell in rows[0][1]]
    return [record for _, record in records_of(rows, str(path))]


def read_rows(
    path: Path, is_header: Callable[[list[str]], bool], needed: str, hint: str = ""
) -> Rows:
    """Return the header and the rows below it, from whichever sheet or delimiter has one."""
    excel = path.suffix.lower() in (".xlsx", ".xlsm")
    tables, first_rows = [], []
    try:
        if path.suffix.lower() in (".xls", ".ods", ".numbers"):
            raise ValueError("this kind of workbook cannot be read. Save it as .xlsx or CSV.")
        if (size := path.stat().st_size) > MOST_BYTES:
            raise ValueError(
                f"it has {size:,} bytes, above the limit of {MOST_BYTES:,} for such a table. "
                "Check that it is the right file."
            )
        for rows in read_sheets(path) if excel else _splittings(read_text(path, exact=True)):
            rows = [(line, cells) for line, cells in rows if any(cells)]
            first_rows += [cells for _, cells in rows[:3]]
            if (top := next((i for i, r in enumerate(rows) if is_header(r[1])), None)) is not None:
                check_cells((len(rows) - top) * len(rows[top][1]))
                tables.append(rows[top:])
    except csv.Error as error:
        raise ValueError(
            f"{path}: it is not a table, or a quote in it is never closed ({error}). Mend it."
        ) from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    if not tables:
        widest: list[str] = max(first_rows, key=lambda row: sum(map(bool, row)), default=[])
        seen = listing(repr(cell[:40]) for cell in widest) or "nothing"
        raise ValueError(f"{path} needs a header row that names {needed}; it has {seen}.{hint}")
    if excel and len(tables) > 1:
        raise ValueError(
            f"{path} has {len(tables)} sheets that name {needed}. Keep one, or pass the one you "
            "mean as a DataFrame."
        )
    return max(tables, key=lambda rows: len(rows[0][1]))


def _splittings(text: str) -> Iterator[Rows]:
    for delimiter in [sign for sign in DELIMITERS if sign in text] or ",":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        yield [(reader.line_num, [tidy(cell) for cell in row]) for row in reader]


def records_of(
    rows: Rows, name: str, respell: Callable[[list[str]], list[str]] = list
) -> Iterable[tuple[int, Record]]:
    """Pair the cells of each row with the header's names, as ``respell`` writes those."""
    header, body = respell(rows[0][1]), rows[1:]
    keys = [key(cell) for cell in header if cell]
    if len(header) > _MOST_COLUMNS:
        raise ValueError(
            f"{name} has {len(header):,} columns, above the limit of {_MOST_COLUMNS:,}. Keep only "
            "those that are needed."
        )
    counts = Counter(keys)
    if repeated := [cell for cell in header if cell and counts[key(cell)] > 1]:
        raise ValueError(f"{name} has columns of the same name: {listing(repeated)}. Rename one.")
    width = max(i for i, cell in enumerate(header) if cell) + 1
    for line, cells in body:
        comment = cells[0].startswith("#") and not any(cells[1:])
        if comment or [key(c) for c in respell(cells) if c] == keys:
            continue  # the header recurs where tables were pasted together
        if any(cells[width:]):
            raise ValueError(
                f"{name}, row {line} has more cells than the header: {listing(map(repr, cells))}. "
                "Name every column, and put quotes round a value that contains the delimiter."
            )
        # A quote that is never closed swallows the rows after it.
        if any(
            max(map(cell.partition("\n")[2].count, DELIMITERS)) >= max(width - 1, 1)
            for cell in cells
            if "\n" in cell
        ):
            raise ValueError(f"{name} has an unclosed quote at or above row {line}. Remove it.")
        padded = cells + [""] * width
        yield line, {column: cell for column, cell in zip(header, padded, strict=False) if column}
