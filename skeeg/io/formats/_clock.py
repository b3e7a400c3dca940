"""The sampling rate and the lost samples that time stamps and counters reveal."""

import re
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from skeeg._utils.optional import require
from skeeg.io._runs import runs

LOWEST_RATE = 20.0
_USUAL_RATES = np.array(
    [100, 160, 200, 220, 300, 400, 600, 1200, 2400, 2500, 4800, 5000, 10000]
    + [rate * 2**k for rate in (125, 128) for k in range(8)]
)
_UNITS = {
    1e-3: r"ms|msecs?|millis(?:econds?)?|мс",
    1e-6: r"[uμ]s|usecs?|micros(?:econds?)?",
    1e-9: r"ns|nanos(?:econds?)?",
    1.0: r"s|secs?|seconds?",
}


class Clock(NamedTuple):
    """What a time column says."""

    rate: float
    breaks: np.ndarray  # samples that follow a gap
    steady: bool  # stamped by the device, not on arrival
    doubt: float  # the share of the recording that a gap could take unseen


def read_clock(name: str, column: Any) -> Clock | None:
    """Measure a column of stamps; None if it is too coarse, or only numbers the rows."""
    stamps, unit = read_stamps(name, column)
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < len(stamps) / 2 or len(np.unique(stamps[known])) < 5:
        return None
    stamps = np.interp(np.arange(len(stamps)), known, stamps[known] - stamps[known[0]])
    steps = np.diff(stamps)
    if np.mean(steps < 0) > 0.9:
        raise ValueError(f"column {name!r} runs backwards. Sort the rows by time.")
    if unit is None and np.mean(steps == 1) > 0.9:
        return None

    # A first fit needs only the pauses out of the way: steps far above the usual wait for a packet.
    blocks = np.array_split(steps, max(len(steps) // 1024, min(len(steps), 5)))
    wait = np.median([block.max() for block in blocks])
    breaks = np.flatnonzero(np.abs(steps) > 3 * wait) + 1
    step = _fit_step(stamps, breaks)
    if not step > 0:
        return None
    steady = bool(np.mean(steps > step / 4) > 0.999)
    if unit is None:  # only one of these gives a rate that EEG could have
        unit = next((u for u in (1.0, 1e-3, 1e-6) if step * u <= 1 / LOWEST_RATE), 1e-9)
    window = 16 if steady else int(np.clip(2 / (step * unit), 16, len(stamps)))
    for _ in range(2):  # a better step finds smaller gaps, and those give a better step
        breaks = _find_gaps(stamps, step, window)
        step = _fit_step(stamps, breaks) or step
    rate = 1 / (step * unit)
    return Clock(rate, breaks, steady, 2 * wait / np.ptp(stamps)) if 0 < rate < 1e5 else None


def nominal_rate(clock: Clock) -> float | None:
    """Round a measured rate to the device's, so that two recordings from it agree."""
    whole = round(clock.rate)
    if clock.steady and abs(clock.rate - whole) < 1e-5 * whole:
        return float(whole)
    usual = _USUAL_RATES[np.abs(_USUAL_RATES - clock.rate).argmin()]
    if abs(clock.rate / usual - 1) < 0.005:
        # With 2.3% of its samples lost, 256 Hz passes for 250 Hz.
        unsure = not clock.steady and usual % 125 == 0 and clock.doubt > 0.023
        return None if unsure else float(usual)
    if not clock.steady:
        return None
    return float(whole) if abs(clock.rate - whole) < 2e-4 * whole else round(clock.rate, 2)


def counter_breaks(counter: np.ndarray) -> np.ndarray | None:
    """Find where a sample counter, which may wrap round, skips; None if it is no counter."""
    known = np.flatnonzero(np.isfinite(counter))  # one empty cell must not hide every skip
    counter = counter[known]
    steps = np.diff(counter)
    step = np.median(steps).round() if len(steps) else 0
    # EDF stores a counter as it does a signal, in steps that need not be whole numbers.
    usual = np.abs(steps - step * np.diff(known)) < 0.6
    if step not in (1, 2) or usual.mean() < 0.9:
        return None
    wraps = (counter[:-1] > counter.max() - step + 0.4) & (counter[1:] < counter.min() + step - 0.4)
    return known[1:][~usual & ~wraps]


def read_stamps(name: str, column: Any) -> tuple[np.ndarray, float | None]:
    """Return the stamps as numbers, and their unit in seconds if it is known."""
    pd = require("pandas", "io")
    if not pd.api.types.is_numeric_dtype(column):
        text = column.astype("string").str.strip().str.replace(",", ".")
        times = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        if times.notna().mean() > 0.5:
            return (times - times.min()).dt.total_seconds().to_numpy(float), 1.0
        # The order of day and month is ambiguous, and the time of day is enough.
        parts = text.str.extract(r"(?:(\d+):)?(\d+):(\d+(?:\.\d+)?)").astype("Float64")
        seconds = (parts[0].fillna(0) * 3600 + parts[1] * 60 + parts[2]).to_numpy(
            float, na_value=np.nan
        )
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(seconds[known], period=86400)
        return seconds, 1.0

    stamps = column.to_numpy(float, copy=True)
    middle = np.nanmedian(stamps) if np.isfinite(stamps).any() else 0
    for unit in _UNITS:
        if 1e9 < middle * unit < 4e9:  # Unix time; OpenBCI stamps its first row with zero
            stamps[stamps == 0] = np.nan
            return stamps, unit
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    named = (u for u, unit in _UNITS.items() if any(re.fullmatch(unit, w) for w in words))
    return stamps, next(named, None)


def _fit_step(stamps: np.ndarray, breaks: np.ndarray) -> float:
    """Fit one slope to all the unbroken parts, through the first sample of each packet."""
    products = squares = 0.0
    for part in np.split(stamps, breaks):
        index = np.flatnonzero(np.diff(part)) + 1
        if len(index) > 1:
            centred = index - index.mean()
            products += centred @ (part[index] - part[0])
            squares += centred @ centred
    return products / squares if squares else 0.0


def _find_gaps(stamps: np.ndarray, step: float, window: int) -> np.ndarray:
    """Find lasting shifts of the stamps: late packets catch up, but lost ones never do."""
    delay = stamps - step * np.arange(len(stamps))
    blocks = np.array_split(delay, max(len(delay) // window, 1))
    jitter = np.median([np.ptp(block) for block in blocks[:: len(blocks) // 200 + 1]])
    before = minimum_filter1d(delay, window, origin=(window - 1) // 2, mode="nearest")[:-1]
    after = minimum_filter1d(delay, window, origin=-(window // 2), mode="nearest")[1:]
    shift = after - before
    shift -= np.median(shift)
    tolerance = max(0.6 * step, jitter / 2)
    # At either end, the window is too short to tell a late packet from a lost one.
    edge = np.r_[: window // 2, -(window // 2) : 0] % len(shift)
    shift[edge] = np.where(np.abs(shift[edge]) > jitter + tolerance, shift[edge], 0)

    excess = np.diff(delay)
    found = set()
    for sign in (1, -1):
        for start, stop in runs(sign * shift > tolerance):
            jumps = sign * excess[start:stop]
            least = min(jumps.max(), jitter + tolerance)
            # Catching up is at most one step a sample, so only more than that is a jump back.
            if least > (tolerance / 2 if sign > 0 else step * 0.99 + tolerance * (window > 16)):
                found.update(start + np.flatnonzero(jumps >= least) + 1)
    return np.array(sorted(found), dtype=int)
