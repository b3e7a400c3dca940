"""What a BIDS dataset says about one of its recordings.

``mne_bids.read_raw_bids`` would turn channels of type ``n/a`` into "misc" and replace the file's
own boundaries, so MNE-BIDS finds and parses the sidecars and they are applied here.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from skeeg._core.optional import require
from skeeg._core.sites import harmonise
from skeeg.io._messages import quiet_mne
from skeeg.io.formats._channels import ChannelChoice
from skeeg.io.formats._marks import Mark
from skeeg.io.tables._records import read_records

_ENTITIES = ("subject", "session", "task", "acquisition", "run", "recording", "split")


@dataclass
class Sidecars:
    """Channel types, bad channels and events; all empty outside BIDS."""

    types: dict[str, str] = field(default_factory=dict)
    bad: list[str] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)

    def declared(self, labels: Sequence[str], own: Sequence[bool | None]) -> list[bool | None]:
        """Say which channels are EEG, falling back on the file's ``own`` types."""
        types = [self.types.get(label, "N/A") for label in labels]
        return [o if t in ("N/A", "") else t == "EEG" for t, o in zip(types, own, strict=True)]

    def bads(
        self, labels: Sequence[str], channels: ChannelChoice, own: Sequence[str] = ()
    ) -> list[str]:
        """Return the harmonised names of the picked channels that are marked bad."""
        respelt = {harmonise(name) for name in self.bad if name not in labels}
        marked = {*self.bad, *own}
        pairs = zip(channels.picks, channels.names, strict=True)
        return [name for i, name in pairs if labels[i] in marked or name in respelt]


def read_sidecars(path: Path) -> Sidecars:
    """Read the sidecars of a file that lies in a BIDS tree."""
    subject = re.fullmatch(r"(sub-[^_]+)_(?:.*_)?eeg", path.stem)
    home = next((p for p in path.parents[1:3] if subject and p.name == subject[1]), None)
    sidecars = Sidecars()
    if home is None or path.parent.name != "eeg":
        return sidecars
    mne_bids = require("mne_bids", "io")
    with quiet_mne():
        entities = mne_bids.get_entities_from_fname(path.name, on_error="ignore")
        known = {name: entities.get(name) for name in _ENTITIES}
        bids_path = mne_bids.BIDSPath(root=home.parent, datatype="eeg", check=False, **known)
        events, channels = (
            bids_path.find_matching_sidecar(suffix, ".tsv", on_error="ignore")
            for suffix in ("events", "channels")
        )
        if events and (records := read_records(Path(events), "onset")):
            found = mne_bids.events_file_to_annotation_kwargs(events)
            rows = zip(found["onset"], found["duration"], found["description"], strict=True)
            sidecars.marks = [Mark(float(t), float(d), str(name)) for t, d, name in rows]
            # EEGLAB exports its joins in a column that MNE-BIDS may leave out of the name.
            joins = [row["onset"] for row in records if row.get("value") == "boundary"]
            sidecars.marks += [Mark(float(t), 0.0, "boundary") for t in joins if t != "n/a"]
    for row in read_records(Path(channels), "name") if channels else []:
        sidecars.types[row["name"]] = row.get("type", "").upper()
        if row.get("status", "").casefold() == "bad":
            sidecars.bad.append(row["name"])
    return sidecars
