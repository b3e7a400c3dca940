"""Amplitude units, stated or not."""

import re
import unicodedata

import numpy as np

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
    match = _SUFFIX.fullmatch(label)
    scale = volts_per(match[2] or match[3]) if match else None
    return (match[1], scale) if match and scale else (label, None)


def to_volts(data: np.ndarray, scales: list[float | None], unit: str | None) -> list[str]:
    """Scale each channel in place, and return a note if a missing unit had to be inferred."""
    unstated = [row for row, scale in zip(data, scales, strict=True) if scale is None]
    notes = []
    if unstated and unit is None:
        unit = _infer(unstated)
        notes.append(f"no unit stated, read as {unit}")
    fallback = volts_per(unit or "V")
    data *= np.array([scale or fallback for scale in scales])[:, None]
    return notes


def _infer(rows: list[np.ndarray]) -> str:
    finite = (row[np.isfinite(row)] for row in rows)
    spreads = [row.std() for row in finite if row.size and np.ptp(row)]
    spread = float(np.median(spreads)) if spreads else 1.0
    # EEG varies by 1 to 1000 microvolts, so only millivolts could be taken for something else.
    if 1e-3 <= spread < 0.2:
        raise ValueError(
            f"it states no unit, and values that vary by {spread:.2g} could be millivolts or "
            "volts. Pass unit='mV', 'V' or 'uV'."
        )
    return "V" if spread < 1e-3 else "uV"
