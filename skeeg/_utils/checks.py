"""Checks of single parameters, with messages that name the value and what is allowed."""

import math
from collections.abc import Collection
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np

# The largest value of each parameter, or for a list its greatest length. They lie far above real
# use, and turn a slip of the unit or the keyboard into an error instead of hours or gigabytes.
LIMITS: dict[str, int] = {
    "sfreq": 1_000_000,
    "segment": 3_600,
    "n_freqs": 2_000,
    "n_bins": 10_000,
    "order": 50,
    "ratio": 100,
    "decim": 1_000_000,
    "n_jobs": 10_000,
    "n_permutations": 1_000_000,
    "n_resamples": 1_000_000,
    "n_surrogates": 1_000_000,
    "n_repeats": 1_000_000,
    "n_segments": 1_000_000,
    "n_controls": 100_000,
    "n_patients": 100_000,
    "n_epochs": 10_000_000,
    "n_times": 100_000_000,
    "n_channels": 5_000,
    "ch_names": 1_000_000,
    "bands": 1_000,
    "scales": 10_000,
}
MOST_SECONDS = 30 * 86_400  # of any other duration
MOST_ITEMS = 10_000  # of any other list
MOST_VALUES = 10**9  # of any other count, and in an array that parameters alone call for


def at_most(name: str, value: Any, limit: int | None = None) -> None:
    """Refuse a number above the limit of the parameter of that name."""
    limit = LIMITS.get(name, MOST_VALUES) if limit is None else limit
    if value > limit:
        raise ValueError(
            f"{name}={value!r} is above the limit of {limit:,}. Check its unit, or lower it."
        )


def items(name: str, value: Any) -> list[Any]:
    """The elements of a list, without unrolling an absurdly long one. Empty if it is no list."""
    limit = LIMITS.get(name, MOST_ITEMS)
    found = list(islice(value, limit + 1)) if np.iterable(value) else []
    if len(found) > limit:
        raise ValueError(f"{name} has more elements than the limit of {limit:,}. Give fewer.")
    return found


def affordable(**sizes: int) -> None:
    """Refuse sizes that are allowed one by one, but together call for an absurd array."""
    if (total := math.prod(sizes.values())) > MOST_VALUES:
        factors = " by ".join(f"{name}={size:,}" for name, size in sizes.items())
        raise ValueError(
            f"{factors} makes {total:,} values, above the limit of {MOST_VALUES:,}. Lower one."
        )


def n_jobs(value: Any) -> int | None:
    if value is None:
        return None
    if not is_integer(value) or not value:
        raise ValueError(f"n_jobs={value!r} must be None or a whole number other than 0.")
    at_most("n_jobs", value)
    return int(value)


def choice(name: str, value: Any, allowed: Collection[str | None]) -> Any:
    if not (value is None or isinstance(value, str)) or value not in allowed:
        raise ValueError(f"{name}={value!r} is not known. Choose from {list(allowed)}.")
    return value


def choices(name: str, value: Any, allowed: Collection[str]) -> tuple[str, ...]:
    """One name or several, without repeats."""
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    values = [str(choice(name, item, allowed)) for item in values]
    if not values or len(set(values)) < len(values):
        raise ValueError(f"{name}={value!r} must name one or more of {list(allowed)}, each once.")
    return tuple(values)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name}={value!r} must be True or False.")
    return bool(value)


def is_integer(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_number(value: Any) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:  # an integer that no float can hold
        return False


def integer(name: str, value: Any, minimum: int) -> int:
    if not is_integer(value) or value < minimum:
        raise ValueError(f"{name}={value!r} must be a whole number of at least {minimum}.")
    at_most(name, value)
    return int(value)


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    if not is_number(value) or value < 0 or (value == 0 and not or_zero):
        raise ValueError(f"{name}={value!r} must be a number {'>=' if or_zero else '>'} 0.")
    if name in LIMITS:
        at_most(name, value)
    return float(value)


def fraction(name: str, value: Any, *, or_zero: bool = False, or_one: bool = False) -> float:
    allowed = is_number(value) and (
        0 < value < 1 or (or_zero and value == 0) or (or_one and value == 1)
    )
    if not allowed:
        interval = f"{'[' if or_zero else '('}0, 1{']' if or_one else ')'}"
        raise ValueError(f"{name}={value!r} must be a fraction in {interval}.")
    return float(value)


def ratio(value: Any) -> tuple[int, int]:
    whole = isinstance(value, tuple | list | np.ndarray) and all(map(is_integer, value))
    if not whole or len(value) != 2 or min(value) < 1:
        raise ValueError(f"ratio={value!r} must be two positive whole numbers (n, m), as (2, 1).")
    at_most("ratio", max(value))
    return int(value[0]), int(value[1])


def generator(random_state: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state={random_state!r} must be a whole number of at least 0, a NumPy "
            "generator or None."
        ) from None


def seed(random_state: Any) -> int:
    """One integer from a seed, either kind of NumPy generator, or None."""
    if is_integer(random_state) and random_state >= 0:
        return int(random_state)
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    return int(generator(random_state).integers(2**31 - 1))


def short_seed(random_state: Any) -> int:
    """A `seed` that scikit-learn accepts, which has at most 32 bits."""
    return seed(random_state) % 2**32


def known_rate(sfreq: float | None, purpose: str) -> float:
    if sfreq is None:
        raise ValueError(
            f"The sampling rate is needed for {purpose}, but sfreq=None. "
            "Pass sfreq (in Hz), or mne.Epochs, which carry it."
        )
    return sfreq


def n_samples(name: str, seconds: Any, sfreq: float | None, minimum: int) -> int:
    """A duration as a number of samples."""
    rate = known_rate(sfreq, f"{name}, which is in seconds")
    at_most(name, positive(name, seconds, or_zero=minimum == 0), MOST_SECONDS)
    length = round(float(seconds) * rate)
    if length < minimum:
        raise ValueError(
            f"{name}={seconds!r} s is {length} samples at {rate:g} Hz, and at least {minimum} are "
            f"needed. Use {name} >= {minimum / rate:.3g}."
        )
    return length
