"""Which samples may be used: annotations, boundaries and padding."""

import re
from collections.abc import Sequence

import numpy as np

from skeeg.io._messages import listing
from skeeg.io._runs import runs, split
from skeeg.io.formats._marks import Mark, is_boundary
from skeeg.io.formats._signal import Signal

_LONGEST_TICK = 2.5  # seconds between the events of a run


def span(mark: Mark, signal: Signal) -> slice:
    """Return an annotation's samples; an instant in the recording has one."""
    # EEGLAB puts a boundary half a sample before the join, so halves round up.
    start, stop = (int(np.floor(t * signal.sfreq + 0.51)) for t in np.cumsum(mark[:2]))
    return slice(*np.clip([start, max(stop, start + 1)], 0, signal.data.shape[1]).tolist())


def joins(signal: Signal) -> list[int]:
    """Return the samples that do not follow on from the one before."""
    found = {span(mark, signal).start for mark in signal.marks if is_boundary(mark)}
    return sorted(found - {0, signal.data.shape[1]})


def chosen(signal: Signal, names: Sequence[str] | None) -> list[tuple[int, int]]:
    """Return the unbroken periods that carry one of the names; with None, all of them."""
    n_times = signal.data.shape[1]
    cuts, wanted = joins(signal), np.full(n_times, names is None)
    for name in names or ():
        covered = np.zeros(n_times, dtype=bool)
        for mark in _lasting([m for m in signal.marks if _matches(m, name)], signal.sfreq):
            covered[span(mark, signal)] = True
        cuts += runs(covered).ravel().tolist()  # no epoch mixes two of the names
        wanted |= covered
    if names and not wanted.any():
        asked = listing(map(repr, names))
        if any(_matches(mark, name) for mark in signal.marks for name in names):
            raise ValueError(
                f"its annotations {asked} are lone instants or lie outside the signal, so they "
                "mark no stretch. Give them durations, or leave annotations= out."
            )
        present = listing(map(repr, sorted({mark.name for mark in signal.marks}))) or "none"
        raise ValueError(
            f"it has no annotation {asked}. Its annotations are: {present}. Choose from these, "
            "or leave annotations= out."
        )
    return split(runs(wanted), cuts)


def constant(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Mask the samples where all the rows of ``data`` stand still for longer than chance allows."""
    mask = np.zeros(data.shape[1], dtype=bool)
    still = runs((data[:, 1:] == data[:, :-1]).all(axis=0))
    at_end = (still[:, 0] == 0) | (still[:, 1] == len(mask) - 1)
    least = np.where(at_end & (len(data) > 1), 4, max(8, 0.1 * sfreq))
    for start, stop in still[still[:, 1] + 1 - still[:, 0] >= least]:
        mask[start : stop + 1] = True
    return mask


def padding(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Mask the samples that hold no recording on any channel."""
    mask = constant(data, sfreq)
    # A few rows of zeros at either end count too, if the signal is nowhere near zero.
    for view, view_mask in ((data, mask), (data[:, ::-1], mask[::-1])):
        count = int(view[:, :8].any(axis=0).argmax())
        live = view[:, count : count + int(sfreq)]
        if count and np.any(np.abs(live[:, 0]) > 10 * live.std(axis=1)):
            view_mask[:count] = True
    return mask


def _matches(mark: Mark, name: str) -> bool:
    """Match whole words at the start of the name or of a part after "/": T1 is not T10."""
    text, start = (" ".join(words.casefold().split()) for words in (mark.name, name))
    end = r"(?![^\W_])" if start[-1].isalnum() else ""
    return bool(re.search(f"(?:^|/){re.escape(start)}{end}", text))


def _lasting(marks: list[Mark], sfreq: float) -> list[Mark]:
    """Keep the annotations that have a duration, and join regular instants into more."""
    instant = 1.5 / sfreq  # BrainVision and EEGLAB give an instant one sample
    lasting = [mark for mark in marks if mark.duration > instant]
    onsets = np.unique([mark.onset for mark in marks if mark.duration <= instant])
    gaps = np.diff(onsets)
    if np.any(gaps <= _LONGEST_TICK):
        tick = float(np.median(gaps[gaps <= _LONGEST_TICK]))
        for first, last in runs(gaps <= 1.5 * tick):
            if last - first > 1:  # each event opens one tick, the last one too
                lasting.append(Mark(onsets[first], onsets[last] - onsets[first] + tick, ""))
    return lasting
