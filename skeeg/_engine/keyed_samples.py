"""A stand-in for X, and the steps that pass it on, so that no fold copies, cleans or hashes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skeeg._data.samples import SampleBatch, count_samples, read_samples
from skeeg._engine.keys import file_key, fingerprint, own_state, sample_keys
from skeeg._engine.store import FeatureStore


class SampleIndex:
    """The shape, the channels and the key of each sample of some X, without its signals."""

    def __init__(self, X: Any) -> None:
        stacks = read_samples(X)
        self.layouts = [(stack.channels, stack.sample_shape, stack.file) for stack in stacks]
        self.batch_of = np.empty(count_samples(stacks), dtype=int)
        self.keys = np.empty(len(self.batch_of), dtype=object)
        for number, stack in enumerate(stacks):
            self.batch_of[stack.rows] = number
            self.keys[stack.rows] = sample_keys(stack, file_key(stack))
        # The index of what a fitted step makes of X, by the step's fingerprint.
        self.after: dict[str, SampleIndex] = {}


@dataclass(frozen=True, eq=False)
class KeyedSamples:
    """The samples ``rows`` of X, as they would be after the fitted ``steps``.

    scikit-learn can split it, and `read_samples` takes it. An estimator then finds its rows in the
    store by the samples' keys. The steps are really run only if a row is missing.
    """

    X: Any
    index: SampleIndex
    store: FeatureStore
    rows: np.ndarray
    steps: tuple[Any, ...] = ()

    @classmethod
    def of(cls, X: Any, store: FeatureStore) -> Self:
        index = SampleIndex(X)
        return cls(X, index, store, np.arange(len(index.keys)))

    @property
    def shape(self) -> tuple[int]:
        return (len(self),)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, key: Any) -> Self:
        return replace(self, rows=self.rows[key])

    def after(self, step: Any) -> Self:
        """The same samples after a fitted `SampleStep`, which is run on all of X if it is new."""
        key = step._fingerprint()
        if key in self.index.after:
            return replace(self, index=self.index.after[key], steps=(*self.steps, step))
        X = step._transform(self._through_steps(self.X))
        self.index.after[key] = SampleIndex(X)
        return replace(self, X=X, index=self.index.after[key], steps=())

    def real(self) -> Any:
        return self._through_steps(take(self.X, self.rows))

    def _through_steps(self, X: Any) -> Any:
        for step in self.steps:
            X = step._transform(X)
        return X

    @cached_property
    def real_batches(self) -> dict[int, list[SampleBatch]]:
        """The batches with signals that each of `_stacks` stands for, by its first row."""
        batches: dict[int, list[SampleBatch]] = {}
        for stack in read_samples(self.real()):
            batches.setdefault(self.index.batch_of[self.rows[stack.rows[0]]], []).append(stack)
        return {own[0].rows[0]: own for own in batches.values()}

    @property
    def _stacks(self) -> list[SampleBatch]:
        members: dict[int, list[int]] = {}
        for row, number in enumerate(self.index.batch_of[self.rows].tolist()):
            members.setdefault(number, []).append(row)
        keys = self.index.keys[self.rows]
        stacks: list[SampleBatch] = []
        for number, own in members.items():
            (channels, shape, path), rows = self.index.layouts[number], np.array(own)
            stacks.append(KeyedBatch(self, rows, channels, shape=shape, path=path, keys=keys[rows]))
        return stacks


@dataclass(frozen=True)
class KeyedBatch(SampleBatch):
    """Samples of one shape among some `KeyedSamples`."""

    data: KeyedSamples  # type: ignore[assignment]
    shape: tuple[int, int, int] = field(kw_only=True)
    path: str = field(kw_only=True)
    keys: np.ndarray = field(kw_only=True)

    @property
    def sample_shape(self) -> tuple[int, int, int]:
        return self.shape

    @property
    def file(self) -> str:
        return self.path

    def with_signals(self) -> list[SampleBatch]:
        batches = self.data.real_batches[self.rows[0]]
        return [replace(each, picks=self.picks, marked_bad=self.marked_bad) for each in batches]


def take(X: Any, indices: np.ndarray) -> Any:
    """Some samples of any X."""
    if np.array_equal(indices, np.arange(len(X))):
        return X  # spares a copy of all the signals
    if isinstance(X, list | tuple):
        return [X[index] for index in indices]
    return getattr(X, "iloc", X)[indices]


class SampleStep(TransformerMixin, BaseEstimator, ABC, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A step whose output for a sample depends on that sample and on `_fingerprint` alone.

    On that promise an evaluation applies the step once to all of X, instead of once in each fold.
    ``fit`` may look at X only through `read_samples`, and there only at channels and shapes.
    """

    @abstractmethod
    def _transform(self, X: Any) -> Any:
        """One sample for each of X, in the same order."""

    def _fingerprint(self) -> str:
        return fingerprint(type(self), sorted(own_state(self).items()))

    def transform(self, X: Any) -> Any:
        """Return one sample for each of X, in the same order. X is left as it is."""
        check_is_fitted(self)
        if not isinstance(X, KeyedSamples):
            return self._transform(X)
        if self._fingerprint() in X.index.after:
            return X.after(self)
        return self._transform(X.real())
