"""Choose the channels to read from a file, and name them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from skeeg._core.sites import find_eeg, harmonise
from skeeg.io._messages import listing, warn


@dataclass
class ChannelChoice:
    """The channels chosen from a file."""

    picks: list[int]  # positions in the file
    names: list[str]  # harmonised, one for each pick
    eeg: list[str]  # harmonised names of all the file's EEG, picked or not
    not_eeg: list[str]  # the file's own labels of the rest


def choose(
    labels: Sequence[str],
    wanted: Sequence[str] | None,
    declared: Sequence[bool | None] | None = None,
) -> ChannelChoice:
    """Pick the EEG, or the ``wanted`` channels. ``declared`` says what the file types as EEG."""
    eeg = find_eeg(labels, declared or [None] * len(labels))
    harmonised = [harmonise(label) for label in labels]
    counts = Counter(harmonised[i].casefold() for i in eeg)
    # Namesakes keep the file's labels, so that neither passes for the other. Nor may a channel
    # that is not EEG take the name of one that is.
    names = [
        labels[i] if counts[name.casefold()] > (i in eeg) else name
        for i, name in enumerate(harmonised)
    ]
    if wanted is not None:
        picks = [_locate(name, labels, harmonised, eeg) for name in wanted]
        if absent := [name for name, i in zip(wanted, picks, strict=True) if i < 0]:
            raise ValueError(
                f"it has no channel {listing(absent)}. Choose channels= from "
                f"{listing([names[i] for i in eeg] or labels, 70)}."
            )
        if twice := [name for name, i in zip(wanted, picks, strict=True) if picks.count(i) > 1]:
            raise ValueError(f"channels= names one channel twice ({listing(twice)}). Keep one.")
    elif not eeg:
        raise ValueError(
            f"none of its channels looks like EEG ({listing(labels)}). If some are, name them "
            "in channels=."
        )
    else:
        picks = eeg
        if clash := [labels[i] for i in eeg if counts[harmonised[i].casefold()] > 1]:
            warn(
                f"Channels {listing(clash)} stand for the same site, so they keep these labels. "
                "Choose between them with channels=."
            )
    rest = [label for i, label in enumerate(labels) if i not in eeg and i not in picks and label]
    return ChannelChoice(picks, [names[i] for i in picks], [names[i] for i in eeg], rest)


def _locate(name: str, labels: Sequence[str], harmonised: list[str], eeg: list[int]) -> int:
    if name in labels:
        return labels.index(name)
    key = harmonise(name).casefold()
    matches = [i for i, other in enumerate(harmonised) if other.casefold() == key]
    matches = [i for i in matches if i in eeg] or matches
    if len(matches) > 1:
        raise ValueError(
            f"channel {name!r} could be any of {[labels[i] for i in matches]}. Give one of these "
            "labels in channels=."
        )
    return matches[0] if matches else -1
