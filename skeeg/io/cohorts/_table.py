"""The meaning of a table's cells: types, near-duplicates and selection."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from skeeg._utils.optional import require
from skeeg._utils.text import listing
from skeeg.io._options import as_list
from skeeg.io.tables._decode import folded, plain_number
from skeeg.io.tables._records import Record, key

_MISSING = {"", "n/a", "na", "nan", "null", "#n/a", "<na>", "-", "?", "\u2013", "\u2014"}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_TEXT_COLUMNS = ("path", "subject", "visit", "condition", "task", "run")
_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9]\d{0,14})(?:[.,]\d+)?|[.,]\d+)(?:[eE][-+]?\d+)?")
_MOST_CODES = 10  # whole numbers that may still be classes
_OUR_COLUMNS = ("label", "n_epochs", "n_dropped", "epoch", "onset")


def build_table(records: list[Record], target: str, *, typed: bool = False) -> Any:
    """Return a DataFrame whose ``label`` is the target column.

    A ``typed`` source, such as a DataFrame, has its own way to leave a cell empty.
    """
    pd = require("pandas", "io")
    cells = {column: [record[column] for record in records] for column in records[0]}
    target = find_column(cells, target, "target=", " (target='subject' needs no labels)")
    columns: dict[str, Any] = dict.fromkeys(("path", "subject", "label", "visit", "condition"))
    for name, values in cells.items():
        known: list[Any] = values
        if name not in ("path", "subject"):
            gaps = _missing_values(set(values), typed=typed, is_target=name == target)
            known = [None if value in gaps else value for value in values]
        if name not in _TEXT_COLUMNS:
            known = _as_numbers(known, name, strict=name == target)
        elif all(re.fullmatch(r"\d+[.,]0", value) for value in filter(None, known)):
            known = [value and value[:-2] for value in known]  # IDs that were saved as floats
        if name in ("subject", "visit", "condition", target):
            _check_spelling(name, known)
        if name == target:
            columns["label"] = known
        if name != target or key(name) != "label":
            columns[f"source_{name}" if name in _OUR_COLUMNS else name] = known
    return pd.DataFrame(columns)


def find_column(columns: Iterable[str], name: str, purpose: str, hint: str = "") -> str:
    """Look a column up, whatever its case."""
    found = [column for column in columns if key(column) == key(str(name))]
    if not found:
        raise ValueError(
            f"There is no column {name!r} for {purpose}. Choose from {listing(columns, 40)}{hint}."
        )
    return name if name in found else found[0]


def matching(table: Any, wanted: Mapping[str, Any]) -> np.ndarray:
    """Mask the rows that have one of the wanted values in each of the named columns."""
    keep = np.ones(len(table), dtype=bool)
    for name, values in wanted.items():
        column = table[find_column(table.columns, name, "the selection")]
        present = column.dropna().unique().tolist()
        alike = defaultdict(list)
        for value in present:
            alike[_loosely(value)].append(value)
        found = []
        for value in as_list(values):
            same = alike[_loosely(value)] or [v for v in present if v == value]
            same = [v for v in same if v == value] or same
            if not same:
                raise ValueError(
                    f"No recording has {name}={value!r}. Its values are: "
                    f"{listing(map(repr, present), 20) or 'none'}."
                )
            found += same
        keep &= column.isin(found).to_numpy()
    if not keep.any():
        asked = " and ".join(f"{name}={values!r}" for name, values in wanted.items())
        raise ValueError(f"No recording has {asked}. Select less narrowly.")
    return keep


def _missing_values(cells: set[str], *, typed: bool, is_target: bool) -> set[str]:
    """Tell a column's marks for a missing value from words that only look like one.

    In doubt a label counts as missing, which is an error, rather than as one more class.
    """
    gaps = {c for c in cells if c.casefold() in _MISSING or _SPREADSHEET_ERROR.fullmatch(c)}
    others = cells - gaps
    if not gaps or all(_NUMBER.fullmatch(plain_number(cell)) for cell in others):
        return gaps
    words = {"-", "\u2013"} if "+" in others else set()
    codes = all(re.fullmatch("[A-Z]{1,3}", cell) for cell in others)
    if typed or (codes and (len(others) == 1 or not is_target)):
        words.add("NA")
    if typed or not is_target:
        words |= {"Na", "Nan", "null", "Null"}
    return gaps - words


def _loosely(value: Any) -> str:
    """Reduce a value so that 1, 1.0 and "01" agree, as do "Rest" and "rest"."""
    return re.sub(r"^0*(\d+)(?:\.0)?$", r"\1", folded(str(value)).rstrip("."))


def _as_numbers(values: list[Any], name: str, *, strict: bool) -> list[Any]:
    """Convert a column that holds only numbers. Leading zeros mark a code, which stays text."""
    filled = [plain_number(value) for value in values if value is not None]
    if not filled or not all(_NUMBER.fullmatch(value) for value in filled):
        if strict:
            _check_not_a_score(name, filled)
        return values
    commas = [value for value in filled if "," in value]
    grouped = all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", value) for value in commas)
    if commas and (grouped or any("." in value for value in filled)):
        if not strict:
            return values
        raise ValueError(
            f"In column {name!r}, the comma in {commas[0]!r} could be a decimal or a thousands "
            "mark. Write the numbers with decimal points and without grouping."
        )
    numbers = [float(value.replace(",", ".")) for value in filled]
    if not np.isfinite(numbers).all():  # a code such as 3E999
        return values
    whole = all(n.is_integer() and abs(n) < 2**53 for n in numbers)
    converted = iter(map(int, numbers) if whole else numbers)
    return [None if value is None else next(converted) for value in values]


def _check_not_a_score(name: str, cells: list[str]) -> None:
    """Refuse "about 12" among measurements, which would turn each of them into a class."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    words = [cell for cell in cells if not _NUMBER.fullmatch(cell) and not cell.isdecimal()]
    fractions = {cell for cell in numbers if re.search(r"[.,]\d*[1-9]", cell)}
    if words and len(numbers) >= 3 * len(words) and (fractions or len(set(numbers)) > _MOST_CODES):
        raise ValueError(
            f"Column {name!r} holds measurements, but {listing(map(repr, words), 3)} is not a "
            "number. Correct it, or empty the cell if the value is missing."
        )


def _check_spelling(name: str, values: list[Any]) -> None:
    """Refuse "S01" beside "s01": as two people, one person would leak across a split."""
    seen: dict[str, str] = {}
    for value in values:
        if isinstance(value, str) and (first := seen.setdefault(_loosely(value), value)) != value:
            raise ValueError(
                f"Column {name!r} has both {first!r} and {value!r}. Spell them alike if they are "
                "the same, or more differently if they are not."
            )
