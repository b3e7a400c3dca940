"""Connectivity features from epoched EEG, as scikit-learn transformers."""

from skeeg._estimators.beta import BetaCorrelationFeatures
from skeeg._estimators.channel import ChannelFeatures
from skeeg._estimators.coherence import PhaseCoherence
from skeeg._estimators.contrast import TaskContrast
from skeeg._estimators.correlation import CorrelationVectors
from skeeg._estimators.dcca import DCCAScaling
from skeeg._estimators.envelope import EnvelopeCorrelation, SegmentSynchrony
from skeeg._estimators.logarithm import LogCorrelations
from skeeg._estimators.power import BandPower
from skeeg._estimators.ridge import RidgePhaseLocking
from skeeg._estimators.similarity import CorrelationVectorSimilarity
from skeeg._estimators.tangent import TangentCovariances
from skeeg._utils import aliases as _aliases

_aliases.register()

__version__ = "0.2.0"

__all__ = [
    "BandPower",
    "BetaCorrelationFeatures",
    "ChannelFeatures",
    "CorrelationVectorSimilarity",
    "CorrelationVectors",
    "DCCAScaling",
    "EnvelopeCorrelation",
    "LogCorrelations",
    "PhaseCoherence",
    "RidgePhaseLocking",
    "SegmentSynchrony",
    "TangentCovariances",
    "TaskContrast",
]

_aliases.publish(__name__)
