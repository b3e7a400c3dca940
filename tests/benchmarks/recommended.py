"""The five estimators with their recommended settings, alone and in the ready-made pipelines."""

from sklearn.impute import SimpleImputer

import skeeg
from skeeg._engine.store import FeatureStore, using

from .accuracy import linear
from .cohorts import IDENTIFICATION, TASKS, evaluate, load, pipeline, score
from .timing import header, row

ESTIMATORS = (
    skeeg.BetaCorrelationFeatures,
    skeeg.PhaseCoherence,
    skeeg.RidgePhaseLocking,
    skeeg.DCCAScaling,
    skeeg.CorrelationVectorSimilarity,
)


def column(task):
    def of(model):
        return f"{score(evaluate(task, model)).value:.2f}"

    cells, stated = {}, {"sfreq": load(task).sfreq, "on_invalid": "nan"}
    for cls in ESTIMATORS:
        plain = [of(linear(make(**stated), SimpleImputer())) for make in (cls, cls.recommended)]
        ready = of(pipeline(task, features=cls.recommended()))
        cells[f"`{cls.__name__}`"] = " / ".join([*plain, ready])
    five = [cls.recommended() for cls in ESTIMATORS]
    cells["All five in the pipeline"] = of(pipeline(task, features=five))
    cells["The default pipeline"] = of(pipeline(task))
    same = of(pipeline(task, same_setup=True)) if task in IDENTIFICATION else ""
    return cells | {"With `same_setup=True`": same}


def run():
    columns = []
    for task in TASKS:
        with using(FeatureStore()):
            columns.append(column(task))
    header("Defaults / recommended / recommended, in the ready-made pipeline", "Model", *TASKS)
    for name in columns[0]:
        row(name, *(cells[name] for cells in columns))
