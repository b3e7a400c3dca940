"""Annotations, and the names that mark a fault."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skeeg.io._runs import merged

LONGEST_PULSE = 0.25  # seconds for which a trigger stays on to mark an instant
_AT_END = 0.1  # seconds
_JOIN = re.compile(
    r"(?:^|/)(?:(?:bad[ _])?boundary(?:$|/)|edge boundary|new segment|dc (?:correction|reset))"
    r"|^edge(?![a-z])|^-99(?:\.0)?$|^epoc$|^break cnt|\brec start\b|discontinuity$"
    r"|lost ?samples|buffer overflow|amplifier (?:dis|re)connected"
    r"|\b(?:rec|recording|acquisition)[ _](?:gap|paused?|resumed?|restart(?:ed)?|interrupted)\b"
    r"|\b(?:pause|resume|restart)[ _](?:recording|acquisition)\b"
)
_LOSS = r"(?:^|/)(?:(?:data|signal|packets?)[ _](?:gap|los[st])|lost[ _](?:data|signal|packets?))\b"
# Filler for samples that were never recorded, as FIF, EGI and ANT files have.
_GAP = re.compile(rf"(?:^|/)bad_(?:acq_skip|disconnection|impedance)$|{_LOSS}")
# These may as well be about the task or the person, so they are only reported.
_DOUBT = re.compile(
    r"art[ie]fa[ck]t|артефакт|impedance|calibrat|(?<![a-z])(?:paused?|resumed?|gap|rejected)\b"
    r"|\b(?:rec|recording) stop|\bstop recording"
)


class Mark(NamedTuple):
    """An annotation, in seconds from the first sample."""

    onset: float
    duration: float
    name: str
    channels: tuple[str, ...] = ()  # the labels of those that it concerns, if not all
    lead: float = 0.0  # in a stored trial, the time until its event
    in_pause: bool = False  # it began while nothing was recorded, and is placed at the join
    unrecorded: bool = False  # a pause took the period that it marks


def marks_of(annotations: Any, first_time: float = 0.0) -> list[Mark]:
    """Convert ``mne.Annotations``, whose onsets include a FIF file's first sample."""
    durations = np.nan_to_num(annotations.duration)
    rows = zip(
        annotations.onset, durations, annotations.description, annotations.ch_names, strict=True
    )
    return [Mark(float(t - first_time), float(d), str(n), tuple(c)) for t, d, n, c in rows]


def breaks_at(samples: Iterable[int], sfreq: float) -> list[Mark]:
    """Mark the samples that do not follow on from the one before."""
    return [Mark(sample / sfreq, 0.0, "boundary") for sample in samples]


def trial_marks(
    lengths: Sequence[int], sfreq: float, names: Sequence[str] = (), leads: Any = 0.0
) -> list[Mark]:
    """Describe trials that are laid end to end, each under its event's name."""
    starts = np.cumsum([0, *lengths])[:-1].tolist()
    names, leads = names or ["trial"] * len(starts), np.broadcast_to(leads, len(starts)).tolist()
    trials = zip(starts, lengths, names, leads, strict=True)
    marks = [Mark(start / sfreq, n / sfreq, name, lead=lead) for start, n, name, lead in trials]
    return marks + breaks_at(starts[1:], sfreq)


def without_pauses(
    marks: list[Mark], times: np.ndarray, edges: np.ndarray, sfreq: float
) -> list[Mark]:
    """Move marks from the recorder's clock to the time of the joined samples.

    Block k starts at ``times[k]`` on that clock, and holds the samples ``edges[k]:edges[k + 1]``.
    """
    half = 0.5 / sfreq
    next_times = np.r_[times[1:], np.inf]
    pause_follows = np.r_[np.diff(times) - np.diff(edges[:-1]) / sfreq > half, False]
    markers = np.sort([mark.onset for mark in marks if not is_fault(mark)])

    def joined(time: float) -> tuple[float, float | None]:
        """Also return when the recording went on, if the time lies in a pause."""
        k = max(int(np.searchsorted(times, time + half, side="right")) - 1, 0)
        seconds, end = edges[k] / sfreq + time - times[k], edges[k + 1] / sfreq
        if pause_follows[k] and seconds >= end - half:
            return float(end), float(next_times[k])
        return float(seconds), None

    moved = []
    for mark in marks:
        onset, resumed = joined(mark.onset)
        duration = max(joined(mark.onset + mark.duration)[0] - onset, 0.0)
        over = False
        if is_fault(mark):
            if resumed is not None and duration < half:
                continue  # it concerns no sample
        elif mark.duration > LONGEST_PULSE:
            # What a pause leaves of a period must not pass for a lone marker.
            over = duration <= LONGEST_PULSE and duration < mark.duration - half
        elif resumed is not None:  # a lone marker holds until the next one
            first, last = np.searchsorted(markers, [mark.onset + half, resumed + half])
            over = bool(last > first)
        mark = mark._replace(onset=onset, duration=duration)
        moved.append(mark._replace(in_pause=resumed is not None, unrecorded=over))
    return moved


def is_boundary(mark: Mark) -> bool:
    """Recognise a pause or a join, as recorders and analysis software spell it."""
    return bool(_JOIN.search(mark.name.strip().casefold()))


def is_bad(mark: Mark) -> bool:
    """Recognise a span to avoid, by MNE's convention, also as BrainVision's ``Comment/BAD``."""
    found = re.search(rf"^(?:comment/)?\s*bad|{_LOSS}", mark.name.casefold())
    return bool(found) and not is_boundary(mark)


def is_fault(mark: Mark) -> bool:
    """Tell what a file says about its samples from what it says about the person or the task."""
    return is_bad(mark) or is_boundary(mark)


def is_doubt(mark: Mark) -> bool:
    """Recognise a name that may tell of a fault, but is not taken for one."""
    return bool(_DOUBT.search(mark.name.casefold())) and not is_fault(mark)


def sample_at(seconds: float, sfreq: float) -> int:
    # EEGLAB puts a boundary half a sample before the join, so halves round up.
    return math.floor(min(max(seconds * sfreq + 0.51, -(2.0**52)), 2.0**52))


def span(mark: Mark, sfreq: float, n_times: int) -> tuple[int, int]:
    """Return an annotation's start and stop within the recording; an instant has one sample."""
    start, stop = sample_at(mark.onset, sfreq), sample_at(mark.onset + mark.duration, sfreq)
    return min(max(start, 0), n_times), min(max(stop, start + 1, 0), n_times)


def joins(marks: Iterable[Mark], sfreq: float, n_times: int) -> list[int]:
    """Return the samples that do not follow on from the one before."""
    found = set()
    for mark in marks:
        if is_boundary(mark):
            found.add(span(mark, sfreq, n_times)[0])
        elif _GAP.search(mark.name.casefold()):
            found.update(span(mark, sfreq, n_times))
    return sorted(found - {0, n_times})


def count_joins(marks: list[Mark], sfreq: float, n_times: int) -> int:
    """Count the places where the signal stops and goes on. A gap is one, though it has two edges.

    Those at either end break nothing: ANT's recorders check impedances there.
    """
    gaps = merged(span(m, sfreq, n_times) for m in marks if _GAP.search(m.name.casefold()))
    instants = [(sample, sample + 1) for sample in joins(marks, sfreq, n_times)]
    near = _AT_END * sfreq
    found = merged([*gaps.tolist(), *instants])
    return int(np.sum((found[:, 0] > near) & (found[:, 1] < n_times - near)))
