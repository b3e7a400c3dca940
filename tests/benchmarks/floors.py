"""Each estimator beside the bare FFTs or matrix products that its method needs."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .peers import CASES
from .timing import header, race, row, times, workloads


def products(X, sfreq):
    return X @ X.mT


def window_products(X, sfreq):
    windows = X.reshape(*X.shape[:2], 8, -1).swapaxes(1, 2)
    return windows @ windows.mT


def spectra_and_products(X, sfreq):
    for x in X:
        segments = sliding_window_view(x, int(sfreq), axis=-1)[:, :: int(sfreq) // 2]
        spectra = np.ascontiguousarray(fft.rfft(segments)[..., 1:30].transpose(2, 0, 1))
        spectra @ spectra.conj().mT


def wavelet_ffts(X, sfreq, decim):
    n_out = fft.next_fast_len(int((X.shape[-1] + 1.86 * sfreq) / decim), real=True)
    filtered = np.zeros((40, n_out), np.complex64)
    for x in X.astype(np.float32):
        for _ in fft.rfft(x, n_out * decim):
            fft.ifft(filtered, overwrite_x=True)


def residual_products(X, sfreq):
    scales = np.round(np.geomspace(8, X.shape[-1] // 4, 12)).astype(int)
    for x in np.ascontiguousarray(X.mT):
        for n in scales:
            segments = x[: len(x) // n * n].reshape(-1, n, x.shape[1])
            np.ones((n, 2)) @ (np.ones((2, n)) @ segments)
            segments.mT @ segments


FLOORS = {
    "Correlation": products,
    "Beta, pooled": products,
    "Beta, per pair": window_products,
    "Coherence": spectra_and_products,
    "Ridge, decim=1": partial(wavelet_ffts, decim=1),
    "Ridge, default decim": lambda X, sfreq: wavelet_ffts(X, sfreq, max(1, int(sfreq / 100))),
    "DCCA": residual_products,
}


def run():
    loads = list(workloads())
    header("Time over the floor", "Estimator", *(load.name for load in loads))
    for name, estimator in {case[0]: case[1] for case in CASES if case[0] in FLOORS}.items():
        ratios = []
        for _, X, sfreq in loads:
            X = X[:40] if name.startswith("Ridge") else X
            ours = partial(estimator.set_params(sfreq=sfreq).fit_transform, X)
            own, floor = race(ours, partial(FLOORS[name], X, sfreq))
            ratios.append(times(own / floor))
        row(name, *ratios)
