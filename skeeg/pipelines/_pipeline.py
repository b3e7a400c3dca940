"""The pipeline class of the ready-made models."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import has_fit_parameter

from skeeg._estimators.walk import branches_of
from skeeg._utils.notices import warn
from skeeg._utils.text import listing
from skeeg.exceptions import SignalQualityWarning, StudyDesignWarning
from skeeg.pipelines._batch import checking_batch
from skeeg.pipelines._focal import DeviationBlock
from skeeg.pipelines._scores import can_leave_out


def _last_step_has(method: str) -> Callable[[Any], bool]:
    return lambda pipeline: hasattr(pipeline.steps[-1][1], method)


class PersonPipeline(Pipeline):
    """A ``Pipeline`` whose `fit` takes each sample's person, for its blocks' inner folds."""

    def fit(self, X: Any, y: Any = None, groups: ArrayLike | None = None, **params: Any) -> Self:
        """Fit the steps. Pass ``groups`` where a person has several samples."""
        name, named = self._union()
        blocks = list(named.values())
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
        _warn_of_gaps(named)
        # With a sample for each, so few people cannot make the last step sure of anything.
        if repeated and is_classifier(self) and not can_leave_out(people, np.ravel(y)):
            warn(
                "A class has fewer than 3 people, so none can be left out to calibrate the model, "
                "and its probabilities are far too sure. Fit on more people.",
                StudyDesignWarning,
            )
        return self

    @available_if(_last_step_has("predict"))
    def predict(self, X: Any, **params: Any) -> Any:
        """Predict, with a warning if the recordings as a whole are unlike those of the fit."""
        with checking_batch(X, self._scorers()):
            return super().predict(X, **params)

    @available_if(_last_step_has("predict_proba"))
    def predict_proba(self, X: Any, **params: Any) -> Any:
        """Return each class's probability, with the same check as `predict`."""
        with checking_batch(X, self._scorers()):
            return super().predict_proba(X, **params)

    @available_if(_last_step_has("decision_function"))
    def decision_function(self, X: Any, **params: Any) -> Any:
        """Return the last step's scores, with the same check as `predict`."""
        with checking_batch(X, self._scorers()):
            return super().decision_function(X, **params)

    def _scorers(self) -> dict[str, Any]:
        # Not the focal blocks', in which new patients are meant to lie far out.
        blocks = self._union()[1].items()
        return {name: _score_step(b) for name, b in blocks if not isinstance(b, DeviationBlock)}

    def _union(self) -> tuple[str, dict[str, Any]]:
        """The name of the step that holds the blocks, and those in use."""
        for name, step in self.steps:
            if isinstance(step, FeatureUnion):
                return name, dict(branches_of(step))
        return "", {}


def _warn_of_gaps(blocks: dict[str, Any]) -> None:
    """Say what the blocks have done about missing channels that go with y."""
    off = [name for name, block in blocks.items() if _abstains(block)]
    if len(off) == len(blocks):
        warn(
            "Missing channels go with y, so every block is switched off and all samples get "
            "one answer. Keep the tangent block, or leave those channels out for everyone.",
            SignalQualityWarning,
        )
        return
    shifted = [name for name, b in blocks.items() if getattr(_score_step(b), "_shift", None)]
    adjusted = [name for name in shifted if name not in off]
    plain = [name for name in off if not isinstance(blocks[name], DeviationBlock)]
    done = []
    if adjusted:
        done.append(f"has adjusted the blocks {listing(adjusted)} for them")
    if plain:
        done.append(f"has switched off the blocks {listing(plain)}")
    if len(plain) < len(off):
        done.append("has switched off its blocks of focal deviations, and may miss a focal injury")
    if done:
        warn(
            "The channels that are missing, or lost to cleaning, go with y, and would shift their "
            f"neighbours. So the model {'. It '.join(done)}. That can cost accuracy: leave "
            "those channels out for everyone.",
            SignalQualityWarning,
        )


def _abstains(block: Any) -> bool:
    return any(getattr(step, "abstains_", False) for _, step in getattr(block, "steps", ()))


def _score_step(block: Any) -> Any:
    """The block's step "score" if it takes groups, or else None."""
    step = getattr(block, "named_steps", {}).get("score")
    return step if hasattr(step, "fit") and has_fit_parameter(step, "groups") else None
