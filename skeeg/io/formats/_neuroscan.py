"""Neuroscan's continuous ``.cnt``."""

import struct
from pathlib import Path

import numpy as np

from skeeg.io._limits import check_channel_count
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import check_length, staged
from skeeg.io.formats._legacy_text import decode_all
from skeeg.io.formats._marks import Mark
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents

_SETUP_BYTES, _CHANNEL_BYTES = 900, 75
_PAUSES, _REJECT, _ACCEPT = (0xB, 0xE), 0xC, 0xD  # the upper half of an event's fourth byte


def read_neuroscan(path: Path, options: Options) -> Contents:
    content = path.read_bytes()
    if not content.startswith(b"Version"):
        raise ValueError("it is neither a Neuroscan nor an ANT file. Give it its real extension.")
    check_length(path, _SETUP_BYTES)
    count = struct.unpack_from("<H", content, 370)[0]
    check_channel_count(count)
    start, end = _SETUP_BYTES + _CHANNEL_BYTES * count, struct.unpack_from("<I", content, 886)[0]
    check_length(path, max(start, end + 9))
    if end <= start:
        raise ValueError("its header does not say where the samples end. Export it again.")
    width = _sample_bytes(content, count, start, end)
    n_times = (end - start) // (width * count)

    header, labels = bytearray(content[:start]), []
    header[21:370] = bytes(349)  # the person and the date, which MNE reads as ASCII
    struct.pack_into("<i", header, 864, n_times)
    for k, position in enumerate(range(_SETUP_BYTES, start, _CHANNEL_BYTES)):
        labels.append(content[position : position + 10].partition(b"\0")[0].strip())
        header[position : position + 10] = (b"%d" % k).ljust(10, b"\0")
    no_events = struct.pack("<Bll", 2, 0, 0)
    plain = bytes(header) + content[start:end] + no_events
    with quiet_mne() as mne, staged({"a.cnt": plain}) as file:
        raw = mne.io.read_raw_cnt(file, data_format=f"int{8 * width}", header="new", preload=True)
    contents = from_mne(raw, unit=1e-6, labels=decode_all(labels, options))
    contents.marks = _marks(content[end:], start, width * count, n_times, contents.sfreq)
    return contents


def _sample_bytes(content: bytes, count: int, start: int, end: int) -> int:
    """Tell 16-bit from 32-bit samples, which the header does not state."""
    stated = struct.unpack_from("<i", content, 864)[0]
    for width in (2, 4):
        if stated * count * width == end - start:
            return width
    if (end - start) % (4 * count):
        return 2
    # The upper half of a 32-bit sample hardly moves, whereas 16-bit neighbours are alike.
    halves = np.frombuffer(content, "<i2", min(end - start, 4 * count * 5000) // 2, start)
    steps = np.abs(np.diff(halves.reshape(-1, count, 2).astype(float), axis=0))
    lower, upper = steps.mean(axis=0).T if len(steps) else np.ones((2, 1))
    return 4 if np.mean(8 * upper <= lower) > 0.9 else 2


def _marks(table: bytes, start: int, frame: int, n_times: int, sfreq: float) -> list[Mark]:
    """Read the events under MNE's names, and also the pauses, which MNE takes for a code of 0."""
    kind, size = struct.unpack_from("<Bl", table)
    if len(table) < 9 + size:
        raise ValueError("it is truncated within its table of events. Copy it again.")
    marks, rejected = [], None
    for position in range(9, 9 + size - 7, 8 if kind == 1 else 19):
        code, key, flags, offset = struct.unpack_from("<HBBl", table, position)
        sample = offset if kind == 3 else (offset - start) // frame
        onset = max(sample - 1, 0) / sfreq  # as in MNE
        if flags >> 4 in _PAUSES:
            marks.append(Mark(sample / sfreq, 0.0, "boundary"))
        elif flags >> 4 == _REJECT:
            rejected = onset if rejected is None else rejected
        elif flags >> 4 == _ACCEPT:
            if rejected is not None:
                marks.append(Mark(rejected, onset - rejected, "BAD_rejected"))
            rejected = None
        else:
            name = f"Keyboard Response {key}" if key else str(code)
            marks.append(Mark(onset, 0.0, f"KeyPad Response {flags & 15}" if flags & 15 else name))
    if rejected is not None:
        marks.append(Mark(rejected, n_times / sfreq - rejected, "BAD_rejected"))
    return marks
