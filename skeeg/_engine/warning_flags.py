"""Warnings about rows. They travel as bits, so that workers and the cache lose none."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from skeeg._engine.kernel import Kernel, Statistics

_told: ContextVar[set[str] | None] = ContextVar("told", default=None)


@contextmanager
def each_flag_once() -> Iterator[None]:
    """For several estimators that see the same samples: the first to have a doubt says so."""
    told = _told.get()
    token = _told.set(set() if told is None else told)
    try:
        yield
    finally:
        _told.reset(token)


def flag_bits(kernel: Kernel, totals: Statistics) -> np.ndarray:
    """For each sample, a whole number with one bit for each of the kernel's flags."""
    bits = np.zeros(len(next(iter(totals.values()))), dtype=np.int64)
    for place, raised in enumerate(kernel.flags(totals)):
        if np.count_nonzero(raised):
            bits |= np.asarray(raised, dtype=np.int64) << place
    return bits


def warn_of_flags(kernel: Kernel, bits: np.ndarray, told: set[str] | None = None) -> None:
    """One warning for all that is in doubt, however many samples it concerns.

    Doubts that are in ``told`` are passed over, and the others are added to it.
    """
    if not bits.any():
        return
    told = _told.get() if told is None else told
    said, told = [], set() if told is None else told
    bits = kernel.notable(bits)
    for place, message in enumerate(kernel.flag_messages):
        if message not in told and len(rows := np.flatnonzero(bits >> place & 1)):
            told.add(message)
            where = f"{len(rows)} of {len(bits)} samples (first in sample {rows[0]})"
            said.append(f"In {where if len(bits) > 1 else 'this sample'}, {message}")
    if said:
        warnings.warn(" ".join(said), stacklevel=4)
