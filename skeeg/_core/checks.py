"""Checks of single parameters, with messages that name the value and what is allowed."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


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
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def integer(name: str, value: Any, minimum: int) -> int:
    if not is_integer(value) or value < minimum:
        raise ValueError(f"{name}={value!r} must be a whole number of at least {minimum}.")
    return int(value)


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    if not is_number(value) or value < 0 or (value == 0 and not or_zero):
        raise ValueError(f"{name}={value!r} must be a number {'>=' if or_zero else '>'} 0.")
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
    return int(value[0]), int(value[1])


def seed(random_state: Any) -> int:
    """One integer from a seed, either kind of NumPy generator, or None."""
    if is_integer(random_state):
        return int(random_state)
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    return int(np.random.default_rng(random_state).integers(2**31 - 1))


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
    length = round(positive(name, seconds, or_zero=minimum == 0) * rate)
    if length < minimum:
        raise ValueError(
            f"{name}={seconds!r} s is {length} samples at {rate:g} Hz, and at least {minimum} are "
            f"needed. Use {name} >= {minimum / rate:.3g}."
        )
    return length
