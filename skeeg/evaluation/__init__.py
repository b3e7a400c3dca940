"""Scores that hold for new people and new recordings, with their uncertainty."""

from skeeg._utils import aliases as _aliases
from skeeg.evaluation._audit import audit_confounds
from skeeg.evaluation._beyond import beyond_confounds
from skeeg.evaluation._classification import ClassificationResult, PermutationResult
from skeeg.evaluation._clustering import evaluate_clustering
from skeeg.evaluation._comparison import compare_models
from skeeg.evaluation._enrolment import evaluate_identification
from skeeg.evaluation._evaluate import evaluate_classification, evaluate_regression
from skeeg.evaluation._identification import IdentificationResult
from skeeg.evaluation._intervals import Estimate
from skeeg.evaluation._permutation import permutation_test
from skeeg.evaluation._splits import subject_splits

__all__ = [
    "ClassificationResult",
    "Estimate",
    "IdentificationResult",
    "PermutationResult",
    "audit_confounds",
    "beyond_confounds",
    "compare_models",
    "evaluate_classification",
    "evaluate_clustering",
    "evaluate_identification",
    "evaluate_regression",
    "permutation_test",
    "subject_splits",
]

_aliases.publish(__name__)
