"""Read recordings into epochs, and tables of recordings into cohorts for scikit-learn."""

from skeeg._core.lazy import Recording
from skeeg.io._cohort import Cohort
from skeeg.io._load import load_cohort
from skeeg.io._read import read_epochs

__all__ = ["Cohort", "Recording", "load_cohort", "read_epochs"]
