"""The blocks of features in the ready-made pipelines: the default ones, and the user's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import get_tags

from skeeg._data.bands import NARROW_BANDS, STANDARD_BANDS, THETA_TO_BETA, FittingBands, between
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.coherence import PhaseCoherence
from skeeg._estimators.logarithm import LogCorrelations
from skeeg._estimators.power import BandPower
from skeeg._estimators.ridge import RidgePhaseLocking
from skeeg._estimators.similarity import CorrelationVectorSimilarity
from skeeg._estimators.tangent import TangentCovariances
from skeeg._estimators.union import SharedUnion
from skeeg._estimators.walk import Steps, branches_of, parts_of, routes, steps_of
from skeeg._utils import checks
from skeeg.pipelines._focal import DeviationBlock
from skeeg.pipelines._foreign import ArrayFeatures
from skeeg.pipelines._supervised import CrossFittedBlock, learns_from_labels
from skeeg.pipelines._tables import QuickImputer
from skeeg.stats import NormativeDeviation

RelativePower = BandPower  # its name in pipelines that 0.2.0 saved

# Narrow below 8 Hz, where a lesion shows and the background falls steeply.
_FOCAL_BANDS = between([1, 2, 4, 6, 8, 13, 20, 30, 45])


def default_blocks(tangent: dict[str, Any]) -> dict[str, Steps]:
    """The steps that extract each of the five default blocks."""
    # Trimmed, because the bias of any other pooling would tell how many epochs were kept.
    common: dict[str, Any] = {"pooling": "trimmed"}
    ridge_bands = FittingBands({name: STANDARD_BANDS[name] for name in THETA_TO_BETA})
    logarithm = FunctionTransformer(np.log, feature_names_out="one-to-one")
    return {
        "correlation": [("extract", LogCorrelations(**common))],
        "coherence": [("extract", PhaseCoherence(measure="imaginary", bands="standard", **common))],
        "ridge": [("extract", RidgePhaseLocking(bands=ridge_bands, **common)), ("log", logarithm)],
        "power": [("extract", BandPower(bands=NARROW_BANDS, **common))],
        "tangent": [("extract", TangentCovariances(max_iter=1, **tangent, **common))],
    }


def focal_estimators(**common: Any) -> dict[str, Any]:
    """The power and the coupling in which focal deviations are sought."""
    # The sum shows bursts, which the trimmed mean passes over.
    power = BandPower(bands=_FOCAL_BANDS, pooling=["trimmed", "sum"], on_invalid="nan", **common)
    coupling = LogCorrelations(pooling="trimmed", on_invalid="nan", **common)
    return {"focal_power": power, "focal_coupling": coupling}


def choose_blocks(features: Any, defaults: dict[str, Steps]) -> dict[str, Steps]:
    """The named blocks that ``features`` asks for. A default one is that very list of steps."""
    entries: list[tuple[Any, Any]]
    if isinstance(features, Mapping):
        entries = list(features.items())
    elif isinstance(features, list | tuple):
        entries = [each if _is_named(each) else (None, each) for each in features]
    else:
        entries = [(None, "default" if features is None else features)]
    if not entries:
        raise ValueError("features is empty. Give an estimator, or None for the default blocks.")
    blocks: dict[str, Steps] = {}
    for name, entry in entries:
        if not isinstance(entry, str):
            _check_entry(name, entry)
            named = {name or _free_name(entry, blocks): [("extract", clone(entry))]}
        elif checks.choice("features", entry, ("default", *defaults)) == "default":
            named = defaults
        else:
            named = {name or entry: defaults[entry]}
        for repeated in named.keys() & blocks.keys():
            raise ValueError(f"features has two blocks called {repeated!r}. Rename or drop one.")
        blocks |= named
    return blocks


def _is_named(entry: Any) -> bool:
    return isinstance(entry, tuple) and len(entry) == 2 and isinstance(entry[0], str)


def _check_entry(name: Any, entry: Any) -> None:
    if isinstance(entry, type) or not hasattr(entry, "fit_transform"):
        raise ValueError(
            f"features holds {entry!r}, which is no transformer. Give instances, such as "
            "PhaseCoherence.recommended(), and wrap a function in FunctionTransformer."
        )
    if name is not None and (not isinstance(name, str) or "__" in name):
        raise ValueError(f"A block's name must be text without '__', but one is {name!r}.")


def _free_name(estimator: Any, taken: Mapping[str, Any]) -> str:
    """The class's name in lower case, as in ``make_pipeline``, and numbered if it repeats."""
    stem = type(estimator).__name__.lower()
    names = [stem] + [f"{stem}-{number}" for number in range(2, len(taken) + 2)]
    return next(name for name in names if name not in taken)


def shared_settings(blocks: dict[str, Steps], **given: Any) -> dict[str, Any]:
    """The rate, names, workers and cache, with a rate that only an estimator states filled in."""
    extractors = [part for (_, extract), *_ in blocks.values() for part in _first_readers(extract)]
    rates = {each for each in (given["sfreq"], *(part.sfreq for part in extractors)) if each}
    if len(rates) > 1:
        raise ValueError(
            f"The pipeline and its features state different rates, {sorted(rates)} Hz. Give sfreq "
            "to the pipeline alone."
        )
    if given["sfreq"] is None and rates:
        given["sfreq"] = rates.pop()
    return given


def _first_readers(model: Any) -> list[ConnectivityTransformer]:
    """The estimators that get the samples as they are. A user's step might resample them."""
    return [extractor for _, extractor in routes(model) if extractor is not None]


def make_block(steps: Steps, reduction: Steps, settings: dict[str, Any]) -> Pipeline:
    """A pipeline of the steps and then ``reduction``, which is ready for cleaned samples."""
    (_, extract), *rest = clone(Pipeline(steps + reduction)).steps
    for extractor in parts_of(extract, ConnectivityTransformer):
        extractor.set_params(on_invalid="nan")
    for extractor in _first_readers(extract):
        unset = [name for name in settings if getattr(extractor, name) is None]
        extractor.set_params(**{name: settings[name] for name in unset})
    extract = _fit_for_cleaned(extract, settings["ch_names"])
    kind = Pipeline
    may_learn = bool(parts_of(extract, CorrelationVectorSimilarity))  # if a search changes it
    if isinstance(extract, NormativeDeviation):
        kind = DeviationBlock
    elif "score" in dict(rest) and (may_learn or learns_from_labels(extract)):
        kind = CrossFittedBlock
    return kind([("extract", extract), *rest])


def _fit_for_cleaned(model: Any, ch_names: Any) -> Any:
    """The model, with its other libraries' steps shielded from lazy samples and from NaN."""
    if not parts_of(model, ConnectivityTransformer):
        return ArrayFeatures(model, ch_names=ch_names)
    if isinstance(model, FeatureUnion):
        for name, branch in branches_of(model):
            model.set_params(**{name: _fit_for_cleaned(branch, ch_names)})
    elif isinstance(model, Pipeline):
        last = max(
            at
            for at, (_, step) in enumerate(model.steps)
            if parts_of(step, ConnectivityTransformer)
        )
        later = [step for _, step in steps_of(model[last + 1 :], fitted=False)]
        refuses_nan = not all(get_tags(step).input_tags.allow_nan for step in later)
        if refuses_nan and not any(hasattr(step, "missing_values") for step in later):
            model.steps.insert(last + 1, ("fill-gaps", QuickImputer(keep_empty_features=True)))
    return model


def make_union(blocks: Steps) -> SharedUnion:
    return SharedUnion(blocks, n_jobs=1)  # the estimators share out the work themselves
