"""The pipeline class of the ready-made models."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.validation import has_fit_parameter

from skeeg._utils.notices import warn
from skeeg.exceptions import SignalQualityWarning, StudyDesignWarning
from skeeg.pipelines._focal import DeviationBlock
from skeeg.pipelines._scores import can_leave_out


class PersonPipeline(Pipeline):
    """A ``Pipeline`` whose `fit` takes each sample's person, for its blocks' inner folds."""

    def fit(self, X: Any, y: Any = None, groups: ArrayLike | None = None, **params: Any) -> Self:
        """Fit the steps. Pass ``groups`` where a person has several samples."""
        name, blocks = self._union()
        scorers = [step for step in map(_score_step, blocks) if step is not None]
        if not scorers:
            return super().fit(X, y, **params)
        people = np.ravel([] if groups is None else groups)
        repeated = len(set(people)) < len(people)
        if groups is not None and get_config()["enable_metadata_routing"]:
            params["groups"] = groups
        elif groups is not None and len(scorers) == len(blocks):
            params[f"{name}__score__groups"] = groups  # a union hands this to every block
        elif repeated:
            warn(
                "One block has no 'score' step that takes groups, so they reach none of the "
                "blocks, and the model can be too sure. Call "
                "sklearn.set_config(enable_metadata_routing=True) to pass them to the others.",
                StudyDesignWarning,
            )
        super().fit(X, y, **params)
        if all(map(_abstains, blocks)):
            warn(
                "Missing channels go with y, so every block is switched off and all samples get "
                "one answer. Keep the tangent block, or leave those channels out for everyone.",
                SignalQualityWarning,
            )
        elif any(isinstance(block, DeviationBlock) and _abstains(block) for block in blocks):
            warn(
                "The channels that are missing, or lost to cleaning, go with y, and would shift "
                "their neighbours. So the model has switched off its blocks of focal deviations, "
                "and may miss a focal injury. Leave those channels out for everyone.",
                SignalQualityWarning,
            )
        # With a sample for each, so few people cannot make the last step sure of anything.
        if repeated and is_classifier(self) and not can_leave_out(people, np.ravel(y)):
            warn(
                "A class has fewer than 3 people, so none can be left out to calibrate the model, "
                "and its probabilities are far too sure. Fit on more people.",
                StudyDesignWarning,
            )
        return self

    def _union(self) -> tuple[str, list[Any]]:
        """The name of the step that holds the blocks, and those in use."""
        for name, step in self.steps:
            if isinstance(step, FeatureUnion):
                return name, [block for _, block in step.transformer_list if block != "drop"]
        return "", []


def _abstains(block: Any) -> bool:
    return any(getattr(step, "abstains_", False) for _, step in getattr(block, "steps", ()))


def _score_step(block: Any) -> Any:
    """The block's step "score" if it takes groups, or else None."""
    step = getattr(block, "named_steps", {}).get("score")
    return step if hasattr(step, "fit") and has_fit_parameter(step, "groups") else None
