"""What is known of each sample besides its signal: age, sex, site, date and the like."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Self

import numpy as np

from skeeg._data.targets import is_missing
from skeeg._utils.notices import warn
from skeeg.exceptions import ReadingWarning

_MISSING_WORDS = {"", "n/a", "na", "nan"}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_OTHER_DATE = re.compile(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?:[ T]+\d\d?:\d\d.*)?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,(?:\d\d?|\d{4,})")  # 1,234 may be a thousand
_MOST_CODES = 8  # digits given as text are codes, such as sites, up to this many distinct ones
_SECONDS_A_DAY = 86_400


@dataclass(frozen=True, eq=False)
class Covariates:
    """Named columns: floats with NaN where missing, or categories as text with "" where missing.

    Dates are floats, in days since 1970.
    """

    columns: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, rows: Any) -> "Covariates":
        return Covariates({name: column[rows] for name, column in self.columns.items()})

    def is_categorical(self, name: str) -> bool:
        return self.columns[name].dtype.kind == "U"

    def missing(self, name: str) -> np.ndarray:
        column = self.columns[name]
        return column == "" if self.is_categorical(name) else np.isnan(column)

    def require_complete(self, rows: np.ndarray | None = None) -> None:
        """Refuse a missing value in any sample, or in those of ``rows``."""
        rows = np.arange(len(self)) if rows is None else rows
        for name in self.columns:
            if gaps := rows[self.missing(name)[rows]].tolist():
                raise ValueError(
                    f"Covariate {name!r} is missing for samples {gaps[:10]}. Fill it in, or drop "
                    "those samples or that covariate."
                )


def read_covariates(covariates: Any, n_samples: int, like: "Encoding | None" = None) -> Covariates:
    """Read a DataFrame, Series, dict of columns, list of dicts, or array of 1 or 2 dimensions.

    Numbers and dates are quantities. Text, booleans and pandas' categoricals are categories. With
    ``like``, the columns and their kinds are those that it was learnt from.
    """
    given = _named_columns(covariates)
    if not given:
        raise ValueError("covariates has no columns. Give at least one, such as {'age': ages}.")
    if like is not None and (absent := [name for name in like.levels if name not in given]):
        raise ValueError(f"covariates lacks {absent}, which it had at fit. It has {list(given)}.")
    columns = {}
    for name in given if like is None else like.levels:
        column = given[name]
        if np.shape(column) != (n_samples,):
            raise ValueError(
                f"Covariate {name!r} has shape {np.shape(column)}, but needs one value for each of "
                f"the {n_samples} samples. Repeat a person's value for each of their samples."
            )
        if isinstance(covariates, Covariates):
            columns[name] = column
        else:
            categorical = None if like is None else like.levels[name] is not None
            columns[name] = _read_column(name, column, categorical)
    return Covariates(columns)


@dataclass(frozen=True, eq=False)
class Encoding:
    """How covariates become a design matrix: quantities standardised, categories as indicators.

    Every column is centred, so a missing value or a category never seen counts as the average.
    A covariate's indicators sum to zero, so solve with ``lstsq`` and count by rank.
    """

    levels: dict[str, np.ndarray | None]  # None for a quantity
    centre: np.ndarray
    scale: np.ndarray

    @classmethod
    def learn(cls, covariates: Covariates) -> Self:
        levels = {
            name: np.unique(column[column != ""]) if covariates.is_categorical(name) else None
            for name, column in covariates.columns.items()
        }
        raw = np.ma.masked_invalid(_expand(covariates, levels))
        varies = np.ma.filled(raw.max(axis=0) > raw.min(axis=0), False)
        scale = np.where(varies, np.ma.filled(raw.std(axis=0), 1), np.inf)
        return cls(levels, np.ma.filled(raw.mean(axis=0), 0), scale)

    def matrix(self, covariates: Covariates) -> np.ndarray:
        """(n_samples, n_columns), without an intercept."""
        return np.nan_to_num((_expand(covariates, self.levels) - self.centre) / self.scale)


def _expand(covariates: Covariates, levels: dict[str, np.ndarray | None]) -> np.ndarray:
    parts = []
    for name, known in levels.items():
        column = covariates.columns[name][:, None]
        if known is not None:
            matches = column == known
            column = np.where(matches.any(axis=1, keepdims=True), matches, np.nan)
        parts.append(column)
    return np.hstack(parts)


def _named_columns(covariates: Any) -> dict[str, Any]:
    if isinstance(covariates, Covariates):
        return covariates.columns
    if isinstance(covariates, Mapping) or hasattr(covariates, "columns"):
        names = list(getattr(covariates, "columns", covariates))
        if len({str(name) for name in names}) < len(names):
            raise ValueError(f"covariates repeats a name among {names}. Name each column once.")
        return {str(name): covariates[name] for name in names}
    if hasattr(covariates, "iloc"):
        return {"covariate" if covariates.name is None else str(covariates.name): covariates}
    array = covariates if isinstance(covariates, np.ndarray) else np.array(covariates, dtype=object)
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    if array.ndim == 1 and len(array) and isinstance(array[0], Mapping):
        keys = dict.fromkeys(key for row in array for key in row)
        return {str(key): [row.get(key) for row in array] for key in keys}
    if array.ndim == 1:
        return {"covariate": array}
    if array.ndim == 2:
        return {f"covariate {index}": column for index, column in enumerate(array.T)}
    raise ValueError(
        f"covariates={covariates!r:.60} must be a table, a dict of columns or an array, with a row "
        "for each sample, such as {'age': ages, 'site': sites}."
    )


def _read_column(name: str, column: Any, categorical: bool | None) -> np.ndarray:
    values = [None if _is_blank(value) else value for value in column]
    declared = str(getattr(column, "dtype", "")).lower().startswith("categor")
    categorical = True if declared and categorical is None else categorical
    respelt = values if categorical else _respelt(name, values)
    present = [value for value in respelt if value is not None]
    if categorical is None:
        categorical = _are_categories(present)
    if categorical:
        return np.array(["" if value is None else _category(value) for value in values], dtype=str)
    if odd := [value for value in present if not np.isfinite(_quantity(value))]:
        raise ValueError(
            f"Covariate {name!r} holds numbers or dates, but also {odd[0]!r}. Correct that value, "
            "or leave it empty."
        )
    return np.array([np.nan if value is None else _quantity(value) for value in respelt])


def _respelt(name: str, values: list[Any]) -> list[Any]:
    """Convert dates and decimal commas in text, of which each value would become a category."""
    texts = {value: value.strip() for value in values if isinstance(value, str)}
    dates = {value: _OTHER_DATE.fullmatch(text) for value, text in texts.items()}
    parts = {value: (m[1], m[3], m[4]) for value, m in dates.items() if m}
    if not parts or len(parts) < len(texts) or all(map(_ISO_DATE.match, texts.values())):
        commas = {v: t.replace(",", ".") for v, t in texts.items() if _DECIMAL_COMMA.fullmatch(t)}
        return [commas.get(value, value) if isinstance(value, str) else value for value in values]
    year_first = all(len(first) == 4 for first, _, _ in parts.values())
    readings = []
    for form in ["%Y %m %d"] if year_first else ["%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"]:
        with suppress(ValueError):
            readings.append({v: datetime.strptime(" ".join(p), form) for v, p in parts.items()})
    if not readings or readings[0] != readings[-1]:
        warn(
            f"Covariate {name!r} holds dates such as {next(iter(parts))!r}, in which the order of "
            "day and month is not clear, so each counts as a category. Write them as 2020-03-31.",
            ReadingWarning,
        )
        return values
    return [readings[0][value] if isinstance(value, str) else value for value in values]


def _is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().casefold() in _MISSING_WORDS
    return value is np.ma.masked or is_missing(value)


def _are_categories(values: list[Any]) -> bool:
    quantities = [value for value in values if not np.isnan(_quantity(value))]
    if all(isinstance(value, bool | np.bool_) for value in quantities):
        return bool(values)
    codes = all(isinstance(value, str) and value.strip().isdigit() for value in quantities)
    return codes and len(set(quantities)) <= _MOST_CODES


def _category(value: Any) -> str:
    # pandas turns whole numbers into floats when one of them is missing.
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if whole else value).strip()


def _quantity(value: Any) -> float:
    """NaN if the value is neither a number nor a date."""
    try:
        if isinstance(value, str) and _ISO_DATE.match(value.strip()):
            value = datetime.fromisoformat(value.strip())
        if isinstance(value, datetime):
            return value.replace(tzinfo=value.tzinfo or UTC).timestamp() / _SECONDS_A_DAY
        if isinstance(value, date | np.datetime64):
            value = np.datetime64(value) - np.datetime64("1970-01-01")
        if isinstance(value, np.timedelta64) or hasattr(value, "total_seconds"):
            return float(np.timedelta64(value) / np.timedelta64(1, "D"))
        return np.nan if "_" in str(value) else float(value)  # Python would read 1_2 as 12
    except (TypeError, ValueError):
        return np.nan
