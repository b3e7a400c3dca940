"""The channels and rate that are fixed at fit, and aligning later input with them."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skeeg._data.samples import Channels, SampleBatch
from skeeg._utils import checks
from skeeg._utils.notices import warn
from skeeg.exceptions import ReadingWarning

Alignment = tuple[tuple[int, ...] | None, tuple[int, ...]]  # a stack's picks and marked_bad

_TRANSPOSED = "X looks transposed: time must be the last axis, as in X.swapaxes(-1, -2)."
_MOST_CHANNELS = 512  # beyond the densest caps, and the pairs alone could exhaust memory


@dataclass(frozen=True)
class Layout:
    ch_names: list[str]
    sfreq: float | None
    named: bool  # False where the names are placeholders, so that nothing is aligned by them
    n_unmoved: int | None = None  # leading channels that have the same index as in the input


def learn_layout(
    stacks: list[SampleBatch], sfreq: Any, ch_names: Any, *, keep_partly_bad: bool = False
) -> Layout:
    """Settle channels and rate from the parameters and from what the samples carry."""
    described = [stack.channels for stack in stacks if stack.channels]
    rate = None if sfreq is None else checks.positive("sfreq", sfreq)
    if stated := next((channels.sfreq for channels in described if channels.sfreq), None):
        if rate is not None and not _same_rate(rate, stated):
            raise ValueError(
                f"sfreq={rate:g} conflicts with the {stated:g} Hz of X. "
                "Leave sfreq=None, or resample the data."
            )
        rate = stated
    if ch_names is not None:
        return Layout(_check_names(ch_names), rate, named=True)
    if described:
        bad_sets = [set(channels.bad) for channels in described]
        bad = set.intersection(*bad_sets) if keep_partly_bad else set.union(*bad_sets)
        # The union, so that a channel which one sample lacks is refused whichever comes first.
        brain = dict.fromkeys(name for channels in described for name in channels.brain)
        names = [name for name in brain if name not in bad]
        if not names:
            raise ValueError(
                "X has no EEG, ECoG, sEEG or MEG channel that is not marked bad. "
                "Check its channel types and info['bads'], or name the channels in ch_names."
            )
        moved = (i for i, name in enumerate(names) if described[0].names[i : i + 1] != (name,))
        return Layout(names, rate, named=True, n_unmoved=next(moved, None))
    _, n_channels, n_times = stacks[0].sample_shape
    if n_channels > n_times:
        message = (
            f"Epochs have {n_channels} channels but only {n_times} samples. {_TRANSPOSED} "
            "If the shape is right, pass ch_names."
        )
        if n_channels > _MOST_CHANNELS:
            raise ValueError(message)
        warn(message, ReadingWarning)
    return Layout([f"ch{index}" for index in range(n_channels)], rate, named=False)


def align(stacks: list[SampleBatch], layout: Layout, used: np.ndarray) -> list[SampleBatch]:
    """Point each stack at the channels ``used``, which index the layout's."""
    if not layout.named and any(stack.channels for stack in stacks):
        layout = _borrow_names(stacks, layout)
    wanted = [layout.ch_names[index] for index in used]
    array_picks = None if len(used) == len(layout.ch_names) else tuple(used.tolist())
    settled: dict[Channels | None, Alignment] = {None: (array_picks, ())}
    aligned = []
    for stack in stacks:
        if not stack.channels:
            _check_channel_count(stack, layout)
        if (found := settled.get(stack.channels)) is None:
            found = settled[stack.channels] = _align_by_name(stack, wanted, layout.sfreq)
        changed = found != (stack.picks, stack.marked_bad)
        aligned.append(replace(stack, picks=found[0], marked_bad=found[1]) if changed else stack)
    return aligned


def _borrow_names(stacks: list[SampleBatch], layout: Layout) -> Layout:
    """After a fit on bare arrays, named samples are taken in their own order, if they agree."""
    found = learn_layout(stacks, layout.sfreq, None, keep_partly_bad=True)
    if len(found.ch_names) != len(layout.ch_names):
        raise ValueError(
            f"X has {len(found.ch_names)} good channels, but the fit was on "
            f"{len(layout.ch_names)} unnamed ones. Fit with ch_names so that they can be aligned."
        )
    if len({stack.channels.brain for stack in stacks if stack.channels}) > 1:
        raise ValueError(
            "The samples of X differ in their channels or in the order of those, and the fit was "
            "on unnamed ones. Fit with ch_names so that they can be aligned."
        )
    return found


def _align_by_name(stack: SampleBatch, wanted: list[str], sfreq: float | None) -> Alignment:
    assert stack.channels is not None
    if sfreq and stack.channels.sfreq and not _same_rate(sfreq, stack.channels.sfreq):
        raise ValueError(
            f"The sampling rate of {stack.describe()} is {stack.channels.sfreq:g} Hz, but "
            f"{sfreq:g} Hz is expected. Resample all recordings to one rate."
        )
    position = {name: index for index, name in enumerate(stack.channels.names)}
    if missing := [name for name in wanted if name not in position]:
        remedy = "Fit on the channels that all recordings have, by naming them in ch_names."
        if stack.channels.sfreq is None:
            remedy += (
                f" It is aligned by its labels, which begin {list(position)[:5]}: to take its rows "
                "in order instead, pass it as a NumPy array."
            )
        raise ValueError(f"Channels {missing} are missing from {stack.describe()}. {remedy}")
    picks = tuple(position[name] for name in wanted)
    marked_bad = tuple(i for i, name in enumerate(wanted) if name in stack.channels.bad)
    return None if picks == tuple(range(len(position))) else picks, marked_bad


def _check_channel_count(stack: SampleBatch, layout: Layout) -> None:
    _, n_channels, n_times = stack.sample_shape
    expected = len(layout.ch_names)
    if n_channels != expected:
        remedy = (
            _TRANSPOSED
            if n_times == expected
            else "Every sample needs the channels of the fit (and of ch_names), in their order."
        )
        raise ValueError(
            f"X has {n_channels} channels in {stack.describe()}, but {expected} are expected. "
            + remedy
        )


def _check_names(ch_names: Any) -> list[str]:
    names = [] if isinstance(ch_names, str | set) else checks.items("ch_names", ch_names)
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(f"ch_names={ch_names!r} must be a list of strings, one per channel.")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"ch_names repeats {repeated}. Give each channel a unique name.")
    return [str(name) for name in names]


def _same_rate(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-6)  # FIF stores rates in single precision
