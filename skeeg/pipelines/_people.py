"""Enrolling and verifying people with a fitted identification pipeline."""

from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skeeg._estimators.walk import steps_of
from skeeg.pipelines._matcher import TemplateMatcher


def enrol(model: Pipeline, X: Any, y: ArrayLike, *, revisit: bool = False) -> Pipeline:
    """Return a fitted pipeline that also knows the people y, with nothing refitted.

    ``model`` ends in a `TemplateMatcher`, as that of `make_identification_pipeline` does. It is
    left as it is, and shares its other steps with the result. y is one person, or one for each
    sample. With ``revisit=True``, X may be a further visit of people who are known already.
    """
    features = _features("enrol", model, X)
    name, matcher = model.steps[-1]
    enrolled = deepcopy(matcher).enrol(features, y, revisit=revisit)
    return type(model)([*model.steps[:-1], (name, enrolled)])


def verify(
    model: Pipeline, X: Any, claimed: ArrayLike, *, false_accept_rate: float = 0.01
) -> np.ndarray:
    """Return whether each sample of X is accepted as the enrolled person that it claims to be.

    ``claimed`` is one person, or one for each sample. The threshold lets through about
    ``false_accept_rate`` of impostors' samples; see `TemplateMatcher`.

    Examples
    --------
    >>> from skeeg.datasets import make_cohort
    >>> from skeeg.pipelines import make_identification_pipeline
    >>> cohort = make_cohort(n_controls=5, n_patients=0, individuality=0.3, random_state=0)
    >>> model = make_identification_pipeline(sfreq=cohort.sfreq)
    >>> model = model.fit(np.concatenate(cohort.rest), cohort.subjects.repeat(15))
    >>> verify(model, cohort.task[:2, 0], "sim-001").tolist()
    [True, False]
    """
    features = _features("verify", model, X)
    return model[-1].verify(features, claimed, false_accept_rate=false_accept_rate)


def _features(caller: str, model: Pipeline, X: Any) -> Any:
    if not isinstance(model, Pipeline) or not isinstance(model[-1], TemplateMatcher):
        raise ValueError(
            f"{caller} needs a fitted Pipeline that ends in a TemplateMatcher, such as "
            "make_identification_pipeline() gives."
        )
    check_is_fitted(model[-1])
    for _, step in steps_of(model)[:-1]:
        X = step.transform(X)
    return X
