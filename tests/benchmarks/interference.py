"""How far hum and drift in real EEG move the estimators that work in bands, and slow them."""

import os
import time
import timeit
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.base import clone

import skeeg
from skeeg import BandPower, LogCorrelations
from tests import protocols
from tests.interference import FAULTS, cut

from .timing import header, row

BANDS = ["delta", "theta", "alpha", "beta1", "beta2", "gamma"]
BETA = {"output": "location_concentration"}
ESTIMATORS = {
    "r": skeeg.CorrelationVectors(bands=BANDS),
    "log r": LogCorrelations(bands=BANDS),
    "beta": skeeg.BetaCorrelationFeatures(bands=BANDS, **BETA),
    "power": BandPower(bands=BANDS),
    "phase": skeeg.PhaseCoherence(bands=BANDS[:5]),
    "msc, boxcar": skeeg.PhaseCoherence(bands=BANDS, measure="msc", taper="boxcar"),
    "wpli, 0.25 s": skeeg.PhaseCoherence(bands=BANDS[1:], measure="wpli", segment=0.25),
    "envelope": skeeg.EnvelopeCorrelation(bands=BANDS[1:5]),
    "synchrony": skeeg.SegmentSynchrony(bands=BANDS[1:5]),
    "ridge": skeeg.RidgePhaseLocking(bands=BANDS[1:5]),
}
# Seconds in an epoch, and epochs in a row.
SAMPLES = [(0.5, 1), (0.5, 48), (1, 1), (1, 24), (4, 1), (4, 6), (56, 1)]
N_PEOPLE, N_CHANNELS, MOST_ROWS = 3, 10, 6


def recordings(data_dir):
    """Name, rate, and signals (n_people, n_channels, n_times) in microvolts."""
    for name, visits in (("eegmat", protocols.eegmat), ("eegmmidb", protocols.eegmmidb)):
        found = visits(data_dir)
        yield name, found.sfreq, 1e6 * _joined(found.enrol)
    signals = _joined(protocols.moscow(data_dir)[0])
    yield "msu", 128.0, 20 * signals / signals.std()  # its unit is in doubt


def _joined(epochs):
    channels = np.linspace(0, epochs.shape[2] - 1, N_CHANNELS).astype(int)
    return np.array([np.hstack(person[:, channels]) for person in epochs[:N_PEOPLE]])


def features(estimator, signals, sfreq, seconds, n_epochs):
    """The rows, and whether there was a warning."""
    bands = [band for band in estimator.bands if seconds >= 1 or band != "delta"]
    estimator = clone(estimator).set_params(sfreq=sfreq, bands=bands, on_invalid="nan")
    epochs = cut(signals, round(seconds * sfreq))
    chosen = epochs[:, :: -(-epochs.shape[1] // MOST_ROWS)].reshape(-1, *epochs.shape[2:])
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return estimator.fit_transform(chosen if n_epochs == 1 else epochs[:, :n_epochs]), bool(
            said
        )


def cell(clean, spoilt, warned):
    shift = np.nanmean(np.abs(spoilt - clean))
    return f"{shift:.3f}" + (" w" if warned else " SILENT" if shift >= 0.01 else "")


def tabulate(name, sfreq, signals):
    title = f"Mean shift on {name}, {sfreq:g} Hz (w: with a warning)"
    header(title, "Epochs in a row", "Fault", *ESTIMATORS)
    t = np.arange(signals.shape[-1]) / sfreq
    for seconds, n_epochs in SAMPLES:
        size = (sfreq, seconds, n_epochs)
        clean = [features(estimator, signals, *size)[0] for estimator in ESTIMATORS.values()]
        for label, fault in FAULTS.items():
            spoilt = signals + fault(t, signals.shape[:2], np.random.default_rng(0))
            found = (features(estimator, spoilt, *size) for estimator in ESTIMATORS.values())
            cells = [cell(before, *after) for before, after in zip(clean, found, strict=True)]
            row(f"{n_epochs} of {seconds:g} s", label, *cells)


def time_subtraction(sfreq, signals):
    """The processor time of six band correlations with each kind of hum, over that without."""
    header(f"Time with hum, {sfreq:g} Hz", "Fault", "Over the clean time")
    estimator = skeeg.CorrelationVectors(sfreq=sfreq, bands=BANDS, on_invalid="nan")
    t = np.arange(signals.shape[-1]) / sfreq

    def seconds(x):
        X = cut(x, round(4 * sfreq)).copy()
        with warnings.catch_warnings(action="ignore"):
            call = partial(estimator.fit(X).transform, X)
            return min(timeit.repeat(call, timer=time.process_time, number=1, repeat=9))

    for label, fault in list(FAULTS.items())[:3]:
        spoilt = signals + fault(t, signals.shape[:2], np.random.default_rng(0))
        row(label, f"{seconds(spoilt) / seconds(signals):.1f}")


def run():
    if not os.environ.get("SKEEG_DATA"):
        print("\nThe shifts by hum and drift need real EEG: set SKEEG_DATA.")
        return
    for recording in recordings(Path(os.environ["SKEEG_DATA"])):
        time_subtraction(*recording[1:])
        tabulate(*recording)
