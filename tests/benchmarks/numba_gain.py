"""What compiling buys: the ridge estimator beside a vectorised NumPy and SciPy version."""

from functools import partial

import numpy as np
from scipy import fft

from skeeg import RidgePhaseLocking

from .timing import header, race, row, times, workloads


def numpy_ridge(X, sfreq, decim):
    n_channels, n_times = X.shape[1:]
    n_out = fft.next_fast_len(int((n_times + 1.86 * sfreq) / decim) + 1, real=True)
    freqs, nu = np.geomspace(2, 25, 40)[:, None], fft.fftfreq(n_out * decim, 1 / sfreq)
    bank = np.exp(-((np.pi * (nu / freqs - 1)) ** 2))
    bank = (np.where(bank > 1e-6, bank, 0) / freqs**0.5).astype(np.float32)
    i, j = np.triu_indices(n_channels, 1)
    offsets = 40 * np.arange(len(i))[:, None]
    rho = []
    for x in X:
        phases = []
        for spectrum in fft.fft((x - x.mean(axis=1, keepdims=True)).astype(np.float32), len(nu)):
            folded = (spectrum * bank).reshape(40, decim, n_out).sum(axis=1)
            w = fft.ifft(folded, overwrite_x=True)[:, : -(-n_times // decim)]
            phases.append(np.angle(w[np.abs(w).argmax(axis=0), np.arange(w.shape[1])]))
        turns = np.array(phases) * np.float32(20 / np.pi)
        bins = (turns[i] - turns[j] + 40.5).astype(np.int32) % 40 + offsets
        counts = np.bincount(bins.ravel(), minlength=40 * len(i)).reshape(-1, 40)
        rho.append(counts.max(axis=1) / turns.shape[1])
    return np.array(rho)


def run():
    header("Ridge: compiled beside NumPy", "Workload", "Speed-up", "Largest difference in rho")
    for name, X, sfreq in workloads():
        ridge = RidgePhaseLocking(sfreq=sfreq, bands=(2, 25), n_freqs=40).fit(X)
        ours, plain = (
            partial(ridge.transform, X[:30]),
            partial(numpy_ridge, X[:30], sfreq, ridge.decim_),
        )
        own, other = race(ours, plain)
        row(name, times(other / own), f"{np.abs(ours() - plain()).max():.3f}")
