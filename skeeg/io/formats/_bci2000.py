"""BCI2000's ``.dat``. MNE gives the converter's steps, so names and gains are looked up here."""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from skeeg._data.units import volts_per
from skeeg.io._limits import check_channel_count
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import check_length, head
from skeeg.io.formats._mne import from_mne, reader
from skeeg.io.formats._signal import Contents

_QUANTITY = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)([a-z]*)", re.IGNORECASE)


def read_bci2000(path: Path, options: Options) -> Contents:
    keys = dict(re.findall(r"(\w+)=\s*(\S+)", head(path, 200).decode("latin-1").partition("\n")[0]))
    count, start = int(keys["SourceCh"]), int(keys["HeaderLen"])
    check_channel_count(count)
    check_length(path, start)
    frame = count * (2 if keys.get("DataFormat", "int16") == "int16" else 4)
    if (path.stat().st_size - start) % (frame + int(keys["StatevectorLen"])):
        raise ValueError("it is truncated: it ends within a sample. Copy it again.")
    header = head(path, start).decode("latin-1")

    def listed(name: str) -> list[str]:
        found = re.search(rf"\s{name}=\s*(\d+)\s(.*)", header)
        return found[2].split()[:count] if found and int(found[1]) >= count else []

    with quiet_mne() as mne:
        raw = reader(mne, "read_raw_bci2k")(path, preload=True)
    names = [unquote(name) for name in listed("ChannelNames")] or raw.ch_names[:count]
    contents = from_mne(raw, labels=names + raw.ch_names[count:])
    contents.units = {}
    gains, offsets = np.ones((len(raw.ch_names), 1)), np.zeros((len(raw.ch_names), 1))
    for k, (gain, offset) in enumerate(
        zip(listed("SourceChGain"), listed("SourceChOffset"), strict=False)
    ):
        if (factor := _QUANTITY.fullmatch(gain)) and (level := _QUANTITY.fullmatch(offset)):
            gains[k], offsets[k] = float(factor[1]), float(level[1])
            contents.units[contents.labels[k]] = volts_per(factor[2].replace("mu", "u") or "uV")
    read = contents.read
    contents.read = lambda rows, start, stop: (
        (read(rows, start, stop) - offsets[rows]) * gains[rows]
    )
    return contents
