"""Bring samples to volts, whether or not the file states their unit."""

import numpy as np

from skeeg._core.units import volts_per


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
