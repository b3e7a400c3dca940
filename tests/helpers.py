"""Test signals, and the list of estimators over which shared contracts are checked."""

import mne
import numpy as np
import pytest
from sklearn.base import clone

import skeeg
from skeeg._kernels import locking

SFREQ = 100.0
NAMES = ["Fp1", "Fp2", "C3", "C4", "O1"]


def signals(n_epochs=6, n_channels=5, n_times=200, seed=0):
    """Coloured noise, mixed so that no two pairs are alike."""
    rng = np.random.default_rng(seed)
    white = rng.standard_normal((n_epochs, n_channels, n_times))
    mixing = np.eye(n_channels) + 0.4 * np.random.default_rng(99).random((n_channels, n_channels))
    return mixing @ (white + 0.2 * white.cumsum(axis=-1))


def as_epochs(X, names=NAMES, sfreq=SFREQ, types="eeg", bads=()):
    info = mne.create_info(list(names), sfreq, types)
    info["bads"] = list(bads)
    return mne.EpochsArray(X, info, verbose="error")


_PAIRWISE = {
    "correlation": skeeg.CorrelationVectors(),
    "correlation-bands": skeeg.CorrelationVectors(
        bands=["theta", "alpha"], fisher_z=True, correct_ar1=True, correct_small_sample=True
    ),
    "beta-pair": skeeg.BetaCorrelationFeatures(scope="pair", window=0.25),
    "coherence": skeeg.PhaseCoherence(
        measure=["phase", "msc", "vector", "magnitude", "imaginary", "plv", "wpli", "pli", "ciplv"]
    ),
    "coherence-debiased": skeeg.PhaseCoherence(measure=["ppc", "wpli_debiased"]),
    "ridge": skeeg.RidgePhaseLocking(measure=list(locking.MEASURES)),
    "dcca": skeeg.DCCAScaling(measure=["lambda", "mu", "rho", "local_lambda"]),
    "envelope": skeeg.EnvelopeCorrelation(),
    "envelope-orthogonal": skeeg.EnvelopeCorrelation(orthogonalize=True),
    "synchrony": skeeg.SegmentSynchrony(),
}
_OTHERS = {
    "beta-pooled": skeeg.BetaCorrelationFeatures(),
    "beta-record": skeeg.BetaCorrelationFeatures(scope="record"),
    "beta-channel": skeeg.BetaCorrelationFeatures(scope="channel"),
    "log-correlation": skeeg.LogCorrelations(),
    "tangent": skeeg.TangentCovariances(),
    "power": skeeg.BandPower(),
    "similarity": skeeg.CorrelationVectorSimilarity(templates="mean"),
}
PROTOTYPES = _PAIRWISE | _OTHERS
DEFAULTS = [
    getattr(skeeg, name)
    for name in skeeg.__all__
    if name not in ("TaskContrast", "ChannelFeatures")
]

every_estimator = pytest.mark.parametrize("kind", PROTOTYPES)
every_pairwise = pytest.mark.parametrize("kind", _PAIRWISE)
every_class = pytest.mark.parametrize("cls", DEFAULTS)


def make(kind, **params):
    return clone(PROTOTYPES[kind]).set_params(**{"sfreq": SFREQ} | params)


def assert_same(actual, expected, tolerance=1e-9):
    """Close, of one shape, and not merely both NaN."""
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance, strict=True)
