"""What the settings of search_space do on real EEG, and what a search of them costs."""

import warnings
from functools import partial

import numpy as np
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import make_pipeline

from skeeg._engine.store import FeatureStore, using
from skeeg.evaluation import evaluate_classification, evaluate_identification
from skeeg.pipelines import search_space

from .cohorts import evaluate, load, pipeline, score
from .recommended import ESTIMATORS
from .timing import header, race, row

TASKS = ("eegmat", "depression, open to closed", "Moscow", "adhd")


def values(cls):
    """Each searched value's score, with the other settings as recommended."""
    header(cls.__name__, "Setting", *TASKS)
    grid = search_space(cls.recommended(sfreq=500), load("eegmat").enrol[0])
    settings = [{name: value} for name, own in grid.items() for value in own]
    columns = []
    for task in TASKS:
        models = [pipeline(task, features=cls.recommended(**params)) for params in settings]
        with using(FeatureStore()):
            columns.append([f"{score(evaluate(task, model)).value:.2f}" for model in models])
    for params, *cells in zip(settings, *columns, strict=True):
        row(*(f"`{name}={value!r}`" for name, value in params.items()), *cells)


def one_by_one(model, grid, *inputs):
    for params in ParameterGrid(grid):
        clone(model).set_params(**params)[0].fit_transform(np.concatenate(inputs))


def costs():
    header("A search, over its settings one by one", "Estimator", "Features", "Whole, nested")
    enrol, people, probe, _ = load("eegmat").epochs()
    X = np.concatenate([load("eegmat").enrol, load("eegmat").probe])
    y, groups = np.repeat([0, 1], 18), np.tile(np.arange(18), 2)
    for cls in ESTIMATORS:
        blank, model = (
            make_pipeline(cls.recommended(sfreq=500), last)
            for last in (DummyClassifier(), RidgeClassifier())
        )
        grid = search_space(model, X)
        features, epochs, nested, recordings = race(
            partial(evaluate_identification, blank, enrol, people, probe, people, param_grid=grid),
            partial(one_by_one, model, grid, enrol, probe),
            partial(evaluate_classification, model, X, y, groups, param_grid=grid),
            partial(one_by_one, model, grid, X),
            rounds=1,
            warm_up=False,
        )
        row(f"`{cls.__name__}`", f"{features / epochs:.2f}", f"{nested / recordings:.2f}")


def run():
    warnings.simplefilter("ignore")
    for cls in ESTIMATORS:
        values(cls)
    costs()
