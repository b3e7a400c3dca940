"""Neuroscan's continuous ``.cnt``."""

import struct
from pathlib import Path

import numpy as np

from skeeg._utils.batching import spans
from skeeg.io._limits import check_channel_count
from skeeg.io._messages import quiet_mne, warn
from skeeg.io._options import Options
from skeeg.io.formats._files import check_length, head, staged, tail
from skeeg.io.formats._legacy_text import decode_all
from skeeg.io.formats._marks import Mark
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._records import Records
from skeeg.io.formats._signal import Contents

_SETUP_BYTES, _CHANNEL_BYTES = 900, 75
_FRAMES = 5000  # by which the width of the samples is judged
_PAUSES, _REJECT, _ACCEPT = (0xB, 0xE), 0xC, 0xD  # the upper half of an event's fourth byte
_REMEDY = (
    "Export it again, or open it with mne.io.read_raw_cnt(path, data_format='int16' or 'int32'), "
    "check the signals by eye and pass that Raw"
)


def read_neuroscan(path: Path, options: Options) -> Contents:
    content = head(path, _SETUP_BYTES)
    if not content.startswith(b"Version"):
        raise ValueError("it is neither a Neuroscan nor an ANT file. Give it its real extension.")
    check_length(path, _SETUP_BYTES)
    count = struct.unpack_from("<H", content, 370)[0]
    check_channel_count(count)
    start, end = _SETUP_BYTES + _CHANNEL_BYTES * count, struct.unpack_from("<I", content, 886)[0]
    check_length(path, max(start, end + 9))
    if end <= start:
        raise ValueError("its header does not say where the samples end. Export it again.")
    content = head(path, start)
    stated, block_bytes = (struct.unpack_from("<i", content, at)[0] for at in (864, 894))
    width = _sample_bytes(path, count, stated, start, end)
    frame = width * count
    events = _events(tail(path, end), start, frame)
    # The pause that closes a file may point to the table of events, and not to the last sample.
    last = max((sample for *_, flags, sample in events if flags >> 4 not in _PAUSES), default=0)
    n_times = _length(stated, end - start, frame, last)

    # MNE gets the header and one sample, from which it takes positions, bad channels and gains.
    header, labels, baselines = bytearray(content), [], []
    header[21:370] = bytes(349)  # the person and the date, which MNE reads as ASCII
    struct.pack_into("<i", header, 864, 1)
    struct.pack_into("<I", header, 886, start + frame)
    for k, position in enumerate(range(_SETUP_BYTES, start, _CHANNEL_BYTES)):
        labels.append(content[position : position + 10].partition(b"\0")[0].strip())
        baselines.append(struct.unpack_from("<h", content, position + 47)[0])
        header[position : position + 10] = (b"%d" % k).ljust(10, b"\0")
    plain = staged({"a.cnt": bytes(header) + bytes(frame) + struct.pack("<Bll", 2, 0, 0)})
    with quiet_mne() as mne:
        raw = mne.io.read_raw_cnt(plain, data_format=f"int{8 * width}", header="new")
    contents = from_mne(raw, unit=1e-6, labels=decode_all(labels, options))
    length = max(block_bytes // width, 1)  # some amplifiers store a run of each channel in turn
    if -(-n_times // length) * length * frame > end - start:
        raise ValueError(f"it ends within a block of {length} samples. Copy or export it again.")
    records = Records(path, start, f"<i{width}", n_times // length, [length] * count)
    gains = [channel["cal"] for channel in raw.info["chs"]]

    def read(rows: list[int], first: int, last: int) -> np.ndarray:
        data = np.array(list(records.digital(rows, first, last)), dtype=float)
        data -= np.take(baselines, rows)[:, None]
        data *= np.take(gains, rows)[:, None]
        return data

    contents.n_times, contents.read = n_times, read
    contents.marks = _marks(events, n_times, contents.sfreq)
    return contents


def _sample_bytes(path: Path, count: int, stated: int, start: int, end: int) -> int:
    """Tell 16-bit from 32-bit samples. The header gives no width, and may give their number."""
    size = end - start
    exact = [width for width in (2, 4) if stated * count * width == size]
    seen = _apparent_width(
        path, count, start, min(size, 2 * count * stated) if stated > 0 else size
    )
    if seen is None and not exact:
        raise ValueError(f"it does not show whether its samples have 16 or 32 bits. {_REMEDY}.")
    width = seen or exact[0]
    fits_only_16 = 2 * count * stated <= size < 4 * count * stated
    if (exact and exact != [width]) or (width == 4 and fits_only_16):
        raise ValueError(
            f"its samples look like {8 * width}-bit ones, but its header's count of {stated} "
            f"contradicts that. {_REMEDY}."
        )
    return width


def _apparent_width(path: Path, count: int, start: int, size: int) -> int | None:
    """The upper half of a 32-bit sample hardly moves, whereas 16-bit neighbours are alike."""
    pairs = Records(path, start, "<i4", size // (4 * count), [count])
    for part in spans(pairs.n_records, 1, _FRAMES):  # until there is a signal
        halves = pairs.contents([0], part.start * count, part.stop * count).view("<i2")
        steps = np.abs(np.diff(halves.reshape(-1, count, 2).astype(float), axis=0))
        lower, upper = steps.sum(axis=0).T
        if (moving := lower + upper > 0).any():
            share = np.mean(8 * upper[moving] <= lower[moving])
            if 0.5 < share <= 0.9:
                return None
            return 4 if share > 0.9 else 2
    return None


def _length(stated: int, size: int, frame: int, last_event: int) -> int:
    """Count the samples. Other blocks may follow them, and the header's count may be wrong."""
    room, rest = divmod(size, frame)
    if 0 < stated <= room and last_event <= stated:
        if stated < room and not rest:
            warn(
                f"The header counts {stated} samples, and only those are read, although the file "
                f"has room for {room}. If the recording was longer, export it again."
            )
        return stated
    if rest:
        raise ValueError(f"neither its header nor its size tells where its samples end. {_REMEDY}.")
    return room


def _events(table: bytes, start: int, frame: int) -> list[tuple[int, ...]]:
    """Return each event's code, key, flags and sample."""
    kind, size = struct.unpack_from("<Bl", table)
    if len(table) < 9 + size:
        raise ValueError("it is truncated within its table of events. Copy it again.")
    events: list[tuple[int, ...]] = []
    for position in range(9, 9 + size - 7, 8 if kind == 1 else 19):
        *event, offset = struct.unpack_from("<HBBl", table, position)
        events.append((*event, offset if kind == 3 else (offset - start) // frame))
    return events


def _marks(events: list[tuple[int, ...]], n_times: int, sfreq: float) -> list[Mark]:
    """Give the events MNE's names, and also find the pauses, which MNE takes for a code of 0."""
    marks, rejected = [], None
    for code, key, flags, sample in events:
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
