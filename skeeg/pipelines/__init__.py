"""Models of EEG that need no tuning."""

from skeeg._utils import aliases as _aliases
from skeeg.pipelines._clustering import make_clustering_pipeline
from skeeg.pipelines._explain import explain
from skeeg.pipelines._matcher import TemplateMatcher
from skeeg.pipelines._people import enrol, verify
from skeeg.pipelines._recipes import (
    make_classification_pipeline,
    make_identification_pipeline,
    make_regression_pipeline,
)

__all__ = [
    "TemplateMatcher",
    "enrol",
    "explain",
    "make_classification_pipeline",
    "make_clustering_pipeline",
    "make_identification_pipeline",
    "make_regression_pipeline",
    "verify",
]

_aliases.publish(__name__)
