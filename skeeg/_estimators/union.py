"""A union of feature blocks that read each file once between them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

import numpy as np
from joblib import parallel_config
from sklearn import get_config
from sklearn.pipeline import FeatureUnion

from skeeg._data.lazy import Recording
from skeeg._engine.kernel import sharing
from skeeg._engine.keyed_samples import KeyedSamples
from skeeg._engine.store import FeatureStore, current_store, using
from skeeg._engine.workers import off_dask, uses_dask
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.power import BandPower
from skeeg._estimators.precompute import Plan, precompute
from skeeg._estimators.walk import branches_of, routes, steps_of
from skeeg._utils.notices import each_fault_once


class SharedUnion(FeatureUnion):
    """A ``FeatureUnion`` whose blocks share one read of each lazy recording.

    A worker reads a file, computes the row of every block from it, and lets it go. The blocks
    then run as they always do, and find their rows ready. Parameters and output are
    ``FeatureUnion``'s, but for files ``n_jobs`` shares out the files and not the blocks.
    """

    def set_params(self, **params: Any) -> Self:
        """Set the parameters of the union and of its blocks."""
        idle = "power__extract__measure"  # earlier ready-made pipelines took it and ignored it
        if idle in params and isinstance(self.get_params().get("power__extract"), BandPower):
            del params[idle]
        return super().set_params(**params)

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Fit every block."""
        # An extractor that only fixes its channels needs no rows for that.
        readers = [
            block
            for _, block in branches_of(self)
            if getattr(type(block), "fit", None) is not ConnectivityTransformer.fit
        ]
        with self._rows_ready(readers, X, fitted=False):
            return super().fit(X, y, **params)

    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fit every block, and return their features side by side."""
        with self._rows_ready([self], X, fitted=False):
            return super().fit_transform(X, y, **params)

    def transform(self, X: Any, **params: Any) -> Any:
        """Return the blocks' features side by side."""
        with self._rows_ready([self], X, fitted=True):
            if params or self.n_jobs != 1 or _is_configured(self):
                return super().transform(X, **params)
            return self._transform_plainly(X)

    def _transform_plainly(self, X: Any) -> Any:
        """What the parent does, less joblib and routing: on one epoch they outweigh the work."""
        outputs = []
        for name, block in branches_of(self):
            output = X
            for _, step in steps_of(block):
                output = step.transform(output)
            if name in (self.transformer_weights or {}):
                output = output * self.transformer_weights[name]
            outputs.append(output)
        if outputs and all(type(output) is np.ndarray and output.ndim == 2 for output in outputs):
            return np.hstack(outputs)
        return super().transform(X)  # for the rare block that gives anything else

    @contextmanager
    def _rows_ready(self, blocks: list[Any], X: Any, *, fitted: bool) -> Iterator[None]:
        """Precompute the rows of these blocks, if X is in files or goes to a cluster."""
        with each_fault_once(), sharing({}):
            if isinstance(X, KeyedSamples) or not (_holds_files(X) or uses_dask()):
                with off_dask():
                    yield
                return
            store = current_store() or FeatureStore(self.n_jobs)
            with suppress(ValueError):  # a block will say what is wrong, or can use such an X
                samples = KeyedSamples.of(X, store)
                train = None if fitted else samples.rows
                ways = [way for block in blocks for way in routes(block)]
                plans = [Plan(steps, last, train) for steps, last in ways if last is not None]
                precompute(plans, [samples])
            # Other processes would not find the store, and what is left of the work is light.
            here = off_dask()
            if store.workers.is_parallel:
                here = parallel_config(backend="sequential")
            with using(store), here:
                yield


def _is_configured(union: FeatureUnion) -> bool:
    """Whether the output is to be a data frame, or metadata are routed."""
    config = get_config()
    framed = hasattr(union, "_sklearn_output_config") or config["transform_output"] != "default"
    return framed or config["enable_metadata_routing"]


def _holds_files(X: Any) -> bool:
    listed = isinstance(X, list | tuple) or (isinstance(X, np.ndarray) and X.dtype == object)
    return (listed or hasattr(X, "iloc")) and any(isinstance(each, Recording) for each in X)
