"""What is said to the user, by skeeg and by MNE."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from skeeg._utils import notices
from skeeg._utils.context import set_within
from skeeg._utils.optional import require
from skeeg.exceptions import ReadingWarning

_MNE_LOG_LEVEL = threading.RLock()
# MNE's warnings about what skeeg does not use, or deals with itself.
_IMMATERIAL = re.compile(
    r"naming conventions|meas(?:urement)? date|PNT file|(?:high|low)pass (?:filters|cutoff)"
    r"|'boundary' events|expanding outside|names are not unique|No info on DataPoints"
    r"|Unknown types found|no event (?:information|annotations)|any event code|multiple events"
    r"|head radius|Fiducial point|physical dimension|sample index of -1|for non-EEG channels"
    r"|Not setting positions?|Could not inspect|stim channels are currently ignored"
)
_WORTH_A_NOTE = re.compile(r"outside (?:the )?data range|onset that is NaN|No LOG file|coordinates")
_SHORT_PARTS = (
    "The filter is longer than the unbroken signal that some epochs come from, so they are likely "
    "to be distorted. Filter before the recording is cut, or use no notch= and a higher low edge "
    "in band=."
)


@dataclass
class ReadLog:
    """What came up while one file was read."""

    from_mne: bool
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def hear(self, message: str) -> None:
        """Sort one of MNE's warnings. Any that is not known to be harmless reaches the user."""
        message = " ".join(message.split())
        if "longer than the signal" in message:
            self.warnings.append(_SHORT_PARTS)
        elif not _IMMATERIAL.search(message):
            (self.notes if _WORTH_A_NOTE.search(message) else self.warnings).append(
                f"MNE says: {message}"
            )


_REMARKS: ContextVar[ReadLog | None] = ContextVar("remarks", default=None)


@contextmanager
def gathering(*, from_mne: bool) -> Iterator[ReadLog]:
    """Keep warnings instead of giving them.

    Catching MNE's changes the filters of the whole process, so worker threads do without.
    """
    remarks = ReadLog(from_mne)
    with set_within(_REMARKS, remarks):
        yield remarks


@contextmanager
def quiet_mne() -> Iterator[Any]:
    """Give the ``mne`` module, silenced. Its log level is global, so threads take turns."""
    mne, remarks = require("mne", "io"), _REMARKS.get()
    if remarks is None or not remarks.from_mne:
        with _MNE_LOG_LEVEL, mne.use_log_level("error"):
            yield mne
        return
    with (
        _MNE_LOG_LEVEL,
        mne.use_log_level("warning"),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        yield mne
    for warning in caught:
        if issubclass(warning.category, RuntimeWarning | UserWarning):
            remarks.hear(str(warning.message))


def warn(message: str) -> None:
    """Warn at the line of the user's code that called skeeg, unless warnings are being gathered."""
    if (remarks := _REMARKS.get()) is not None:
        remarks.warnings.append(message)
        return
    notices.warn(message, ReadingWarning)
