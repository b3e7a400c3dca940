"""Each method's equations, transcribed with loops and no thought for speed.

Every function takes one recording (n_epochs, n_channels, n_times) and imports nothing of skeeg.
"""

from itertools import combinations

import numpy as np
from scipy import signal, stats


def pairs_of(recording):
    return list(combinations(range(recording.shape[1]), 2))


def cut(x, length, step):
    return [x[start : start + length] for start in range(0, len(x) - length + 1, step)]


def whole_record_r(recording):
    joined = np.hstack([epoch - epoch.mean(axis=1, keepdims=True) for epoch in recording])
    return np.array([stats.pearsonr(joined[i], joined[j])[0] for i, j in pairs_of(recording)])


def window_r(recording, length, step):
    """(n_windows, n_pairs)."""
    windows = [window for epoch in recording for window in cut(epoch.T, length, step)]
    return np.array([whole_record_r(window.T[None]) for window in windows])


def beta_fit(r):
    return stats.beta.fit(np.ravel(r), floc=-1, fscale=2)[:2]


def coherence(recording, i, j, length, step, taper):
    """Every measure at every bin."""
    weights = signal.get_window(taper, length)
    X, Y = (
        np.array([np.fft.rfft((s - s.mean()) * weights) for x in xs for s in cut(x, length, step)])
        for xs in (recording[:, i], recording[:, j])
    )
    G = X * Y.conj()

    def E(values):
        return values.mean(axis=0)

    power = E(abs(X) ** 2) * E(abs(Y) ** 2)
    with np.errstate(invalid="ignore"):  # the bins at 0 Hz and at the Nyquist frequency are real
        return {
            "phase": abs(E(G)) ** 2 / E(abs(G) ** 2),
            "msc": abs(E(G)) ** 2 / power,
            "vector": (abs(E(G)) / E(abs(G))) ** 2,
            "magnitude": abs(E(G)) / np.sqrt(power),
            "imaginary": abs(E(G).imag) / np.sqrt(power),
            "plv": abs(E(G / abs(G))),
            "wpli": abs(E(G.imag)) / E(abs(G.imag)),
        }


def morlet_transform(x, freqs, sfreq):
    """Equations 8 and 9 of the ridge paper, with Fb = Fc = 1."""
    t = np.arange(len(x)) / sfreq
    rows = []
    for f in freqs:
        s = (t[None, :] - t[:, None]) * f
        psi = np.exp(2j * np.pi * s - s**2) / np.sqrt(np.pi)
        rows.append(np.sqrt(f) * psi.conj() @ (x - x.mean()) / sfreq)
    return np.array(rows)


def ridge_phases(recording, freqs, sfreq, instants=slice(None), nominal=False):
    """(n_channels, all epochs' instants)."""

    def phase(x):
        W = morlet_transform(x, freqs, sfreq)
        ridge, t = abs(W).argmax(axis=0), np.arange(len(x))
        return (2 * np.pi * freqs[ridge] * t / sfreq if nominal else np.angle(W[ridge, t]))[
            instants
        ]

    return np.hstack([[phase(x) for x in epoch] for epoch in recording])


def locking(difference, n_bins):
    width = 2 * np.pi / n_bins
    counts = np.histogram((difference + width / 2) % (2 * np.pi), n_bins, (0, 2 * np.pi))[0]
    shares = counts / len(difference)
    turns = np.arange(n_bins) / n_bins
    lagged = np.min([abs(turns - zero) for zero in (0, 0.5, 1)], axis=0) > 0.05 + 1e-9
    return {
        "peak": shares.max(),
        "zero_lag": np.mean(abs(np.angle(np.exp(1j * difference))) < 0.05 * np.pi),
        "lagged_peak": shares[lagged].max(),
        "plv": abs(np.exp(1j * difference).mean()),
    }


def segment_products(recording, i, j, n, overlap, order):
    """f2(n, j) of every segment: equations 1 and 2 of the DCCA paper."""
    k = np.arange(n)

    def residuals(channel):
        step = n - int(np.floor(n * overlap))
        segments = [s for x in recording[:, channel] for s in cut(np.cumsum(x - x.mean()), n, step)]
        return np.array([s - np.polyval(np.polyfit(k, s, order), k) for s in segments])

    return (residuals(i) * residuals(j)).mean(axis=1)


def dcca(recording, i, j, scales, overlap=0.5, order=1, sign="abs"):
    f2, f2_xx, f2_yy = (
        [segment_products(recording, a, b, n, overlap, order) for n in scales]
        for a, b in ((i, j), (i, i), (j, j))
    )
    F2, F2_xx, F2_yy = (np.array([f.mean() for f in each]) for each in (f2, f2_xx, f2_yy))
    F = np.sqrt([abs(f).mean() for f in f2] if sign == "segment_abs" else abs(F2))
    lg_n, lg_f = np.log10(scales), np.log10(F)
    lg_sigma = np.log10([np.sqrt(abs(f)).std() for f in f2])

    def slope(curve, around=None):
        near = slice(None) if around is None else abs(lg_n - around) <= 0.3
        return np.polyfit(lg_n[near], curve[near], 1)[0]

    return {
        "lambda": [slope(lg_f)],
        "mu": [slope(lg_sigma)],
        "rho": F2 / np.sqrt(F2_xx * F2_yy),
        "local_lambda": [slope(lg_f, at) for at in lg_n],
        "local_mu": [slope(lg_sigma, at) for at in lg_n],
        "log_f": lg_f,
        "log_sigma": lg_sigma,
    }
