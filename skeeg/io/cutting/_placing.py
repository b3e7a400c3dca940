"""Where each epoch begins: side by side within periods, or at events."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from skeeg.io._limits import MAX_GROWTH, room_for
from skeeg.io._options import Options
from skeeg.io._runs import merged
from skeeg.io.cutting._periods import check_present, named, periods
from skeeg.io.cutting._windows import Windows
from skeeg.io.formats._marks import count_joins, sample_at
from skeeg.io.formats._signal import Signal


class Places(NamedTuple):
    starts: np.ndarray  # in the file's samples, rising
    events: list[str]  # the name that each was asked for by; empty without ``events=``
    reasons: list[list[str]]  # for which each cannot be used


def place(signal: Signal, options: Options, length: int, windows: Windows) -> Places:
    """Lay out epochs that take ``length`` of the file's samples."""
    within = periods(signal, options, windows.breaks)
    if options.events:
        return _at_events(signal, options, length, within, windows.breaks)
    # No two epochs may start on one sample, even after resampling.
    least = math.ceil(signal.sfreq / (options.resample or signal.sfreq))
    step = min(max(round(length * (1 - options.overlap)), least), length)
    starts = [  # lined up with each period's first live sample
        np.arange(start + (windows.first_live(start, stop) - start) % step, stop - length + 1, step)
        for start, stop in within
        if stop - start >= length
    ]
    if not any(map(len, starts)):
        longest = max(stop - start for start, stop in within)
        padding = np.diff(merged(windows.padding)).sum() / signal.sfreq
        n_joins = count_joins(signal.marks, signal.sfreq, signal.n_times)
        live = f", with {padding:g} s of padding" * bool(padding)
        live += f", and it has {n_joins} discontinuities" * bool(n_joins)
        trials = ", or if the annotations mark trials, pass events=" if options.annotations else ""
        raise ValueError(
            f"it is too short for an epoch of {length / signal.sfreq:g} s: its longest unbroken "
            f"stretch lasts {longest / signal.sfreq:g} s{live}. Lower duration={trials}."
        )
    return Places(np.concatenate(starts), [], [[] for _ in range(sum(map(len, starts)))])


def check_growth(signal: Signal, options: Options, n_samples: float) -> None:
    """Refuse options that would make far more samples of each channel than the file has."""
    n_channels = len(signal.channels.names)
    if n_samples * n_channels > room_for(n_channels * signal.n_times):
        given = [f"{name}=" for name in ("resample", "overlap") if getattr(options, name)]
        raise ValueError(
            f"the options would make {n_samples / signal.n_times:.3g} times as many samples "
            f"as it has, and the limit is {MAX_GROWTH}. Lower {' or '.join(given) or 'duration='}."
        )


def _at_events(
    signal: Signal, options: Options, length: int, within: list[tuple[int, int]], breaks: list[int]
) -> Places:
    names, sfreq, n_times = options.events or (), signal.sfreq, signal.n_times
    check_present(signal, names, "events")
    edges = merged(within).ravel().tolist()  # a sample within a period has an odd number before it
    ratio, shift = (options.resample or sfreq) / sfreq, round(options.tmin * sfreq)
    found: dict[int, tuple[int, str]] = {}  # by output sample: MNE allows one event on each
    for name in names:
        marks = named(signal, name, exactly=True)[0]
        if not marks:
            signal.notes.append(f"no event {name!r}")
        if any(mark.in_pause for mark in marks):
            signal.notes.append(f"events {name!r} within a pause have no samples, and no epoch")
        for sample in (sample_at(m.onset + m.lead, sfreq) for m in marks if not m.in_pause):
            if not options.annotations or bisect_right(edges, sample) % 2:
                start = sample + shift
                if (first_name := found.setdefault(round(start * ratio), (start, name))[1]) != name:
                    signal.notes.append(f"events both {first_name!r} and {name!r} are the former")
    if not found:
        where = "within annotations=" if options.annotations else "outside its pauses"
        raise ValueError(f"none of its events= lies {where}. Choose others.")
    starts, events = zip(*sorted(found.values()), strict=True)
    reasons = []
    for start in starts:
        first, last = np.searchsorted(breaks, [start, start + length - 1], side="right")
        outside = start < 0 or start + length > n_times
        reasons.append(["outside"] if outside else ["boundary"] if last > first else [])
    return Places(np.array(starts), list(events), reasons)
