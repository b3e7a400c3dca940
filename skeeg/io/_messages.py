"""What is said to the user, and what MNE is kept from saying."""

import inspect
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from skeeg._core.optional import require

_MNE_LOG_LEVEL = threading.RLock()


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


@contextmanager
def quiet_mne(level: str = "error") -> Iterator[Any]:
    """Give the ``mne`` module, silenced. Its log level is global, so threads take turns."""
    mne = require("mne", "io")
    with _MNE_LOG_LEVEL, mne.use_log_level(level):
        yield mne


def warn(message: str) -> None:
    """Warn at the line of the user's code that called skeeg."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("skeeg."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
