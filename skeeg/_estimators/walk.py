"""Following X through a model, up to the estimators that turn it into features."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.model_selection import ParameterGrid, ParameterSampler
from sklearn.pipeline import FeatureUnion, Pipeline

from skeeg._engine.steps import SampleStep
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.contrast import TaskContrast
from skeeg._estimators.feature_names import Wrapper

# scikit-learn's estimators that hand X on unseen, and the parameter that says to whom.
_HANDS_ON = {
    "CalibratedClassifierCV": "estimator",
    "TransformedTargetRegressor": "regressor",
    "VotingClassifier": "estimators",
    "VotingRegressor": "estimators",
    "StackingClassifier": "estimators",
    "StackingRegressor": "estimators",
}


class Route(NamedTuple):
    """The steps that X passes on one way through a model, and who then takes it."""

    steps: tuple[SampleStep, ...]
    extractor: ConnectivityTransformer | None  # None for anything that needs the real samples


def routes(model: Any, steps: tuple[SampleStep, ...] = ()) -> Iterator[Route]:
    """Every way that X takes. To miss an extractor, or to name one too many, only costs time."""
    if not _is_known(model):
        yield Route(steps, None)
    if isinstance(model, ConnectivityTransformer):
        yield Route(steps, model)
    elif isinstance(model, Pipeline):
        yield from _through_pipeline(model, steps)
    elif isinstance(model, FeatureUnion):
        for _, block in model.transformer_list:
            yield from () if block == "drop" else routes(block, steps)
    elif hasattr(model, "param_grid") or hasattr(model, "param_distributions"):
        yield from _through_search(model, steps)
    elif name := _HANDS_ON.get(type(model).__name__):
        inner = getattr(model, name)
        for part in [part for _, part in inner] if name == "estimators" else [inner]:
            yield from () if part == "drop" else routes(part, steps)
        if getattr(model, "passthrough", False):
            yield Route(steps, None)
    elif isinstance(model, Wrapper) and not model._reads_signals:
        yield from routes(getattr(model, "estimator_", model.estimator), steps)
    else:
        yield Route(steps, None)
        if isinstance(model, Wrapper) and not isinstance(model, TaskContrast):
            yield from routes(getattr(model, "estimator_", model.estimator), steps)


def _is_known(model: Any) -> bool:
    """Whether no method that is given X is a user's own, which might do anything with it."""
    names = ("fit", "transform", "fit_transform", "predict", "predict_proba", "decision_function")
    writers = {
        cls.__module__ for cls in type(model).__mro__ if not vars(cls).keys().isdisjoint(names)
    }
    return all(module.split(".")[0] in ("skeeg", "sklearn") for module in writers)


def _through_pipeline(model: Pipeline, steps: tuple[SampleStep, ...]) -> Iterator[Route]:
    waiting = [model]
    while waiting:
        step = waiting.pop(0)
        if isinstance(step, Pipeline):
            if step.memory is not None or not _is_known(step):  # its memory hashes the real X
                yield Route(steps, None)
            waiting[:0] = [inner for _, inner in step.steps]
        elif isinstance(step, SampleStep):
            steps += (step,)
        elif step is not None and step != "passthrough":
            yield from routes(step, steps)
            return
    yield Route(steps, None)


def _through_search(search: Any, steps: tuple[SampleStep, ...]) -> Iterator[Route]:
    scorers = search.scoring.values() if isinstance(search.scoring, dict) else [search.scoring]
    helpers = [s for s in scorers if callable(s)] + [search.cv] * hasattr(search.cv, "split")
    if any(not type(helper).__module__.startswith("sklearn.") for helper in helpers):
        yield Route(steps, None)
    if hasattr(search, "param_grid"):
        candidates = ParameterGrid(search.param_grid)
    elif isinstance(search.random_state, Integral) and hasattr(search, "n_iter"):
        candidates = ParameterSampler(
            search.param_distributions, search.n_iter, random_state=search.random_state
        )
    else:  # nobody knows what it will draw
        yield Route(steps, None)
        return
    for params in candidates:
        yield from routes(clone(search.estimator).set_params(**clone(params, safe=False)), steps)
