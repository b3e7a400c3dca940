"""BrainVision and V-Amp: a header, a data file and a marker file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._data.units import volts_per
from skeeg.io._limits import check_channel_count, check_rate
from skeeg.io._messages import quiet_mne, warn
from skeeg.io._options import Options
from skeeg.io.formats._files import (
    beside,
    check_length,
    check_whole_samples,
    check_width,
    companion,
    head,
    staged,
)
from skeeg.io.formats._ini import number, read_sections, settings, write_sections
from skeeg.io.formats._marks import Mark, breaks_at
from skeeg.io.formats._mne import from_mne, in_metres
from skeeg.io.formats._signal import Contents, Positions

DATA_SUFFIXES, MARKER_SUFFIXES = (".eeg", ".dat", ".seg"), (".vmrk", ".amrk")
_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
# MNE passes over these keys, so any other value would be misread.
_ONLY = {"DataType": "TIMEDOMAIN", "UseBigEndianOrder": "NO", "SkipColumns": "0"}
_ONLY |= dict.fromkeys(("DataOffset", "SegmentHeaderSize", "TrailerSize", "ChannelOffset"), "0")
_TITLE = "Brain Vision Data Exchange {} File Version 1.0"


def read_brainvision(path: Path, options: Options) -> Contents:
    sections, notes = read_sections(path, options), list[str]()
    keys = settings(sections["common infos"] + sections["binary infos"] + sections["ascii infos"])
    if "datafile" not in keys:
        raise ValueError("it is not a BrainVision header: it has no DataFile line. Copy it again.")
    for key, value in _ONLY.items():
        if keys.get(key.casefold(), value).upper() != value:
            raise ValueError(
                f"its header has {key}={keys[key.casefold()]}, and only {value} can be read. "
                "Export it again with the default settings."
            )
    count = int(number(keys, "NumberOfChannels"))
    check_channel_count(count)
    sfreq = 1e6 / (number(keys, "SamplingInterval") or np.inf)
    check_rate(sfreq)
    rows = _channel_rows(settings(sections["channel infos"]), count)
    samples = _find(path, keys["datafile"], DATA_SUFFIXES, notes)
    # V-Amp stores one more channel than its header lists.
    resolutions = [number({"resolution": row[2]}, "resolution", 1.0) for row in rows]
    raw = _open(samples, keys, resolutions + [1.0] * (path.suffix.lower() == ".ahdr"))

    contents = from_mne(raw, unit=1e-6, labels=[row[0] for row in rows])
    common_reference = settings(sections["comment"]).get("reference channel name", "")
    for label, (_, reference, _, unit) in zip(contents.labels, rows, strict=True):
        contents.references[label] = reference or common_reference
        contents.units[label] = volts_per(unit.replace("Â", "") or "uV")
        if not unit.endswith("V") and not contents.units[label]:
            contents.kinds[label], contents.units[label] = "misc" if unit == "n/a" else False, 1.0
    contents.positions = _positions(settings(sections["coordinates"]), contents.labels)
    markers = _marker_lines(path, keys.get("markerfile", ""), options, notes)
    contents.marks = _marks(markers, contents.labels, sfreq)
    if any(mark.onset > raw.n_times / sfreq + 1 for mark in contents.marks):
        raise ValueError(
            f"its data file {samples.name} is truncated, or the markers are another recording's: "
            "they go on after it ends. Copy the files again."
        )
    if keys.get("segmentationtype", "").upper() in ("FIXTIME", "MARKERBASED"):
        length = int(number(keys, "SegmentDataPoints", 0))
        contents.marks += breaks_at(range(length, raw.n_times, length) if length > 0 else (), sfreq)
    if keys.get("averaged", "").upper() == "YES":
        warn("The file holds an average of trials, not a recording.")
    contents.notes += notes
    return contents


def named_files(path: Path) -> list[str]:
    """Return the names of the files that the header points to."""
    keys = settings(read_sections(path)["common infos"])
    return [keys[key].replace("$b", path.stem) for key in ("datafile", "markerfile") if key in keys]


def _find(path: Path, named: str, suffixes: tuple[str, ...], notes: list[str]) -> Path:
    found = companion(path, named.replace("$b", path.stem), suffixes, notes)
    own = beside(path, path.stem + found.suffix)
    if own and not own.samefile(found):
        warn(
            f"The header points to {found.name}, which is read, although {own.name} lies beside "
            "it. If the files were copied and renamed, correct DataFile and MarkerFile in it."
        )
    return found


def _marker_lines(path: Path, named: str, options: Options, notes: list[str]) -> list[str]:
    if named:
        file = _find(path, named, MARKER_SUFFIXES, notes)
    elif own := beside(path, *(path.stem + suffix for suffix in MARKER_SUFFIXES)):
        file = own
        notes.append("the header names no marker file, so the one beside it is read")
    else:
        return []
    sections = read_sections(file, options)
    if "marker infos" not in sections and not re.match(rb".{0,6}B.?r.?a.?i.?n", head(file, 20)):
        warn(f"{file.name} is empty or no marker file, so any pauses and bad intervals are lost.")
    return sections["marker infos"]


def _channel_rows(entries: dict[str, str], count: int) -> list[list[str]]:
    """Return each channel's name, reference, resolution and unit."""
    if absent := [k for k in range(1, count + 1) if f"ch{k}" not in entries]:
        raise ValueError(
            f"its header claims {count} channels, and has no line for Ch{absent[0]}. Copy it again."
        )
    return [_fields(entries[f"ch{k}"], 4) for k in range(1, count + 1)]


def _fields(entry: str, count: int) -> list[str]:
    fields = [field.replace(r"\1", ",").strip() for field in entry.split(",")]
    return (fields + [""] * count)[:count]


def _open(samples: Path, keys: dict[str, str], resolutions: list[float]) -> Any:
    """Open the data file in MNE, after the checks of its length that MNE leaves out."""
    orientation = keys.get("dataorientation", "MULTIPLEXED").upper()
    binary = keys.get("dataformat", "BINARY" if "binaryformat" in keys else "ASCII").upper()
    kind, n_times = keys.get("binaryformat", "INT_16").upper(), int(number(keys, "DataPoints", 0))
    if binary not in ("BINARY", "ASCII"):
        raise ValueError(f"its header has DataFormat={binary}, not BINARY or ASCII. Correct it.")
    if binary == "BINARY":
        if kind not in _SAMPLE_BYTES:
            raise ValueError(f"its samples are {kind}. Export them as {', '.join(_SAMPLE_BYTES)}.")
        frame = len(resolutions) * _SAMPLE_BYTES[kind]
        check_length(samples, frame * n_times, f"its data file {samples.name}")
        check_whole_samples(samples, frame)
        if kind == "INT_16":
            check_width(samples, frame * n_times)
        if orientation == "VECTORIZED" and 0 < frame * n_times < samples.stat().st_size:
            raise ValueError(
                f"its data file {samples.name} is longer than DataPoints says, so it is not clear "
                "where each channel starts. Export it again."
            )
    common: dict[str, object] = {
        "Codepage": "UTF-8",
        "DataFile": samples.absolute(),
        "MarkerFile": "a.vmrk",
    }
    common |= {"DataFormat": binary, "DataOrientation": orientation}
    common |= {"NumberOfChannels": len(resolutions)}
    common |= {"SamplingInterval": number(keys, "SamplingInterval")}
    header = write_sections(
        {
            "Common Infos": common,
            "Binary Infos": {"BinaryFormat": kind},
            "ASCII Infos": {
                "DecimalSymbol": keys.get("decimalsymbol", "."),
                "SkipLines": keys.get("skiplines", 0),
            },
            "Channel Infos": {f"Ch{k}": f"{k},,{r},uV" for k, r in enumerate(resolutions, 1)},
        },
        _TITLE.format("Header"),
    )
    files = {"a.vhdr": header, "a.vmrk": _TITLE.format("Marker").encode()}
    with quiet_mne() as mne:
        return mne.io.read_raw_brainvision(staged(files))


def _positions(entries: dict[str, str], labels: list[str]) -> Positions:
    points = {}
    for k, label in enumerate(labels, 1):
        try:
            radius, theta, phi = map(float, entries[f"ch{k}"].split(","))
        except (KeyError, ValueError):
            continue
        theta, phi = np.radians([theta, phi])
        direction = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
        points[label] = np.array(direction) * (1 if radius == 1 else radius / 1000)
    return in_metres(points)


def _marks(lines: list[str], labels: list[str], sfreq: float) -> list[Mark]:
    """Read the markers here, since MNE drops the channel that one belongs to."""
    marks = []
    for line in lines:
        kind, description, position, size, channel = _fields(line.partition("=")[2], 5)
        if not re.match(r"mk\d+\s*=", line, re.IGNORECASE):
            continue
        if not re.fullmatch(r"-?\d{1,15}", position):
            warn(f"The marker {line!r} has no position, and is left out.")
        elif kind != "New Segment" or int(position) > 1:
            duration = int(size) / sfreq if size.isdecimal() else 0.0
            own = channel.isdecimal() and 0 < int(channel) <= len(labels)
            channels = (labels[int(channel) - 1],) if own else ()
            marks.append(
                Mark((int(position) - 1) / sfreq, duration, f"{kind}/{description}", channels)
            )
    return marks
