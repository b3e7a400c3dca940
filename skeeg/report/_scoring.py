"""Scoring the model, and the two rivals that it has to beat, on the same people and folds."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesClassifier, RandomForestRegressor, VotingRegressor
from sklearn.linear_model import Ridge

from skeeg import pipelines
from skeeg._data.covariates import Covariates, read_covariates
from skeeg._engine.keyed_samples import take
from skeeg.evaluation import (
    Estimate,
    compare_models,
    evaluate_classification,
    evaluate_identification,
    evaluate_regression,
)
from skeeg.evaluation._audit import AuditResult, _audit, _halves, _measure, screen_covariates
from skeeg.evaluation._common import Rows
from skeeg.evaluation._nuisance import measure_nuisance
from skeeg.evaluation._screening import Finding, ranked_terms
from skeeg.preprocessing import Cleaner
from skeeg.report._design import Design
from skeeg.report._kind import people_by_label
from skeeg.report._model import readers, stated


class Measure(NamedTuple):
    """The score that a kind of study leads with. Higher is better."""

    key: str
    title: str
    meaning: str


MEASURES = {
    "classification": Measure(
        "auc",
        "AUC",
        "how often the model puts two people with different labels in the right order",
    ),
    "regression": Measure(
        "r2", "R²", "the share of the variance in the values that the model predicts"
    ),
    "identification": Measure(
        "rank_1", "rank-1 accuracy", "the share of probes whose best match is the right person"
    ),
}


class Rival(NamedTuple):
    result: Any
    score: Estimate
    lead: Estimate  # the model's score less this one, person by person


def evaluate(design: Design, model: Any, X: Any, covariates: Covariates | None = None) -> Any:
    y, groups = design.y, design.groups
    running = dict(design.running)
    if model is design.model:  # its rivals have other parameters
        running["param_grid"] = design.param_grid
    if design.enrolment is not None:
        enrol, probe = design.enrolment[:2]
        sets = take(X, enrol), y[enrol], take(X, probe), y[probe]
        return evaluate_identification(model, *sets, **running)
    options = {"cv": design.cv, "n_repeats": design.n_repeats, **running}
    if design.kind == "regression":
        return evaluate_regression(model, X, y, groups, covariates=covariates, **options)
    return evaluate_classification(
        model, X, y, groups, covariates=covariates, positive=design.positive, **options
    )


def chance(design: Design, result: Any) -> float:
    if design.kind == "identification":
        return 1 / len(result.subjects)
    return 0.5 if design.kind == "classification" else 0.0


def beside(design: Design, result: Any, other: Any) -> Rival:
    both = compare_models({"model": result, "rival": other}, score=MEASURES[design.kind].key)
    return Rival(other, both.scores["rival"], both.difference())


def band_power(design: Design) -> Any:
    """The ready-made pipeline with only its block of band power, cleaned as the model cleans."""
    make = getattr(pipelines, f"make_{design.kind}_pipeline")
    memory = stated(design.model, "memory")
    baseline = make(**design.layout, on_invalid="nan", memory=memory)
    others = [name for name, _ in baseline["blocks"].transformer_list if name != "power"]
    baseline.set_params(**{f"blocks__{name}": "drop" for name in others})
    if design.enrolment is None:  # it has no other block to fall back on
        baseline.set_params(blocks__power__score__abstain=False)
    if own := next((step for step in readers(design.model) if isinstance(step, Cleaner)), None):
        baseline.set_params(clean=clone(own))
    return evaluate(design, baseline, design.signals)


def confounds(design: Design) -> tuple[Any, AuditResult | None]:
    """The result of a model that sees no brain activity, and the audit of its measures.

    The audit's ``measures`` have a value for each row of that result.
    """
    seed = design.running["random_state"]
    if design.enrolment is not None:
        measured = measure_nuisance(design.signals, **design.layout)["signal quality"]
        forest = ExtraTreesClassifier(min_samples_leaf=2, random_state=seed)
        return evaluate(design, forest, _table(measured)), None
    y, groups, split = design.y, design.groups, design.kind == "regression"
    options = {"cv": design.cv, "n_repeats": design.n_repeats}
    if split:  # this audit only names the measures, so its folds are free
        sizes = people_by_label(_halves(y, groups), groups).values()
        options = {"cv": max(2, min(3, *sizes)), "n_repeats": 1}
    X = design.X if design.is_table else design.signals
    inputs: dict[str, Any] = {"covariates": design.audited, "layout": design.layout}
    audit = _audit(
        X, y, groups, split=split, within_person=True, **inputs, **options, **design.running
    )
    if not split:
        return audit.classification, audit
    rows = Rows.of(y, groups)
    if design.within_person:  # the audit's means over each half would give the half away
        audit = replace(audit, measures=_measure(X, rows, **inputs, whole_people=True)[0].columns)
    forest = RandomForestRegressor(max_features=0.5, min_samples_leaf=2, random_state=seed)
    regressor = VotingRegressor([("linear", Ridge(alpha=3.0)), ("forest", forest)])
    return evaluate(design, regressor, _table(audit.measures)[rows.member_of]), audit


def other_columns(design: Design) -> list[Finding]:
    """Which of the table's columns that are not audited go with the labels."""
    columns: dict[str, np.ndarray] = {}
    for name, column in design.unaudited.items():
        try:
            known = read_covariates({name: column}, len(column))
        except ValueError:  # numbers among words, such as "3" and "none"
            known = read_covariates({name: column.astype("category")}, len(column))
        columns |= known.columns
    split, seed = design.kind == "regression", design.running["random_state"]
    return screen_covariates(Covariates(columns), design.y, design.groups, split=split, seed=seed)


def _table(measures: dict[str, np.ndarray]) -> np.ndarray:
    """The measures' ranks, after a column of zeros in case that none varies."""
    known = Covariates(measures)
    return np.column_stack([np.zeros(len(known)), *(term.values for term in ranked_terms(known))])
