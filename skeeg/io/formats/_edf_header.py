"""The header of EDF and BDF files.

MNE's reader stops at a malformed patient field, reads a truncated file as a shorter one, joins the
records of a discontinuous file and clears BioSemi's status bits. Guarding against all that takes
the whole header, after which the samples are a table of integers. Tests hold them to MNE's values.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from skeeg.io._limits import check_channel_count
from skeeg.io.formats._files import check_length, head
from skeeg.io.formats._records import INT24, Records

_RANGE = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
_WIDTHS = {"label": 16, "transducer": 80, "unit": 8} | dict.fromkeys(_RANGE, 8)
_WIDTHS |= {"prefiltering": 80, "samples per record": 8}


@dataclass(frozen=True)
class Header(Records):
    """What the header says besides where the samples lie."""

    stated_records: int  # -1 if the recorder never filled it in
    seconds: float
    discontinuous: bool
    fields: dict[str, list[bytes]]  # each signal's part of the header

    def ranges(self, signal: int) -> list[float]:
        """Return the physical and digital limits. Only those of signals in use need be sound."""
        return [
            _number(self.fields[name][signal], f"{name} of signal {signal + 1}") for name in _RANGE
        ]


def read_header(path: Path) -> Header:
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
    sample_bytes = _sample_bytes(path, fixed, fields, samples, size - start)
    stated_start = fixed[184:192].strip(b" \0")
    if stated_start.isdigit() and int(stated_start) != start != size - samples * sample_bytes:
        if not start < int(stated_start) == size - samples * sample_bytes:
            raise ValueError(
                f"its header gives its own length as {int(stated_start)} bytes, but {count} "
                f"signals take {start}. Export it again."
            )
        start = int(stated_start)
    check_length(path, start + samples * sample_bytes)
    return Header(
        path=path,
        start=start,
        dtype=INT24 if sample_bytes == 3 else "<i2",
        n_records=(size - start) // (sum(lengths) * sample_bytes),
        stated_records=stated,
        seconds=_number(fixed[244:252], "duration of a record"),
        discontinuous=fixed[195:197] == b"+D",
        lengths=lengths,
        fields=fields,
    )


def _sample_bytes(
    path: Path, fixed: bytes, fields: dict[str, list[bytes]], n_samples: int, n_bytes: int
) -> int:
    """Tell BDF from EDF by the header and the size. The suffix counts only if they do not tell."""
    if fixed[1:8] == b"BIOSEMI":
        return 3
    if n_bytes == 2 * n_samples:
        return 2
    if fixed[192:197].startswith((b"24BIT", b"BDF")):
        return 3
    if n_bytes == 3 * n_samples and b"8388607" in fields["digital maximum"]:
        return 3
    if path.suffix.lower() == ".edf":
        return 2
    if n_bytes != 3 * n_samples and set(fields["digital maximum"]) != {b"8388607"}:
        raise ValueError(
            "its suffix stands for 24-bit samples, but neither its header nor its size bears that "
            "out. If it is an EDF file, call it .edf; otherwise copy or export it again."
        )
    return 3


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
