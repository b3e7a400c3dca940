"""Interleaved timing, peak memory and the workloads."""

import os
import time
import tracemalloc
from pathlib import Path
from typing import NamedTuple

import numpy as np

import skeeg
from skeeg.datasets import make_long_range_series
from tests import protocols

ESTIMATORS = {
    "Correlation": skeeg.CorrelationVectors(),
    "Correlation, two bands": skeeg.CorrelationVectors(bands=["theta", "alpha"]),
    "Similarity": skeeg.CorrelationVectorSimilarity(templates="mean"),
    "Beta, per pair": skeeg.BetaCorrelationFeatures(scope="pair", window=0.5),
    "Coherence": skeeg.PhaseCoherence(),
    "Ridge": skeeg.RidgePhaseLocking(),
    "DCCA": skeeg.DCCAScaling(),
    "Envelope": skeeg.EnvelopeCorrelation(),
    "Synchrony": skeeg.SegmentSynchrony(),
}


class Workload(NamedTuple):
    name: str
    X: np.ndarray
    sfreq: float


def signals(n_epochs, n_channels, n_times):
    """Simulated 1/f signals in volts, correlated as neighbouring electrodes are."""
    shape = {"n_epochs": n_epochs, "n_channels": n_channels, "n_times": n_times}
    return 1e-5 * make_long_range_series(**shape, exponent=1.0, correlation=0.5, random_state=0)


def workloads():
    yield Workload("19 ch, 500 Hz", signals(200, 19, 2000), 500.0)
    yield Workload("64 ch, 160 Hz", signals(200, 64, 640), 160.0)


def real_workloads():
    """Batches of real EEG, if there is any, small enough for the cost of a call to show."""
    if os.environ.get("SKEEG_DATA"):
        visits = protocols.eegmat(Path(os.environ["SKEEG_DATA"]))
        for n_epochs in (40, 4):
            yield Workload(f"{n_epochs} of eegmat", visits.epochs()[0][:n_epochs], visits.sfreq)


def race(*contenders, rounds=5, warm_up=True, clock=time.process_time):
    """Median seconds of each, run in turn so that a noisy moment hits them all alike."""
    times = np.empty((rounds + warm_up, len(contenders)))
    for turn, index in np.ndindex(times.shape):
        start = clock()
        contenders[index]()
        times[turn, index] = clock() - start
    return np.median(times[-rounds:], axis=0)  # the first round compiles and plans


def peak_mb(run):
    """The most that NumPy and Numba hold at once during ``run``."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def header(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def times(ratio):
    return f"{ratio:.{0 if ratio >= 20 else 1 if ratio >= 1.5 else 2}f}x"
