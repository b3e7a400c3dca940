"""EDF, EDF+ and BDF: signals, annotations, pauses and BioSemi's status channel."""

import re
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from skeeg._data.units import volts_per
from skeeg._utils.batching import BLOCK_BYTES, spans
from skeeg._utils.text import listing
from skeeg.io._limits import check_rate
from skeeg.io._messages import warn
from skeeg.io._options import Options
from skeeg.io._runs import changes, runs
from skeeg.io.formats._edf_header import Header, read_header
from skeeg.io.formats._legacy_text import decode_all
from skeeg.io.formats._marks import Mark, breaks_at, without_pauses
from skeeg.io.formats._records import INT24
from skeeg.io.formats._signal import Contents, numbered_if_repeated

_OTHER_QUANTITY = re.compile(
    r"%|bpm|deg.*|°.*|mmhg|cmh2o|k?ohms?|m?g|m/s.*|l/.*|[uµ]s", re.IGNORECASE
)
_MICRO = re.compile(rb"^(?:\xb5|\x83\xca|\xa6\xcc|\xe6)")  # in Latin-1, Shift JIS, GBK and DOS
_ANNOTATION_LIST = re.compile(
    rb"([+-]\d{1,15}(?:\.\d*)?)(?:\x15(\d{1,15}(?:\.\d*)?)?)?\x14([^\0]*)"
)
_NEW_EPOCH, _CMS_IN_RANGE = 1 << 16, 1 << 20  # bits of BioSemi's status channel
_DRIFT = 1e-5  # the share by which eight characters may miss the duration of a record


def read_edf(path: Path, options: Options) -> Contents:
    records = read_header(path)
    notes = _check_count(records)
    if not records.seconds:
        warn("The header gives its records no duration, so they are taken to last 1 s, as in MNE.")
    seconds = records.seconds or 1.0
    texts = records.fields["label"]
    lists = [i for i, text in enumerate(texts) if text[1:].lower() == b"df annotations"]
    signals = [i for i in range(len(texts)) if i not in lists and records.lengths[i]]
    if not signals:
        raise ValueError("it holds annotations but no signal. Give the file with the signals.")
    labels = numbered_if_repeated(decode_all([texts[i] for i in signals], options))
    units = decode_all([_MICRO.sub(b"u", records.fields["unit"][i]) for i in signals], options)
    rates = {label: records.lengths[i] / seconds for label, i in zip(labels, signals, strict=True)}
    sfreq = max(rates.values())
    check_rate(sfreq)

    marks = _annotations(records, lists, seconds, sfreq, options, labels)
    status = next((i for i in signals if _is_biosemi_status(records, i)), None)
    if status is not None:
        marks += _status_marks(records, status, records.lengths[status] / seconds)
    stated = dict(zip(labels, units, strict=True))
    return Contents(
        labels=labels,
        sfreq=sfreq,
        n_times=records.n_records * max(records.lengths[i] for i in signals),
        read=partial(_read, records, signals, labels),
        units={label: volts_per(unit) for label, unit in stated.items()},
        rates=rates,
        kinds={label: False for label, unit in stated.items() if _OTHER_QUANTITY.fullmatch(unit)},
        marks=marks,
        notes=notes,
    )


def _check_count(records: Header) -> list[str]:
    if records.stated_records <= 0:
        return ["the recording was not closed, so its length is that of the file"]
    if records.n_records > records.stated_records:
        warn("The file holds more data records than its header says. All of them are read.")
    return []


def _read(
    records: Header, signals: list[int], labels: list[str], rows: list[int], start: int, stop: int
) -> np.ndarray:
    chosen = [signals[row] for row in rows]
    ranges = list(map(records.ranges, chosen))
    data, unscaled = records.physical(chosen, start, stop, ranges), []
    for row, i, out, limits in zip(rows, chosen, data, ranges, strict=True):
        if _is_biosemi_status(records, i):
            out[:] = next(records.digital([i], start, stop)) & 0xFFFF  # the 16 trigger lines
        elif limits[0] == limits[1] or limits[2] == limits[3]:
            unscaled.append(labels[row])
    if unscaled:
        warn(f"The header gives {listing(unscaled)} no range, so their amplitudes are arbitrary.")
    return data


def _is_biosemi_status(records: Header, signal: int) -> bool:
    """Tell a channel of bits from one that an export has scaled to hold plain codes."""
    if records.dtype != INT24 or records.fields["label"][signal].lower() != b"status":
        return False
    low, high, digital_low, digital_high = records.ranges(signal)
    return (low, high) == (digital_low, digital_high) or low < -1000


def _status_marks(records: Header, status: int, sfreq: float) -> list[Mark]:
    n_times = records.n_records * records.lengths[status]
    if not n_times:
        return []
    starts, bits = changes(
        next(records.digital([status], part.start, part.stop)) & (_NEW_EPOCH | _CMS_IN_RANGE)
        for part in spans(n_times, 4, BLOCK_BYTES)
    )
    edges = np.r_[starts, n_times]
    marks = breaks_at(edges[runs(bits & _NEW_EPOCH != 0)[:, 0]].tolist(), sfreq)
    in_range = bits & _CMS_IN_RANGE != 0
    for start, stop in edges[runs(~in_range)].tolist() if in_range.any() else []:
        marks.append(Mark(start / sfreq, (stop - start) / sfreq, "BAD_CMS_out_of_range"))
    return marks


def _annotations(
    records: Header,
    lists: list[int],
    seconds: float,
    sfreq: float,
    options: Options,
    labels: list[str],
) -> list[Mark]:
    """Read the annotations onto the time of the joined records, and mark each pause."""
    count = records.n_records
    if not count:
        return []
    contents = [
        records.contents([i], 0, count * records.lengths[i]).reshape(count, -1)
        for i in lists
        if records.lengths[i]
    ]
    found = [
        (float(onset), float(duration or 0), text)
        for content in contents
        for onset, duration, texts in _ANNOTATION_LIST.findall(content.tobytes())
        for text in texts.split(b"\x14")
        if text
    ]
    marks, names = [], decode_all([text for *_, text in found], options)
    for (onset, duration, _), text in zip(found, names, strict=True):
        name, _, channel = text.rpartition("@@")  # how MNE ties an annotation to a channel
        name, channels = (name, (channel,)) if name and channel in labels else (text, ())
        marks.append(Mark(onset, duration, name, channels))
    starts = _record_starts(records, contents[0] if contents else np.empty((0, 0)), seconds, sfreq)
    pauses = np.flatnonzero(np.abs(np.diff(starts) - seconds) > 0.5 / sfreq) + 1
    edges = np.arange(count + 1) * round(seconds * sfreq)
    return breaks_at(edges[pauses].tolist(), sfreq) + without_pauses(marks, starts, edges, sfreq)


def _record_starts(
    records: Header, content: np.ndarray, seconds: float, sfreq: float
) -> np.ndarray:
    """Return the time of each record, which is the first entry in its list of annotations."""
    entries = (_ANNOTATION_LIST.match(row.tobytes()) for row in content)
    stamps = [entry[1] if entry and entry[3][:1] in b"\x14" else b"nan" for entry in entries]
    times = np.array(list(map(float, stamps)))
    steady = np.nan_to_num(times[:1]).sum() + seconds * np.arange(records.n_records)
    if records.discontinuous:
        if len(times) < records.n_records or np.isnan(times).any():
            warn("The file is discontinuous but does not say where, so epochs may span its pauses.")
            return steady
        return _unrounded(times, _resolutions(stamps), seconds, sfreq)
    # Some writers call a file continuous that is not. Others round or garble the times.
    gaps, tolerance = np.diff(times) - seconds, max(1.5 / sfreq, 0.011)
    pauses = gaps > tolerance
    if (gaps >= -tolerance).all() and 0 < pauses.sum() < len(gaps) / 2:
        return steady + np.r_[0, np.cumsum(gaps * pauses)]
    return steady


def _resolutions(stamps: list[bytes]) -> np.ndarray:
    """Return the step to which each stamp is rounded: by decimals, or by significant digits."""
    parts = [stamp.lstrip(b"+-0").partition(b".") for stamp in stamps]
    whole = np.array([len(digits) for digits, _, _ in parts])
    decimals = np.array([len(digits.rstrip(b"0")) for _, _, digits in parts])
    return 10.0 ** -np.minimum(decimals.max(), (whole + decimals).max() - whole)


def _unrounded(times: np.ndarray, steps: np.ndarray, seconds: float, sfreq: float) -> np.ndarray:
    """Even out the stamps of each run of records in which rounding explains every gap."""
    gaps, times = np.abs(np.diff(times) - seconds), times.copy()
    pauses = np.flatnonzero(gaps > np.maximum(0.999 * steps[1:], 0.5 / sfreq)) + 1
    for first, last in pairwise([0, *pauses.tolist(), len(times)]):
        elapsed = seconds * np.arange(last - first)
        # Errors of rounding do not add up, whereas short pauses do.
        is_rounding = np.ptp(times[first:last] - elapsed) < steps[last - 1] + _DRIFT * elapsed[-1]
        if is_rounding and (gaps[first : last - 1] > 0.5 / sfreq).any():
            times[first:last] = times[first] + elapsed
    return times
