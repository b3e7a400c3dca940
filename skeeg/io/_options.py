"""The reading options, checked once and frozen."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from types import SimpleNamespace
from typing import Any

import numpy as np

from skeeg._data.units import volts_per
from skeeg._signal.reference import Reference, read_reference
from skeeg._utils import checks
from skeeg.io._limits import MAX_CHANNELS, MAX_NOTCHES, MAX_OVERLAP, MAX_RATE, MAX_SECONDS

_AXES = {"channel": "channels", "time": "times", "sample": "times"}
_AXES |= {"trial": "trials", "epoch": "trials"}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `read_epochs` in hashable form; `read_options` builds them from user input.

    Cohorts saved by 0.1.0 lack the fields that have a default, which is how they were read then.
    """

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
    reference: Reference | None = None
    overlap: float = 0.0
    events: tuple[str, ...] | None = None
    tmin: float = 0.0
    ch_names: tuple[str, ...] | None = None
    variable: str | None = None
    orientation: tuple[str, ...] | None = None
    _unit_overrides: bool = False


def read_options(arguments: Mapping[str, Any]) -> Options:
    """Pick the options out of a reader's arguments, and check all that needs no file."""
    given = SimpleNamespace(**arguments)
    if given.duration is None:
        raise ValueError("duration must be a positive number of seconds, not None.")
    reject = _positive("reject", given.reject, "volts")
    if reject is not None and reject >= 1:
        raise ValueError(f"reject is in volts: for {reject:g} microvolts pass {reject:g}e-6.")
    if given.unit is not None and not (isinstance(given.unit, str) and volts_per(given.unit)):
        raise ValueError(f"unit must be 'V', 'mV', 'uV' or 'nV', not {given.unit!r}.")
    if not isinstance(given.variable, str | None):
        raise ValueError(f"variable must be the name of an array, not {given.variable!r}.")
    most = given.max_epochs
    options = Options(
        duration=_positive("duration", given.duration, "seconds", MAX_SECONDS),
        channels=_names("channels", given.channels),
        sfreq=_positive("sfreq", given.sfreq, "Hz", MAX_RATE),
        resample=_positive("resample", given.resample, "Hz", MAX_RATE),
        band=_band(given.band),
        notch=_notch(given.notch),
        reject=reject,
        annotations=_names("annotations", given.annotations, codes=True),
        unit=given.unit,
        max_epochs=None if most is None else checks.integer("max_epochs", most, 1),
        reference=read_reference(given.reference),
        overlap=_within("overlap", given.overlap, "a share of an epoch", 0, MAX_OVERLAP),
        events=_names("events", given.events, codes=True),
        tmin=_within("tmin", given.tmin, "in seconds,", -MAX_SECONDS, MAX_SECONDS),
        ch_names=_names("ch_names", given.ch_names),
        variable=given.variable,
        orientation=_orientation(given.orientation),
        _unit_overrides=True,
    )
    if options.tmin and not options.events:
        raise ValueError("tmin is the start of a trial relative to its event. Pass events= too.")
    if options.overlap and options.events:
        raise ValueError("events= gives one epoch for each event, so overlap= must be left out.")
    if options.ch_names and len(set(options.ch_names)) < len(options.ch_names):
        raise ValueError(f"ch_names has a name twice: {options.ch_names}. Give each channel one.")
    return options


def as_list(value: Any) -> list[Any]:
    """Treat one value as a list of one."""
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def _at_most(most: int, name: str, value: Any) -> list[Any]:
    many = np.iterable(value) and not isinstance(value, str)
    values = list(islice(value, most + 1)) if many else [value]
    if len(values) > most:
        raise ValueError(f"{name} has too many values: the limit is {most}.")
    return values


def _positive(name: str, value: Any, unit: str, most: float = 1e300) -> Any:
    if value is None:
        return None
    if not (checks.is_number(value) or checks.is_integer(value)) or value <= 0:
        raise ValueError(f"{name} must be a positive number of {unit}, not {value!r}.")
    if value > most:
        raise ValueError(f"{name}={value!r} is above the limit of {most:g} {unit}. Lower it.")
    return float(value)


def _within(name: str, value: Any, meaning: str, least: float, most: float) -> float:
    if not checks.is_number(value) or not least <= value <= most:
        raise ValueError(f"{name} is {meaning} from {least:g} to {most:g}, not {value!r}.")
    return float(value)


def _names(name: str, value: Any, *, codes: bool = False) -> tuple[str, ...] | None:
    if value is None:
        return None
    names = _at_most(MAX_CHANNELS, name, value)
    if codes:
        names = [str(n) if checks.is_integer(n) else n for n in names]
    named = names and all(isinstance(n, str) and n.strip() for n in names)
    # Of a mapping such as MNE's event_id, it is not clear whether the keys or the values are meant.
    if not named or (codes and isinstance(value, Mapping)):
        raise ValueError(f"{name} must be a name or a list of names, not {value!r}.")
    return tuple(map(str, names))


def _band(band: Any) -> tuple[float | None, float | None]:
    if band is None:
        return None, None
    edges = _at_most(MAX_NOTCHES, "band", band)
    if len(edges) != 2:
        raise ValueError(f"band must be (low, high) in Hz, with None for an open end: {band!r}.")
    low = _positive("band's low edge", edges[0] or None, "Hz")
    high = _positive("band's high edge", edges[1], "Hz")
    if low and high and low >= high:
        raise ValueError(f"band must be (low, high) with low below high, not {band!r}.")
    return low, high


def _notch(notch: Any) -> tuple[float, ...]:
    values = (value for value in _at_most(MAX_NOTCHES, "notch", notch) if value is not None)
    frequencies = tuple(_positive("notch", value, "Hz") for value in values)
    if any(frequency < 1 for frequency in frequencies):
        raise ValueError(f"notch must be at least 1 Hz, not {notch!r}. Remove drift with band=.")
    return frequencies


def _orientation(value: Any) -> tuple[str, ...] | None:
    if value is None:
        return None
    words = (
        re.findall(r"\w+", value) if isinstance(value, str) else _at_most(9, "orientation", value)
    )
    axes = tuple(_AXES.get(str(word).casefold().removesuffix("s"), "") for word in words)
    if sorted(axes) not in (["channels", "times"], ["channels", "times", "trials"]):
        raise ValueError(
            "orientation names an array's axes in order, as in ('times', 'channels') or "
            f"('trials', 'channels', 'times'), not {value!r}."
        )
    return axes
