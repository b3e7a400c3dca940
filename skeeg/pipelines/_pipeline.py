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
        name, scorers = self._scorers()
        if not scorers:
            return super().fit(X, y, **params)
        if groups is not None:
            routed = get_config()["enable_metadata_routing"]
            params["groups" if routed else f"{name}__score__groups"] = groups
        super().fit(X, y, **params)
        if all(getattr(scorer, "abstains_", False) for scorer in scorers):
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

    def _scorers(self) -> tuple[str, list[Any]]:
        """The name of the union whose blocks all have a "score" step with groups, and those."""
        for name, step in self.steps:
            if isinstance(step, FeatureUnion):
                blocks = [block for _, block in step.transformer_list if block != "drop"]
                scorers = [getattr(block, "named_steps", {}).get("score") for block in blocks]
                if all(hasattr(s, "fit") and has_fit_parameter(s, "groups") for s in scorers):
                    return name, scorers
        return "", []
