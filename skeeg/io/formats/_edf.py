"""EDF, EDF+ and BDF: signals, annotations, pauses and BioSemi's status channel."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from skeeg._data.units import volts_per
from skeeg._utils.text import listing
from skeeg.io._limits import check_rate
from skeeg.io._messages import warn
from skeeg.io._options import Options
from skeeg.io._runs import runs
from skeeg.io.formats._edf_records import Records, read_header
from skeeg.io.formats._legacy_text import decode_all
from skeeg.io.formats._marks import Mark, breaks_at
from skeeg.io.formats._signal import Contents, numbered_if_repeated

_OTHER_QUANTITY = re.compile(
    r"%|bpm|deg.*|°.*|mmhg|cmh2o|k?ohms?|m?g|m/s.*|l/.*|[uµ]s", re.IGNORECASE
)
_MICRO = re.compile(rb"^(?:\xb5|\x83\xca|\xa6\xcc|\xe6)")  # in Latin-1, Shift JIS, GBK and DOS
_ANNOTATION_LIST = re.compile(
    rb"([+-]\d{1,15}(?:\.\d*)?)(?:\x15(\d{1,15}(?:\.\d*)?)?)?\x14([^\0]*)"
)
_NEW_EPOCH, _CMS_IN_RANGE = 1 << 16, 1 << 20  # bits of BioSemi's status channel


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
        bits = records.integers(records.contents([status])[0])
        marks += _status_marks(bits, records.lengths[status] / seconds)
    stated = dict(zip(labels, units, strict=True))
    return Contents(
        labels=labels,
        sfreq=sfreq,
        read=partial(_read, records, signals, labels),
        units={label: volts_per(unit) for label, unit in stated.items()},
        rates=rates,
        kinds={label: False for label, unit in stated.items() if _OTHER_QUANTITY.fullmatch(unit)},
        marks=marks,
        notes=notes,
    )


def _check_count(records: Records) -> list[str]:
    if records.stated_records <= 0:
        return ["the recording was not closed, so its length is that of the file"]
    if records.n_records > records.stated_records:
        warn("The file holds more data records than its header says. All of them are read.")
    return []


def _read(
    records: Records, signals: list[int], labels: list[str], rows: list[int]
) -> np.ndarray | list[np.ndarray]:
    chosen = [signals[row] for row in rows]
    sizes = [records.n_records * records.lengths[i] for i in chosen]
    data = np.empty((len(rows), sizes[0])) if len(set(sizes)) == 1 else list(map(np.empty, sizes))
    unscaled = []
    for row, i, content, out in zip(rows, chosen, records.contents(chosen), data, strict=True):
        digital = records.integers(content)
        if _is_biosemi_status(records, i):
            # The upper eight trigger lines stay high when nothing is plugged into them.
            idle = np.unique(digital & 0xFF00)
            out[:] = digital & (0xFF if len(idle) == 1 else 0xFFFF)
            continue
        low, high, digital_low, digital_high = records.ranges(i)
        gain = ((high - low) or 1) / ((digital_high - digital_low) or 1)
        np.multiply(digital, gain, out=out)
        out += low - digital_low * gain
        if low == high or digital_low == digital_high:
            unscaled.append(labels[row])
    if unscaled:
        warn(f"The header gives {listing(unscaled)} no range, so their amplitudes are arbitrary.")
    return data


def _is_biosemi_status(records: Records, signal: int) -> bool:
    """Tell a channel of bits from one that an export has scaled to hold plain codes."""
    if records.sample_bytes != 3 or records.fields["label"][signal].lower() != b"status":
        return False
    low, high, digital_low, digital_high = records.ranges(signal)
    return (low, high) == (digital_low, digital_high) or low < -1000


def _status_marks(bits: np.ndarray, sfreq: float) -> list[Mark]:
    marks = breaks_at(runs(bits & _NEW_EPOCH != 0)[:, 0].tolist(), sfreq)
    in_range = bits & _CMS_IN_RANGE != 0
    for start, stop in runs(~in_range).tolist() if in_range.any() else []:
        marks.append(Mark(start / sfreq, (stop - start) / sfreq, "BAD_CMS_out_of_range"))
    return marks


def _annotations(
    records: Records,
    lists: list[int],
    seconds: float,
    sfreq: float,
    options: Options,
    labels: list[str],
) -> list[Mark]:
    """Read the annotations onto the time of the joined records, and mark each pause."""
    contents = records.contents(lists)
    found = [
        (float(onset), float(duration or 0), text)
        for content in contents
        for onset, duration, texts in _ANNOTATION_LIST.findall(content.tobytes())
        for text in texts.split(b"\x14")
        if text
    ]
    starts = _record_starts(records, contents[0] if contents else np.empty((0, 0)), seconds, sfreq)
    pauses = np.flatnonzero(np.abs(np.diff(starts) - seconds) > 0.5 / sfreq) + 1

    def joined(time: float) -> float:
        record = max(int(np.searchsorted(starts, time, side="right")) - 1, 0)
        within = time - float(starts[record])
        return record * seconds + (within if record == len(starts) - 1 else min(within, seconds))

    marks = breaks_at((pauses * round(seconds * sfreq)).tolist(), sfreq)
    names = decode_all([text for *_, text in found], options)
    for (onset, duration, _), text in zip(found, names, strict=True):
        name, _, channel = text.rpartition("@@")  # how MNE ties an annotation to a channel
        name, channels = (name, (channel,)) if name and channel in labels else (text, ())
        marks.append(Mark(joined(onset), joined(onset + duration) - joined(onset), name, channels))
    return marks


def _record_starts(
    records: Records, content: np.ndarray, seconds: float, sfreq: float
) -> np.ndarray:
    """Return the time of each record, which is the first entry in its list of annotations."""
    stamps = [_ANNOTATION_LIST.match(row.tobytes()) for row in content]
    times = np.array([float(s[1]) if s and s[3][:1] in b"\x14" else np.nan for s in stamps])
    steady = np.nan_to_num(times[:1]).sum() + seconds * np.arange(records.n_records)
    if records.discontinuous:
        if len(times) < records.n_records or np.isnan(times).any():
            warn("The file is discontinuous but does not say where, so epochs may span its pauses.")
            return steady
        return times
    # Some writers call a file continuous that is not. Others round or garble the times.
    gaps, tolerance = np.diff(times) - seconds, max(1.5 / sfreq, 0.011)
    pauses = gaps > tolerance
    if (gaps >= -tolerance).all() and 0 < pauses.sum() < len(gaps) / 2:
        return steady + np.r_[0, np.cumsum(gaps * pauses)]
    return steady
