"""Scores that hold for new people and new recordings, with their uncertainty."""

from skeeg.evaluation._classification import (
    ClassificationResult,
    PermutationResult,
    evaluate_classification,
    permutation_test,
)
from skeeg.evaluation._identification import IdentificationResult, evaluate_identification
from skeeg.evaluation._intervals import Estimate
from skeeg.evaluation._splits import subject_splits

__all__ = [
    "ClassificationResult",
    "Estimate",
    "IdentificationResult",
    "PermutationResult",
    "evaluate_classification",
    "evaluate_identification",
    "permutation_test",
    "subject_splits",
]
