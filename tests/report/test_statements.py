"""What the page says of designs other than two groups of one recording each."""

import numpy as np
from sklearn.linear_model import Ridge

from skeeg.evaluation import audit_confounds
from skeeg.report import _analysis, _scoring
from tests.report.test_design import design


def test_doses_within_people_are_not_their_own_confound(rng):
    dose, people = np.tile([0.0, 1.0, 2.0], 8), np.arange(24) // 3
    X = np.column_stack([dose + rng.normal(0, 0.1, 24), rng.normal(size=24)])
    study = design(Ridge(), (X, dose, people), covariates={"age": people * 1.0}, cv=2)
    result, audit = _scoring.confounds(study)
    assert audit.separating == []
    assert result.r2.value < 0.05
    assert _analysis._differences(study).significant().tolist() == [True, False]


def test_the_audit_does_not_count_samples_by_the_halves_that_it_made(rng):
    y, people = np.tile([0.0, 0.0, 5.0], 8) + rng.random(24), np.arange(24) // 3
    audit = audit_confounds(np.zeros((24, 1)), y, people, covariates={"age": people * 1.0}, cv=2)
    assert set(audit.measures["number of samples"]) == {3}
