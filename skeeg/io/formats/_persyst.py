"""Persyst: a ``.lay`` header with comments, and a ``.dat`` file of samples."""

from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from skeeg.io._limits import check_channel_count, check_rate
from skeeg.io._messages import quiet_mne, warn
from skeeg.io._options import Options
from skeeg.io.formats._files import check_whole_samples, companion, staged
from skeeg.io.formats._ini import number, read_sections, settings, write_sections
from skeeg.io.formats._marks import Mark, breaks_at
from skeeg.io.formats._mne import from_mne
from skeeg.io.formats._signal import Contents

_SAMPLE_BYTES = {0: 2, 7: 4}  # by DataType
# MNE needs these fields, in these forms.
_NOBODY: dict[str, object] = {"Sex": "", "Hand": "", "BirthDate": "01/01/00"}
_NOBODY |= {"TestDate": "01/01/2000", "TestTime": "00:00:00"}


def read_persyst(path: Path, options: Options) -> Contents:
    sections, notes = read_sections(path, options), list[str]()
    keys = settings(sections["fileinfo"])
    count, kind = int(number(keys, "WaveformCount")), int(number(keys, "DataType"))
    sfreq = number(keys, "SamplingRate")
    check_channel_count(count)
    check_rate(sfreq)
    interleaved = keys.get("filetype", "interleaved").casefold() == "interleaved"
    if not interleaved or kind not in _SAMPLE_BYTES or number(keys, "HeaderLength", 0):
        raise ValueError(
            "only FileType=Interleaved with HeaderLength=0 and DataType 0 or 7 can be read. "
            "Export it as EDF."
        )
    samples = companion(path, keys.get("file", ""), (".dat",), notes)
    check_whole_samples(samples, count * _SAMPLE_BYTES[kind])
    about: dict[str, object] = {"File": "a.dat", "SamplingRate": sfreq, "WaveformCount": count}
    about |= {"Calibration": number(keys, "Calibration"), "DataType": kind}
    numbered: dict[str, object] = {str(k): k for k in range(count)}
    header = write_sections({"FileInfo": about, "Patient": _NOBODY, "ChannelMap": numbered})
    with quiet_mne() as mne:
        raw = mne.io.read_raw_persyst(staged({"a.lay": header, "a.dat": samples}))

    entries = (line.rpartition("=") for line in sections["channelmap"])
    name_at = {position.strip(): name.strip() for name, _, position in entries}
    labels = [name_at.get(str(k), f"Ch{k}") for k in range(1, count + 1)]
    contents = from_mne(raw, unit=1e-6, labels=labels)
    contents.marks = _comments(sections["comments"]) + _pauses(sections["sampletimes"], sfreq)
    contents.notes += notes
    return contents


def named_files(path: Path) -> list[str]:
    """Return the name of the data file."""
    return [settings(read_sections(path)["fileinfo"]).get("file", "")]


def _comments(lines: list[str]) -> list[Mark]:
    marks = []
    for line in lines:
        try:
            onset, duration, _, _, text = line.split(",", 4)
            marks.append(Mark(float(onset), float(duration), text))
        except ValueError:
            warn(f"The comment {line!r} has no time, and is left out.")
    return marks


def _pauses(lines: list[str], sfreq: float) -> list[Mark]:
    """Find where the clock, which is noted at some samples, jumps by more than it may drift."""
    times = []
    for sample, seconds in settings(lines).items():
        with suppress(ValueError):
            times.append((int(sample), float(seconds)))
    jumps = []
    for (first, then), (last, now) in pairwise(sorted(times)):
        expected = (last - first) / sfreq
        if abs((now - then) % 86400 - expected % 86400) > 2 / sfreq + 1e-4 * expected:
            jumps.append(last)
    return breaks_at(jumps, sfreq)
