"""The General Data Format of BioSig, versions 1 and 2."""

import struct
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample

from skeeg._data.units import volts_per
from skeeg.io._limits import check_channel_count, check_rate
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import check_length, staged
from skeeg.io.formats._legacy_text import decode_all
from skeeg.io.formats._marks import Mark
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_VOLTS = {4256: 1.0, 4274: 1e-3, 4275: 1e-6, 4276: 1e-9}  # by the code of ISO/IEEE 11073
_NEW_SEGMENT, _REJECTED_TRIAL, _END = 0x7FFE, 0x03FF, 0x8000
_ARTEFACTS = range(0x0101, 0x010B)


def read_gdf(path: Path, options: Options) -> Contents:
    content = path.read_bytes()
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

    def field(offset: int, dtype: str) -> list:
        return np.frombuffer(content, dtype, count, 256 + offset * count).tolist()

    lengths, types = field(216, "<u4"), field(220, "<u4")
    if len(set(types)) > 1 or types[0] not in _TYPE_BYTES:
        raise ValueError(f"MNE cannot read its types of sample, {set(types)}. Export it as EDF.")
    record_bytes = sum(lengths) * _TYPE_BYTES[types[0]]
    sfreq = max(lengths) / (seconds or np.inf)
    check_rate(sfreq)
    n_records = n_records if n_records >= 0 else (len(content) - start) // record_bytes
    end = start + n_records * record_bytes
    check_length(path, end)
    header = _plain_header(content, count, old, n_records)
    # The events are read here, with their channels. In version 1, MNE insists on their table.
    plain = header + content[start:end] + bytes(8 * old)
    with quiet_mne() as mne, staged({"a.gdf": plain}) as file:
        raw = mne.io.read_raw_gdf(file, stim_channel=None, preload=True)

    texts = [
        text.partition(b"\0")[0].strip()
        for text in field(0, "S16") + field(96, "S8" if old else "S6")
    ]
    words = decode_all(texts, options)
    contents = from_mne(raw, unit=1e-6, labels=words[:count])
    codes = [0] * count if old else field(102, "<u2")
    for label, unit, code, length in zip(
        contents.labels, words[count:], codes, lengths, strict=True
    ):
        contents.units[label] = _VOLTS.get(code) or volts_per(unit)
        contents.rates[label] = length / seconds
    read = contents.read
    contents.sfreq, contents.marks = sfreq, _marks(content[end:], version, sfreq, contents.labels)
    contents.read = lambda rows: _at_own_rates(read(rows), [lengths[i] * n_records for i in rows])
    if not old and any(map(any, field(224, "(3,)<f4"))):
        contents.notes.append("its electrode positions are not read, since GDF fixes no axes")
    return contents


def _plain_header(content: bytes, count: int, old: bool, n_records: int) -> bytes:
    """Blank what MNE may stop at, and state microvolts and records of 1 s throughout."""
    header = bytearray(content[: 256 * (count + 1)])
    header[8:236] = bytes(228)
    struct.pack_into("<q", header, 184, len(header) if old else count + 1)
    struct.pack_into("<qII", header, 236, n_records, 1, 1)
    units = b"uV      " * count if old else bytes(6 * count) + struct.pack("<H", 4275) * count
    labels = b"".join(b"%-16d" % k for k in range(count))
    header[256 : 256 + 104 * count] = labels + bytes(80 * count) + units
    header[256 + 136 * count : 256 + 216 * count] = bytes(80 * count)  # filter settings
    return bytes(header)


def _at_own_rates(data: Any, lengths: list[int]) -> np.ndarray | list[np.ndarray]:
    """Undo the resampling of slower channels, which MNE does in the frequency domain."""
    if set(lengths) == {data.shape[1]}:
        return data
    return [resample(row, n) if n < len(row) else row for row, n in zip(data, lengths, strict=True)]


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
