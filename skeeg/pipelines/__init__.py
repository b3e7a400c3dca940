"""Ready-made models of EEG, the parts that they are made of, and grids to search."""

from skeeg._utils import aliases as _aliases
from skeeg.pipelines._clustering import make_clustering_pipeline
from skeeg.pipelines._discriminant import WithinClassWhitener
from skeeg.pipelines._explain import explain
from skeeg.pipelines._matcher import TemplateMatcher
from skeeg.pipelines._people import enrol, verify
from skeeg.pipelines._recipes import (
    make_classification_pipeline,
    make_identification_pipeline,
    make_regression_pipeline,
)
from skeeg.pipelines._scores import HeldOutScores, ScoreFusion
from skeeg.pipelines._search import search_space

__all__ = [
    "HeldOutScores",
    "ScoreFusion",
    "TemplateMatcher",
    "WithinClassWhitener",
    "enrol",
    "explain",
    "make_classification_pipeline",
    "make_clustering_pipeline",
    "make_identification_pipeline",
    "make_regression_pipeline",
    "search_space",
    "verify",
]

_aliases.publish(__name__)
