"""The periods of a recording that annotations name: spans, runs of ticks, and states."""

import re
from collections.abc import Sequence
from itertools import product

import numpy as np

from skeeg._utils.text import listing
from skeeg.io._options import Options
from skeeg.io._runs import merged, runs, split
from skeeg.io.formats._marks import LONGEST_PULSE, Mark, is_fault, span
from skeeg.io.formats._signal import Signal
from skeeg.io.tables._decode import folded

_LONGEST_TICK = 2.5  # seconds between the events of a run
_JITTER = 0.02  # the share by which regular intervals typically differ
_FRAME = 0.017  # seconds; a screen delays ticks by so much, and trials are jittered by more
_LONGEST_TRIAL, _SHORTEST_SURE_STATE = 10.0, 30.0  # seconds
_GARBLED = " A name that looks garbled is in an old encoding, and is found by its proper spelling."
_CLOSING = re.compile(
    r"(?<![a-z])(?:end(?:s|ed)?|stop(?:s|ped)?|off(?:set)?|finish(?:ed)?)\s*$", re.IGNORECASE
)


def periods(signal: Signal, options: Options, breaks: list[int]) -> list[tuple[int, int]]:
    """Return the unbroken periods that ``annotations=`` names; without it, all of them."""
    names, n_times = options.annotations or (), signal.n_times
    if not names:
        return split(np.array([[0, n_times]]), breaks)
    wanted = []
    for name in names:
        if not named(signal, name)[0]:
            signal.notes.append(f"no annotation {name!r}")
        marks = _lasting(name, signal, options)
        wanted += merged(span(mark, signal.sfreq, n_times) for mark in marks).tolist()
    if not wanted:
        check_present(signal, names, "annotations")
        raise ValueError(
            f"its annotations {listing(map(repr, names))} are lone instants or lie outside the "
            "signal or in a pause, so they mark no stretch. Give them durations, or for an epoch "
            "at each of them, pass events=."
        )
    return split(merged(wanted), [*breaks, *np.ravel(wanted)])  # no epoch mixes two of the names


def named(signal: Signal, name: str, *, exactly: bool = False) -> tuple[list[Mark], list[Mark]]:
    """Return the marks of a name, and the others from the same source: annotations or triggers.

    A name matches whole words at the start of a mark's name or of a part after "/", so T1 is not
    T10. With ``exactly``, a match of a whole part rules out those that only begin alike.
    """
    start = folded(name)
    # BrainVision writes code 5 as "S  5", and EEGLAB as 5.0.
    words = (
        rf"(?:s ?)?0*{int(start)}(?:\.0)?" if re.fullmatch(r"\d{1,9}", start) else re.escape(start)
    )
    ends = [r"(?![^\W_]|\.\d)" if start[-1].isalnum() else ""]
    for end, marks in product([r"(?:$|/)"] * exactly + ends, (signal.marks, signal.codes)):
        pattern, texts = re.compile(rf"(?:^|/){words}{end}"), {mark.name for mark in marks}
        if found := {text for text in texts if pattern.search(folded(text))}:
            others = [mark for mark in marks if mark.name not in found and not is_fault(mark)]
            return [mark for mark in marks if mark.name in found], others
    return [], []


def check_present(signal: Signal, names: Sequence[str], option: str) -> None:
    """Refuse a recording that has none of the names."""
    if any(named(signal, name)[0] for name in names):
        return
    present = sorted({mark.name for mark in signal.marks}) + sorted({m.name for m in signal.codes})
    others = "" if present else listing(signal.channels.not_eeg)
    remedy = "Choose from these" if present else "Annotate it as an mne.io.Raw and pass that"
    raise ValueError(
        f"it has no {option[:-1]} {listing(map(repr, names))}. Its {option} are: "
        f"{listing(map(repr, present), 20) or 'none'}"
        + f", and no trigger codes were recognised in {others}" * bool(others)
        + f". {remedy}, or leave {option}= out."
        + _GARBLED * (not "".join(present).isascii())
    )


def _lasting(name: str, signal: Signal, options: Options) -> list[Mark]:
    """Return the spans that the marks of a name stand for."""
    marks, others = named(signal, name)
    # BrainVision and EEGLAB give an instant one sample.
    instant = max(1.5 / signal.sfreq, min(LONGEST_PULSE, 0.99 * options.duration))
    # "Rest end" begins with "Rest", but closes it.
    closing = [m for m in marks if _CLOSING.search(m.name) and not _CLOSING.search(name)]
    for text in dict.fromkeys(mark.name for mark in closing if mark.duration > instant):
        signal.notes.append(f"{text!r} is not taken for a period of {name!r}")
    opening = {mark for mark in marks if not mark.unrecorded}.difference(closing)
    lasting = [mark for mark in opening if mark.duration > instant]
    onsets = np.unique([mark.onset for mark in opening if mark.duration <= instant])
    later = np.unique([mark.onset for mark in others + closing])
    ticks = _ticks(onsets, later, signal.sfreq)
    if ticks:
        signal.notes.append(f"each run of regular {name!r} is taken as one period")
    elif lasting and len(onsets):
        signal.notes.append(f"{name!r} is used only where it has a duration")
    if ticks or lasting or not len(onsets):
        return lasting + ticks
    states = _states(name, onsets, later, signal)
    signal.notes.append(f"each {name!r} is taken to last until the next marker")
    return states


def _is_regular(intervals: np.ndarray, sfreq: float, most: float = np.inf) -> bool:
    usual = np.median(intervals)
    allowed = max(min(_JITTER * usual, most), 1.01 / sfreq)
    return bool(np.median(np.abs(intervals - usual)) <= allowed)


def _ticks(onsets: np.ndarray, others: np.ndarray, sfreq: float) -> list[Mark]:
    """Join regular instants that are repeated for as long as a state lasts."""
    gaps = np.diff(onsets)
    close = gaps[gaps <= _LONGEST_TICK]
    if not len(close) or not _is_regular(close, sfreq, _FRAME):
        return []
    tick = float(np.median(close))
    found = [(first, last) for first, last in runs(gaps <= 1.5 * tick) if last - first > 1]
    # In a series of trials, other stimuli take the place of single ticks.
    replaced = (gaps > 1.5 * tick) & (gaps < 3.5 * tick)
    replaced &= np.diff(np.searchsorted(others, onsets)) > 0
    if replaced.sum() > 1 or sum(last - first + 1 for first, last in found) < 0.7 * len(onsets):
        return []
    # Each event opens one tick, the last one too.
    return [Mark(onsets[a], onsets[b] - onsets[a] + tick, "") for a, b in found]


def _are_trials(lengths: np.ndarray, between: np.ndarray, sfreq: float) -> bool:
    """Judge markers by the time to the next of any name, and by how many others lie between them.

    States last, are few and take turns. Trials are brief, many, or follow one of their own kind.
    """
    usual, many, repeats = np.median(lengths), len(lengths) >= 10, np.sum(between == 0)
    if len(lengths) < 3 or usual >= _SHORTEST_SURE_STATE:
        return False
    if usual < _LONGEST_TRIAL:
        return bool(usual <= _LONGEST_TICK or many or repeats)
    shuffled = repeats >= 2 or (many and np.ptp(between) > 0)
    return bool(shuffled) and not _is_regular(lengths, sfreq)


def _states(name: str, onsets: np.ndarray, others: np.ndarray, signal: Signal) -> list[Mark]:
    """Let each marker last until the next one, unless they look like the events of trials."""
    if len(onsets) == 2 and not np.any(others > onsets[0]):
        return []  # a state does not begin twice without ending
    markers = np.r_[np.union1d(onsets, others), np.inf]
    # A marker in the same instant, such as the trigger of a comment, does not end a state.
    following = markers[np.searchsorted(markers, onsets + 1.5 / signal.sfreq)]
    lengths = np.minimum(following, signal.n_times / signal.sfreq) - onsets
    if _are_trials(lengths, np.diff(np.searchsorted(others, onsets)), signal.sfreq):
        raise ValueError(
            f"its {len(onsets)} annotations {name!r} look like the events of trials, not like a "
            f"state: the next marker follows after about {np.median(lengths):.2g} s. For an epoch "
            f"at each of them, pass events={name!r} instead of annotations=."
        )
    return [Mark(t, d, name) for t, d in zip(onsets, lengths, strict=True) if d > 0]
