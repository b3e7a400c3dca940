"""Classifiers of EEG that need no tuning."""

from skeeg.pipelines._matcher import TemplateMatcher, enrol
from skeeg.pipelines._recipes import make_classification_pipeline, make_identification_pipeline

__all__ = [
    "TemplateMatcher",
    "enrol",
    "make_classification_pipeline",
    "make_identification_pipeline",
]
