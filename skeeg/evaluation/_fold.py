"""One fit of one model, and what it then says of the samples held out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import config_context, get_config
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from skeeg._data.covariates import Covariates
from skeeg._engine.keyed_samples import take
from skeeg._estimators.walk import is_search, parts_of


@dataclass(frozen=True, eq=False)
class Fold:
    """Folds that share a model share the very object, which is never fitted itself.

    ``y``, ``groups`` and ``covariates`` have an entry for every row of X. ``respond`` is called as
    ``respond(fitted, X_test, **metadata)``, and must be picklable. Covariates reach only a model
    that asks for them, so it can be compared with one that does not.
    """

    model: Any
    y: np.ndarray
    train: np.ndarray
    test: np.ndarray
    respond: Callable[..., Any]
    groups: np.ndarray | None = None
    covariates: Covariates | None = None

    def run(self, X: Any, X_test: Any) -> Any:
        """Fit a clone on the rows ``train`` of X, and respond to the rows ``test`` of X_test."""
        # Metadata routing is scikit-learn's only way to reach a step's transform.
        adjusts = self.covariates is not None and asks_for(self.model, "covariates")
        known = self.covariates if adjusts else None
        grouped = self.groups is not None and needs_routed_groups(self.model)
        routed = adjusts or grouped or get_config()["enable_metadata_routing"]
        rows = self.train
        try:
            with config_context(enable_metadata_routing=routed):
                model, metadata = clone(self.model), _rows_of(known, rows)
                if self.groups is not None and (name := _groups_argument(model, routed)):
                    metadata[name] = self.groups[rows]
                model.fit(take(X, rows), self.y[rows], **metadata)
                rows = self.test
                return self.respond(model, take(X_test, rows), **_rows_of(known, rows))
        except ValueError as error:
            error.add_note(f"Samples are counted within a fold, made of rows {rows} of X.")
            raise


def needs_routed_groups(model: Any) -> bool:
    """Whether one of skeeg's steps leaves out people in turn, and the model would not tell it."""
    if has_fit_parameter(model, "groups"):
        return False
    own = [part for part in parts_of(model, BaseEstimator) if part.__module__.startswith("skeeg.")]
    return any(has_fit_parameter(part, "groups") for part in own)


def _rows_of(covariates: Covariates | None, rows: np.ndarray) -> dict[str, Any]:
    return {} if covariates is None else {"covariates": covariates[rows]}


def asks_for(model: Any, name: str, method: str = "fit") -> bool:
    """Whether metadata routing would deliver ``name`` to the model or to one of its parts."""
    with config_context(enable_metadata_routing=True):
        try:
            return bool(get_routing_for_object(model).consumes(method, [name]))
        except NotImplementedError:  # a few of scikit-learn's own estimators do not route
            return False


def _groups_argument(model: Any, routed: bool) -> str | None:
    """The keyword under which ``fit`` takes each sample's person, if it has a use for them."""
    if has_fit_parameter(model, "groups"):
        return "groups"
    if isinstance(model, Pipeline) and not routed:
        name, last = model.steps[-1]
        inner = _groups_argument(last, routed) if hasattr(last, "fit") else None
        return inner and f"{name}__{inner}"
    return "groups" if (routed or is_search(model)) and asks_for(model, "groups") else None
