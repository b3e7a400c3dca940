"""Two groups of people, and the estimator that they are compared with."""

import numpy as np

from skeeg import PhaseCoherence

MSC = PhaseCoherence(sfreq=100, measure="msc", bands=["theta", "alpha"])
Y, PEOPLE = np.repeat([0, 1], [14, 10]), np.arange(24)
