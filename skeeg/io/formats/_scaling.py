"""Bring samples to volts, whether or not the file states their unit."""

from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from skeeg._data.units import volts_per
from skeeg.io._messages import warn
from skeeg.io._options import Options
from skeeg.io.formats._samples import Samples
from skeeg.io.formats._signal import Contents

_USUAL_SPREAD = 1e-6, 1e-3  # volts by which EEG varies


def to_volts(
    samples: Samples, contents: Contents, options: Options
) -> tuple[Samples, list[str], bool]:
    """Return the scaled samples, notes, and whether no unit had to be inferred."""
    labels = [contents.labels[i] for i in samples.rows]
    stated = [contents.units.get(label) for label in labels]
    applied = np.array([contents.scaled.get(label, 1.0) for label in labels])
    numbers = replace(samples, factors=1 / applied)  # as they are in the file
    given, notes = volts_per(options.unit or ""), []
    units = [given if given and options._unit_overrides else unit or given for unit in stated]
    if changed := [k for k, unit in enumerate(stated) if unit and unit != units[k]]:
        notes.append(f"read as {options.unit}, although the file states another unit")
        before = _spread(numbers.take(changed), [stated[k] for k in changed])
        after = _spread(numbers.take(changed), [units[k] for k in changed])
        if _is_usual(before) and not _is_usual(after):
            warn(
                f"unit={options.unit!r} overrides the unit that the file states, in which its "
                "amplitudes were those of EEG, and now they are not. Leave unit= out for this file."
            )
    inferred = None
    if unknown := [k for k, unit in enumerate(units) if unit is None]:
        name = _infer(_spread(numbers.take(unknown), [1.0] * len(unknown)))
        notes.append(f"no unit stated, read as {name}")
        inferred = volts_per(name)
    factors = np.array([unit or inferred for unit in units]) / applied
    return replace(samples, factors=factors), notes, not unknown


def _spread(samples: Samples, units: list[Any]) -> float:
    """The typical standard deviation, in an excerpt or else in the first block with a signal."""
    for block in chain([samples.excerpt()], samples.blocks()):
        finite = (row[np.isfinite(row)] * unit for row, unit in zip(block, units, strict=True))
        spreads = [row.std() for row in finite if row.size and np.ptp(row)]
        if spreads:
            return float(np.median(spreads))
    return 1.0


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
