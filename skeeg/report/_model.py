"""Looking inside the user's model."""

from collections.abc import Iterator
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skeeg import TangentCovariances
from skeeg._estimators.feature_names import DescribedTransformer
from skeeg._estimators.union import SharedUnion
from skeeg._estimators.walk import Route, is_search, parts_of, routes
from skeeg.pipelines._foreign import ArrayFeatures
from skeeg.stats import NormativeDeviation


def readers(model: Any) -> Iterator[Any]:
    """skeeg's steps that get X as it is, or only cleaned. Any other step might resample it."""
    for steps, extractor in _routes(model):
        yield from steps if extractor is None else (*steps, extractor)


def stated(model: Any, name: str) -> Any:
    """The first value that one of the `readers` has for this parameter."""
    values = (getattr(step, name, None) for step in readers(model))
    return next((value for value in values if value is not None), None)


def with_layout(model: Any, layout: dict[str, Any]) -> Any:
    """A clone whose `readers` have the rate and the channels, where they lacked them."""
    model = clone(model)
    for step in readers(model):
        lacking = [name for name in layout if getattr(step, name, True) is None]
        step.set_params(**{name: layout[name] for name in lacking})
    return model


def features_of(model: Any) -> tuple[Pipeline, str]:
    """The model's cleaning and estimators, without what learns from labels, and a note on them."""
    ways = [way for way in _routes(model) if way.extractor is not None]
    foreign = parts_of(model, ArrayFeatures)
    if foreign and not ways:
        return _side_by_side(_routes(model)[0].steps, foreign), ""
    if not ways:
        return _up_to_features(model), ""
    # Lesions at different sites make no difference between the groups' means.
    normed = [part.estimator for part in parts_of(model, NormativeDeviation)]
    ways = [way for way in ways if not any(way.extractor is each for each in normed)] or ways
    cleaning = ways[0].steps
    every = [way.extractor for way in ways if way.steps == cleaning]
    # Their bias with length would also have all the others computed again, epoch by epoch.
    kept = [each for each in every if not isinstance(each, TangentCovariances)] or every
    note = "Tangent features are left out: each mixes all channels." * (len(kept) < len(every))
    note += " Features with another cleaning are left out." * (len(every) < len(ways))
    note += " Features that are not skeeg's are left out." * bool(foreign)
    return _side_by_side(cleaning, kept), note.strip()


def _side_by_side(cleaning: tuple[Any, ...], estimators: list[Any]) -> Pipeline:
    union = SharedUnion([(f"block{k}", each) for k, each in enumerate(estimators, 1)])
    steps = [(f"step{k}", step) for k, step in enumerate(cleaning)]
    return clone(Pipeline([*steps, ("features", union)]))


def _up_to_features(model: Any) -> Pipeline:
    """The first steps of a pipeline that `routes` cannot see through."""
    for at, (_, step) in enumerate(getattr(model, "steps", ())):
        if isinstance(step, DescribedTransformer):
            return Pipeline(model.steps[: at + 1])
    raise ValueError(
        "No step of the model is one of skeeg's estimators, so its features are not known. Test "
        "them with skeeg.stats.compare_groups."
    )


def _routes(model: Any) -> list[Route]:
    # Of a search, the estimator as it was given: what the search chooses has seen the labels.
    return routes(model.estimator if is_search(model) else model)
