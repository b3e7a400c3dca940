"""Delimited text with a row for each sample, gzipped or not."""

import gzip
import re
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._data.sites import is_auxiliary, is_site
from skeeg._data.units import split_unit, volts_per
from skeeg._utils.text import listing
from skeeg.io._limits import MAX_GROWTH, check_channel_count, room_for
from skeeg.io._messages import warn
from skeeg.io._options import Options
from skeeg.io.formats._clock import counter_breaks, read_stamps
from skeeg.io.formats._legacy_text import decode_file
from skeeg.io.formats._marks import Mark, breaks_at
from skeeg.io.formats._selection import choose_channels
from skeeg.io.formats._signal import Contents, numbered_if_repeated
from skeeg.io.formats._text_rate import timing
from skeeg.io.formats._text_trials import find_trials, widened
from skeeg.io.formats._triggers import holds_codes
from skeeg.io.tables._decode import folded
from skeeg.io.tables._exports import Table, numbers, read_table

_TIME = re.compile(
    r"time|elapsed|время|zeit|^date|^(?:ts?|ms|millis|secs?|seconds)(?![^\W_])", re.IGNORECASE
)
_MARKER = re.compile(
    r"marker|event|trig|annot|elements|label|stim|condition|state|trial.?type", re.IGNORECASE
)
# "Range in mV: 187" gives the unit of that number, and not of the samples.
_UNIT = re.compile(
    r"(?:units?\W+|\bin (?!\w+\W+\d[\d.]*\W*$))(\w+)\b(?!\W{0,2}[:=]\W{0,3}\d)", re.IGNORECASE
)
_NO_MARKER = ("0", "na", "nan", "n/a", "none", "null")


def read_delimited(path: Path, options: Options) -> Contents:
    table = widened(read_table(decode_file(_content(path), options)))
    if len(table.frame) < table.frame.shape[1] / 2 and table.frame.shape[1] > 100:
        raise ValueError("it seems to have a row for each channel. Transpose it.")
    if table.header and not table.header[0]:  # as pandas and R write their row numbers
        table.header[0] = "index"
    labels = numbered_if_repeated(table.header or _name_columns(table, options))
    check_channel_count(len(labels))
    columns = [numbers(table, i) for i in range(len(labels))]
    unit = _stated_unit(table.preamble)
    contents = Contents(
        labels=labels,
        sfreq=np.nan,
        n_times=0,  # both are known only once the EEG is chosen
        read=lambda rows, start, stop: np.array(
            [columns[i][0].to_numpy()[sample_rows[start:stop]] for i in rows], dtype=float
        ),
        units={label: split_unit(label)[1] or unit for label in labels},
        kinds={
            label: False
            for label, column in zip(labels, columns, strict=True)
            if not is_site(label) and _is_no_signal(*column)
        },
    )
    if not table.header:
        contents.triggers = [label for label in contents.kinds if label.startswith("Ch")]
    picks = choose_channels(contents, options).picks
    is_sample = _rows_of_samples(table, {labels[i]: columns[i] for i in picks})
    sample_rows = np.flatnonzero(is_sample)
    contents.n_times = len(sample_rows)
    others = [i for i in range(len(labels)) if i not in set(picks)]
    clocks = {}
    for i in others:
        values, rest = columns[i]
        if _TIME.search(labels[i]):
            _check_no_summary(table.frame[i][is_sample], labels[i])
            clocks[labels[i]] = values if values.count() > len(rest) else table.frame[i]

    times = {name: column[is_sample] for name, column in clocks.items()}
    cells = {labels[i].casefold(): table.frame[i][is_sample] for i in others}
    trials = find_trials(cells, times)
    if trials:
        times = {name: column.iloc[: trials.lengths[0]] for name, column in times.items()}
    contents.sfreq, breaks, contents.notes = timing(table.preamble, times, options.sfreq)
    contents.marks = breaks_at(breaks, contents.sfreq)
    if trials:
        contents.marks += trials.marks(contents.sfreq)
        contents.codes = trials._replace(names=[]).marks(contents.sfreq)  # each is also a "trial"
    # Emotiv's MarkerIndex and MarkerType only describe its MarkerValueInt.
    described = "index|marker.?type" if any("markervalue" in name for name in cells) else "index"
    paused = _rows_in_pauses(clocks, is_sample, breaks)
    for i in others:
        name = labels[i].casefold()
        if trials and name == trials.named_by:
            continue  # the trials carry its names
        if _MARKER.search(name) and not re.search(described, name):
            contents.marks += _markers(table.frame[i], is_sample, paused, contents.sfreq, options)
    return contents


def _content(path: Path) -> bytes:
    if path.suffix.lower() != ".gz":
        return path.read_bytes()
    room, parts = room_for(path.stat().st_size), []
    try:
        with gzip.open(path) as file:
            while room >= 0 and (part := file.read(2**22)):
                parts.append(part)
                room -= len(part)
    except EOFError as error:
        raise ValueError("it is truncated. Copy or export it again.") from error
    if room < 0:
        raise ValueError(f"it unpacks to over {MAX_GROWTH} times its size, the limit. Unpack it.")
    return b"".join(parts)


def _stated_unit(preamble: str) -> float | None:
    """Return the unit that the lines above the samples give the EEG, if they give just one."""
    units = set()
    for line in preamble.splitlines():
        for match in _UNIT.finditer(line):
            before = line[max(match.start() - 80, 0) : match.start()]
            words = re.findall(r"[^\W_]{2,}", re.split(r"[,;\t]", before.rstrip(",;\t "))[-1])
            about = [word for word in words if not re.match("sample|time", word, re.IGNORECASE)]
            if (unit := volts_per(match[1])) and not any(map(is_auxiliary, about)):
                units.add(unit)
    return units.pop() if len(units) == 1 else None


def _rows_of_samples(table: Table, eeg: dict[str, Any]) -> np.ndarray:
    """A row without EEG is a lost sample, unless it is there for a marker or another sensor."""
    for label, (_, rest) in eeg.items():
        if len(rest):
            raise ValueError(
                f"line {rest.index[0]} has {rest.iloc[0]!r} in column {label!r}, which is not "
                "a plain number. Correct the cell, or empty it if the sample is missing."
            )
    has_eeg = np.any([values.notna() for values, _ in eeg.values()], axis=0)
    if not has_eeg.any():
        raise ValueError(f"its columns {listing(eeg)} are empty. Export the raw EEG.")
    filled = table.frame.notna().to_numpy()
    sparse = filled[has_eeg].mean(axis=0) < 0.5
    return has_eeg | ~filled[:, sparse].any(axis=1)


def _check_no_summary(stamps: Any, label: str) -> None:
    """Refuse a spreadsheet's row of sums or means, which would pass for the last sample."""
    first, last = stamps.iloc[0], stamps.iloc[-1]
    is_word = isinstance(last, str) and re.fullmatch(r"\W*[^\W\d]{2}\D*", last)
    if is_word and re.search(r"\d", str(first)) and (stamps == last).sum() == 1:
        raise ValueError(
            f"line {stamps.index[-1]} has {last!r} in column {label!r}, so it is not a sample. "
            "Delete the rows below the samples."
        )


def _is_no_signal(values: Any, rest: Any) -> bool:
    """Recognise a column of words, codes or ever-rising numbers, whatever it is called."""
    if len(rest) > values.count():  # unless they are numbers in a notation to complain about
        return bool(rest.head(50).str.contains(r"^[^\W\d]|:").any())
    known = values.dropna()
    return holds_codes([known.to_numpy(float)]) or (
        known.is_monotonic_increasing and known.nunique() > 1
    )


def _name_columns(table: Table, options: Options) -> list[str]:
    """Name the columns of a file that has no header."""
    names = []
    for i in table.frame:
        values, rest = numbers(table, i)
        steps = np.diff(values.dropna())
        if len(rest) > values.count() or values.median() > 1e9:
            names.append("Timestamp")
        elif counter_breaks(values.to_numpy()) is not None and not (values % 1).any():
            names.append("Sample Index")
        elif len(steps) and np.mean(steps > 0) > 0.99:
            names.append("Time")
        else:
            names.append(f"Ch{i + 1}" if len(steps) else "")
    signals = [i for i, name in enumerate(names) if name.startswith("Ch")]
    if "OpenBCI" in table.preamble:
        stated = re.search(r"Number of channels\D*(\d+)", table.preamble)
        # The oldest exports give no count, and end in three accelerometer columns.
        count = int(stated[1]) if stated else len(signals) - 3
        names = [name if i not in signals else "" for i, name in enumerate(names)]
        names[1 : count + 1] = [f"EXG Channel {k}" for k in range(count)]
    elif options.channels is None and options.ch_names is None:
        eeg = (names[i] for i in signals if not _is_no_signal(*numbers(table, i)))
        warn(
            f"The file has no header, so columns {listing(eeg)} are all "
            "read as EEG. Name them with ch_names=, or choose among them with channels=."
        )
    return names[: table.frame.shape[1]]


def _rows_in_pauses(clocks: dict[str, Any], is_sample: np.ndarray, breaks: list[int]) -> np.ndarray:
    """Mask the rows without a sample that are stamped well before the end of a gap."""
    following = np.cumsum(is_sample)  # for such a row, the number of the next sample
    paused = ~is_sample & np.isin(following, breaks)
    if paused.any():
        every = (read_stamps(name, column)[0] for name, column in clocks.items())
        stamps = max(every, key=lambda each: len(np.unique(each[np.isfinite(each)])))
        of_samples = stamps[is_sample]
        steps = np.diff(of_samples)
        wait = of_samples[following[paused]] - stamps[paused]
        paused[paused] = wait > 1.5 * np.median(steps[steps > 0])
    return paused


def _markers(
    column: Any, is_sample: np.ndarray, paused: np.ndarray, sfreq: float, options: Options
) -> list[Mark]:
    """Turn each run of one value into an annotation.

    Zero and words such as "None" stand for no marker, unless the options ask for them by name.
    """
    asked = {name.casefold() for name in (*(options.annotations or ()), *(options.events or ()))}
    values = column.to_numpy(object, na_value="")
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    seconds = np.r_[0, np.cumsum(is_sample)] / sfreq
    marks: list[Mark] = []
    before = None
    for start, stop in zip(starts, [*starts[1:], len(values)], strict=True):
        name = re.sub(r"^(-?\d+)\.0$", r"\1", str(values[start]).strip())
        spelling = folded(name).rstrip(".")
        if name and (name.casefold() in asked or name.casefold() not in _NO_MARKER):
            if spelling == before:  # a cell that was retyped does not break a run
                marks[-1] = marks[-1]._replace(duration=seconds[stop] - marks[-1].onset)
            else:
                # A later marker in the same pause ends this one before any sample.
                if marks and marks[-1].in_pause and marks[-1].onset == seconds[start]:
                    marks[-1] = marks[-1]._replace(unrecorded=True)
                duration = seconds[stop] - seconds[start]
                marks.append(Mark(seconds[start], duration, name, in_pause=bool(paused[start])))
            before = spelling
        else:
            before = None
    return marks
