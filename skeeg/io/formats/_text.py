"""Delimited text with a row for each sample."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._core.sites import is_auxiliary, is_site
from skeeg._core.units import split_unit, volts_per
from skeeg.io._messages import listing, warn
from skeeg.io._options import Options
from skeeg.io.formats._channels import choose
from skeeg.io.formats._clock import LOWEST_RATE, Clock, counter_breaks, nominal_rate, read_clock
from skeeg.io.formats._marks import Mark, breaks_at
from skeeg.io.formats._scaling import to_volts
from skeeg.io.formats._sidecars import Sidecars
from skeeg.io.formats._signal import Signal
from skeeg.io.tables._decode import read_text
from skeeg.io.tables._exports import Table, numbers, read_table

_TIME = re.compile(
    r"time|elapsed|время|zeit|^date|^(?:ts?|ms|millis|secs?|seconds)(?![^\W_])", re.IGNORECASE
)
_COUNTER = re.compile(r"(?:eeg\.)?counter|sample[ _]?(?:index|number|count\w*)?", re.IGNORECASE)
_MARKER = re.compile(r"marker|event|trig|annot|elements|label|stim|condition|state", re.IGNORECASE)
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]*(?:rate|freq(?:uency)?)|\bsampling|\b(?:s_?rate|sfreq|fs)"
    r"|^\W*rate|частота дискретизации|\btime(?=:\d+hz))"
    r"(?:[\s\"'(\[_]|in\b|hz|гц)*[)\]]?[\s\"':=,;|]*(?:eeg[ _]?)?(\d+(?:[.,]\d+)?)\s*(k(?=hz))?",
    re.IGNORECASE,
)


def read_delimited(path: Path, options: Options, sidecars: Sidecars) -> Signal:
    """Read a table with one row for each sample."""
    table = read_table(read_text(path, exact=False))
    if len(table.frame) < table.frame.shape[1] / 2 and table.frame.shape[1] > 100:
        raise ValueError("it seems to have a row for each channel. Transpose it.")
    labels = _numbered_if_repeated(table.header or _name_columns(table, options))
    columns = [numbers(table, i) for i in range(len(labels))]
    numeric = [values.count() > len(rest) for values, rest in columns]
    declared = [
        False if not is_site(label) and _is_no_signal(*column) else None
        for label, column in zip(labels, columns, strict=True)
    ]
    channels = choose(labels, options.channels, declared)
    for i in channels.picks:
        if len(rest := columns[i][1]):
            raise ValueError(
                f"line {rest.index[0]} has {rest.iloc[0]!r} in column {labels[i]!r}, which is not "
                "a plain number. Correct the cell, or empty it if the sample is missing."
            )
    data = np.array([columns[i][0] for i in channels.picks])

    # A row without EEG is a lost sample, unless it is there for a marker or another sensor.
    has_eeg = ~np.isnan(data).all(axis=0)
    if not has_eeg.any():
        raise ValueError(f"its columns {listing(channels.names)} are empty. Export the raw EEG.")
    filled = table.frame.notna().to_numpy()
    sparse = filled[has_eeg].mean(axis=0) < 0.5
    is_sample = has_eeg | ~filled[:, sparse].any(axis=1)
    data = data[:, is_sample]

    others = [i for i in range(len(labels)) if i not in channels.picks]
    times = {
        labels[i]: (columns[i][0] if numeric[i] else table.frame[i])[is_sample]
        for i in others
        if _TIME.search(labels[i])
    }
    sfreq, breaks, notes = _timing(table.preamble, times, options.sfreq)
    marks = breaks_at(breaks, sfreq)
    for i in others:
        if _COUNTER.fullmatch(labels[i]):
            skips = counter_breaks(columns[i][0].to_numpy()[is_sample])
            marks += breaks_at([] if skips is None else skips, sfreq)
        elif _MARKER.search(labels[i]) and not re.search("index|type", labels[i].casefold()):
            marks += _markers(table.frame[i], is_sample, sfreq)

    stated = re.search(r"(?:units?\W+|\bin )(\w+)", table.preamble, re.IGNORECASE)
    scale = volts_per(stated[1]) if stated else None
    scales = [split_unit(labels[i])[1] or scale for i in channels.picks]
    notes += to_volts(data, scales, options.unit)
    return Signal(data, sfreq, channels, marks, notes=notes)


def _is_no_signal(values: Any, rest: Any) -> bool:
    """Recognise a column of words, flags or ever-rising numbers, whatever it is called."""
    if len(rest) > values.count():  # unless they are numbers in a notation to complain about
        return bool(rest.head(50).str.contains(r"^[^\W\d]|:").any())
    known = values.dropna()
    return known.nunique() > 1 and (known.is_monotonic_increasing or known.isin([0, 1]).all())


def _name_columns(table: Table, options: Options) -> list[str]:
    """Name the columns of a file that has no header."""
    names = []
    for i in table.frame:
        values, rest = numbers(table, i)
        steps = np.diff(values.dropna())
        if len(rest) > values.count() or values.median() > 1e9:
            names.append("Timestamp")
        elif counter_breaks(values.to_numpy()) is not None:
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
    elif options.channels is None:
        warn(
            f"The file has no header, so columns {listing(names[i] for i in signals)} are all "
            "read as EEG. Add a row of names, or choose among these with channels=."
        )
    return names[: table.frame.shape[1]]


def _numbered_if_repeated(labels: list[str]) -> list[str]:
    """Number repeated labels as MNE does for the other formats."""
    counts = Counter(labels)
    return [
        f"{label}-{labels[:i].count(label)}" if label and counts[label] > 1 else label
        for i, label in enumerate(labels)
    ]


def _stated_rate(preamble: str, given: float | None) -> float | None:
    rates = {
        float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
        for line in preamble.splitlines()
        for match in _RATE.finditer(line)
        # "Accelerometer sample rate" is not the EEG's.
        if not any(map(is_auxiliary, re.findall(r"([A-Za-z]+)[ _]$", line[: match.start()])))
    }
    if len(rates) > 1 and given not in rates:
        raise ValueError(
            f"its header states rates of {sorted(rates)} Hz. Pass the EEG's as sfreq=."
        )
    return rates.pop() if len(rates) == 1 else given


def _timing(
    preamble: str, times: dict[str, Any], given: float | None
) -> tuple[float, list[int], list[str]]:
    """Return the rate, the samples that follow a gap, and a note if the rate was measured."""
    stated = _stated_rate(preamble, given)
    clocks = ((name, read_clock(name, column)) for name, column in times.items())
    name, clock = next(((n, c) for n, c in clocks if c is not None), ("", None))
    if clock is not None:
        return _against_clock(stated, name, clock)
    if stated is None:
        why = f"column {listing(times)} does not give one" if times else "it has no time column"
        raise ValueError(f"its header states no sampling rate and {why}. Pass sfreq= in Hz.")
    if stated < LOWEST_RATE:
        raise ValueError(f"a rate of {stated:g} Hz is too low for EEG. Correct it.")
    return stated, [], []


def _against_clock(
    stated: float | None, name: str, clock: Clock
) -> tuple[float, list[int], list[str]]:
    measured = f"column {name!r} gives {clock.rate:.5g} samples a second"
    if clock.rate < LOWEST_RATE:
        raise ValueError(
            f"{measured}, too few for EEG. Export every raw sample (in Mind Monitor, set the "
            "recording interval to Constant), or correct the unit in the column's name."
        )
    if stated is not None:
        if abs(clock.rate / stated - 1) > 0.02:
            raise ValueError(
                f"{measured}, but the header or sfreq= says {stated:g} Hz. Either samples were "
                "lost throughout or one of the two is wrong: correct the rate or remove the column."
            )
        return stated, list(clock.breaks), []
    rate = nominal_rate(clock)
    if rate is None:
        raise ValueError(f"{measured}, too unevenly to tell the rate. Pass sfreq= in Hz.")
    return rate, list(clock.breaks), [f"rate of {rate:g} Hz taken from column {name!r}"]


def _markers(column: Any, is_sample: np.ndarray, sfreq: float) -> list[Mark]:
    """Turn each run of one value into an annotation. Zero stands for no marker."""
    values = column.to_numpy(object, na_value=0)
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    seconds = np.r_[0, np.cumsum(is_sample)] / sfreq
    marks = []
    for start, stop in zip(starts, [*starts[1:], len(values)], strict=True):
        name = re.sub(r"^(-?\d+)\.0$", r"\1", str(values[start]).strip())
        if name not in ("", "0"):
            marks.append(Mark(seconds[start], seconds[stop] - seconds[start], name))
    return marks
