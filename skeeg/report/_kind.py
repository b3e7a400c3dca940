"""Whether a study is one of classification, regression or identification."""

from typing import Any

import numpy as np
from sklearn.base import is_classifier, is_regressor

from skeeg._estimators.walk import parts_of
from skeeg._utils import checks
from skeeg._utils.text import listing
from skeeg.datasets._cohort import SimulatedCohort
from skeeg.evaluation._common import Rows
from skeeg.evaluation._splits import is_continuous
from skeeg.evaluation._targets import is_kind
from skeeg.io import Cohort
from skeeg.pipelines import TemplateMatcher

KINDS = ("classification", "regression", "identification")


def people_by_label(y: np.ndarray, groups: np.ndarray) -> dict[Any, int]:
    labels, counts = np.unique(y[Rows.of(y, groups).first], return_counts=True)
    return dict(zip(labels.tolist(), counts.tolist(), strict=True))


def infer_kind(
    model: Any, source: Any, y: np.ndarray, groups: np.ndarray, kind: Any
) -> tuple[str, str]:
    """The kind, and the reason for taking it."""
    regressor = is_kind(model, is_regressor)
    if not (regressor or is_kind(model, is_classifier)):
        raise ValueError(
            f"The {type(model).__name__} is neither a classifier nor a regressor, so it has no "
            "score to report. End it in one, as in make_pipeline(PhaseCoherence(), "
            "StandardScaler(), LogisticRegression()). For clusters, use evaluate_clustering."
        )
    if kind is not None:
        if (checks.choice("kind", kind, KINDS) == "regression") != regressor:
            what = "regressor" if regressor else "classifier"
            raise ValueError(f"The model is a {what}, which does not suit kind={kind!r}.")
        return kind, "kind= says so"
    named = all(a == b for a, b in zip(map(str, y), map(str, groups), strict=True))
    if isinstance(source, Cohort):  # a column of IDs such as 01 is read as numbers
        named = named or (y.dtype.kind in "iu" and [_number(g) for g in groups] == y.tolist())
    if regressor and named:
        raise ValueError(
            "The model is a regressor, but the labels are the people's own IDs. Load the cohort "
            "with the quantity to predict, as in target='age', or pass kind='regression'."
        )
    if regressor:
        return "regression", "the model is a regressor"
    if named:
        return "identification", "the labels are the people themselves"
    if parts_of(model, TemplateMatcher):
        if isinstance(source, SimulatedCohort) or len(y) > len(np.unique(groups)):
            return "identification", "the model matches templates of people; the labels are unused"
        doubt = "the model matches templates of people, but the labels are not the people"
    elif is_continuous(y, groups) or max(people_by_label(y, groups).values()) == 1:
        doubt = f"the model is a classifier, but few people share a label ({listing(y, 4)})"
    else:
        return "classification", "the model is a classifier and people share their labels"
    raise ValueError(
        f"The kind of study is ambiguous: {doubt}. Pass kind='identification' to recognise people "
        "or kind='classification' to tell groups apart. To predict a quantity, use a regressor "
        "such as make_regression_pipeline()."
    )


def _number(text: str) -> int | None:
    return int(text) if text.isdecimal() else None


def refuse_unused(kind: str, options: dict[str, Any]) -> None:
    unused = {
        "classification": ["probe"],
        "regression": ["probe", "positive"],
        "identification": ["positive", "covariates", "cv", "n_repeats"],
    }
    repeats = checks.integer("n_repeats", options["n_repeats"], 1)
    for name in unused[kind]:
        if repeats > 1 if name == "n_repeats" else options[name] is not None:
            raise ValueError(
                f"{name}= has no use in a study of {kind}. Leave it out, or pass another kind=."
            )
