"""What all transformers share: input, names, invalid data, workers, cache and progress."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
from joblib import Memory
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skeeg._data.bands import FittingBands
from skeeg._data.columns import Columns, Group, Traits
from skeeg._data.layout import Layout, align, learn_layout
from skeeg._data.lengths import epochs_overlap
from skeeg._data.pairs import PairsLike, check_indices, resolve_pairs
from skeeg._data.pooling import POOLINGS
from skeeg._data.samples import SampleBatch, count_samples, positions_in, read_samples
from skeeg._engine.disk_store import cache_root, open_cache
from skeeg._engine.extraction import FeatureRequest, extract
from skeeg._engine.kernel import Kernel
from skeeg._engine.kernel_cache import cached_kernel
from skeeg._engine.keys import own_state, settings_key
from skeeg._engine.runner import KernelRunner
from skeeg._engine.warning_flags import warn_of_flags
from skeeg._estimators.feature_names import DescribedTransformer
from skeeg._utils import checks

_RUN_TIME = {"on_invalid", "n_jobs", "memory", "verbose", "max_output_gb"}
_IDLE = _RUN_TIME - {"on_invalid"} | {"_fitted", "_positions"}  # what no kernel depends on


# The dataclass writes a constructor that only stores, and spares each method these nine lines.
@dataclass(kw_only=True, eq=False, repr=False)
class ConnectivityTransformer(DescribedTransformer):
    """The parameters, attributes and methods that all of skeeg's feature extractors have.

    Parameters
    ----------
    sfreq : float, optional
        Sampling rate in Hz. MNE input and lazy recordings carry their own.
    ch_names : list of str, optional
        The names of an array's channels. For input with names, the channels to use.
    pairs : list of (str or int, str or int), optional
        The pairs to compute, by name or index. By default all, in the order of
        ``np.triu_indices(n_channels, 1)``.
    on_invalid : {"raise", "nan"}, default="raise"
        What to do about a flat, non-finite or bad channel. ``"nan"`` leaves its bad epochs out
        of its pairs, and gives NaN for features that are left with no data.
    n_jobs : int, optional
        Workers, as in joblib. The output does not depend on it.
    memory : path or joblib.Memory, optional
        Where to cache each sample's row.
    verbose : int, default=0
        Show a progress bar if positive.
    max_output_gb : float, default=4.0
        A request for more output than this is refused before any work is done.
    pooling : {"sum", "median", "trimmed", "spread"} or list of them, default="sum"
        How a recording's epochs make one row. ``"sum"`` adds up their statistics, as the papers
        do. ``"median"`` is the median of the epochs' own features, which a few bad epochs cannot
        own. ``"trimmed"``, the mean of the medians of all triples of epochs, is nearly as robust
        and has no bias that depends on their number. ``"spread"`` is the mean absolute difference
        between two epochs' features.

    Attributes
    ----------
    ch_names_ : list of str
        The channels fixed at `fit`: ``ch0``, ``ch1``, ... where no names were given.
    sfreq_ : float or None
        The sampling rate fixed at `fit`.
    pairs_ : ndarray of shape (n_pairs, 2)
        The pairs, as indices into `ch_names_`.
    n_features_in_ : int
        The number of channels.
    """

    sfreq: float | None = None
    ch_names: Sequence[str] | None = None
    pairs: PairsLike = None
    on_invalid: str = "raise"
    n_jobs: int | None = None
    memory: str | PathLike[str] | Memory | None = None
    verbose: int = 0
    max_output_gb: float = 4.0
    pooling: str | Sequence[str] = "sum"

    _searched: ClassVar[dict[str, list[Any]]] = {}  # the values that search_space offers

    def _resolve(self, n_times: int) -> None:
        """Fix the automatic choices, given the length of the shortest epoch."""

    # skeeg.base promises the next four methods to subclasses. The other private ones may change.
    @abstractmethod
    def _kernel(self, pairs: np.ndarray) -> Kernel:
        """Check the method's parameters and return its numerics."""

    @abstractmethod
    def _groups(self) -> list[Group]:
        """The runs of columns, in the order in which the kernel returns them."""

    def _directed(self) -> bool:
        """Whether the order within a pair matters."""
        return False

    def _traits(self, measure: str) -> Traits:
        """What the measure of one of the `_groups` is like."""
        # Estimators written before they could say so count as signed under these names.
        return Traits(signed=measure in ("r", "z", "rho"))

    def _column_traits(self) -> list[Traits]:
        own = [self._traits(group.measure) for group in self._groups()]
        # A spread is no coupling, and the median of a skewed feature moves with the epochs' number.
        changes: dict[str, Any] = {
            "spread": {"coupling": False},
            "median": {"length_bias": "always"},
        }
        return [each._replace(**changes.get(how, {})) for how in self._poolings() for each in own]

    def _is_biased_by(self, stacks: list[SampleBatch]) -> bool:
        """Whether the features of samples like these may differ by their lengths alone."""
        one_length = len({stack.sample_shape[2] for stack in stacks}) == 1
        # These two have the same expectation for any number of epochs, but not for any length.
        by_epoch = {"trimmed", "spread"}.issuperset(self._poolings())
        if by_epoch and one_length:
            return False
        biases = {traits.length_bias for traits in self._column_traits()}
        return "always" in biases or ("overlap" in biases and epochs_overlap(stacks))

    def _choose_pairs(self) -> np.ndarray:
        return resolve_pairs(self.pairs, self.ch_names_, directed=self._directed())

    def _channels_used(self) -> np.ndarray:
        return np.flatnonzero(np.bincount(self.pairs_.ravel()))

    def _on_invalid(self) -> str:
        # Checked at each use, since it may be set after the fit.
        return checks.choice("on_invalid", self.on_invalid, ("raise", "nan"))

    def _refuses_nan(self) -> bool:
        return self.on_invalid == "raise"

    def _columns(self) -> Columns:
        return Columns(self._pooled(self._groups()), self.pairs_, self.ch_names_, self._directed())

    def _kernel_columns(self) -> Columns:
        """What the kernel gives, where that is not yet the output."""
        return self._columns()

    def _poolings(self) -> tuple[str, ...]:
        return checks.choices("pooling", self.pooling, POOLINGS)

    def _pooled(self, groups: list[Group]) -> list[Group]:
        """The groups once for each pooling, which names all but the sum."""
        return [
            group if how == "sum" else group._replace(measure=f"{how}_{group.measure}")
            for how in self._poolings()
            for group in groups
        ]

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fix the channels, the rate and the automatic choices. No signal is read.

        Parameters
        ----------
        X : array, mne.Epochs or list
            Samples: epochs (n_channels, n_times) or recordings (n_epochs, n_channels, n_times).
        y : None
            Ignored.
        """
        self._fit(read_samples(X))
        self._fitted = True
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return features of shape (n_samples, n_features), one row for each element of X."""
        check_is_fitted(self)
        return self._features(read_samples(X))

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Changing one that defines the features calls for a new `fit`."""
        if any(
            value is not getattr(self, name, value)
            for name, value in params.items()
            if name not in _RUN_TIME
        ):
            self.__dict__.pop("_fitted", None)
        return super().set_params(**params)

    @classmethod
    @cache
    def _get_param_names(cls) -> list[str]:
        # scikit-learn reads the long signature anew, twice for each clone.
        return super()._get_param_names()

    def __sklearn_is_fitted__(self) -> bool:
        return getattr(self, "_fitted", False)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.on_invalid == "nan"
        return tags

    def _fit(self, stacks: list[SampleBatch]) -> None:
        self._fitted = False  # a fit that fails half way must not leave a usable mixture
        cache_root(self.memory)
        checks.n_jobs(self.n_jobs)
        if self.max_output_gb != np.inf:
            checks.positive("max_output_gb", self.max_output_gb)
        lenient = self._on_invalid() == "nan"
        layout = learn_layout(stacks, self.sfreq, self.ch_names, keep_partly_bad=lenient)
        self.ch_names_, self.sfreq_, self._named = layout.ch_names, layout.sfreq, layout.named
        self._positions = positions_in(stacks)  # for plots
        self.n_features_in_ = len(self.ch_names_)
        check_indices(self.pairs, layout.n_unmoved)
        self.pairs_ = self._choose_pairs()
        self._align(stacks)
        shortest = min(stack.sample_shape[2] for stack in stacks)
        self._resolve(shortest)
        state = self.__dict__
        if isinstance(state.get("bands_"), FittingBands) and self.sfreq_:
            trim = checks.n_samples("trim", state.get("trim", 0), self.sfreq_, minimum=0)
            usable = shortest - 2 * trim
            state["bands_"] = state["bands_"].within(usable, self.sfreq_, state.get("segment_"))
        self._runner().check(stacks)

    def _align(self, stacks: list[SampleBatch]) -> list[SampleBatch]:
        layout = Layout(self.ch_names_, self.sfreq_, self._named)
        return align(stacks, layout, self._channels_used())

    def _runner(self) -> KernelRunner:
        # Never stored on the estimator, so that a saved one holds plain values only.
        state = {name: value for name, value in own_state(self).items() if name not in _IDLE}
        runner = cached_kernel(type(self), state, self._build_runner)
        if self.memory is None:
            return runner
        return replace(runner, cache=open_cache(self.memory, runner.settings))

    def _build_runner(self) -> KernelRunner:
        used = self._channels_used()
        kernel = self._kernel(np.searchsorted(used, self.pairs_))
        names, pooling = [self.ch_names_[index] for index in used], self._poolings()
        settings = settings_key(kernel, self._on_invalid(), pooling)
        return KernelRunner(kernel, names, self.on_invalid, None, pooling, settings)

    def _features(self, stacks: list[SampleBatch]) -> np.ndarray:
        columns = self._kernel_columns()
        out = self._allocate(stacks, len(columns))
        runner = self._runner()
        request = FeatureRequest(runner, self._align(stacks), out)
        runner.check(request.stacks)
        extract(request, self.n_jobs, {"desc": type(self).__name__} if self.verbose else None)
        spread = ", and a spread needs 2 epochs" if "spread" in runner.pooling else ""
        self._check_defined(out, columns, runner.kernel.undefined + spread)
        warn_of_flags(runner.kernel, request.flags, stacks)
        return out

    def _allocate(self, stacks: list[SampleBatch], n_columns: int) -> np.ndarray:
        n_rows = count_samples(stacks)
        size = n_rows * n_columns * 8 / 1e9
        if size > self.max_output_gb:
            raise ValueError(
                f"The output would be {n_rows:,} rows by {n_columns:,} columns, {size:.3g} GB, "
                f"above max_output_gb={self.max_output_gb:g}. Ask for fewer with pairs=, "
                "transform fewer samples at a time, or raise max_output_gb."
            )
        return np.empty((n_rows, n_columns))

    def _check_defined(self, features: np.ndarray, columns: Columns, reason: str) -> None:
        if self._refuses_nan() and np.isnan(features.sum()):
            row = np.isnan(features).any(axis=1).argmax()
            name = columns.names()[np.isnan(features[row]).argmax()]
            raise ValueError(
                f"In sample {row}, {name!r} has no value: {reason}. "
                "Drop the sample or the channel, or set on_invalid='nan' to get NaN there."
            )
