"""Simulated EEG with known ground truth, and public recordings."""

from skeeg._utils import aliases as _aliases
from skeeg.datasets._cohort import SimulatedCohort, make_cohort
from skeeg.datasets._faults import add_fault, make_second_visit
from skeeg.datasets._lesions import add_lesion
from skeeg.datasets._public import fetch_eegmat, fetch_eegmmidb, fetch_moscow
from skeeg.datasets._signals import make_coupled_oscillators, make_long_range_series

__all__ = [
    "SimulatedCohort",
    "add_fault",
    "add_lesion",
    "fetch_eegmat",
    "fetch_eegmmidb",
    "fetch_moscow",
    "make_cohort",
    "make_coupled_oscillators",
    "make_long_range_series",
    "make_second_visit",
]

_aliases.publish(__name__)
