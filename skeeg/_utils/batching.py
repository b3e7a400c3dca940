"""Cutting work into pieces of bounded size, and signals into segments."""

from collections.abc import Iterator
from typing import Any

from skeeg._utils import checks

CACHE_BYTES = 2**19  # a piece this small stays in the processor's cache between passes
BLOCK_BYTES = 2**21  # enough epochs at once to hide the interpreter's own time
WORK_BYTES = 2**24  # the most that one temporary array should take


def spans(n_items: int, item_bytes: float, budget: int = WORK_BYTES) -> Iterator[slice]:
    """Slices over ``n_items``, each within ``budget`` bytes but of at least one item."""
    size = max(1, int(budget // max(item_bytes, 1)))
    for start in range(0, n_items, size):
        yield slice(start, min(start + size, n_items))


def segment_step(length: int, overlap: Any) -> int:
    """Samples between the starts of segments that overlap by the given fraction."""
    share = checks.fraction("overlap", overlap, or_zero=True)
    # 100 * 0.29 is 28.999..., which must count as 29.
    return max(1, length - int(length * share + 1e-9))


def count_segments(n_times: int, length: int, step: int) -> int:
    return max(0, (n_times - length) // step + 1)
