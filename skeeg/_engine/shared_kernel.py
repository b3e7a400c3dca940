"""Computing several settings of one measure together, where they rest on the same sums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from skeeg._data.block import Block
from skeeg._engine.extraction import FeatureRequest
from skeeg._engine.kernel import Kernel, Statistics
from skeeg._engine.keys import fingerprint
from skeeg._engine.runner import KernelRunner


def sharing_key(runner: KernelRunner) -> str | None:
    """What runners must have in common to be joined; None for one that is computed alone."""
    kernel = runner.kernel
    may_differ = vars(type(kernel)).get("shared_fields")  # a subclass may have changed its sums
    if not may_differ:
        return None
    fields = {name: getattr(kernel, name) for name in kernel.__dataclass_fields__}
    same = {name: value for name, value in fields.items() if name not in may_differ}
    return fingerprint(type(kernel), same, runner.on_invalid, runner.pooling, bool(runner.cache))


@dataclass(frozen=True, eq=False)
class SharedKernel(Kernel):
    """Takes the statistics of ``whole`` once, and gives its members' features side by side."""

    whole: Kernel
    members: tuple[Kernel, ...]

    def epoch_bytes(self) -> int:
        return self.whole.epoch_bytes()

    def check(self, n_epochs: int, n_times: int) -> None:
        """Each member has been checked."""

    def statistics(self, block: Block) -> Statistics:
        return self.whole.statistics(block)

    def finish(self, totals: Statistics) -> np.ndarray:
        parts = [member.finish(totals) for member in self.members]
        return np.hstack([part.reshape(len(part), -1) for part in parts])

    def flags(self, totals: Statistics) -> Sequence[np.ndarray]:
        return self.whole.flags(totals)


def join(requests: list[FeatureRequest]) -> FeatureRequest:
    """One request in place of several that have the same samples and `sharing_key`."""
    first = requests[0]
    if len(requests) == 1:
        return first
    members = tuple(request.runner.kernel for request in requests)
    kernel = SharedKernel(members[0].pairs, members[0].covering(members), members)
    cache = first.runner.cache
    if cache is not None:
        name = fingerprint(cache.folder.name, [request.runner.settings for request in requests])
        cache = replace(cache, folder=cache.folder.with_name(name))
    joined = FeatureRequest(replace(first.runner, kernel=kernel, cache=cache), first.stacks)
    joined.missing = np.any([request.missing for request in requests], axis=0)
    return joined


def share_out(joined: FeatureRequest, requests: list[FeatureRequest], widths: list[int]) -> None:
    """Give each of the requests its columns of the joined one."""
    if len(requests) == 1 or joined.features is None:
        return
    n_samples, n_poolings = len(joined.features), len(joined.runner.pooling)
    by_pooling = joined.features.reshape(n_samples, n_poolings, -1)
    parts = np.split(by_pooling, np.cumsum(widths)[:-1] // n_poolings, axis=2)
    for request, part in zip(requests, parts, strict=True):
        request.features = np.ascontiguousarray(part).reshape(n_samples, -1)
        request.flags[request.missing] = joined.flags[request.missing]
        request.missing = request.missing & joined.missing
