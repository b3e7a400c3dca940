"""What a channel's label says: its site, and whether it is EEG at all."""

import re
from collections.abc import Sequence

from skeeg._core.units import split_unit

# The rows of the 10-05 system, and the sphenoidal and cerebellar sites.
_ROW_NAMES = "N Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I"
_ROWS = {row.casefold(): row for row in [*_ROW_NAMES.split(), "Sp", "CB"]}
_OLD = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_CYRILLIC_TWINS = str.maketrans("асмортАСМОРТ", "acmoptACMOPT")
_EARS = re.compile(r"(?:[am][12]|a12|lpa|rpa)+")
_REFERENCE = re.compile(rf"ref\d?|le|re|ar|av|avg|ave|average|car|aa|lm|org|{_EARS.pattern}")
_NUMBERED = re.compile(r"(?:e|eeg|exg|ch|chan|channel|electrode|[\W_])*\d+", re.IGNORECASE)
_NOT_EEG = re.compile(
    r"eog|ecg|ekg|emg|ppg|resp|accel|gyro|magnet|marker|trig|event|status|stim|annot|time|counter"
    r"|index|battery|aux|interpol|quality|imped|analog|digital|optic|photic|pulse|pleth|spo2|sao2"
    r"|heart|flow|snor|thora|abdo|chest|ergo|sample|packet|package|unnamed|headband|elements"
    r"|delta|theta|alpha|beta|gamma|attention|meditation|label|condition|subject|epoch|trial"
    r"|(?<![a-z])(?:cq|rawcq|eq|pow|pm|mot|mc|fe|hsi|acc[xyz]?|mag[xyz]?|loc|roc|chin|leg|temp"
    r"|temperature|gsr|eda|erg|hr|ibi|dc|sti|sync|misc|other|not used|date|class|target|id|bursts"
    r"|suppr|session|state)(?![a-z])"
    r"|^(?:[txyzn]|ms|sec|seconds|ref|gnd|cms|drl|время.*|zeit.*|\W*)$"
)


def harmonise(label: str) -> str:
    """Return the modern name of a site or a bipolar pair; other labels are only trimmed.

    >>> [harmonise(n) for n in ("EEG FP1-REF", "Fcz.", "T3-T5", "EEG 001")]
    ['Fp1', 'FCz', 'T7-P7', 'EEG 001']
    """
    if _is_ear(label):  # named like a site, for those who ask for it
        return "-".join(word.upper() for word in _words(label) if _EARS.fullmatch(word))
    return _scalp_name(label) or " ".join(split_unit(label)[0].split())


def is_auxiliary(label: str) -> bool:
    """Tell whether a label names something other than EEG."""
    return bool(_NOT_EEG.search(label.strip().casefold()))


def is_site(label: str) -> bool:
    """Tell whether a label names a scalp site or a pair of them."""
    return _scalp_name(label) is not None


def _words(label: str) -> list[str]:
    text = split_unit(label)[0].translate(_CYRILLIC_TWINS).casefold()
    text = re.sub(r"^\W*(?:(?:eeg|raw|pol|ээг)[\W_]*)+", "", text)
    text = re.sub(r"-\d$", "", text)  # MNE numbers repeated labels
    return re.findall(r"[^\W_]+", text)


def _site(word: str) -> str | None:
    match = re.fullmatch(r"([a-z]+?)(z|(?:[1-9]|10)h?)", word)
    if not match or match[1] not in _ROWS:
        return None
    name = _ROWS[match[1]] + match[2]
    return _OLD.get(name, name)


def _scalp_name(label: str) -> str | None:
    first, *rest = _words(label) or [""]
    site = _site(first)
    if site is None or all(_REFERENCE.fullmatch(word) for word in rest):
        return site
    other = _site(rest[0]) if len(rest) == 1 else None
    return other and f"{site}-{other}"


def _is_ear(label: str) -> bool:
    first, *rest = _words(label) or [""]
    return bool(_EARS.fullmatch(first)) and all(_REFERENCE.fullmatch(word) for word in rest)


def find_eeg(labels: Sequence[str], declared: Sequence[bool | None]) -> list[int]:
    possible = [i for i, name in enumerate(labels) if declared[i] is not False]
    possible = [i for i in possible if not is_auxiliary(labels[i])]
    # On BioSemi's lettered caps, A1 and A2 are scalp electrodes like A3.
    plain = {i: " ".join(_words(labels[i])) for i in possible}
    if "a3" in plain.values():
        return [i for i in possible if re.match(r"[a-z]\d", plain[i]) or _scalp_name(labels[i])]
    possible = [i for i in possible if not _is_ear(labels[i])]
    sites = {i for i in possible if _scalp_name(labels[i])}
    if sites:  # beside named sites, EXG1 is an external electrode
        possible = [i for i in possible if not labels[i].casefold().startswith("exg")]
    found = sites | {i for i in possible if declared[i] or labels[i].casefold().startswith("eeg")}
    # Unknown names are the cap if they are numbered and most of the file; else they are extras.
    unknown = [i for i in possible if i not in found]
    numbered = [i for i in unknown if _NUMBERED.fullmatch(harmonise(labels[i]))]
    if not numbered and len(unknown) > 4 * len(found):
        numbered = [i for i in unknown if re.search(r"\d", labels[i])]
    if len(numbered) > len(found):
        found.update(numbered)
    return sorted(found) or unknown
