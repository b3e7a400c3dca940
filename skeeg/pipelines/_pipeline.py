"""The pipeline class of the ready-made models."""

from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.validation import has_fit_parameter


class PersonPipeline(Pipeline):
    """A ``Pipeline`` whose `fit` takes each sample's person, for its blocks' inner folds."""

    def fit(self, X: Any, y: Any = None, groups: ArrayLike | None = None, **params: Any) -> Self:
        """Fit the steps. Pass ``groups`` where a person has several samples."""
        if groups is not None and (name := self._scoring_union()):
            routed = get_config()["enable_metadata_routing"]
            params["groups" if routed else f"{name}__score__groups"] = groups
        return super().fit(X, y, **params)

    def _scoring_union(self) -> str | None:
        for name, step in self.steps:
            if isinstance(step, FeatureUnion):
                blocks = [block for _, block in step.transformer_list if block != "drop"]
                scorers = [getattr(block, "named_steps", {}).get("score") for block in blocks]
                if all(hasattr(s, "fit") and has_fit_parameter(s, "groups") for s in scorers):
                    return name
        return None
