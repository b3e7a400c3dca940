"""Which of a file's channels are scalp EEG. A label can only be judged beside the others."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

from skeeg._data.sites import harmonise, is_auxiliary, is_site, parse, words

# What a file says of a channel: EEG, another kind of signal, a catch-all type, or nothing.
Declared = bool | Literal["misc"] | None

_NUMBERED = re.compile(r"(?:e|eeg|exg|ch|chan|channel|electrode|[\W_])*\d+", re.IGNORECASE)
# These two apply only beside named sites: elsewhere such short names may be the cap's own.
_FACE_OR_LIMB = re.compile(r"(?:luc|rlc|lue|rae|[lr][hv]e|[ils]o|hl|vb|pg|nas|[lr]at)\d?")
# An amplifier's free inputs, and electrodes that serve as the reference or the ground.
_SPARE = re.compile(
    r"(?:x|exg|ext?|bip|bp|bn|nr|dif|add|el|sens)\d*|2[34][ar]|e|pat|tech|pr|pos|mic|0v|a?av"
    r"|cm|v?ref\d*|reref|[lr][me]"
)
_SIDE_ROW = re.compile(r"([lr][a-z]?)\d+|\d+([lr][a-z]?)")  # on equidistant caps
_MIRROR = str.maketrans("lr", "rl")
_FULL_CAP = 16  # named sites, beside which a bare number is the name of an unused input
_SERIES = 13  # no row of the 10-05 system counts this far


class Cap(NamedTuple):
    names: list[str]  # of every channel, harmonised
    eeg: list[int]
    unsure: list[int]  # left out, though they might be scalp EEG


def find_cap(labels: Sequence[str], declared: Sequence[Declared]) -> Cap:
    """Sort the channels into EEG, other signals, and those that could be either."""
    names = _without_shared_suffix(labels, [harmonise(label) for label in labels])
    mistyped = [i for i, name in enumerate(names) if declared[i] == "misc" and is_site(name)]
    in_rows = _in_rows(labels)
    possible = [
        i
        for i, label in enumerate(labels)
        # Nihon Kohden's $A1 is a record of the reference, not an electrode.
        if declared[i] in (True, None)
        and (i in in_rows or not is_auxiliary(label))
        and "$" not in label
    ]
    heads = {i: words(labels[i])[0] for i in possible}
    # On BioSemi's lettered caps, A1 and A2 are scalp electrodes like A3.
    if "a3" in heads.values() and ("a4" in heads.values() or {"Cz", "Fp1"}.isdisjoint(names)):
        eeg = {i for i in possible if re.match(r"[a-z]\d", heads[i]) or is_site(names[i])}
        unsure = {i for i in possible if i not in eeg and not _SPARE.fullmatch(heads[i])}
    else:
        possible = _without_ears(possible, names)
        eeg, unsure = _judge({i: heads[i] for i in possible}, labels, names, declared)
    return Cap(names, sorted(eeg), sorted(unsure.union(mistyped)))


def _in_rows(labels: Sequence[str]) -> set[int]:
    """RR1 is an electrode, and no heart interval, beside its mirror LL1 or the rows R and RA."""
    matches = {i: _SIDE_ROW.fullmatch(words(label)[0]) for i, label in enumerate(labels)}
    rows = {i: match[1] or match[2] for i, match in matches.items() if match}
    sure = {row for i, row in rows.items() if not is_auxiliary(labels[i])}
    return {i for i, row in rows.items() if row.translate(_MIRROR) in sure or len(sure) > 1}


def _without_shared_suffix(labels: Sequence[str], names: list[str]) -> list[str]:
    """An unknown word after most of a file's sites is the vendor's name for its reference."""
    parts = [None if is_auxiliary(label) else parse(label) for label in labels]
    suffixes = Counter(p.suffix for p in parts if p and p.suffix and not p.at_ear)
    least = max(2, sum(map(is_site, labels)) + 1)
    return [
        p.site if p and suffixes[p.suffix] >= least else name
        for p, name in zip(parts, names, strict=True)
    ]


def _without_ears(possible: list[int], names: list[str]) -> list[int]:
    """A1-T3 is a link of a bipolar chain, but A1-Cz beside F3-Cz and C3-Cz is just the ear."""
    parts = {i: parse(names[i]) for i in possible}
    seconds = {p.against for p in parts.values() if p and p.against and not p.at_ear}
    return [
        i
        for i, p in parts.items()
        if not (p and p.at_ear and not p.suffix) or (p.against and len(seconds) > 1)
    ]


def _judge(
    heads: dict[int, str], labels: Sequence[str], names: list[str], declared: Sequence[Declared]
) -> tuple[set[int], set[int]]:
    """Return the EEG and the doubtful among channels that no label or type rules out."""
    sites = {i for i in heads if (parts := parse(names[i])) and not parts.suffix}
    others = {i: head for i, head in heads.items() if i not in sites}
    spare, doubtful = _beside_sites(others, {names[i] for i in sites}, declared)
    rest = [i for i in others if i not in spare and i not in doubtful]
    found = sites | {i for i in rest if declared[i] or labels[i].casefold().startswith("eeg")}

    # Unknown names are the cap if they are numbered and most of the file, or a long series.
    unknown = [i for i in rest if i not in found]
    numbered = [i for i in unknown if _NUMBERED.fullmatch(names[i]) or _NUMBERED.match(heads[i])]
    if not numbered and len(unknown) > 4 * len(found):
        numbered = [i for i in unknown if re.search(r"\d", labels[i])]
    if len(numbered) > len(found):
        found.update(numbered)
    stems = {i: head.rstrip("0123456789") for i, head in heads.items() if head[-1:].isdigit()}
    lengths = Counter(stems.values())
    lengths |= Counter(stem.translate(_MIRROR) for stem in stems.values())  # the longer side
    found.update(i for i in unknown if stems.get(i) and lengths[stems[i]] >= _SERIES)
    return (found, doubtful | set(unknown) - found) if found else (set(unknown), set())


def _beside_sites(
    others: dict[int, str], sites: set[str], declared: Sequence[Declared]
) -> tuple[set[int], set[int]]:
    """Return the eye leads and spare inputs of a file with named sites, and the near cases."""
    if not sites:
        return set(), set()
    spare = {i for i, head in others.items() if not declared[i] and _SPARE.fullmatch(head)}
    if len(sites) < _FULL_CAP and len(spare) >= _SERIES:
        return set(), spare
    spare |= {i for i, head in others.items() if _FACE_OR_LIMB.fullmatch(head)}
    # Sleep studies call the eye leads E1 and E2, whereas EGI's caps count on.
    counted = {i for i, head in others.items() if re.fullmatch(r"e\d+", head)}
    eyes = {i for i, head in others.items() if re.fullmatch(r"e[12](?:[am][12])?", head)}
    if counted <= eyes:
        spare |= eyes
    numbers = {i: head for i, head in others.items() if head.isdecimal() and not declared[i]}
    doubtful = {i for i, head in numbers.items() if head in ("01", "02") and len(numbers) <= 2}
    if len(sites) == 1 and counted <= eyes:  # too few for a sleep montage
        doubtful |= counted
    if len(sites) >= _FULL_CAP and all(len(n) < 5 and int(n) > _FULL_CAP for n in numbers.values()):
        (spare if len(numbers) <= len(sites) else doubtful).update(numbers)
    return spare, doubtful
