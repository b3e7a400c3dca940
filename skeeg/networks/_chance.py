"""How strongly an estimator's settings couple channels that have nothing to do with each other."""

import math
import warnings
from copy import copy
from typing import Any

import numpy as np
from scipy import signal

from skeeg._data.block import Block
from skeeg._data.samples import SampleBatch, read_samples
from skeeg._engine.store import using
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.introspection import strengths
from skeeg._utils.notices import each_fault_once

_N_CHANNELS = 8
_N_SAMPLES = 8  # of noise, at most; a long one is precise enough alone
_ENOUGH = 2**15  # instants of each channel in all
_KNEE = 0.5  # Hz, above which the power of the noise falls as 1 / f**2
_MOST_KEPT = 64
_levels: dict[tuple[str | None, tuple[int, int]], np.ndarray] = {}


def quiet_strengths(estimator: ConnectivityTransformer, X: np.ndarray) -> np.ndarray:
    """The couplings of made-up samples, which are worth no cache entry, error or warning."""
    quiet = copy(estimator).set_params(memory=None, verbose=0, on_invalid="nan")
    with (
        using(None),
        each_fault_once(set()),
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        return strengths(quiet._features(read_samples(X)), quiet)


def shortest_shape(
    estimator: ConnectivityTransformer, stacks: list[SampleBatch]
) -> tuple[int, int]:
    """(n_epochs, n_times) of the shortest sample, without epochs that a typical channel lacks."""
    shapes = []
    for stack in estimator._align(stacks):
        n_epochs, _, n_times = stack.sample_shape
        if n_epochs > 1 and estimator.on_invalid == "nan":
            blocks = (Block(sample, stack.picks, stack.marked_bad) for sample in stack.load())
            n_epochs = min(int(np.median(block.valid.sum(axis=0))) or n_epochs for block in blocks)
        shapes.append((n_epochs, n_times))
    return min(shapes, key=math.prod)


def chance_couplings(estimator: ConnectivityTransformer, shape: tuple[int, int]) -> np.ndarray:
    """Couplings (n_groups, n_draws) between channels of noise, in samples of this shape."""
    probe: Any = copy(estimator)
    probe.ch_names, probe.pairs, probe.n_jobs, probe.memory = None, None, None, None
    probe.ch_names_, probe._named = [f"ch{index}" for index in range(_N_CHANNELS)], False
    probe.n_features_in_, probe.pairs_ = _N_CHANNELS, np.transpose(np.triu_indices(_N_CHANNELS, 1))
    key = probe._runner().settings, shape
    if (values := _levels.get(key)) is None or key[0] is None:
        n_samples = min(_N_SAMPLES, -(-_ENOUGH // math.prod(shape)))
        size = (n_samples, shape[0], _N_CHANNELS, shape[1])
        noise = np.random.default_rng(0).standard_normal(size, np.float32)
        if all(group.band for group in probe._groups()):
            # EEG leans on a band's low edge, where fewer cycles make chance higher.
            noise = signal.lfilter([1], [1, -np.exp(-2 * np.pi * _KNEE / probe.sfreq_)], noise)
        rows = quiet_strengths(probe, noise)
        values = np.concatenate(rows.reshape(n_samples, -1, len(probe.pairs_)), axis=1)
        if len(_levels) >= _MOST_KEPT:
            _levels.clear()
        _levels[key] = values
    return values
