"""What is needed to write an estimator of your own. The guide is "Adding a measure".

A `Kernel` holds the arithmetic of a measure. A subclass of `ConnectivityTransformer` holds its
parameters, and tells skeeg about it through these methods. Their names begin with an underscore
because only skeeg calls them, but they are as stable as the names in this module.

- ``_kernel(self, pairs)`` checks the parameters, and returns the kernel for these pairs. It may
  read ``self.sfreq_``.
- ``_groups(self)`` returns a `Group` for each value that the kernel gives a pair, in that order.
- ``_directed(self)`` is optional. It returns True if the pair (a, b) differs from (b, a).
- ``_traits(self, measure)`` is optional. It returns the `Traits` of the measure of a group.

A subclass of `ChannelTransformer` does the same for a measure of single channels.

Examples
--------
>>> class Agreement(Kernel):
...     def check(self, n_epochs, n_times):
...         pass  # any length will do
...
...     def statistics(self, block):
...         signs = np.sign(block.signals()) * block.live()
...         return {
...             "sum": pair_products(signs, signs, self.pairs),
...             "n": pair_products(abs(signs), abs(signs), self.pairs),
...         }
...
...     def finish(self, totals):
...         return totals["sum"] / totals["n"]
>>> class SignCorrelation(ConnectivityTransformer):
...     def _kernel(self, pairs):
...         return Agreement(pairs)
...
...     def _groups(self):
...         return [Group("sign")]
>>> SignCorrelation().fit_transform([[[1, 2, 3, 4], [8, 7, 6, 5]]])
array([[-1.]])
>>> check_estimator(SignCorrelation())
"""

from typing import Protocol

import numpy as np

from skeeg._data.columns import Group, Traits
from skeeg._data.pairs import pair_products
from skeeg._engine.kernel import Kernel
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.channel import ChannelTransformer
from skeeg._estimators.contract.runner import check_estimator
from skeeg._utils import aliases as _aliases

__all__ = [
    "Block",
    "ChannelTransformer",
    "ConnectivityTransformer",
    "Group",
    "Kernel",
    "Traits",
    "check_estimator",
    "pair_products",
]


# A protocol, so that what only skeeg's own kernels use of a block stays free to change.
class Block(Protocol):
    """A few epochs of one length, as `Kernel.statistics` receives them.

    They may belong to different samples. The channels are those that the kernel's pairs use.

    Attributes
    ----------
    n_epochs, n_channels, n_times : int
        The size of the block.
    """

    n_epochs: int
    n_channels: int
    n_times: int

    def signals(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Return instants ``start:stop`` as a new float64 array (n_epochs, n_channels, n_instants).

        The bounds work as in a slice. Each channel's mean over its whole epoch is removed. An
        invalid channel reads as zero, and a flat stretch as a straight line, so that the array is
        always finite and safe to filter.
        """

    def live(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Return, in the shape of `signals`, True for a signal and False for what stands in."""


_aliases.publish(__name__)
