"""From coupling values to networks: which pairs are coupled, in whom, and on which side.

A network is an array that marks each pair with 0 or 1 along its last axis, as `CoupledPairs`
returns. NaN marks a pair that could not be measured, and is left out of every count.
"""

from skeeg._data.pairs import task_specific
from skeeg._utils import aliases as _aliases
from skeeg.networks._coupled import CoupledPairs
from skeeg.networks._graph import GraphMeasures
from skeeg.networks._measures import agreement, common_pairs, lateralisation
from skeeg.networks._summary import NetworkSummary

__all__ = [
    "CoupledPairs",
    "GraphMeasures",
    "NetworkSummary",
    "agreement",
    "common_pairs",
    "lateralisation",
    "task_specific",
]

_aliases.publish(__name__)
