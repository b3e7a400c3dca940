"""The reading options, checked once and frozen."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np

from skeeg._core import checks
from skeeg._core.units import volts_per


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `read_epochs` in hashable form; `read_options` builds them from user input."""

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


def read_options(arguments: Mapping[str, Any]) -> Options:
    """Pick the options out of a reader's arguments, and check all that needs no file."""
    given = SimpleNamespace(**{field.name: arguments[field.name] for field in fields(Options)})
    if given.duration is None:
        raise ValueError("duration must be a positive number of seconds, not None.")
    reject = _positive("reject", given.reject, "volts")
    if reject is not None and reject >= 1:
        raise ValueError(f"reject is in volts: for {reject:g} microvolts pass {reject:g}e-6.")
    if given.unit is not None and not (isinstance(given.unit, str) and volts_per(given.unit)):
        raise ValueError(f"unit must be 'V', 'mV', 'uV' or 'nV', not {given.unit!r}.")
    most = given.max_epochs
    return Options(
        duration=_positive("duration", given.duration, "seconds"),
        channels=_names("channels", given.channels),
        sfreq=_positive("sfreq", given.sfreq, "Hz"),
        resample=_positive("resample", given.resample, "Hz"),
        band=_band(given.band),
        notch=tuple(_positive("notch", f, "Hz") for f in as_list(given.notch) if f is not None),
        reject=reject,
        annotations=_names("annotations", given.annotations),
        unit=given.unit,
        max_epochs=None if most is None else checks.integer("max_epochs", most, 1),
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
