"""Warnings: raising them at the user's line, and collecting them so that each is given once."""

import inspect
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, NamedTuple

from skeeg._utils.context import set_within
from skeeg.exceptions import SkeegWarning

# What lies between the user's line and a warning of skeeg's.
_LIBRARIES = ("skeeg", "sklearn", "joblib", "contextlib")

# The faults of the samples that the user has been told of, while several estimators see them.
reported_faults: ContextVar[set[str] | None] = ContextVar("reported_faults", default=None)


def warn(message: str, category: type[SkeegWarning]) -> None:
    """Warn at the line of the user's code that led here, however deep in a model this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def each_fault_once(reported: set[str] | None = None) -> AbstractContextManager[None]:
    """Have only the first estimator that finds a fault, such as hum, warn of it."""
    if reported is None:
        reported = reported_faults.get()
    return set_within(reported_faults, set() if reported is None else reported)


class CapturedWarning(NamedTuple):
    """A warning in a form that can be sent between processes."""

    text: str
    category: type[Warning]
    filename: str
    lineno: int

    @property
    def key(self) -> str:
        """The text without its numbers, in which the same warning differs from fold to fold."""
        return re.sub(r"\b\d[\d\s.,e+-]*", "#", self.text)

    def repeat(self) -> None:
        """Raise it here, under this process's filters."""
        if issubclass(self.category, SkeegWarning):  # a worker has no line of the user's
            warn(self.text, self.category)
            return
        modules = list(sys.modules.items())
        named = (
            n for n, m in modules if getattr(m, "__dict__", {}).get("__file__") == self.filename
        )
        warnings.warn_explicit(*self, module=next(named, self.filename))


@contextmanager
def collect_warnings(*, show: bool) -> Iterator[dict[str, CapturedWarning]]:
    """Gather the distinct warnings of skeeg and of any library, each under its `key`.

    With ``show``, each also reaches the user once, under their filters. Without it, this thread's
    warnings are only gathered, whatever the filters say.

    This replaces ``warnings.showwarning`` while it lasts, because the alternative is not safe.
    Threads that use ``catch_warnings(record=True)`` restore each other's state in any order, and
    a recorder that is left behind swallows every later warning. This hook would pass them on.
    """
    collected: dict[str, CapturedWarning] = {}
    previous, thread, active = warnings.showwarning, threading.get_ident(), True

    def hook(message: Any, category: Any, filename: str, lineno: int, *rest: Any) -> None:
        if active and (show or threading.get_ident() == thread):
            warning = CapturedWarning(str(message), category, filename, lineno)
            is_first = collected.setdefault(warning.key, warning) is warning
            if not (show and is_first):
                return
        previous(message, category, filename, lineno, *rest)

    filters = nullcontext() if show else warnings.catch_warnings(action="always")
    with filters, each_fault_once():
        warnings.showwarning = hook  # type: ignore[assignment]
        try:
            yield collected
        finally:
            active = False
            if warnings.showwarning is hook:
                warnings.showwarning = previous
