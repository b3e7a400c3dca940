"""Checks that an estimator is put together as scikit-learn and skeeg need it to be."""

import inspect
import io
import pickle
import tempfile
import warnings
from typing import Any

import numpy as np
from sklearn.base import clone

from skeeg._data.block import Block
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.contract.trial import COMMON, N_EPOCHS, Broken, Trial
from skeeg._utils import checks

_DECORATE = (
    "Put @dataclass(kw_only=True, eq=False, repr=False) above the class, give each parameter a "
    "type and a default, and write no __init__."
)


def parameters(trial: Trial) -> None:
    cls = type(trial.estimator)
    declared = {
        name
        for each in cls.__mro__
        if issubclass(each, ConnectivityTransformer)
        for name, kind in inspect.get_annotations(each).items()
        if name == name.strip("_") and "ClassVar" not in str(kind)
    }
    if lost := sorted(declared - set(inspect.signature(cls).parameters)):
        raise Broken(f"The constructor does not take {', '.join(lost)}. {_DECORATE}")
    if cls.__hash__ is None:
        raise Broken(f"The estimator cannot be hashed, as scikit-learn's can. {_DECORATE}")
    try:
        clone(trial.estimator)
    except Exception as error:
        raise Broken(
            "The estimator cannot be cloned, as every cross-validation does. Store parameters "
            "exactly as they are given, and check or convert them in _kernel."
        ) from error
    estimator = trial.make()
    before = estimator.get_params(deep=False)
    estimator.fit(trial.signals())
    if changed := [name for name, value in before.items() if getattr(estimator, name) is not value]:
        raise Broken(
            f"fit changed the parameter {changed[0]}, so a second fit would start from another "
            "value. In _kernel, work on a local variable and pass that to the kernel."
        )


def shapes(trial: Trial) -> None:
    fitted = trial.make().fit(X := trial.signals())
    kernel = fitted._runner().kernel
    statistics = kernel.statistics(Block(X))
    if not isinstance(statistics, dict) or not statistics:
        raise Broken(f"statistics returned {_describe(statistics)}. Return a dict of arrays.")
    for name, values in statistics.items():
        if not isinstance(values, np.ndarray) or values.shape[:1] != (N_EPOCHS,):
            raise Broken(
                f"For {N_EPOCHS} epochs, the statistic {name!r} is {_describe(values)}. Return an "
                "array whose first axis is the epochs, even for a count: skeeg adds them up."
            )
    with np.errstate(divide="ignore", invalid="ignore"):
        features = kernel.finish(statistics)
    if not (
        isinstance(features, np.ndarray)
        and features.dtype.kind == "f"
        and features.shape[:1] == (N_EPOCHS,)
        and features[0].size == len(fitted._kernel_columns())
    ):
        expected = N_EPOCHS, len(fitted._groups()), len(kernel.pairs)
        raise Broken(
            f"finish returned {_describe(features)}. Return floats of shape (n_samples, n_groups, "
            f"n_pairs), here {expected}, with as many groups as _groups lists."
        )


def _describe(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} with shape {value.shape}"
    return f"of type {type(value).__name__}"


def output(trial: Trial) -> None:
    fitted, X = trial.make(), trial.signals()
    features = fitted.fit_transform(X)
    if not np.array_equal(X, trial.signals()):
        raise Broken("X was modified. Work on block.signals(), which is a copy.")
    labels = [group.label for group in fitted._columns().groups]
    if len(set(labels)) < len(labels):
        raise Broken(f"_groups repeats a name in {labels}. Give each its own measure or band.")
    for again in (fitted, trial.make().fit(X)):
        trial.compare(
            fitted,
            again.transform(X),
            features,
            "Repeating the same call",
            "Keep nothing from one call to the next, and seed random numbers anew in each.",
        )


def short_epochs(trial: Trial) -> None:
    for n_times in (2, 3, 8, 24):
        X = trial.signals()[..., :n_times]
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # "looks transposed"
            try:
                fitted = trial.make(on_invalid="nan").fit(X)
            except ValueError:
                continue
            try:
                fitted.transform(X)
            except Exception as error:
                raise Broken(
                    f"fit accepted epochs of {n_times} samples, and then transform raised "
                    f"{type(error).__name__}: {error}. In the kernel's check, raise a ValueError "
                    "that says how long epochs must be."
                ) from error


def saving(trial: Trial) -> None:
    fitted, X = trial.make().fit(trial.signals()), trial.signals(seed=1)
    features = fitted.transform(X)
    remedy = "Keep to numbers, text, arrays and functions defined at the top level of a module."
    try:
        loaded = _through_pickle(fitted)
        _through_pickle(fitted._runner().kernel)
    except Exception as error:
        raise Broken(
            f"The estimator or its kernel cannot be pickled, which saving and memory= need: "
            f"{error}. {remedy}"
        ) from error
    trial.compare(fitted, loaded.transform(X), features, "Saving and loading", remedy, 0)


def _through_pickle(value: Any) -> Any:
    """Classes go by reference, so that those defined inside a test or a notebook pass too."""
    classes: list[type] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: Any) -> int | None:
            if not isinstance(obj, type):
                return None
            classes.append(obj)
            return len(classes) - 1

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, pid: Any) -> type:
            return classes[pid]

    Pickler(buffer := io.BytesIO()).dump(value)
    return Unpickler(io.BytesIO(buffer.getvalue())).load()


def cache(trial: Trial) -> None:
    X = trial.signals()[:2]
    with tempfile.TemporaryDirectory() as folder:
        trial.make(memory=folder).fit_transform(X)
        for name, value in trial.estimator.get_params(deep=False).items():
            if name in COMMON or (other := _another(value)) is None:
                continue
            try:
                expected = (fitted := trial.make(**{name: other})).fit_transform(X)
            except ValueError:  # no valid value of this parameter
                continue
            trial.compare(
                fitted,
                trial.make(memory=folder, **{name: other}).fit_transform(X),
                expected,
                f"With {name}={other!r}, a cache that was filled with {name}={value!r}",
                "The cache tells kernels apart by their fields, so pass every setting as one.",
            )


def _another(value: Any) -> Any:
    """A different flag, number or list of numbers, such as a band; None for anything else."""
    if isinstance(value, tuple | list) and value and all(map(checks.is_number, value)):
        others = [_another(each) for each in value]
        return others if isinstance(value, list) else tuple(others)
    if isinstance(value, bool):
        return not value
    if checks.is_integer(value):
        return value + 1
    return (value / 2 or 0.25) if checks.is_number(value) else None
