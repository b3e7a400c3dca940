"""Running a kernel over stacks of samples, in one worker."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skeeg._data.block import Block
from skeeg._data.samples import SampleBatch
from skeeg._engine.disk_store import DiskStore
from skeeg._engine.kernel import Kernel, Statistics, UndefinedPair, add_into
from skeeg._engine.warning_flags import flag_bits
from skeeg._utils.batching import BLOCK_BYTES, CACHE_BYTES, spans

Origins = list[tuple[int, int]]  # for each epoch: its sample's position in the stack, and its own


class ComputedRows(NamedTuple):
    positions: np.ndarray  # in X
    features: np.ndarray
    flags: np.ndarray  # see `flag_bits`


@dataclass(frozen=True)
class KernelRunner:
    kernel: Kernel
    ch_names: list[str]  # of the channels that the kernel sees
    on_invalid: str
    cache: DiskStore | None = None
    pooling: tuple[str, ...] = ("sum",)
    settings: str | None = None  # a digest of all that the rows depend on, if there is one

    def check(self, stacks: list[SampleBatch]) -> None:
        """Refuse samples that are too small, before any work is done."""
        for stack in {stack.sample_shape: stack for stack in reversed(stacks)}.values():
            n_epochs, _, n_times = stack.sample_shape
            try:
                self.kernel.check(n_epochs if self.pooling == ("sum",) else 1, n_times)
            except ValueError as error:
                raise ValueError(f"Cannot use {stack.describe()}: {error}") from None

    def run(self, stacks: list[SampleBatch]) -> list[ComputedRows]:
        done: list[ComputedRows] = []
        # Batch small results: each call to finish() has a fixed overhead.
        waiting: list[tuple[np.ndarray, Statistics]] = []
        waiting_bytes = 0
        for stack in stacks:
            data = stack.load()
            if self.pooling != ("sum",):
                done += self._summaries(stack, data)
                continue
            for rows, totals in self.totals(stack, data):
                waiting.append((rows, totals))
                waiting_bytes += sum(values.nbytes for values in totals.values())
                if waiting_bytes >= CACHE_BYTES / 2:
                    done.append(self._finish(waiting))
                    waiting, waiting_bytes = [], 0
        if waiting:
            done.append(self._finish(waiting))
        return done

    def totals(
        self, stack: SampleBatch, data: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Statistics]]:
        """A few samples at a time: where in X they stand, and their summed statistics."""
        if data.shape[1] == 1:
            for part in self._blocks(data, len(data)):
                origins = [(position, 0) for position in range(part.start, part.stop)]
                yield stack.rows[part], self._statistics(stack, data[part, 0], origins)
            return
        for position in range(len(data)):
            totals: Statistics = {}
            for each in self._by_epoch(stack, data, position):
                add_into(totals, _summed(each))
            yield stack.rows[[position]], totals

    def _summaries(self, stack: SampleBatch, data: np.ndarray) -> Iterator[ComputedRows]:
        """Rows that hold, for each pooling in turn, that summary of the sample's epochs."""
        if data.shape[1] == 1:  # an epoch is its own median, and has no spread
            for rows, totals in self.totals(stack, data):
                flags, own = flag_bits(self.kernel, totals), self._table(totals)
                parts = [own * np.nan if how == "spread" else own for how in self.pooling]
                yield ComputedRows(rows, np.hstack(parts), flags)
            return
        for position in range(len(data)):
            totals, tables = {}, []
            for each in self._by_epoch(stack, data, position):
                add_into(totals, _summed(each))
                tables.append(self._table(each))
            flags, table = flag_bits(self.kernel, totals), np.concatenate(tables)
            parts = [
                self._table(totals)[0] if how == "sum" else self.kernel.summarise(table, how)
                for how in self.pooling
            ]
            yield ComputedRows(stack.rows[[position]], np.concatenate(parts)[None], flags)

    def _blocks(self, data: np.ndarray, n_epochs: int) -> Iterator[slice]:
        epoch_bytes = max(8 * data[0, 0].size, self.kernel.epoch_bytes())
        return spans(n_epochs, epoch_bytes, BLOCK_BYTES)

    def _by_epoch(
        self, stack: SampleBatch, data: np.ndarray, position: int
    ) -> Iterator[Statistics]:
        for part in self._blocks(data, data.shape[1]):
            origins = [(position, epoch) for epoch in range(part.start, part.stop)]
            yield self._statistics(stack, data[position, part], origins)

    def _table(self, totals: Statistics) -> np.ndarray:
        features = finish(self.kernel, totals)
        return features.reshape(len(features), -1)

    def _statistics(self, stack: SampleBatch, raw: np.ndarray, origins: Origins) -> Statistics:
        block = screen(stack, raw, origins, self.ch_names, self.on_invalid)
        try:
            statistics = self.kernel.statistics(block)
        except UndefinedPair as error:
            first, second = (self.ch_names[channel] for channel in self.kernel.pairs[error.pair])
            raise ValueError(
                f"In {_where(stack, *origins[error.epoch])}, channels {first!r} and {second!r} "
                f"{error}. Drop one of them, or set on_invalid='nan' to leave such values out."
            ) from None
        for name, values in statistics.items():
            if np.shape(values)[:1] != (len(raw),):  # one entry would broadcast
                raise ValueError(
                    f"{type(self.kernel).__name__}.statistics gave {name!r} the shape "
                    f"{np.shape(values)}, but its first axis must be the block's {len(raw)} "
                    "epochs. skeeg.base.check_estimator says more."
                )
        return statistics

    def _finish(self, waiting: list[tuple[np.ndarray, Statistics]]) -> ComputedRows:
        rows, totals = waiting[0]
        if len(waiting) > 1:
            rows = np.concatenate([rows for rows, _ in waiting])
            totals = {name: np.concatenate([part[name] for _, part in waiting]) for name in totals}
        flags = flag_bits(self.kernel, totals)
        return ComputedRows(rows, self._table(totals), flags)


def _summed(each: Statistics) -> Statistics:
    return {name: values.sum(axis=0, keepdims=True) for name, values in each.items()}


def finish(kernel: Kernel, totals: Statistics) -> np.ndarray:
    """A kernel's features, with NaN for every value that does not exist."""
    with np.errstate(divide="ignore", invalid="ignore"):
        features = kernel.finish(totals)
    n_samples = len(next(iter(totals.values())))
    if np.iscomplexobj(features) or features.shape[:1] != (n_samples,):
        raise ValueError(
            f"{type(kernel).__name__}.finish gave {features.dtype} of shape {features.shape} for "
            f"{n_samples} samples, but must give a row of real floats for each. "
            "skeeg.base.check_estimator says more."
        )
    features[np.isinf(features)] = np.nan
    return features


def screen(
    stack: SampleBatch, raw: np.ndarray, origins: Origins, ch_names: list[str], on_invalid: str
) -> Block:
    """Make a block of some of the stack's epochs, refusing invalid channels if asked to."""
    block = Block(raw, stack.picks, stack.marked_bad)
    if on_invalid == "raise" and not block.valid.all():
        index, channel = np.argwhere(~block.valid)[0]
        fault = "flat" if block.finite[index, channel] else "non-finite (NaN or infinity)"
        raise ValueError(
            f"In {_where(stack, *origins[index])}, channel {ch_names[channel]!r} is "
            f"{'marked bad' if channel in stack.marked_bad else fault}. Drop the epoch or the "
            "channel, or use an estimator with on_invalid='nan' to leave it out of its pairs."
        )
    return block


def _where(stack: SampleBatch, position: int, epoch: int) -> str:
    return f"{stack.describe(position)}, epoch {stack.epochs[position] if stack.epochs else epoch}"
