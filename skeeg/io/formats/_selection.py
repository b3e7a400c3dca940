"""From all that a file holds to the signal that the options ask for."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from skeeg._data.sites import harmonise, is_site, reference_name
from skeeg._utils.text import listing
from skeeg.io._limits import check_channel_count, check_claim, check_rate
from skeeg.io._messages import warn
from skeeg.io._options import Options
from skeeg.io._resampling import resampled
from skeeg.io._runs import constant
from skeeg.io.formats._channels import ChannelChoice, choose, merge_repeats
from skeeg.io.formats._flags import made_up, skips
from skeeg.io.formats._marks import is_bad, is_doubt, joins, span
from skeeg.io.formats._samples import Samples
from skeeg.io.formats._scaling import to_volts
from skeeg.io.formats._signal import Contents, Signal
from skeeg.io.formats._triggers import trigger_marks

_PLACEHOLDER = re.compile(r"(?:e|eeg|exg|ch|chan|channel|[\W_])*\d+", re.IGNORECASE)


def select(contents: Contents, options: Options) -> Signal:
    """Read the chosen channels."""
    check_channel_count(len(contents.labels))
    labels = contents.labels
    choice = choose_channels(contents, options)
    name_of = dict(zip(choice.picks, choice.names, strict=True))
    members = _reference_channels(contents, options)
    spare = [i for i in members if i not in name_of]
    name_of |= {i: members[i] for i in spare}

    rows = [*choice.picks, *spare]
    own = [labels[i] for i in rows]
    contents.marks += skips(contents, rows)
    samples, sfreq, notes = _at_one_rate(contents, rows, options)
    invented = [span(mark, sfreq, samples.n_times) for mark in made_up(contents, rows)]
    samples, scaling, unit_known = to_volts(replace(samples, made_up=invented), contents, options)
    # A bad span of one channel matters only if that channel is used.
    used = set(own) - set(contents.bads)
    marks = [
        mark
        for mark in contents.marks
        if not (mark.channels and is_bad(mark) and used.isdisjoint(mark.channels))
    ]
    if any(mark.onset > samples.n_times / sfreq + 1 for mark in marks):
        notes.append("some annotations lie after the end of the samples")
    if doubts := dict.fromkeys(repr(mark.name) for mark in marks if is_doubt(mark)):
        notes.append(f"annotations {listing(doubts, 5)} drop no epoch: only BAD and joins do")
    asked = [*(options.events or ()), *(options.annotations or ())]
    triggers = trigger_marks(contents, asked) if asked else []
    placed = [i for i in choice.picks if labels[i] in contents.positions]
    signal = Signal(
        samples=samples,
        sfreq=sfreq,
        channels=choice,
        marks=marks,
        codes=contents.codes + triggers,
        bads=[name_of[i] for i in rows if labels[i] in contents.bads],
        notes=contents.notes + notes + scaling,
        positions={name_of[i]: contents.positions[labels[i]] for i in placed},
        reference=_stated_reference(contents, choice),
        unit_known=unit_known,
        csd=contents.csd,
        reference_names=tuple(name_of[i] for i in members),
        spare_names=tuple(name_of[i] for i in spare),
    )
    return merge_repeats(signal, options.channels)


def choose_channels(contents: Contents, options: Options) -> ChannelChoice:
    """Pick the EEG, or the channels that the options name."""
    kinds = [contents.kinds.get(label) for label in contents.labels]
    return choose(_named(contents.labels, options), options.channels, kinds)


def _named(labels: list[str], options: Options) -> list[str]:
    """Put ``ch_names`` in the place of labels that only number the channels."""
    unnamed = [i for i, label in enumerate(labels) if _PLACEHOLDER.fullmatch(label)]
    if options.ch_names is None:
        if len(unnamed) == len(labels) and any(map(is_site, options.channels or ())):
            raise ValueError(
                f"it has no channel {listing(options.channels or ())}, since it only numbers its "
                f"{len(labels)} channels. Name them all with ch_names=."
            )
        return labels
    if len(unnamed) == len(options.ch_names):
        given = dict(zip(unnamed, options.ch_names, strict=True))
        return [given.get(i, label) for i, label in enumerate(labels)]
    if len(unnamed) > len(labels) / 2:
        raise ValueError(
            f"it has {len(unnamed)} channels without a name, and ch_names= has "
            f"{len(options.ch_names)} names. Give one for each, in the file's order."
        )
    given_names = list(map(harmonise, options.ch_names))
    if [name for name in map(harmonise, labels) if name in given_names] != given_names:
        warn("ch_names= is not used, since the file has other names. To choose, pass channels=.")
    return labels


def _reference_channels(contents: Contents, options: Options) -> dict[int, str]:
    """Find the channels that ``reference=`` names, which may be ears or lie outside channels=."""
    if not isinstance(options.reference, tuple):
        return {}
    try:
        found = choose_channels(contents, replace(options, channels=options.reference))
    except ValueError as error:
        raise ValueError(
            f"reference= names {listing(options.reference)}, and it has no single channel for each "
            f"of these. Choose from {listing(contents.labels, 70)}, or pass reference='average'."
        ) from error
    return dict(zip(found.picks, found.names, strict=True))


def _stated_reference(contents: Contents, choice: ChannelChoice) -> str | None:
    if contents.csd:
        return "laplacian"
    if choice.reference == "bipolar":
        return choice.reference
    stated = {contents.references.get(contents.labels[i], "") for i in choice.picks}
    names = sorted(set(filter(None, map(reference_name, stated))))
    return " and ".join(names) or choice.reference


def _at_one_rate(
    contents: Contents, rows: list[int], options: Options
) -> tuple[Samples, float, list[str]]:
    """Bring the slower channels to the rate of the fastest, which takes reading all of them."""
    rates = {contents.labels[i]: contents.rate(i) for i in rows}
    for rate in rates.values():
        check_rate(rate)
    sfreq = max(rates.values())
    slower = [label for label, rate in rates.items() if rate < sfreq]
    if slower and options.resample is None:
        raise ValueError(
            f"its channels have different sampling rates: {listing(slower)} is slower than the "
            f"rest. Pass resample={min(rates.values()):g}, or choose channels= of one rate."
        )
    if not contents.n_times:
        raise ValueError("it holds no samples. Export it again.")
    if not slower:
        return contents.samples(rows), sfreq, []
    each = {i: contents.samples([i]) for i in rows}
    fastest = max(each.values(), key=lambda samples: samples.n_times)
    check_claim(len(rows) * fastest.n_times, sum(samples.n_times for samples in each.values()))
    edges = np.array([0, *joins(contents.marks, sfreq, fastest.n_times), fastest.n_times])
    data = {i: _upsampled(s.read(0, s.n_times)[0], edges, sfreq) for i, s in each.items()}

    def read(rows: list[int], start: int, stop: int) -> np.ndarray:
        return np.array([data[i][start:stop] for i in rows])

    samples = replace(fastest, source=read, rows=rows, factors=np.ones(len(rows)))
    return samples, sfreq, [f"{listing(slower)} recorded at a lower rate than the rest"]


def _upsampled(row: np.ndarray, edges: np.ndarray, sfreq: float) -> np.ndarray:
    """Resample a channel to ``edges[-1]`` samples, between one pause and the next."""
    ratio = edges[-1] / len(row)
    if ratio == 1:
        return row
    source = np.minimum(np.arange(edges[-1]) / ratio, len(row) - 1).astype(int)
    out = row[source]
    for start, stop in pairwise(edges):
        part = row[round(start / ratio) : round(stop / ratio)]
        if len(part) > 1:
            smooth = resampled(part - part.mean(), ratio)[: stop - start] + part.mean()
            out[start : start + len(smooth)] = smooth
    dead = constant(row[None], sfreq / ratio)[source]  # must stay recognisable
    out[dead] = row[source[dead]]
    return out
