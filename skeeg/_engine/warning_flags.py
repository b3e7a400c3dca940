"""Warnings about rows. They travel as bits, so that workers and the cache lose none."""

from collections.abc import Sequence

import numpy as np

from skeeg._data.samples import SampleBatch
from skeeg._engine.kernel import Kernel, Statistics
from skeeg._utils.notices import reported_faults, warn
from skeeg._utils.text import listing
from skeeg.exceptions import SignalQualityWarning


def flag_bits(kernel: Kernel, totals: Statistics) -> np.ndarray:
    """For each sample, a whole number with one bit for each of the kernel's flags."""
    bits = np.zeros(len(next(iter(totals.values()))), dtype=np.int64)
    for place, raised in enumerate(kernel.flags(totals)):
        if np.count_nonzero(raised):
            bits |= np.asarray(raised, dtype=np.int64) << place
    return bits


def warn_of_flags(kernel: Kernel, bits: np.ndarray, stacks: Sequence[SampleBatch] = ()) -> None:
    """One warning for all that is flagged and not yet reported, with the files of ``stacks``."""
    if not bits.any():
        return
    told = reported_faults.get()
    if told is None:
        told = set()
    said, bits = [], kernel.notable(bits)
    for place, message in enumerate(kernel.flag_messages):
        rows = np.flatnonzero(bits >> place & 1)
        if message in told or not len(rows):
            continue
        told.add(message)
        own = [stack for stack in stacks if np.isin(stack.rows, rows).any()]
        notched = any(stack.channels and stack.channels.notched for stack in own)
        detail = kernel.flag_detail(place, int(np.bitwise_or.reduce(bits[rows])), notched)
        said.append(f"In {_which(rows, len(bits), own)}, {message}{detail}")
    if said:
        warn(" ".join(said), SignalQualityWarning)


def _which(rows: np.ndarray, n_samples: int, stacks: Sequence[SampleBatch]) -> str:
    if files := listing(dict.fromkeys(stack.file for stack in stacks if stack.file), 3):
        return f"{len(rows)} of {n_samples} samples ({files})"
    if n_samples == 1:
        return "this sample"
    return f"{len(rows)} of {n_samples} samples (first in sample {rows[0]})"
