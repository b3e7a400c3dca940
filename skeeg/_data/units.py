"""The names of amplitude units, alone or at the end of a channel's label."""

import re
import unicodedata

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
_RUSSIAN = {"мкв": "uv", "мв": "mv"}
_SUFFIX = re.compile(r"(.+?)\s*(?:[(\[]\s*(\w+)\s*[)\]]|[ _,/]+(\w+))\s*")


def volts_per(unit: str) -> float | None:
    """Return the size of a unit in volts, or None if it is not a voltage."""
    word = unicodedata.normalize("NFKC", unit).strip(" []()").casefold()
    word = _RUSSIAN.get(word, word).replace("\N{GREEK SMALL LETTER MU}", "u")
    match = re.fullmatch(r"(\w*?)v(?:olts?)?", word)
    return _PREFIXES.get(match[1]) if match else None


def split_unit(label: str) -> tuple[str, float | None]:
    """Separate ``Fp1 (uV)`` into the name and the unit's size in volts."""
    match = _SUFFIX.fullmatch(label) if len(label) < 100 else None  # its cost grows steeply
    scale = volts_per(match[2] or match[3]) if match else None
    return (match[1], scale) if match and scale else (label, None)
