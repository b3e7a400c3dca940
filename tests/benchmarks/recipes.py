"""What each part of the pipelines adds, and whether choosing among them carries to a new cohort."""

from tempfile import TemporaryDirectory

import numpy as np
from sklearn.base import clone

from skeeg import BetaCorrelationFeatures, DCCAScaling

from .cohorts import IDENTIFICATION, TASKS, evaluate, pipeline, score
from .timing import header, row


def with_block(model, cls, **params):
    """One more block, which is treated as the coherence block is."""
    model = clone(model)
    block = clone(model["blocks"]["coherence"])
    shared = {key: getattr(block[0], key) for key in ("sfreq", "on_invalid", "memory", "pooling")}
    block.set_params(extract=cls(**shared, **params))
    model["blocks"].transformer_list.append(("trial", block))
    if weights := model["blocks"].transformer_weights:
        weights["trial"] = weights["coherence"]
    return model


def variants(model):
    def changed(**params):
        return clone(model).set_params(**params)

    names = [name for name, _ in model["blocks"].transformer_list]
    yield "As it is", model
    yield "Without cleaning or re-referencing", changed(clean="passthrough")
    focal = {f"blocks__{name}": "drop" for name in names if name.startswith("focal")}
    yield "Without the two focal blocks", changed(**focal)
    for name in names[:5]:
        yield f"Without the {name} block", changed(**{f"blocks__{name}": "drop"})
    yield (
        "The tangent block alone",
        changed(**{f"blocks__{name}": "drop" for name in names if name != "tangent"}),
    )
    for shrinkage in (0.01, 0.1):
        yield f"Shrinkage {shrinkage}", changed(blocks__tangent__extract__shrinkage=shrinkage)
    beta = {"scope": "pair", "window": 0.5, "output": "location_concentration"}
    yield "With beta distributions", with_block(model, BetaCorrelationFeatures, **beta)
    yield "With DCCA's rho", with_block(model, DCCAScaling, measure="rho")


def run():
    tasks = [task for task in TASKS if task not in ("eegmmidb", "imagery")]  # which score 1.00
    columns = []
    for task in tasks:
        with TemporaryDirectory() as cache:
            models = variants(pipeline(task, memory=cache))
            columns.append({name: score(evaluate(task, model)).value for name, model in models})
    table = np.array([list(column.values()) for column in columns])
    header("Variants of the pipelines", "Variant", *tasks)
    for name, scores in zip(columns[0], table.T, strict=True):
        row(name, *(f"{value:.3f}" for value in scores))
    kinds, chosen = np.isin(tasks, list(IDENTIFICATION)), []
    for left_out, kind in enumerate(kinds):
        others = (kinds == kind) & (np.arange(len(tasks)) != left_out)
        chosen.append(table[left_out, table[others].mean(axis=0).argmax()])
    row("The variant that is best on the other cohorts", *(f"{value:.3f}" for value in chosen))
