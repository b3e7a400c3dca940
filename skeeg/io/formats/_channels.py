"""Choose the channels to read from a file, and name them."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from skeeg._data.scalp_channels import Cap, Declared, find_cap
from skeeg._data.sites import harmonise, stated_reference
from skeeg._utils.text import listing
from skeeg.io._messages import warn

if TYPE_CHECKING:
    from skeeg.io.formats._signal import Signal


@dataclass
class ChannelChoice:
    """The channels chosen from a file."""

    picks: list[int]  # indices in the file
    names: list[str]  # harmonised, one for each pick
    eeg: list[str]  # harmonised names of all the file's EEG, picked or not
    not_eeg: list[str]  # the file's own labels of the rest
    reference: str | None = None  # as the picked labels state it
    # Picks that stand for one site: its name, and their indices in ``picks``.
    namesakes: tuple[tuple[str, tuple[int, ...]], ...] = ()


def choose(
    labels: Sequence[str],
    wanted: Sequence[str] | None,
    declared: Sequence[Declared] | None = None,
) -> ChannelChoice:
    """Pick the EEG, or the ``wanted`` channels. ``declared`` says what the file types as EEG."""
    cap = find_cap(labels, declared or [None] * len(labels))
    eeg = set(cap.eeg)
    counts = Counter(cap.names[i].casefold() for i in eeg)
    # Namesakes keep the file's labels, so that neither passes for the other. Nor may a channel
    # that is not EEG take the name of one that is.
    names = [
        labels[i] if counts[name.casefold()] > (i in eeg) else name
        for i, name in enumerate(cap.names)
    ]
    if wanted is None:
        groups = _all_eeg(labels, cap)
        picks = cap.eeg
    else:
        groups = _locate(wanted, labels, cap, [names[i] for i in cap.eeg])
        picks = [i for group in groups for i in group]
    position = {i: k for k, i in enumerate(picks)}
    return ChannelChoice(
        picks,
        [names[i] for i in picks],
        list(dict.fromkeys(cap.names[i] for i in cap.eeg)),
        [label for i, label in enumerate(labels) if label and i not in eeg and i not in position],
        stated_reference(labels[i] for i in picks),
        tuple((cap.names[g[0]], tuple(position[i] for i in g)) for g in groups if len(g) > 1),
    )


def merge_repeats(signal: "Signal", wanted: Sequence[str] | None) -> "Signal":
    """Keep once a channel that the file repeats with the same samples, and object to the rest."""
    choice, names = signal.channels, list(signal.channels.names)
    if not choice.namesakes:
        return signal
    copies, merged = set[int](), dict[str, str]()
    for site, (first, *others) in choice.namesakes:
        labels = [names[k] for k in (first, *others)]
        blocks = signal.samples.take([first, *others]).blocks()
        if all(np.array_equal(rows[1:], rows[:-1], equal_nan=True) for rows in blocks):
            copies.update(others)
            merged |= dict.fromkeys(labels, site)
        elif wanted is None:
            warn(
                f"Channels {listing(labels)} stand for the same site, so they keep these labels. "
                "Choose between them with channels=."
            )
        else:
            raise _ambiguous(site, labels)
    kept = [k for k in range(len(names)) if k not in copies]
    picks, names = [choice.picks[k] for k in kept], [merged.get(names[k], names[k]) for k in kept]
    notes = [f"{site} is stored twice, and read once" for site in dict.fromkeys(merged.values())]
    return replace(
        signal,
        samples=signal.samples.take(
            [k for k in range(len(signal.samples.rows)) if k not in copies]
        ),
        channels=replace(choice, picks=picks, names=names, namesakes=()),
        bads=list(dict.fromkeys(merged.get(name, name) for name in signal.bads)),
        notes=[*signal.notes, *notes],
    )


def _all_eeg(labels: Sequence[str], cap: Cap) -> list[list[int]]:
    """Group the EEG by site, and say what is left out that might belong to it."""
    if not cap.eeg:
        raise ValueError(
            f"none of its channels looks like EEG ({listing(labels)}). If some are, name them "
            "in channels=."
        )
    if cap.unsure:
        warn(
            f"Channels {listing(labels[i] for i in cap.unsure)} are left out, but might be scalp "
            "EEG. Name the channels to read in channels=."
        )
    by_site = defaultdict(list)
    for i in cap.eeg:
        by_site[cap.names[i].casefold()].append(i)
    return list(by_site.values())


def _locate(
    wanted: Sequence[str], labels: Sequence[str], cap: Cap, offered: list[str]
) -> list[list[int]]:
    """Find each wanted channel. Only the samples can tell whether repeats of a label differ."""
    exact = {label: [i] for i, label in reversed(list(enumerate(labels)))}
    # A cohort asks again by the names that the EEG was given, which another channel may bear.
    exact |= {name: [i] for name, i in zip(offered, cap.eeg, strict=True)}
    by_name, eeg = defaultdict(list), set(cap.eeg)
    # Where all are measured against one site, F3 is a fair name for F3-Cz.
    suffix = f"-{stated_reference(labels[i] for i in cap.eeg)}"
    for i, name in enumerate(cap.names):
        by_name[name.casefold()].append(i)
    for i, name in enumerate(cap.names):
        by_name.setdefault(name.removesuffix(suffix).casefold(), [i])
    groups = []
    for name in wanted:
        found = exact.get(name) or by_name.get(harmonise(name).casefold(), [])
        found = [i for i in found if i in eeg] or found
        if len({re.sub(r"-\d+$", "", labels[i]) for i in found}) > 1:
            raise _ambiguous(name, [labels[i] for i in found])
        groups.append(found)
    if absent := [name for name, group in zip(wanted, groups, strict=True) if not group]:
        raise ValueError(
            f"it has no channel {listing(absent)}. Choose channels= from "
            f"{listing(offered or labels, 70)}."
        )
    uses = Counter(i for group in groups for i in group)
    if twice := [n for n, group in zip(wanted, groups, strict=True) if uses[group[0]] > 1]:
        raise ValueError(f"channels= names one channel twice ({listing(twice)}). Keep one.")
    return groups


def _ambiguous(name: str, labels: list[str]) -> ValueError:
    return ValueError(
        f"channel {name!r} could be any of {labels}. Give one of these labels in channels=."
    )
