"""The input of the plain functions: one sample, read and screened as an estimator's would be."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skeeg._data.block import Block
from skeeg._data.layout import align, learn_layout
from skeeg._data.overlap import find_onsets
from skeeg._data.pairs import check_indices, resolve_pairs
from skeeg._data.samples import read_samples
from skeeg._engine.kernel import Kernel, Statistics
from skeeg._engine.runner import KernelRunner, finish, screen
from skeeg._engine.warning_flags import flag_bits, warn_of_flags


class Sample:
    """An epoch, a recording or ``mne.Epochs``, with the pairs asked for."""

    def __init__(
        self,
        data: Any,
        sfreq: float | None,
        pairs: Any,
        *,
        all_channels: bool = False,
        **pair_options: bool,
    ) -> None:
        stacks = read_samples([data])
        layout = learn_layout(stacks, sfreq, None)
        self.sfreq = layout.sfreq
        self.n_epochs, _, self.n_times = stacks[0].sample_shape
        check_indices(pairs, layout.n_unmoved)
        chosen = resolve_pairs(pairs, layout.ch_names, **pair_options)
        used = np.arange(len(layout.ch_names)) if all_channels else np.unique(chosen)
        self.pairs = np.searchsorted(used, chosen)
        self.ch_names = [layout.ch_names[index] for index in used]
        self.leading_shape: tuple[int, ...] = (self.n_epochs, len(used))
        (self._stack,) = align(stacks, layout, used)

    @classmethod
    def of_channels(cls, data: Any, sfreq: float | None) -> Self:
        """For functions of each channel alone, whose results keep the leading axes of ``data``."""
        if not isinstance(data, np.ndarray | list | tuple):
            return cls(data, sfreq, None, include_self=True)
        sample = cls(np.atleast_2d(data), sfreq, None, include_self=True)
        sample.leading_shape = np.shape(data)[:-1]
        return sample

    def totals(self, kernel: Kernel) -> Statistics:
        """The kernel's statistics summed over the epochs, with a leading axis of one."""
        runner = KernelRunner(kernel, self.ch_names, "raise")
        runner.check([self._stack])
        ((_, totals),) = runner.totals(self._stack, self._stack.load())
        warn_of_flags(kernel, flag_bits(kernel, totals))
        return totals

    def features(self, kernel: Kernel) -> np.ndarray:
        return finish(kernel, self.totals(kernel))[0]

    def sliding_features(self, kernel: Kernel, length: int, step: int) -> np.ndarray:
        """One row for each window of the first epoch, with NaN where a channel is invalid."""
        windows = sliding_window_view(self._stack.load()[0, :1], length, axis=-1)[:, :, ::step]
        data = windows.transpose(2, 0, 1, 3)
        stacks = [replace(self._stack, data=data, rows=np.arange(len(data)), epochs=None)]
        runner = KernelRunner(kernel, self.ch_names, "nan")
        runner.check(stacks)
        done = runner.run(stacks)
        warn_of_flags(kernel, np.concatenate([rows.flags for rows in done]))
        return np.concatenate([rows.features for rows in done])

    def onsets(self) -> np.ndarray:
        """Where the epochs start on a time line on which they overlap as in the recording."""
        return find_onsets(self._stack.load()[0], self._stack.picks, self._stack.marked_bad)

    def block(self) -> Block:
        """All the epochs at once, for functions that return something for each of them."""
        origins = [(0, epoch) for epoch in range(self.n_epochs)]
        return screen(self._stack, self._stack.load()[0], origins, self.ch_names, "raise")
