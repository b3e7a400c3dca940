"""Noticing that a batch of recordings, as a whole, is unlike those that a model learnt from."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from skeeg._data.lazy import Recording
from skeeg._data.lengths import stacks_of
from skeeg._utils.context import set_within
from skeeg._utils.notices import warn
from skeeg._utils.text import listing
from skeeg.exceptions import StudyDesignWarning

_FEWEST_RECORDINGS = 5
_FEWEST_KNOWN, _MOST_KNOWN = 10, 100  # training people who are compared with a batch
# In the training people's standard deviations: the first, plus the second over their number.
_FAR, _FAR_WITH_FEW = 3.0, 15.0

# The standardised tables that the blocks' scorers are given, while a pipeline predicts.
_SEEN: ContextVar[dict[int, np.ndarray] | None] = ContextVar("seen", default=None)


def known_people(table: np.ndarray, people: np.ndarray) -> np.ndarray | None:
    """What a scorer keeps of its standardised table: the means of some people, coarsely."""
    everyone = np.unique(people)
    if len(everyone) < _FEWEST_KNOWN:
        return None
    kept = everyone[np.linspace(0, len(everyone) - 1, min(len(everyone), _MOST_KNOWN), dtype=int)]
    return np.array([table[people == each].mean(axis=0) for each in kept], dtype=np.float16)


def observe(scorer: Any, table: np.ndarray) -> None:
    """Hand a scorer's table to `checking_batch`, so that no feature is extracted twice."""
    seen = _SEEN.get()
    if seen is not None:
        seen[id(scorer)] = table


@contextmanager
def checking_batch(X: Any, scorers: dict[str, Any]) -> Iterator[None]:
    """Warn if the scorers, by their blocks' names, are given a batch unlike their training data."""
    seen: dict[int, np.ndarray] = {}
    with set_within(_SEEN, seen):
        yield
    distances = {}
    for name, scorer in scorers.items():
        known, table = getattr(scorer, "_known", None), seen.get(id(scorer))
        if known is not None and table is not None and len(table) >= _FEWEST_RECORDINGS:
            distances[name] = distance(known.astype(float), table)
    unlike = [name for name, far in distances.items() if far]
    unlike.sort(key=lambda name: -distances[name])
    if unlike and _count_recordings(X) >= _FEWEST_RECORDINGS:
        blocks = listing(f"{name} ({distances[name]:.0f})" for name in unlike)
        warn(
            "These recordings, as a whole, are unlike those that the model learnt from. They lie "
            "beyond them in the features of these blocks (by so many standard deviations): "
            f"{blocks}. Another amplifier, reference, filter, task or age group can do that, and "
            "the predictions may then be wrong for everyone. Fit on recordings made the same way, "
            "or check the model on known controls among these.",
            StudyDesignWarning,
        )


def distance(known: np.ndarray, batch: np.ndarray) -> float:
    """How far the batch's median lies from the known people, or 0 if that is not unusual.

    Everyone is placed by their mean product with the batch, less that with the known people. Their
    own row is left out of both, so a batch from the same cohort is placed like the known people.
    A median beyond all of those takes more than a few patients, or a batch of one known class.
    """

    def likeness(own: np.ndarray, other: np.ndarray) -> np.ndarray:
        to_own = (own @ own.sum(axis=0) - np.sum(own**2, axis=1)) / (len(own) - 1)
        return to_own - own @ other.mean(axis=0)

    middle, usual = np.median(likeness(batch, known)), -likeness(known, batch)
    if middle <= usual.max() or not usual.std():
        return 0.0
    far = float((middle - usual.mean()) / usual.std())
    return far * (far > _FAR + _FAR_WITH_FEW / len(known))


def _count_recordings(X: Any) -> int:
    """Single epochs in memory count as none, since they may all be one person's."""
    files, count = set(), 0
    for stack in stacks_of(X):
        if isinstance(stack.data, Recording):
            files.add(stack.file)
        elif stack.sample_shape[0] > 1:
            count += len(stack.rows)
    return count + len(files)
