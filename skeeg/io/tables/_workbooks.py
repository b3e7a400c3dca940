"""The cells of an Excel workbook, at a cost that follows their number and not their position."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, time
from pathlib import Path
from typing import Any

from skeeg._utils.optional import require
from skeeg.io.tables._decode import tidy

Rows = list[tuple[int, list[str]]]  # each with its line number

MOST_CELLS = 10_000_000
MOST_BYTES = 200_000_000
_MOST_MERGED = 1_000_000
_RANGE = re.compile(rb"<(?:\w+:)?(?:mergeCell|hyperlink)\s[^<>]*?\bref=[\"']([^\"'<>]+)")


def read_sheets(path: Path) -> Iterator[Rows]:
    """Yield each sheet's rows that are not empty."""
    # pandas would lose the zeros of an ID formatted as 000, and all but one of merged cells.
    for sheet in _open(path).worksheets:
        found: dict[int, dict[int, str]] = defaultdict(dict)
        # iter_rows would create every cell up to the furthest one that has a style.
        for (row, column), cell in sheet._cells.items():
            if text := cell_text(cell.value, cell.number_format):
                found[row][column] = text
        for merged in sheet.merged_cells.ranges:
            if text := found.get(merged.min_row, {}).get(merged.min_col, ""):
                for row in range(merged.min_row, merged.max_row + 1):
                    found[row][merged.min_col] = text
        check_cells(sum(map(max, found.values())))
        yield [
            (row, [cells.get(column, "") for column in range(1, max(cells) + 1)])
            for row, cells in sorted(found.items())
        ]


def cell_text(value: Any, number_format: str = "") -> str:
    """Write a cell's value as the spreadsheet shows it."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("0+", number_format):
        return str(value).zfill(len(number_format))
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return "" if value is None else tidy(str(value))


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise ValueError(
            f"its table spans {count:,} cells, above the limit of {MOST_CELLS:,}. Keep only the "
            "rows and columns that are needed."
        )


def _open(path: Path) -> Any:
    openpyxl = require("openpyxl", "io")
    try:
        with zipfile.ZipFile(path) as archive:
            excess = _excess(archive, openpyxl.utils.range_boundaries)
        if not excess:
            # It warns of styles and extensions that it drops, none of which holds a value.
            with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
                return openpyxl.load_workbook(file, data_only=True)
    except (MemoryError, PermissionError):
        raise
    except Exception as error:  # a damaged workbook fails in zip, XML or openpyxl in any way
        raise ValueError(
            f"it cannot be read as an Excel workbook ({type(error).__name__}: {error}). Save it "
            "again as .xlsx without a password, or as CSV."
        ) from error
    raise ValueError(f"{excess}. Save the table alone, as CSV.")


def _excess(archive: zipfile.ZipFile, boundaries: Any) -> str:
    """Say which limit a workbook passes, before openpyxl unpacks it and fills its ranges."""
    parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
    if (size := sum(part.file_size for part in parts)) > MOST_BYTES:
        return f"it unpacks to {size:,} bytes, above the limit of {MOST_BYTES:,}"
    area = 0
    for part in parts:
        for cells in _RANGE.findall(archive.read(part)):
            left, top, right, bottom = boundaries(cells.decode())
            area += (abs(right - left) + 1) * (abs(bottom - top) + 1)
    if area > _MOST_MERGED:
        return (
            f"its merged or linked ranges span {area:,} cells, above the limit of {_MOST_MERGED:,}"
        )
    return ""
