"""The one way in which loops are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np


def compiled(function: Callable[..., Any], reorder: bool = False) -> Callable[..., Any]:
    """Compile on first use, without the interpreter lock, and keep the result on disk."""
    liberties = {"contract", "reassoc"} if reorder else {"contract"}
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": liberties}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package nor the home folder is writable
        return numba.njit(**options)(function)


@partial(compiled, reorder=True)
def total(values: np.ndarray) -> float:
    """A sum in double precision, free to add in the order that vectorises."""
    result = 0.0
    for k in range(len(values)):
        result += values[k]
    return result
