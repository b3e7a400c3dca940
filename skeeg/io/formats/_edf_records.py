"""The header and the data records of EDF and BDF files.

MNE's reader stops at a malformed patient field, reads a truncated file as a shorter one, joins the
records of a discontinuous file and clears BioSemi's status bits. Guarding against all that takes
the whole header, after which the samples are a table of integers. Tests hold them to MNE's values.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skeeg.io._limits import check_channel_count
from skeeg.io.formats._files import check_length, head

_CHUNK_BYTES = 2**24
_RANGE = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
_WIDTHS = {"label": 16, "transducer": 80, "unit": 8} | dict.fromkeys(_RANGE, 8)
_WIDTHS |= {"prefiltering": 80, "samples per record": 8}


@dataclass(frozen=True)
class Records:
    """Where the samples of each signal lie."""

    path: Path
    start: int
    sample_bytes: int
    n_records: int
    stated_records: int  # -1 if the recorder never filled it in
    seconds: float
    discontinuous: bool
    lengths: list[int]  # samples of each signal in a record
    fields: dict[str, list[bytes]]  # each signal's part of the header

    def ranges(self, signal: int) -> list[float]:
        """Return the physical and digital limits. Only those of signals in use need be sound."""
        return [
            _number(self.fields[name][signal], f"{name} of signal {signal + 1}") for name in _RANGE
        ]

    def contents(self, signals: list[int]) -> list[np.ndarray]:
        """Return the bytes of each signal, with a row for each record."""
        edges = np.cumsum([0, *self.lengths]) * self.sample_bytes
        found = [np.empty((self.n_records, edges[i + 1] - edges[i]), np.uint8) for i in signals]
        step = max(_CHUNK_BYTES // edges[-1], 1)
        with self.path.open("rb") as file:
            file.seek(self.start)
            for first in range(0, self.n_records if signals else 0, step):
                count = min(step, self.n_records - first)
                chunk = np.fromfile(file, np.uint8, count * edges[-1]).reshape(count, -1)
                for i, content in zip(signals, found, strict=True):
                    content[first : first + count] = chunk[:, edges[i] : edges[i + 1]]
        return found

    def integers(self, content: np.ndarray) -> np.ndarray:
        """Turn a signal's bytes into its digital values."""
        if self.sample_bytes == 2:
            return content.ravel().view("<i2")
        wide = np.zeros((content.size // 3, 4), np.uint8)
        wide[:, 1:] = content.reshape(-1, 3)
        return wide.ravel().view("<i4") >> 8


def read_header(path: Path) -> Records:
    """Parse the fields that the samples depend on, and hold them against the file's size."""
    fixed, size = head(path, 256), path.stat().st_size
    if fixed[:8].rstrip(b" \0") in (b"0", b"\xffBIOSEMI"):
        check_length(path, 256)
    count = _integer(fixed[252:256], "number of signals")
    check_channel_count(count)
    start = 256 * (count + 1)
    check_length(path, start)
    header, fields, position = head(path, start), {}, 256
    for name, width in _WIDTHS.items():
        starts = range(position, position + width * count, width)
        fields[name] = [header[i : i + width].partition(b"\0")[0].strip() for i in starts]
        position += width * count

    lengths = [_integer(n, "number of samples per record") for n in fields["samples per record"]]
    if min(lengths) < 0 or not any(lengths):
        raise ValueError(f"its records have {min(lengths)} samples of a signal. Export it again.")
    stated = _integer(fixed[236:244].strip(b" \0") or b"-1", "number of records")
    samples = stated * sum(lengths)
    as_edf = path.suffix.lower() == ".edf" or size - start == 2 * samples
    sample_bytes = 3 if fixed[1:8] == b"BIOSEMI" or not as_edf else 2
    stated_start = fixed[184:192].strip(b" \0")
    if stated_start.isdigit() and int(stated_start) != start != size - samples * sample_bytes:
        if not start < int(stated_start) == size - samples * sample_bytes:
            raise ValueError(
                f"its header gives its own length as {int(stated_start)} bytes, but {count} "
                f"signals take {start}. Export it again."
            )
        start = int(stated_start)
    check_length(path, start + samples * sample_bytes)
    return Records(
        path=path,
        start=start,
        sample_bytes=sample_bytes,
        n_records=(size - start) // (sum(lengths) * sample_bytes),
        stated_records=stated,
        seconds=_number(fixed[244:252], "duration of a record"),
        discontinuous=fixed[195:197] == b"+D",
        lengths=lengths,
        fields=fields,
    )


def _number(field: bytes, meaning: str) -> float:
    text = field.partition(b"\0")[0].decode("latin-1").strip()
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not (value == 0 or 1e-30 < abs(value) < 1e30):
        raise ValueError(
            f"it is damaged or not an EDF or BDF file: its header gives {text!r} as the {meaning}. "
            "Export it again."
        )
    return value


def _integer(field: bytes, meaning: str) -> int:
    value = _number(field, meaning)
    if not value.is_integer():
        raise ValueError(f"its header gives {value:g} as the {meaning}. Export it again.")
    return int(value)
