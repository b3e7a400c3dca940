"""Nihon Kohden: samples in ``.EEG``, names in ``.21E`` and annotations in ``.LOG``."""

import inspect
import re
from pathlib import Path

from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import beside, check_length, head, staged
from skeeg.io.formats._legacy_text import decode_all
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents

_FIRST_BLOCK = 0x17FF  # no samples lie before this


def is_nihon(path: Path) -> bool:
    """Tell this format from the others whose suffix is ``.eeg``."""
    return bool(re.match(rb"(EEG|QI|DAE)-\d", head(path, 5)) or beside(path, f"{path.stem}.21E"))


def read_nihon(path: Path, options: Options) -> Contents:
    check_length(path, _FIRST_BLOCK)
    # The .PNT file holds only the person and the date, at which MNE may stop.
    others = {f"a{suffix}": beside(path, path.stem + suffix) for suffix in (".21E", ".LOG")}
    link = staged({"a.nk": path} | others)
    with quiet_mne() as mne:
        read = mne.io.read_raw_nihon
        # Latin-1 keeps every byte, for the right code page to be found below.
        keeps_bytes = "encoding" in inspect.signature(read).parameters
        raw = read(link, encoding="latin-1") if keeps_bytes else read(link)
        check_length(path, _FIRST_BLOCK + 2 * raw.n_times * (len(raw.ch_names) + 1))
        if "EDGE boundary" in raw.annotations.description:  # MNE fails on spans across blocks
            raw.load_data()
        contents = from_mne(raw, unit=1e-6)
    contents.kinds = {}  # MNE guesses them from letters, and so takes FZ and CZ for "misc"
    texts = [mark.name.partition("\0")[0].strip() for mark in contents.marks]
    if keeps_bytes:
        texts = decode_all([text.encode("latin-1") for text in texts], options)
    contents.marks = [m._replace(name=t) for m, t in zip(contents.marks, texts, strict=True)]
    return contents
