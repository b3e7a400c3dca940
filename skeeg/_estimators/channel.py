"""Features that belong to single channels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skeeg._data.columns import Columns, Group, Traits
from skeeg._data.pairs import resolve_pairs
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._kernels.channel import FunctionKernel, values_of


@dataclass(kw_only=True, eq=False, repr=False)
class ChannelTransformer(ConnectivityTransformer):
    """The base of estimators that give a value for each channel, and not for each pair.

    Write ``_kernel`` and ``_groups`` as for a `ConnectivityTransformer`, whose parameters and
    attributes it has. The kernel's ``pairs`` are then each channel with itself, so
    ``pairs[:, 0]`` are the channels, and its ``finish`` returns (n_samples, n_groups, n_channels).
    The parameter ``pairs`` limits the estimator to the channels that they name.

    See Also
    --------
    skeeg.ChannelFeatures : The same for a plain function of one channel, with no class to write.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg.base import ChannelTransformer, Group, Kernel
    >>> class AboveMean(Kernel):
    ...     def check(self, n_epochs, n_times):
    ...         pass
    ...
    ...     def statistics(self, block):
    ...         live = block.live()
    ...         return {"above": np.sum(live & (block.signals() > 0), -1), "n": live.sum(-1)}
    ...
    ...     def finish(self, totals):
    ...         return totals["above"] / totals["n"]
    >>> class ShareAboveMean(ChannelTransformer):
    ...     def _kernel(self, pairs):
    ...         return AboveMean(pairs)
    ...
    ...     def _groups(self):
    ...         return [Group("above")]
    >>> ShareAboveMean().fit_transform([[[0, 1, 2, 9], [9, 8, 7, 0]]])
    array([[0.25, 0.75]])
    """

    def _choose_pairs(self) -> np.ndarray:
        if self.pairs is None:
            channels = np.arange(len(self.ch_names_))
        else:
            channels = np.unique(resolve_pairs(self.pairs, self.ch_names_, include_self=True))
        return np.column_stack([channels, channels])

    def _columns(self) -> Columns:
        return Columns(self._pooled(self._groups()), self.pairs_[:, :1], self.ch_names_)

    def _traits(self, measure: str) -> Traits:
        return Traits(coupling=False)


@dataclass(kw_only=True, eq=False, repr=False)
class ChannelFeatures(ChannelTransformer):
    """Any function of one channel's signal, as an estimator.

    The function is called on each channel of each epoch, and a recording's row is the mean over
    its epochs. It gains skeeg's input, column names, cache, handling of invalid data and plots. The
    output has shape (n_samples, n_values * n_channels). Besides those below, it takes the common
    parameters of `skeeg.base.ConnectivityTransformer`.

    Parameters
    ----------
    function : callable
        Takes a signal of shape (n_times,), from which the mean is removed, and returns a number, a
        fixed number of them, or a dict of them. Bind any further arguments, such as the rate, with
        ``functools.partial``. It never sees a flat or non-finite channel. Of an epoch with a flat
        stretch it gets the longest live part, if that is half of the epoch or more. `fit` tries it
        once on noise, to learn what it returns.
    names : str or list of str, optional
        A name for each of its values. By default the dict's keys, or else the function's name,
        which is numbered if there are several values.

    Attributes
    ----------
    names_ : list of str
        The names in use.

    See Also
    --------
    BandPower : Relative power in bands.
    skeeg.base.ChannelTransformer : The base for faster, vectorised measures of channels.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import ChannelFeatures
    >>> def mobility(signal):
    ...     return np.diff(signal).std() / signal.std()
    >>> X = np.random.default_rng(0).standard_normal((5, 2, 1000))
    >>> features = ChannelFeatures(mobility, ch_names=["O1", "O2"]).fit(X)
    >>> features.get_feature_names_out().tolist(), features.transform([X]).round(1)
    (['mobility_O1', 'mobility_O2'], array([[1.4, 1.4]]))
    """

    function: Callable[[np.ndarray], Any] = field(kw_only=False)
    names: str | Sequence[str] | None = None

    def _resolve(self, n_times: int) -> None:
        if not callable(self.function):
            raise ValueError(
                f"function={self.function!r:.60} must be a function of one channel's signal, such "
                "as scipy.stats.kurtosis."
            )
        try:
            returned = self.function(np.random.default_rng(0).standard_normal(n_times))
        except Exception as error:
            error.add_note(
                f"ChannelFeatures called its function on one signal of shape ({n_times},). Bind "
                "other arguments with functools.partial, or wrap it in a function of your own."
            )
            raise
        n_values = len(values_of(returned))
        if self.names is not None:
            names = [self.names] if isinstance(self.names, str) else list(self.names)
        elif isinstance(returned, Mapping):
            names = list(returned)
        else:
            name = getattr(getattr(self.function, "func", self.function), "__name__", "")
            name = name if name.isidentifier() else "value"
            names = [name] if n_values == 1 else [f"{name}{k}" for k in range(n_values)]
        self.names_ = [str(name) for name in names]
        if len(set(self.names_)) != n_values or len(names) != n_values:
            raise ValueError(
                f"names={self.names!r} must give each of the function's {n_values} values a name "
                "of its own."
            )

    def _kernel(self, pairs: np.ndarray) -> FunctionKernel:
        return FunctionKernel(pairs, self.function, len(self.names_))

    def _groups(self) -> list[Group]:
        return [Group(name) for name in self.names_]
