"""What a channel's label says: its site and its reference, or that it is not EEG at all."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from skeeg._data.units import split_unit

_ROW_NAMES = (
    "N NFp Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I "
    # Beyond the 10-05 system: sphenoidal, cerebellar, and the older names of vendors and labs.
    "Sp CB TCP FTC FAF CFC PCP OPO pF pC iT"
)
_ROWS = {row.casefold(): row for row in _ROW_NAMES.split()}
_OLD = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_CYRILLIC_TWINS = str.maketrans("асмортАСМОРТ\u2019\u2032", "acmoptACMOPT''")

# A letter or a prime after the number shifts a site, as in C3a and C3'.
_SITE = re.compile(rf"({'|'.join(_ROWS)})(z|(?:1[0-2]|[1-9])h?)([apl]|'{{1,2}})?")
_EARS = re.compile(r"(?:[am][12]|a12|m12|lpa|rpa)+")
_REFERENCES = {
    "average": re.compile(r"ar|av[egr]?\d?|aver|average|avgref|avref|car|cav"),
    "linked ears": re.compile(r"c?le|ler|lm|aa|linked|ears|mastoids"),
    "unspecified": re.compile(r"ref\d?|reference|re|org|g2|cs2|cref|com|cms|cm|0v"),
}
_REFERENCE = re.compile("|".join(pattern.pattern for pattern in (_EARS, *_REFERENCES.values())))
_FILLER = re.compile(r"eeg|(?:ch)?\d+")  # MNE numbers repeated labels
_NOT_EEG = re.compile(
    r"eog|ecg|ekg|emg|ppg|resp|accel|gyro|magnet|marker|trig|event|status|stim|annot|time|counter"
    r"|index|battery|aux|interpol|quality|imped|analog|digital|optic|photic|pulse|plet|spo2|sao2"
    r"|heart|flow|snor|thora|abdo|chest|ergo|sample|packet|package|unnamed|headband|elements"
    r"|delta|theta|alpha|beta|gamma|attention|meditation|label|condition|subject|epoch|trial"
    r"|mellow|concentration|blink|jaw|validation|canth|tibial|subment|nasal|cannula|therm|effort"
    r"|pressure|audio|photo|diode|oxygen|oxim|etco2|breath|belt|экг|эог|эмг|дых"
    r"|(?<![a-z])(?:cq|rawcq|eq|pow|pm|mot|mc|fe|hsi|acc[xyz]?|mag[xyz]?|chin[a-z]?|[lr]?legs?|temp"
    r"|temperature|gsr|eda|erg|hr|ibi|dc|sti|sync|misc|other|not used|date|class|target|id|bursts"
    r"|suppr|session|state|mkr|mark|din|vns|osat|puls|beat|abd|thor|[lr]?arm|cpap|leak|position"
    r"|body|light|sound|air|ox|[xyz]_dir|[lr]oc|[lr]?eyes?|[hv]eo[a-z]?|nose"
    r"|[lr]?cheeks?|neck|masseter|[lr]?wrists?"
    r"|[lr]?ears?|earlobe|[lr]?mast|[lr]?mastoids?"
    r"|vertex ref\w*|rr|ptt|tho|activity|elevation)(?![a-z])"
    r"|^(?:[txyzn]|ms|sec|seconds|ref|gnd|ground|cms|drl|h\.r\.|время.*|zeit.*|[\W_]*|\W+-\d+)$"
)


class Label(NamedTuple):
    """The parts of a label that begins with a site or an ear."""

    site: str
    against: str = ""  # the second electrode of a bipolar pair
    reference: tuple[str, ...] = ()  # the words that name a reference, in lower case
    suffix: str = ""  # whatever follows that is none of these

    @property
    def at_ear(self) -> bool:
        return bool(_EARS.fullmatch(self.site.casefold()))

    @property
    def name(self) -> str:
        ears = [word.upper() for word in self.reference if self.at_ear and _EARS.fullmatch(word)]
        return "-".join(filter(None, (self.site, self.against, *ears)))


@lru_cache(maxsize=4096)
def harmonise(label: str) -> str:
    """Return the modern name of a site, an ear or a bipolar pair; other labels are only trimmed.

    >>> [harmonise(n) for n in ("EEG FP1-REF", "Fcz.", "C3M2", "T3-T5", "EEG 001")]
    ['Fp1', 'FCz', 'C3', 'T7-P7', 'EEG 001']
    """
    parts = parse(label)
    return parts.name if parts and not parts.suffix else " ".join(split_unit(label)[0].split())


@lru_cache(maxsize=4096)
def is_auxiliary(label: str) -> bool:
    """Tell whether a label names something other than EEG."""
    return not is_site(label) and bool(_NOT_EEG.search(label.strip().casefold()))


def is_site(label: str) -> bool:
    """Tell whether a label names a scalp site or a pair of them."""
    parts = parse(label)
    return bool(parts and not parts.suffix and not parts.at_ear)


def side_of(channel: str) -> int:
    """1 for the left (odd numbers), -1 for the right, 0 for the midline."""
    name = harmonise(channel) if isinstance(channel, str) else ""
    if not is_site(name) and not re.fullmatch("[AM][12]", name):
        raise ValueError(
            f"Cannot tell the side of channel {channel!r}. Lateralisation needs 10-20 or 10-10 "
            "names such as 'F3' or 'Cz': set ch_names, or leave the channel out."
        )
    # A bipolar name has two numbers.
    lean = sum(1 if int(n) % 2 else -1 for n in re.findall(r"\d+", name))
    return (lean > 0) - (lean < 0)


@lru_cache(maxsize=4096)
def parse(label: str) -> Label | None:
    """Take a label apart, if it begins with a site or an ear."""
    first, *rest = _unglued(words(label))
    site = _electrode(first)
    if site is None:
        return None
    rest = [word for word in rest if not _FILLER.fullmatch(word) and _site(word) != site]
    if all(map(_REFERENCE.fullmatch, rest)):
        return Label(site, reference=tuple(rest))
    if len(rest) == 1 and (other := _site(rest[0])):
        return Label(site, against=other)
    return Label(site, suffix=" ".join(rest))


def words(label: str) -> list[str]:
    """Split a label into words in lower case, without its unit, type or number in the file."""
    text = unicodedata.normalize("NFKC", split_unit(label)[0]).translate(_CYRILLIC_TWINS)
    text = re.sub(r"^(['\"])(.*)\1$", r"\2", text.casefold().strip()).replace('"', "''")
    text = re.sub(r"^\W*(?:(?:eeg|raw|pol|ээг)[\W_]*)+", "", text)
    text = re.sub(r"^(?:ch|chan|channel)? ?\d+[\W_]+(?=[a-z]{1,3}(?:\d|z))", "", text)
    return re.findall(r"[^\W_]+'*", text) or [""]


def stated_reference(labels: Iterable[str]) -> str | None:
    """Name the reference that a file's labels state, if they do.

    >>> stated_reference(["EEG C3-LE", "EEG C4-LE"]), stated_reference(["C3M2", "C4M1"])
    ('linked ears', 'opposite ears')
    """
    sites = [parts for parts in map(parse, labels) if parts and not parts.at_ear]
    each = [parts.against or _reference_of(parts.reference) for parts in sites]
    found = sorted(set(filter(None, each)))
    if len(found) > 1 and any(parts.against for parts in sites):
        return "bipolar"
    if found in (["A1", "A2"], ["A1", "A2", "linked ears"]):  # the midline may have both
        # The side of a channel and of an ear both follow from whether its number is odd.
        crossed = {
            int(number[0]) % 2 != (ear == "A1")
            for parts, ear in zip(sites, each, strict=True)
            if ear in ("A1", "A2") and (number := re.search(r"\d+", parts.site))
        }
        if len(crossed) == 1:
            return "opposite ears" if crossed.pop() else "same-side ears"
    return " and ".join(found) or None


def reference_name(text: str) -> str | None:
    """Name the reference in a description such as a sidecar's, as `stated_reference` would.

    >>> [reference_name(t) for t in ("placed on FCz", "average of M1 and M2", "CAR", "n/a")]
    ['FCz', 'linked ears', 'average', None]
    """
    said = re.split(r"ground|gnd", text.casefold())[0]
    found = re.findall(r"[^\W_]+", said)
    if re.search(r"mastoid|\bear", said):
        sides = [ear for side, ear in (("left", "a1"), ("right", "a2")) if side in found]
        return _reference_of([*sides, *filter(_EARS.fullmatch, found)] or ["linked"])
    if sites := list(dict.fromkeys(filter(None, map(_site, found)))):
        return " and ".join(sites)
    kind = _reference_of(found)
    if "vertex" in found:
        return "Cz"
    return None if kind == "unspecified" else kind


def _reference_of(found: Iterable[str]) -> str | None:
    """A mastoid counts as the ear beside it."""
    found = list(found)
    ears = "".join(filter(_EARS.fullmatch, found)).replace("lpa", "1").replace("rpa", "2")
    if sides := {digit for digit in ears if digit.isdigit()}:
        return "linked ears" if len(sides) == 2 else f"A{sides.pop()}"
    return next((k for k, known in _REFERENCES.items() if any(map(known.fullmatch, found))), None)


def _site(word: str) -> str | None:
    match = _SITE.fullmatch(word)
    name = match and _ROWS[match[1]] + match[2] + (match[3] or "")
    return _OLD.get(name, name) if name else None


def _electrode(word: str) -> str | None:
    return word.upper() if _EARS.fullmatch(word) else _site(word)


def _unglued(found: list[str]) -> list[str]:
    """Mend the spacing of "Fp 1", "C3M2" and "Fp1F7"."""
    first, *rest = found
    if _electrode(first):
        return found
    if rest and first.isalpha() and _electrode(first + rest[0]):
        return [first + rest[0], *rest[1:]]
    for cut in range(2, min(len(first), 8)):
        head, tail = first[:cut], first[cut:]
        if _electrode(head) and (_REFERENCE.fullmatch(tail) or _site(tail)):
            return [head, tail, *rest]
    return found
