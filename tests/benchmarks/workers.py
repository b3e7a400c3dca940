"""Two workers beside one."""

from functools import partial
from time import perf_counter

import numpy as np

from skeeg import DCCAScaling, RidgePhaseLocking

from .timing import header, race, row, times, workloads


def run():
    header("n_jobs=2 beside 1", "Workload", "Estimator", "Speed-up", "Identical")
    for name, X, sfreq in workloads():
        for cls in (RidgePhaseLocking, DCCAScaling):
            one, two = (partial(cls(sfreq=sfreq, n_jobs=n).fit_transform, X) for n in (1, 2))
            serial, parallel = race(one, two, clock=perf_counter)
            row(name, cls.__name__, times(serial / parallel), np.array_equal(one(), two()))
