"""What went wrong on the way: each part's warnings, and why a part could not be made."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from sklearn.exceptions import ConvergenceWarning

from skeeg._utils.notices import CapturedWarning, collect_warnings

T = TypeVar("T")

# Other libraries word their warnings for programmers.
_MEANINGS: dict[type[Warning], str] = {
    ConvergenceWarning: "A fit stopped before it found its best solution, so the model may be "
    "worse than it could be. Scale its features, or give it more iterations.",
    RuntimeWarning: "A computation met a problem. Check the results that rest on it.",
    FutureWarning: "A library will change in a later version. Today's results are not affected.",
    DeprecationWarning: "A library will drop a feature. Today's results are not affected.",
}


class Remark(NamedTuple):
    """A warning, and the part of the work that raised it first."""

    part: str
    text: str
    meaning: str
    bears_on_results: bool


@dataclass
class Journal:
    remarks: dict[str, Remark] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    @contextmanager
    def listening(self, part: str) -> Iterator[None]:
        with collect_warnings(show=False) as notices:
            try:
                yield
            finally:
                for notice in notices.values():
                    self._note(part, notice)

    def attempt(self, part: str, make: Callable[..., T], *args: Any) -> T | None:
        """Return what ``make`` gives, or note why it gives nothing."""
        try:
            with self.listening(part):
                return make(*args)
        except Exception as error:  # a user's model may raise anything, and the rest must survive
            plain = isinstance(error, ValueError | ImportError)
            self.failures[part] = str(error) if plain else f"{type(error).__name__}: {error}"
            return None

    def _note(self, part: str, notice: CapturedWarning) -> None:
        text, category = notice.text, notice.category
        if issubclass(category, ResourceWarning):  # raised whenever garbage happens to be collected
            return
        meaning = next((m for kind, m in _MEANINGS.items() if issubclass(category, kind)), "")
        of_future = FutureWarning, DeprecationWarning, PendingDeprecationWarning
        remark = Remark(part, text, meaning, not issubclass(category, of_future))
        self.remarks.setdefault(notice.key, remark)
