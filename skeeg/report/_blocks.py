"""What a section of the page is made of. They hold plain text, which only the template escapes."""

import base64
import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from skeeg.evaluation import Estimate

# A spreadsheet runs a cell that starts so. In some locales a cell also starts after a semicolon.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"\x00-\x1f]*[=+\-@\uff1d\uff0b\uff0d\uff20])")


class Text(NamedTuple):
    text: str
    style: str = ""  # "note" or "gap"


class Bullets(NamedTuple):
    lines: Sequence[str]


class Code(NamedTuple):
    heading: str
    text: str


class Picture(NamedTuple):
    address: str
    caption: str


class Pictures(NamedTuple):
    pictures: Sequence[Picture]


class Bar(NamedTuple):
    """An interval. Its places are percentages of the track."""

    name: str
    text: str
    value: float
    low: float
    high: float


class Bars(NamedTuple):
    bars: Sequence[Bar]
    chance: float
    ticks: Sequence[tuple[float, str]]


@dataclass(frozen=True)
class Table:
    """The first ``shown`` rows go on the page. With a ``file`` name, all can be saved."""

    heading: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    file: str = ""
    shown: int | None = None
    folded: bool = False

    @classmethod
    def of(cls, heading: str, columns: dict[str, Any], **options: Any) -> "Table":
        return cls(heading, list(columns), list(zip(*columns.values(), strict=True)), **options)

    @property
    def cells(self) -> list[list[str]]:
        return [[_shown(value) for value in row] for row in self.rows[: self.shown]]

    @property
    def numeric(self) -> list[bool]:
        return [isinstance(value, Real | Estimate) for value in self.rows[0]]

    @property
    def download(self) -> str:
        names = [
            f"{name}{end}"
            for name, value in zip(self.columns, self.rows[0], strict=True)
            for end in (("", " low", " high") if isinstance(value, Estimate) else ("",))
        ]
        rows = (
            [part for value in row for part in (value if isinstance(value, Estimate) else [value])]
            for row in self.rows
        )
        text = as_csv([names, *rows])
        # With the byte-order mark, Excel reads names in any script.
        return data_address("text/csv", text.encode("utf-8-sig", errors="backslashreplace"))


def as_csv(rows: Iterable[Sequence[Any]]) -> str:
    """A table in which text that looks like a formula has an apostrophe in front."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_exported, row) for row in rows)
    return text.getvalue()


def data_address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _exported(value: Any) -> Any:
    if value is None or value != value:
        return ""
    return value if isinstance(value, Real) else _FORMULA.sub(r"\1'", str(value))


def _shown(value: Any) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return f"{value:.2g}" if 0 < abs(value) < 0.1 else f"{value:.2f}"
    return str(value)
