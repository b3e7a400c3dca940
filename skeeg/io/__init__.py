"""Read recordings into epochs, and tables of recordings into cohorts for scikit-learn."""

from skeeg._data.lazy import Recording
from skeeg._utils import aliases as _aliases
from skeeg.io.cohorts._cohort import Cohort
from skeeg.io.cohorts._load import load_cohort
from skeeg.io.cutting._epochs import read_epochs

__all__ = ["Cohort", "Recording", "load_cohort", "read_epochs"]

_aliases.publish(__name__)
