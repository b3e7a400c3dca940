"""Warnings: raising them at the user's line, bringing them from workers, and showing each once."""

import inspect
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from skeeg.exceptions import SkeegWarning

# What lies between the user's line and a warning of skeeg's.
_LIBRARIES = ("skeeg", "sklearn", "joblib", "contextlib")


def warn(message: str, category: type[SkeegWarning]) -> None:
    """Warn at the line of the user's code that led here, however deep in a model this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class CapturedWarning(NamedTuple):
    """A warning in a form that can be sent between processes."""

    text: str
    category: type[Warning]
    filename: str
    lineno: int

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
def collected() -> Iterator[dict[CapturedWarning, None]]:
    """Gather this thread's distinct warnings, whatever the filters say, instead of showing them."""
    notices: dict[CapturedWarning, None] = {}
    thread = threading.get_ident()

    def keep(notice: CapturedWarning) -> bool:
        if ours := threading.get_ident() == thread:
            notices[notice] = None
        return ours

    with warnings.catch_warnings(), _intercepted(keep):
        warnings.simplefilter("always")
        yield notices


@contextmanager
def shown_once(seen: set[Any], *, numbers_count: bool = True) -> Iterator[None]:
    """Drop the warnings that are in ``seen``, and add the others to it.

    Unless ``numbers_count``, two warnings that differ only in their numbers are the same one.
    """

    def is_repeat(notice: CapturedWarning) -> bool:
        exact = notice.category, notice.text
        outline = notice.category, re.sub(r"\d[\d\s.,e+-]*", "#", notice.text)
        repeat = (exact if numbers_count else outline) in seen
        seen.update((exact, outline))
        return repeat

    with _intercepted(is_repeat):
        yield


@contextmanager
def _intercepted(taken: Callable[[CapturedWarning], bool]) -> Iterator[None]:
    # Not catch_warnings(record=True): threads restore each other's state in any order, and a
    # recorder that is left behind would swallow every later warning. This hook passes them on.
    previous, active = warnings.showwarning, True

    def show(message: Any, category: Any, filename: str, lineno: int, *rest: Any) -> None:
        if not (active and taken(CapturedWarning(str(message), category, filename, lineno))):
            previous(message, category, filename, lineno, *rest)

    warnings.showwarning = show  # type: ignore[assignment]
    try:
        yield
    finally:
        active = False
        if warnings.showwarning is show:
            warnings.showwarning = previous
