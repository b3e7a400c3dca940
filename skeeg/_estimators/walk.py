"""Walking a model: its steps, its branches, its parts, and the routes that X takes through it."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import ParameterGrid, ParameterSampler
from sklearn.pipeline import FeatureUnion, Pipeline

from skeeg._engine.keyed_samples import SampleStep
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.feature_names import Wrapper

Steps = list[tuple[str, Any]]


def parts_of(model: Any, kind: Any = object) -> list[Any]:
    """The model and its parameters at any depth, as far as they are of this class."""
    parts = [model]
    if hasattr(model, "get_params"):
        parts += model.get_params().values()
    return [part for part in parts if isinstance(part, kind)]


def is_search(model: Any) -> bool:
    """Recognise GridSearchCV and its kin."""
    return hasattr(model, "param_grid") or hasattr(model, "param_distributions")


def steps_of(model: Any, name: str = "", *, fitted: bool = True) -> Steps:
    """The named steps that a sample passes through, out of any pipelines around them.

    Resamplers such as SMOTE act only while fitting, and are passed over. If the model is
    ``fitted``, a search stands for its best model and a frozen model for its own.
    """
    if isinstance(model, Pipeline):
        return [step for key, part in model.steps for step in steps_of(part, key, fitted=fitted)]
    if fitted and isinstance(model, FrozenEstimator):
        return steps_of(model.estimator, name)
    if fitted and hasattr(model, "best_estimator_"):
        return steps_of(model.best_estimator_, name)
    if model is None or isinstance(model, str) or hasattr(model, "fit_resample"):
        return []
    return [(name, model)]


def last_step(model: Any) -> Any:
    """The step that predicts. Of a search that is not fitted, that of its estimator."""
    _, last = (steps_of(model) or [("", model)])[-1]
    if is_search(last):
        return last_step(last.estimator)
    return last


def branches_of(union: FeatureUnion) -> Steps:
    return [(name, branch) for name, branch in union.transformer_list if branch != "drop"]


class Route(NamedTuple):
    """The steps that X passes on one way through a model, and who then takes it."""

    steps: tuple[SampleStep, ...]
    extractor: ConnectivityTransformer | None  # None for anything that needs the real samples


def routes(model: Any) -> list[Route]:
    """Every way that X takes. To miss an extractor, or to name one too many, only costs time."""
    try:
        return list(_routes(model, ()))
    except (AttributeError, TypeError, ValueError):  # a malformed model, which its fit will explain
        return [Route((), None)]


def _routes(model: Any, steps: tuple[SampleStep, ...]) -> Iterator[Route]:
    if _needs_signals(model):
        yield Route(steps, None)
    if isinstance(model, ConnectivityTransformer):
        yield Route(steps, model)
    elif isinstance(model, Pipeline):
        for _, step in steps_of(model, fitted=False):
            if not isinstance(step, SampleStep):
                yield from _routes(step, steps)
                return
            steps += (step,)
        yield Route(steps, None)
    else:
        inner = inner_models(model)
        if not inner:
            yield Route(steps, None)
        for each in inner:
            yield from _routes(each, steps)


def inner_models(model: Any) -> list[Any]:
    """The models to which this one hands X as it is, as far as that is known."""
    if isinstance(model, FeatureUnion):
        return [branch for _, branch in branches_of(model)]
    if isinstance(model, Wrapper) and model._passes_samples:
        return [getattr(model, "estimator_", model.estimator)]
    if is_search(model):
        blank = model.estimator
        return [clone(blank).set_params(**clone(each, safe=False)) for each in _candidates(model)]
    # Imported here, because these modules are slow to import and few models need them.
    from sklearn import calibration, compose, ensemble, model_selection

    if isinstance(model, compose.TransformedTargetRegressor):
        return [model.regressor]
    tuning = model_selection.FixedThresholdClassifier, model_selection.TunedThresholdClassifierCV
    if isinstance(model, (calibration.CalibratedClassifierCV, *tuning)):
        return [model.estimator]
    voting = ensemble.VotingClassifier, ensemble.VotingRegressor
    if isinstance(model, (*voting, ensemble.StackingClassifier, ensemble.StackingRegressor)):
        return [part for _, part in model.estimators if part != "drop"]
    return []


def _candidates(search: Any) -> Any:
    if hasattr(search, "param_grid"):
        return ParameterGrid(search.param_grid)
    seed = search.random_state
    if isinstance(seed, Integral) and hasattr(search, "n_iter"):
        return ParameterSampler(search.param_distributions, search.n_iter, random_state=seed)
    return []  # nobody knows what it will draw


def _needs_signals(model: Any) -> bool:
    """Whether the model itself, apart from those inside it, may look at the signals."""
    if isinstance(model, Pipeline):  # its memory would hash X
        return any(p.memory is not None or _is_foreign(p) for p in parts_of(model, Pipeline))
    if isinstance(model, Wrapper) and model._reads_signals:
        return True
    helpers = []
    if is_search(model):
        helpers = [model.cv, model.scoring]
        if isinstance(model.scoring, dict):
            helpers += model.scoring.values()
    code = [each for each in helpers if callable(each) or hasattr(each, "get_n_splits")]
    own_code = any(not type(each).__module__.startswith("sklearn.") for each in code)
    return own_code or getattr(model, "passthrough", False) or _is_foreign(model)


def _is_foreign(model: Any) -> bool:
    """Whether a method that is given X is a user's own, which might do anything with it."""
    names = ("fit", "transform", "fit_transform", "predict", "predict_proba", "decision_function")
    writers = {
        cls.__module__ for cls in type(model).__mro__ if not vars(cls).keys().isdisjoint(names)
    }
    return any(module.split(".")[0] not in ("skeeg", "sklearn") for module in writers)
