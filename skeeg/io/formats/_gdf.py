"""The General Data Format of BioSig, versions 1 and 2."""

import struct
from pathlib import Path

import numpy as np

from skeeg._data.units import volts_per
from skeeg.io._limits import check_channel_count, check_rate
from skeeg.io._options import Options
from skeeg.io.formats._files import check_length, head, tail
from skeeg.io.formats._legacy_text import decode_all
from skeeg.io.formats._marks import Mark
from skeeg.io.formats._records import Records
from skeeg.io.formats._signal import Contents, numbered_if_repeated

_TYPES = {1: "<i1", 2: "<u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8"}
_TYPES |= {16: "<f4", 17: "<f8"}
_VOLTS = {4256: 1.0, 4274: 1e-3, 4275: 1e-6, 4276: 1e-9}  # by the code of ISO/IEEE 11073
_NEW_SEGMENT, _REJECTED_TRIAL, _END = 0x7FFE, 0x03FF, 0x8000
_ARTEFACTS = range(0x0101, 0x010B)


def read_gdf(path: Path, options: Options) -> Contents:
    content = head(path, 256)
    if not content.startswith(b"GDF"):
        raise ValueError("it is not a GDF file. Give it its real extension.")
    check_length(path, 256)
    version = float(content[4:8])
    old = version < 1.9
    n_records, numerator, denominator, count = struct.unpack_from("<qIIH", content, 236)
    # From version 2.21 on, the duration of a record is one floating-point number.
    seconds = struct.unpack_from("<d", content, 244)[0] if version >= 2.21 else 0.0
    seconds = seconds if 1e-9 < seconds < 1e9 else numerator / max(denominator, 1)
    check_channel_count(count)
    start = struct.unpack_from("<q" if old else "<H", content, 184)[0] * (1 if old else 256)
    check_length(path, max(start, 256 * (count + 1)))
    content = head(path, 256 * (count + 1))

    def field(offset: int, dtype: str) -> list:
        return np.frombuffer(content, dtype, count, 256 + offset * count).tolist()

    lengths, types = field(216, "<u4"), field(220, "<u4")
    if len(set(types)) > 1 or types[0] not in _TYPES:
        raise ValueError(f"its types of sample, {set(types)}, cannot be read. Export it as EDF.")
    record_bytes = sum(lengths) * np.dtype(_TYPES[types[0]]).itemsize
    sfreq = max(lengths) / (seconds or np.inf)
    check_rate(sfreq)
    n_records = n_records if n_records >= 0 else (path.stat().st_size - start) // record_bytes
    end = start + n_records * record_bytes
    check_length(path, end)
    records = Records(path, start, _TYPES[types[0]], n_records, lengths)
    digital = "<i8" if old else "<f8"
    limits = field(104, "<f8"), field(112, "<f8"), field(120, digital), field(128, digital)
    ranges = np.transpose(limits)

    texts = [
        text.partition(b"\0")[0].strip()
        for text in field(0, "S16") + field(96, "S8" if old else "S6")
    ]
    words = decode_all(texts, options)
    labels, codes = numbered_if_repeated(words[:count]), [0] * count if old else field(102, "<u2")
    units = zip(labels, words[count:], codes, strict=True)
    contents = Contents(
        labels=labels,
        sfreq=sfreq,
        n_times=n_records * max(lengths),
        read=lambda rows, first, last: records.physical(rows, first, last, ranges[rows].tolist()),
        units={label: _VOLTS.get(code) or volts_per(unit) for label, unit, code in units},
        rates={label: length / seconds for label, length in zip(labels, lengths, strict=True)},
        marks=_marks(tail(path, end), version, sfreq, labels),
    )
    if not old and any(map(any, field(224, "(3,)<f4"))):
        contents.notes.append("its electrode positions are not read, since GDF fixes no axes")
    return contents


def _marks(table: bytes, version: float, sfreq: float, labels: list[str]) -> list[Mark]:
    if len(table) < 8 or table[0] not in (1, 3, 5, 7):
        return []
    small, with_durations = int.from_bytes(table[1:4], "little"), table[0] & 2
    large = struct.unpack_from("<I" if version < 1.94 else "<f", table, 4)[0]
    count, rate = (large, small) if version < 1.94 else (small, large)
    if len(table) < 8 + count * (12 if with_durations else 6):
        raise ValueError("it is truncated within its table of events. Copy it again.")

    def column(offset: int, dtype: str) -> list[int]:
        return np.frombuffer(table, dtype, count, 8 + offset * count).tolist()

    channels, sizes = (column(6, "<u2"), column(8, "<u4")) if with_durations else ([0] * count,) * 2
    rate, marks, opened = rate if rate > 0 else sfreq, list[Mark](), dict[int, int]()
    for position, code, channel, size in zip(
        column(0, "<u4"), column(4, "<u2"), channels, sizes, strict=True
    ):
        onset = (position - 1) / rate
        if (k := opened.pop(code - _END, None)) is not None:
            marks[k] = marks[k]._replace(duration=onset - marks[k].onset)
            continue
        opened[code] = len(marks)
        concerned = tuple(labels[channel - 1 : channel] if channel else ())
        marks.append(Mark(onset, size / rate, _event_name(code), concerned))
    return marks


def _event_name(code: int) -> str:
    if code == _NEW_SEGMENT:
        return f"{code}/boundary"
    return f"BAD_artefact/{code}" if code == _REJECTED_TRIAL or code in _ARTEFACTS else str(code)
