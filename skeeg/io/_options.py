"""The reading options, checked once and frozen."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from skeeg._core import checks
from skeeg.io._units import volts_per


@dataclass(frozen=True)
class Options:
    """The options of `read_epochs` in hashable form; `checked` builds them from user input."""

    duration: float
    channels: tuple[str, ...] | None
    sfreq: float | None
    resample: float | None
    band: tuple[float | None, float | None]
    notch: tuple[float, ...]
    reject: float | None
    annotations: tuple[str, ...] | None
    unit: str | None
    max_epochs: int | None


def checked(
    duration: Any,
    channels: Any,
    sfreq: Any,
    resample: Any,
    band: Any,
    notch: Any,
    reject: Any,
    annotations: Any,
    unit: Any,
    max_epochs: Any,
) -> Options:
    """Validate everything that does not depend on the file."""
    if duration is None:
        raise ValueError("duration must be a positive number of seconds, not None.")
    reject = _positive("reject", reject, "volts")
    if reject is not None and reject >= 1:
        raise ValueError(f"reject is in volts: for {reject:g} microvolts pass {reject:g}e-6.")
    if unit is not None and not (isinstance(unit, str) and volts_per(unit)):
        raise ValueError(f"unit must be 'V', 'mV', 'uV' or 'nV', not {unit!r}.")
    return Options(
        duration=_positive("duration", duration, "seconds"),
        channels=_names("channels", channels),
        sfreq=_positive("sfreq", sfreq, "Hz"),
        resample=_positive("resample", resample, "Hz"),
        band=_band(band),
        notch=tuple(_positive("notch", f, "Hz") for f in as_list(notch) if f is not None),
        reject=reject,
        annotations=_names("annotations", annotations),
        unit=unit,
        max_epochs=None if max_epochs is None else checks.integer("max_epochs", max_epochs, 1),
    )


def as_list(value: Any) -> list[Any]:
    """Treat one value as a list of one."""
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def _positive(name: str, value: Any, unit: str) -> Any:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive number of {unit}, not {value!r}.")
    return float(value)


def _names(name: str, value: Any) -> tuple[str, ...] | None:
    if value is None:
        return None
    names = as_list(value)
    if not names or not all(isinstance(n, str) and n.strip() for n in names):
        raise ValueError(f"{name} must be a name or a list of names, not {value!r}.")
    return tuple(map(str, names))


def _band(band: Any) -> tuple[float | None, float | None]:
    if band is None:
        return None, None
    edges = as_list(band)
    if len(edges) != 2:
        raise ValueError(f"band must be (low, high) in Hz, with None for an open end: {band!r}.")
    low = _positive("band's low edge", edges[0] or None, "Hz")
    high = _positive("band's high edge", edges[1], "Hz")
    if low and high and low >= high:
        raise ValueError(f"band must be (low, high) with low below high, not {band!r}.")
    return low, high
