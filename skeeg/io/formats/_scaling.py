"""Bring samples to volts, whether or not the file states their unit."""

from collections.abc import Iterable

import numpy as np

from skeeg._data.units import volts_per
from skeeg.io._messages import warn
from skeeg.io._options import Options
from skeeg.io.formats._signal import Contents

_USUAL_SPREAD = 1e-6, 1e-3  # volts by which EEG varies


def to_volts(
    data: np.ndarray, labels: list[str], contents: Contents, options: Options
) -> tuple[list[str], bool]:
    """Scale each channel in place. Return notes, and whether no unit had to be inferred."""
    stated = [contents.units.get(label) for label in labels]
    applied = np.array([contents.scaled.get(label, 1.0) for label in labels])
    given, notes = volts_per(options.unit or ""), []
    units = [given if given and options._unit_overrides else unit or given for unit in stated]
    if changed := [k for k, unit in enumerate(stated) if unit and unit != units[k]]:
        notes.append(f"read as {options.unit}, although the file states another unit")
        before = _spread(data[k] * (stated[k] / applied[k]) for k in changed)
        after = _spread(data[k] * (units[k] / applied[k]) for k in changed)
        if _is_usual(before) and not _is_usual(after):
            warn(
                f"unit={options.unit!r} overrides the unit that the file states, in which its "
                "amplitudes were those of EEG, and now they are not. Leave unit= out for this file."
            )
    inferred = None
    if unknown := [k for k, unit in enumerate(units) if unit is None]:
        name = _infer(_spread(data[k] / applied[k] for k in unknown))
        notes.append(f"no unit stated, read as {name}")
        inferred = volts_per(name)
    factors = np.array([unit or inferred for unit in units]) / applied
    if (factors != 1).any():
        data *= factors[:, None]
    return notes, not unknown


def _spread(rows: Iterable[np.ndarray]) -> float:
    finite = (row[np.isfinite(row)] for row in rows)
    spreads = [row.std() for row in finite if row.size and np.ptp(row)]
    return float(np.median(spreads)) if spreads else 1.0


def _is_usual(spread: float) -> bool:
    return _USUAL_SPREAD[0] <= spread < _USUAL_SPREAD[1]


def _infer(spread: float) -> str:
    # EEG varies by 1 to 1000 microvolts, so only millivolts could be taken for something else.
    if 1e-3 <= spread < 0.2:
        raise ValueError(
            f"it states no unit, and values that vary by {spread:.2g} could be millivolts or "
            "volts. Pass unit='mV', 'V' or 'uV'."
        )
    return "V" if spread < 1e-3 else "uV"
