"""A stand-in for X during an evaluation. Taking a fold of it copies, cleans and hashes nothing."""

import math
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from skeeg._data.samples import SampleBatch, count_samples, read_samples
from skeeg._engine.keys import file_key, sample_keys
from skeeg._engine.store import FeatureStore
from skeeg._engine.tasks import is_lazy, narrow


class SignalsNeeded(BaseException):
    """A worker was sent rows without signals, and needs a row that is not among them.

    It is no ``Exception``, so that a search does not take it for a fit that failed.
    """


class Stage:
    """All of X, as it was given or after some `SampleStep`s. It can forget its signals."""

    def __init__(
        self, X: Any, store: FeatureStore, origin: "tuple[Stage, Any] | None" = None
    ) -> None:
        self.store, self._origin = store, origin
        stacks = read_samples(X)
        self._signals: tuple[Any, list[SampleBatch]] | None = X, stacks
        self._after: dict[str, Stage | None] = {}
        self.lazy = all(map(is_lazy, stacks))
        self.outlines = [_Outline.of(stack) for stack in stacks]
        # For each sample, the number of its stack and its place there.
        self.owner, self.place = np.empty((2, count_samples(stacks)), dtype=int)
        for number, stack in enumerate(stacks):
            self.owner[stack.rows], self.place[stack.rows] = number, np.arange(len(stack.rows))

    def signals(self) -> tuple[Any, list[SampleBatch]]:
        """The real X, and its stacks."""
        if (signals := self._signals) is None:
            if self._origin is None:
                raise SignalsNeeded
            before, step = self._origin
            X = step._transform(before.signals()[0])
            signals = self._signals = X, read_samples(X)
        return signals

    def after(self, step: Any) -> "Stage | None":
        """The samples after a fitted step; None if it refuses any of them."""
        key = step._fingerprint()
        if key not in self._after:
            try:
                X = step._transform(self.signals()[0])
                self._after[key] = Stage(X, self.store, (self, step._snapshot()))
            except ValueError:  # a fold that holds such a sample will say so
                self._after[key] = None
        return self._after[key]

    def forget(self) -> None:
        """Free signals that a step has made, and can make again."""
        if self._origin is not None and not self.lazy:
            self._signals = None

    def close(self) -> None:
        """Let go of the later stages, whose links back would keep everything alive for a while."""
        while self._after:
            if stage := self._after.popitem()[1]:
                stage.close()

    def without_signals(self, origin: "tuple[Stage, Any] | None" = None) -> "Stage":
        """A copy that is light to send."""
        light = copy(self)
        light._signals, light._origin = None, origin
        light._after = {
            key: stage and stage._origin and stage.without_signals((light, stage._origin[1]))
            for key, stage in self._after.items()
        }
        return light


@dataclass(frozen=True)
class _Outline:
    shape: tuple[int, int, int]
    channels: Any
    keys: list[str]
    file: str

    @classmethod
    def of(cls, stack: SampleBatch) -> Self:
        return cls(
            stack.sample_shape, stack.channels, sample_keys(stack, file_key(stack)), stack.file
        )


@dataclass(frozen=True)
class HeldBatch(SampleBatch):
    """The samples at ``places`` in one of a stage's stacks."""

    data: Stage  # type: ignore[assignment]
    number: int = field(kw_only=True)
    places: np.ndarray = field(kw_only=True)
    keys: list[str] = field(kw_only=True)

    @property
    def sample_shape(self) -> tuple[int, int, int]:
        return self.data.outlines[self.number].shape

    def whole(self) -> SampleBatch:
        """The real stack that `places` index, on this one's channels."""
        real = self.data.signals()[1][self.number]
        return replace(real, picks=self.picks, marked_bad=self.marked_bad)

    def load(self) -> np.ndarray:
        return narrow(self.whole(), self.places, self.rows).load()

    @property
    def file(self) -> str:
        return self.data.outlines[self.number].file


@dataclass(frozen=True, eq=False)
class Held:
    """Some samples of a stage. `read_samples` takes it, and scikit-learn can split it."""

    stage: Stage
    indices: np.ndarray
    # How many `SampleStep`s it may pass before some other step needs the real samples.
    depth: float = math.inf

    @classmethod
    def of(cls, X: Any, store: FeatureStore) -> Self:
        stage = Stage(X, store)
        return cls(stage, np.arange(len(stage.owner)))

    @property
    def shape(self) -> tuple[int]:
        return (len(self),)

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, key: Any) -> "Held":
        return replace(self, indices=self.indices[key])

    @cached_property
    def _stacks(self) -> list[SampleBatch]:
        stage, members = self.stage, dict[int, list[int]]()
        for row, number in enumerate(stage.owner[self.indices].tolist()):
            members.setdefault(number, []).append(row)
        stacks: list[SampleBatch] = []
        for number, rows in members.items():
            outline, places = stage.outlines[number], stage.place[self.indices[rows]]
            keys = [outline.keys[place] for place in places.tolist()]
            where = stage, np.array(rows), outline.channels
            stacks.append(HeldBatch(*where, number=number, places=places, keys=keys))
        return stacks

    def real(self) -> Any:
        return take(self.stage.signals()[0], self.indices)

    def at(self, stage: Stage) -> "Held":
        """The same samples, one step later."""
        return Held(stage, self.indices, self.depth - 1)

    def through(self, step: Any) -> Any:
        """What a fitted `SampleStep` makes of these samples."""
        if (stage := self.stage.after(step)) is None:
            return step._transform(self.real())
        if (held := self.at(stage)).depth > 0:
            return held
        return held.real() if stage.lazy else deepcopy(held.real())  # the next step may change it


def take(X: Any, indices: np.ndarray) -> Any:
    """Some samples of any X."""
    if np.array_equal(indices, np.arange(len(X))):
        return X  # spares a copy of all the signals
    if isinstance(X, list | tuple):
        return [X[index] for index in indices]
    return X.iloc[indices] if hasattr(X, "iloc") else X[indices]
