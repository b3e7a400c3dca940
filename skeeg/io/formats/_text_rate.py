"""The rate of a text export, from its header, its time column or the user."""

import re
from typing import Any

from skeeg._data.sites import is_auxiliary
from skeeg._utils.text import listing
from skeeg.io.formats._clock import LOWEST_RATE, Clock, nominal_rate, read_clock

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]*(?:rate|freq(?:uency)?)|\bsampling|\b(?:s_?rate|sfreq|fs)"
    r"|^\W*rate|частота дискретизации|\btime(?=:\d+hz))"
    r"(?:[\s\"'(\[_]|in\b|hz|гц)*[)\]]?[\s\"':=,;|]*(?:eeg[ _]?)?"
    r"(1?\d[ ']\d{3}(?=\s*hz)|\d+(?:[.,]\d+)?(?:e[-+]?\d{1,3})?)\s*(k(?=hz))?",
    re.IGNORECASE,
)


def _hertz(number: str, *, kilo: bool) -> float:
    if not kilo and re.fullmatch(r"1?\d[ ,']\d{3}", number):  # too low for a decimal comma
        return float(re.sub(r"\D", "", number))
    return float(number.replace(",", ".")) * (1000 if kilo else 1)


def _stated_rate(preamble: str, given: float | None) -> float | None:
    rates = {
        _hertz(match[1], kilo=bool(match[2]))
        for line in preamble.splitlines()
        for match in _RATE.finditer(line)
        # "Accelerometer sample rate" is not the EEG's.
        if not any(map(is_auxiliary, re.findall(r"([A-Za-z]+)[ _]$", line[: match.start()])))
    } - {0}  # which stands for a rate that is not known
    if len(rates) > 1 and given not in rates:
        raise ValueError(
            f"its header states rates of {sorted(rates)} Hz. Pass the EEG's as sfreq=."
        )
    return rates.pop() if len(rates) == 1 else given


def timing(
    preamble: str, times: dict[str, Any], given: float | None
) -> tuple[float, list[int], list[str]]:
    """Return the rate, the samples that follow a gap, and a note if the rate was measured."""
    stated = _stated_rate(preamble, given)
    if stated is not None and stated < LOWEST_RATE:
        raise ValueError(f"a rate of {stated:g} Hz is too low for EEG. Correct it.")
    clocks = ((name, read_clock(name, column)) for name, column in times.items())
    name, clock = next(((n, c) for n, c in clocks if c is not None), ("", None))
    if clock is not None:
        return _against_clock(stated, name, clock)
    if stated is None:
        why = f"column {listing(times)} does not give one" if times else "it has no time column"
        raise ValueError(f"its header states no sampling rate and {why}. Pass sfreq= in Hz.")
    return stated, [], []


def _against_clock(
    stated: float | None, name: str, clock: Clock
) -> tuple[float, list[int], list[str]]:
    measured = f"column {name!r} gives {clock.rate:.5g} samples a second"
    if clock.rate < LOWEST_RATE:
        raise ValueError(
            f"{measured}, too few for EEG. Export every raw sample (in Mind Monitor, set the "
            "recording interval to Constant), or correct the unit in the column's name."
        )
    if stated is not None:
        if abs(clock.rate / stated - 1) > 0.02:
            raise ValueError(
                f"{measured}, but the header or sfreq= says {stated:g} Hz. Either samples were "
                "lost throughout or one of the two is wrong: correct the rate or remove the column."
            )
        return stated, list(clock.breaks), []
    rate = nominal_rate(clock)
    if rate is None:
        raise ValueError(f"{measured}, too unevenly to tell the rate. Pass sfreq= in Hz.")
    return rate, list(clock.breaks), [f"rate of {rate:g} Hz taken from column {name!r}"]
