"""What differs between groups, in one person, and between visits, feature by feature."""

from skeeg._utils import aliases as _aliases
from skeeg.stats._change import compare_change
from skeeg.stats._covariates import RemoveCovariates
from skeeg.stats._groups import compare_groups
from skeeg.stats._normative import NormativeDeviation
from skeeg.stats._person import compare_person
from skeeg.stats._reliability import reliability

__all__ = [
    "NormativeDeviation",
    "RemoveCovariates",
    "compare_change",
    "compare_groups",
    "compare_person",
    "reliability",
]

_aliases.publish(__name__)
