"""What a BIDS dataset says about one of its recordings.

``mne_bids.read_raw_bids`` would turn channels of type ``n/a`` into "misc", replace the file's own
boundaries, and choose sidecars by likeness of names rather than by inheritance.
"""

import json
import math
import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from skeeg._data.sites import harmonise
from skeeg._data.units import volts_per
from skeeg.io._messages import warn
from skeeg.io.formats._inheritance import most_specific, sidecars_of
from skeeg.io.formats._marks import Mark, breaks_at, is_fault, joins
from skeeg.io.formats._mne import in_metres
from skeeg.io.formats._signal import Contents, Signal
from skeeg.io.tables._decode import read_text
from skeeg.io.tables._records import Record, read_records

_TYPE_COLUMNS = ("trial_type", "stim_type", "event_type", "type")
_EVENT_COLUMNS = ("onset", "duration", "value", "channel", *_TYPE_COLUMNS)
_CHANNEL_COLUMNS = ("name", "type", "units", "status", "reference")
# The types of BIDS and of MNE that say what else a channel is. Any other may be a mistyped "EEG".
_OTHER_SIGNAL = re.compile(
    r"[HV]?EOG|E[CKM]G|AUDIO|EYEGAZE|PUPIL|GSR|PPG|REF|RESP|SYSCLOCK|TEMP|TRIG|STIM"
    r"|ECOG|SEEG|DBS|MEG\w*|ADC|DAC|PD"
)
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_X_TO_THE_RIGHT = ("captrak", "elektaneuromag", "neuromagelektamegin", "chietiitab")
_X_TO_THE_NOSE = ("ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa")


class Sidecars:
    """The sidecars of one file. Outside BIDS there are none, and nothing is changed."""

    def __init__(self, path: Path) -> None:
        self._files = sidecars_of(path)
        self._about = _merged(self._files["eeg.json"])
        self.sfreq = _positive(self._about.get("SamplingFrequency"))

    def apply(self, contents: Contents) -> None:
        """Overrule and complete a file's contents."""
        label_of = {harmonise(label): label for label in contents.labels}
        label_of |= {label: label for label in contents.labels}

        def find(name: str) -> str:
            return label_of.get(name) or label_of.get(harmonise(name), name)

        reference = self._about.get("EEGReference")
        if isinstance(reference, str) and _stated(reference):
            # The file's own word is later than the sidecar's, if it was re-referenced.
            own = {label: text for label, text in contents.references.items() if text}
            contents.references = dict.fromkeys(contents.labels, reference) | own
        for row in self._rows("channels.tsv", _CHANNEL_COLUMNS):
            _apply_channel(contents, find(row["name"]), row)
        self._apply_positions(contents, find)
        marks, codes = _events(self._rows("events.tsv", _EVENT_COLUMNS), find)
        if marks:  # BIDS events replace the file's, but its faults remain faults
            contents.marks = marks + list(filter(is_fault, contents.marks))
            contents.codes = codes

    def check(self, signal: Signal) -> None:
        """Hold ``eeg.json`` against the samples, and add the joins that only it tells of."""
        sfreq, n_times = signal.sfreq, signal.n_times
        if self.sfreq and abs(self.sfreq / sfreq - 1) > 1e-3:
            warn(
                f"eeg.json gives a rate of {self.sfreq:g} Hz, but the file's own {sfreq:g} Hz is "
                "used. Correct whichever is wrong."
            )
        if (_positive(self._about.get("RecordingDuration")) or 0) > 1.01 * n_times / sfreq + 1:
            signal.notes.append("shorter than the RecordingDuration in eeg.json")
        kind = str(self._about.get("RecordingType")).casefold()
        length = round((_positive(self._about.get("EpochLength")) or 0) * sfreq)
        if kind == "epoched" and length:
            # Some writers give the time from an epoch's first sample to its last.
            length += bool(n_times % length) and not n_times % (length + 1)
            signal.marks += breaks_at(range(length, n_times, length), sfreq)
        elif kind in ("epoched", "discontinuous") and not joins(signal.marks, sfreq, n_times):
            warn(
                f"eeg.json calls the recording {kind}, but nothing says where its joins are, so "
                "epochs may span them. Add an EpochLength, or events called 'boundary'."
            )

    def _rows(self, kind: str, columns: tuple[str, ...]) -> list[Record]:
        file = most_specific(self._files[kind])
        return read_records(file, *columns) if file else []

    def _apply_positions(self, contents: Contents, find: Callable[[str], str]) -> None:
        for file in reversed(self._files["electrodes.tsv"]):
            space = [part for part in file.name.split("_") if part.startswith("space-")]
            systems = self._files["coordsystem.json"]
            about = _merged([f for f in systems if all(part in f.name for part in space)])
            system = str(about.get("EEGCoordinateSystem")).casefold()
            scale = _METRES.get(str(about.get("EEGCoordinateUnits")), 1.0)
            if system in _X_TO_THE_RIGHT + _X_TO_THE_NOSE:
                points = {}
                for row in read_records(file, "name", "x", "y", "z"):
                    x, y, z = (scale * _number(row.get(axis, "")) for axis in "xyz")
                    points[find(row["name"])] = (
                        (-y, x, z) if system in _X_TO_THE_NOSE else (x, y, z)
                    )
                contents.positions = in_metres(points) or contents.positions
                return
        if self._files["electrodes.tsv"] and not contents.positions:
            contents.notes.append("electrodes.tsv is not used, since its axes are not the head's")


def _merged(files: list[Path]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for file in files:
        try:
            merged |= dict(json.loads(read_text(file, exact=False)).items())
        except (ValueError, AttributeError):
            warn(f"{file.name} is not a valid JSON object, so what it says is not used. Mend it.")
    return merged


def _stated(cell: str) -> str:
    return "" if cell.casefold() in ("n/a", "nan") else cell


def _number(value: Any) -> float:
    try:
        return float(str(value).replace(",", "."))
    except ValueError:
        return math.nan


def _positive(value: Any) -> float | None:
    return _number(value) if 0 < _number(value) < 1e12 else None


def _apply_channel(contents: Contents, label: str, row: Record) -> None:
    kind = _stated(row.get("type", "")).upper()
    if kind:
        contents.kinds[label] = kind == "EEG" or (
            False if _OTHER_SIGNAL.fullmatch(kind) else "misc"
        )
    if kind == "TRIG":
        contents.triggers.append(label)
    if row.get("status", "").casefold() == "bad":
        contents.bads.append(label)
        if label not in contents.labels:
            warn(
                f"channels.tsv marks {label!r} as bad, but the file has no such label. Correct it."
            )
    if reference := _stated(row.get("reference", "")):
        contents.references[label] = reference
    own, stated = contents.units.get(label), volts_per(row.get("units", ""))
    if own and stated and own != stated and kind == "EEG":
        contents.notes.append("channels.tsv gives another unit than the file's own, which is used")
    contents.units[label] = own or stated


def _events(rows: list[Record], find: Callable[[str], str]) -> tuple[list[Mark], list[Mark]]:
    """Name events as MNE-BIDS does: by type, and by value too where a type has several."""
    rows = [row for row in rows if _stated(row["onset"])]
    kinds = [_stated(next((row[key] for key in _TYPE_COLUMNS if key in row), "")) for row in rows]
    values = defaultdict(set)
    for kind, row in zip(kinds, rows, strict=True):
        values[kind].add(row.get("value", ""))
    marks, codes = list[Mark](), list[Mark]()
    for kind, row in zip(kinds, rows, strict=True):
        onset, duration = _number(row["onset"]), _number(_stated(row.get("duration", "")) or 0)
        if not math.isfinite(onset + duration):
            raise ValueError(
                f"its events.tsv has onset {row['onset']!r} with duration {row.get('duration')!r}. "
                "Write them in seconds, or as n/a."
            )
        value = _stated(row.get("value", ""))
        name = f"{kind}/{value or 'na'}" if kind and len(values[kind]) > 1 else kind or value
        named = _stated(row.get("channel", ""))
        channels = (
            tuple(find(n.strip()) for n in named.split(",")) if named not in ("", "all") else ()
        )
        mark = Mark(onset, duration, name or "n/a", channels)
        marks.append(mark)
        # EEGLAB exports its joins in the column of values.
        if value and value != name:
            coded = mark._replace(name=value)
            (marks if is_fault(coded) else codes).append(coded)
    return marks, codes
