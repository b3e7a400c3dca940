"""EGI's simple binary ``.raw`` files."""

import struct
from pathlib import Path

import numpy as np

from skeeg.io._limits import check_channel_count
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io._runs import runs
from skeeg.io.formats._files import check_length, head
from skeeg.io.formats._marks import Mark
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents

_RAW_HEADER = struct.Struct(">i16xhhhhhih")
_RAW_SAMPLE_BYTES = {2: 2, 4: 4, 6: 8}  # by version; the odd versions are segmented


def read_egi_raw(path: Path, options: Options) -> Contents:
    start = head(path, _RAW_HEADER.size).ljust(_RAW_HEADER.size, b"\0")
    version, _, count, _, bits, full_range, n_times, n_events = _RAW_HEADER.unpack(start)
    if version not in _RAW_SAMPLE_BYTES:
        raise ValueError(
            "it is not EGI's continuous simple binary format. Export it without segments, or give "
            "it its real extension."
        )
    check_length(path, len(start))
    check_channel_count(count)
    frame = (count + n_events) * _RAW_SAMPLE_BYTES[version]
    check_length(path, len(start) + 4 * n_events + frame * n_times)
    with quiet_mne() as mne:
        raw = mne.io.read_raw_egi(path)
    contents = from_mne(raw, unit=1e-6)
    if bits and full_range:  # MNE turns the converter's steps into microvolts, not volts
        contents.scaled = {}
    # Each kind of event has a channel, which is on for as long as the event lasts.
    contents.marks, contents.triggers = [], []
    for row in range(count, count + n_events):
        is_on = np.concatenate([block[0] != 0 for block in contents.samples([row]).blocks()])
        for first, last in (runs(is_on) / contents.sfreq).tolist():
            contents.marks.append(Mark(first, last - first, contents.labels[row]))
    return contents
