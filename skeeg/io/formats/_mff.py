"""EGI's ``.mff`` folders, as Net Station writes them."""

import contextlib
import io
import re
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

from skeeg.io._limits import check_claim
from skeeg.io._messages import quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._files import names_in, staged
from skeeg.io.formats._marks import Mark
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents

_VERTEX = ("VREF", "Vertex Reference")


def read_mff(path: Path, options: Options) -> Contents:
    if absent := {"info.xml", "epochs.xml", "signal1.bin"}.difference(names_in(path)):
        raise ValueError(
            f"an EGI .mff recording is a folder, and this lacks {', '.join(sorted(absent))}. "
            "Copy or unpack the whole folder."
        )
    began = ElementTree.parse(path / "info.xml").findtext("{*}recordTime", "")
    tick = 1e-9 if re.search(r"\.\d{9}", began) else 1e-6  # of the times in the other files
    epochs = ElementTree.parse(path / "epochs.xml").getroot()
    starts, ends = (
        [int(epoch.findtext(f"{{*}}{edge}", "0")) * tick for epoch in epochs]
        for edge in ("beginTime", "endTime")
    )
    size = (path / "signal1.bin").stat().st_size
    check_claim(1000 * max(ends, default=0), size)
    # mffpy prints remarks on files that a continuous recording does not have.
    with quiet_mne() as mne, contextlib.redirect_stdout(io.StringIO()):
        raw = mne.io.read_raw_egi(staged({f"{path.stem}.mff": path}))
        check_claim(raw.n_times * len(raw.ch_names), size)
        # Each span that MNE reads opens the whole file anew.
        contents = from_mne(raw.load_data(), unit=1e-6)

    contents.triggers = []  # they repeat the events
    # MNE marks no join where one segment follows another at once, and gives events no duration.
    contents.marks = [mark for mark in contents.marks if mark.name.startswith("BAD_")]
    contents.marks += [Mark(start, 0.0, "boundary") for start in starts[1:]]
    for name in names_in(path):
        if name.startswith("Events") and name.endswith(".xml"):
            _add_events(contents, path / name, datetime.fromisoformat(began), tick)
    for label in set(_VERTEX).intersection(contents.labels):
        if not contents.read([contents.labels.index(label)], 0, contents.n_times).any():
            contents.kinds[label] = False
            contents.references = dict.fromkeys(contents.labels, "Cz")
    return contents


def _add_events(contents: Contents, path: Path, began: datetime, tick: float) -> None:
    try:
        events = ElementTree.parse(path).findall("{*}event")
    except ElementTree.ParseError:  # MNE has warned of it
        return
    for event in events:
        onset = datetime.fromisoformat(event.findtext("{*}beginTime", "")) - began
        code, label = (event.findtext(f"{{*}}{key}", "").strip() for key in ("code", "label"))
        mark = Mark(onset.total_seconds(), int(event.findtext("{*}duration") or 0) * tick, code)
        contents.marks.append(mark)
        if label:
            contents.codes.append(mark._replace(name=label))
