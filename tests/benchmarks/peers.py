"""skeeg beside other libraries on the same work."""

from functools import partial
from itertools import combinations

import fathon
import numpy as np
import pywt
from mne_connectivity import envelope_correlation, spectral_connectivity_time
from pyriemann.estimation import Coherences, Covariances
from scipy import signal, stats

import skeeg

from .timing import header, peak_mb, race, real_workloads, row, times, workloads

BANDS = np.array([(1, 4), (4, 8), (8, 13), (13, 20), (20, 30)])
SIX_BANDS = [*map(tuple, BANDS.tolist()), (30, 45)]
RIDGE = {"bands": (2, 25), "n_freqs": 40}
FATHON_PAIRS = 171  # its time is scaled up to all pairs, which it takes one at a time
RIDGE_FREQS = np.geomspace(2, 25, 40)


def upper(square):
    return square[(..., *np.triu_indices(square.shape[-1], 1))]


def pyriemann_correlation(X, sfreq):
    return upper(Covariances("corr").fit_transform(X))


def butterworth_bank(X, sfreq, bands):
    for band in bands:
        yield signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=sfreq, output="sos"), X)


def scipy_band_products(X, sfreq):
    return [filtered @ filtered.mT for filtered in butterworth_bank(X, sfreq, SIX_BANDS)]


def mne_envelopes(X, sfreq, orthogonalize):
    return [
        envelope_correlation(signal.hilbert(filtered), orthogonalize=orthogonalize, verbose="error")
        for filtered in butterworth_bank(X, sfreq, BANDS[1:])
    ]


def scipy_beta_pooled(X, sfreq):
    return [stats.beta.fit(upper(np.corrcoef(x)), floc=-1, fscale=2) for x in X]


def scipy_beta_pairs(X, sfreq):
    for x in X:
        r = np.array([upper(np.corrcoef(window)) for window in np.split(x, 8, axis=-1)])
        for values in r.T:
            stats.beta.fit(values, floc=-1, fscale=2)


def pyriemann_coherence(X, sfreq):
    return Coherences(window=int(sfreq), overlap=0.5, fmin=1, fmax=29, fs=sfreq).fit_transform(X)


def mne_coherence(X, sfreq):
    freqs = np.arange(1.0, 30.0)
    bands = {"fmin": tuple(BANDS[:, 0]), "fmax": tuple(BANDS[:, 1] - 1), "faverage": True}
    return spectral_connectivity_time(
        X, freqs, method="coh", sfreq=sfreq, n_cycles=freqs, verbose="error", **bands
    )


def histogram_peaks(w):
    """From one epoch's transform (n_freqs, n_channels, n_times)."""
    phase = np.angle(np.take_along_axis(w, np.abs(w).argmax(axis=0)[None], axis=0)[0])
    turn = 2 * np.pi
    return [
        np.histogram((a - b + turn / 80) % turn, bins=40, range=(0, turn))[0].max() / len(a)
        for a, b in combinations(phase, 2)
    ]


def pywt_ridge(X, sfreq):
    for x in X:
        histogram_peaks(pywt.cwt(x, sfreq / RIDGE_FREQS, "cmor1.0-1.0", method="fft")[0])


def fcwt_ridge(X, sfreq):
    import fcwt  # here, because it alone needs a system library

    wavelet = fcwt.Morlet(0.5**0.5)
    scales = fcwt.Scales(wavelet, fcwt.FCWT_LOGSCALES, int(sfreq), 2, 25, 40)
    transform = fcwt.FCWT(wavelet, 1, False, True)
    w = np.zeros((X.shape[1], 40, X.shape[2]), np.complex64)
    for x in X.astype(np.float32):
        for channel, out in zip(x, w, strict=True):
            transform.cwt(channel, scales, out)
        histogram_peaks(w.swapaxes(0, 1))


def fathon_lambda(X, sfreq):
    scales = np.round(np.geomspace(8, X.shape[-1] // 4, 12)).astype(np.int64)
    for x in X:
        pairs = list(combinations(map(fathon.fathonUtils.toAggregated, x), 2))
        for a, b in pairs[:FATHON_PAIRS]:
            dcca = fathon.DCCA(a, b)
            dcca.computeFlucVec(scales, polOrd=1, overlap=False)
            dcca.fitFlucVec()


# Name, estimator, peer, the peer's name, epochs given to the peer.
CASES = [
    ("Correlation", skeeg.CorrelationVectors(), pyriemann_correlation, "pyRiemann", 200),
    (
        "Six band correlations",
        skeeg.CorrelationVectors(bands=SIX_BANDS),
        scipy_band_products,
        "SciPy",
        40,
    ),
    (
        "Envelopes",
        skeeg.EnvelopeCorrelation(),
        partial(mne_envelopes, orthogonalize=False),
        "mne-connectivity",
        20,
    ),
    (
        "Envelopes, orthogonalised",
        skeeg.EnvelopeCorrelation(orthogonalize=True),
        partial(mne_envelopes, orthogonalize="pairwise"),
        "mne-connectivity",
        4,
    ),
    ("Beta, pooled", skeeg.BetaCorrelationFeatures(), scipy_beta_pooled, "SciPy", 200),
    (
        "Beta, per pair",
        skeeg.BetaCorrelationFeatures(scope="pair", window=0.5),
        scipy_beta_pairs,
        "SciPy",
        2,
    ),
    ("Coherence", skeeg.PhaseCoherence(measure="msc"), pyriemann_coherence, "pyRiemann", 200),
    ("Coherence", skeeg.PhaseCoherence(measure="msc"), mne_coherence, "mne-connectivity", 2),
    ("Ridge, decim=1", skeeg.RidgePhaseLocking(**RIDGE, decim=1), pywt_ridge, "PyWavelets", 4),
    ("Ridge, default decim", skeeg.RidgePhaseLocking(**RIDGE), fcwt_ridge, "fCWT", 8),
    ("DCCA", skeeg.DCCAScaling(overlap=0.0), fathon_lambda, "fathon", 1),
]


def run():
    header(
        "Beside the peers",
        *("Workload", "Estimator", "Peer (epochs)", "skeeg ms/epoch", "Speed-up"),
        "skeeg's peak MB",
    )
    for name, X, sfreq in (*workloads(), *real_workloads()):
        for case, estimator, peer, peer_name, most_epochs in CASES:
            n_epochs = min(most_epochs, len(X))
            ours = partial(estimator.set_params(sfreq=sfreq).fit_transform, X)
            theirs = partial(peer, X[:n_epochs], sfreq)
            rounds = 5 if n_epochs == len(X) else 3
            own, other = race(ours, theirs, rounds=rounds) / [len(X), n_epochs]
            if peer is fathon_lambda:
                other *= len(estimator.pairs_) / FATHON_PAIRS
            row(
                name,
                case,
                f"{peer_name} ({n_epochs})",
                f"{own * 1e3:.2f}",
                times(other / own),
                f"{peak_mb(ours):.0f}",
            )
