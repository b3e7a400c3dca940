"""The pipeline class of the ready-made models."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.validation import has_fit_parameter

from skeeg.pipelines._scores import can_leave_out


class PersonPipeline(Pipeline):
    """A ``Pipeline`` whose `fit` takes each sample's person, for its blocks' inner folds."""

    def fit(self, X: Any, y: Any = None, groups: ArrayLike | None = None, **params: Any) -> Self:
        """Fit the steps. Pass ``groups`` where a person has several samples."""
        if not (name := self._scoring_union()):
            return super().fit(X, y, **params)
        if groups is not None:
            routed = get_config()["enable_metadata_routing"]
            params["groups" if routed else f"{name}__score__groups"] = groups
        super().fit(X, y, **params)
        if all(getattr(scorer, "abstains_", False) for scorer in _scorers(self[name])):
            warnings.warn(
                "Missing channels go with y, so every block is switched off and all samples get "
                "one answer. Keep the tangent block, or leave those channels out for everyone.",
                stacklevel=2,
            )
        if groups is None:
            return self
        # With a sample for each, so few people cannot make the last step sure of anything.
        people = np.ravel(groups)
        repeated = len(set(people)) < len(people)
        if repeated and is_classifier(self) and not can_leave_out(people, np.ravel(y)):
            warnings.warn(
                "A class has fewer than 3 people, so none can be left out to calibrate the model, "
                "and its probabilities are far too sure. Fit on more people.",
                stacklevel=2,
            )
        return self

    def _scoring_union(self) -> str | None:
        for name, step in self.steps:
            scorers = _scorers(step) if isinstance(step, FeatureUnion) else [None]
            if all(hasattr(s, "fit") and has_fit_parameter(s, "groups") for s in scorers):
                return name
        return None


def _scorers(union: FeatureUnion) -> list[Any]:
    blocks = [block for _, block in union.transformer_list if block != "drop"]
    return [getattr(block, "named_steps", {}).get("score") for block in blocks]
