"""A union of feature blocks that read each file once between them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from joblib import parallel_config
from sklearn import get_config
from sklearn.pipeline import FeatureUnion, Pipeline

from skeeg._data.lazy import Recording
from skeeg._engine.keyed_samples import Held
from skeeg._engine.store import FeatureStore, current_store, using
from skeeg._engine.warning_flags import each_flag_once
from skeeg._engine.workers import Workers, off_dask, uses_dask
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.precompute import FeatureRequest, prefetch
from skeeg._estimators.walk import routes


class SharedUnion(FeatureUnion):
    """A ``FeatureUnion`` whose blocks share one read of each lazy recording.

    A worker reads a file, computes the row of every block from it, and lets it go. The blocks
    then run as they always do, and find their rows ready. Parameters and output are
    ``FeatureUnion``'s, but for files ``n_jobs`` shares out the files and not the blocks.
    """

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Fit every block."""
        # An extractor that only fixes its channels needs no rows for that.
        readers = [
            (name, block)
            for name, block in self.transformer_list
            if getattr(type(block), "fit", None) is not ConnectivityTransformer.fit
        ]
        with _rows_ready(FeatureUnion(readers, n_jobs=self.n_jobs), X, fitted=False):
            return super().fit(X, y, **params)

    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fit every block, and return their features side by side."""
        with _rows_ready(self, X, fitted=False):
            return super().fit_transform(X, y, **params)

    def transform(self, X: Any, **params: Any) -> Any:
        """Return the blocks' features side by side."""
        with _rows_ready(self, X, fitted=True):
            if params or self.n_jobs != 1 or _is_configured(self):
                return super().transform(X, **params)
            return self._transform_plainly(X)

    def _transform_plainly(self, X: Any) -> Any:
        """What the parent does, less joblib and routing: on one epoch they outweigh the work."""
        outputs = []
        for name, block in self.transformer_list:
            if block == "drop":
                continue
            steps = [step for _, step in block.steps] if type(block) is Pipeline else [block]
            output = X
            for step in steps:
                output = output if step in (None, "passthrough") else step.transform(output)
            weight = (self.transformer_weights or {}).get(name)
            outputs.append(output if weight is None else output * weight)
        if outputs and all(type(output) is np.ndarray and output.ndim == 2 for output in outputs):
            return np.hstack(outputs)
        return super().transform(X)  # for the rare block that gives anything else


@contextmanager
def _rows_ready(union: FeatureUnion, X: Any, *, fitted: bool) -> Iterator[None]:
    if isinstance(X, Held) or not (_holds_files(X) or uses_dask()):
        with off_dask(), each_flag_once():
            yield
        return
    if (store := current_store()) is None:
        store = FeatureStore()
        store.workers = Workers.of(union.n_jobs)
    try:
        held = Held.of(X, store)
    except ValueError:  # a block will say what is wrong, or else can use such an X
        pass
    else:
        train = None if fitted else held.indices
        wants = [
            FeatureRequest(steps, last, train) for steps, last in routes(union) if last is not None
        ]
        prefetch(wants, [held], store.workers)
    # Blocks in other processes would not find the store, and what is left of their work is light.
    here = parallel_config(backend="sequential") if store.workers.is_parallel else off_dask()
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
