"""A report on the user's own features, with a search inside it."""

import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

from skeeg import PhaseCoherence
from skeeg.datasets import make_cohort
from skeeg.evaluation import evaluate_classification
from skeeg.pipelines import make_classification_pipeline, make_identification_pipeline
from skeeg.report import study_report

GRID = {"blocks__lag__extract__bands": [["beta2"], ["theta"]]}


@pytest.fixture(scope="module")
def cohort():
    return make_cohort(n_controls=9, n_patients=9, n_epochs=3, severity=1, random_state=0)


def test_the_score_is_that_of_the_nested_search(cohort, tmp_path):
    lag = PhaseCoherence(measure="imaginary", bands=["beta2"], sfreq=cohort.sfreq)
    model = make_classification_pipeline(features={"lag": lag})
    page = study_report(model, cohort, tmp_path / "a.html", cv=3, param_grid=GRID).read_text()
    study = cohort.task, cohort.y, cohort.subjects
    nested = evaluate_classification(model, *study, cv=3, param_grid=GRID)
    assert nested.auc.value > 0.9 > evaluate_classification(model, *study, cv=3).auc.value
    assert all(part in page for part in (f"{nested.auc}", "best of 2 settings", "The search"))
    assert "theta" in page[page.rindex(">What drives the model<") : page.rindex(">What differs<")]


def test_an_identification_is_searched_too(cohort, tmp_path):
    model = make_identification_pipeline(features={"lag": PhaseCoherence()})
    page = study_report(model, cohort, tmp_path / "a.html", param_grid=GRID).read_text()
    assert "Folds that chose it" in page


def test_every_part_is_made_for_features_of_another_library(cohort, tmp_path):
    spread = FunctionTransformer(lambda X: np.nanstd(X, axis=(1, 3)))
    model = make_classification_pipeline(features=spread)
    page = study_report(model, cohort, tmp_path / "a.html", cv=2).read_text()
    assert "could not be" not in page
