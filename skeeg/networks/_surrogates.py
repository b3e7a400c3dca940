"""Surrogate signals, and p-values from them."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, stats

CORRECTIONS = ("max", "fdr", None)


def make_surrogates(epochs: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield, without end, copies in which each channel keeps its spectrum and loses its phases."""
    n_times = epochs.shape[-1]
    # A Fourier series would spread the jump between an epoch's ends over all frequencies.
    ramp = (epochs[..., -1:] - epochs[..., :1]) * np.linspace(-0.5, 0.5, n_times)
    spectrum = fft.rfft(epochs - ramp)
    while True:
        phases = rng.uniform(0, 2 * np.pi, spectrum.shape)
        phases[..., 0] = 0
        if n_times % 2 == 0:  # the last coefficient is real, so only its sign is free
            phases[..., -1] = np.pi * (phases[..., -1] > np.pi)
        shuffled = fft.irfft(spectrum * np.exp(1j * phases), n_times)
        yield shuffled + ramp * rng.choice([-1, 1], (*epochs.shape[:-1], 1))


def corrected_pvalues(values: np.ndarray, correction: str | None) -> np.ndarray:
    """For row 0 of values (1 + n_surrogates, n_features), against the other rows."""
    pvalues = np.full(values.shape[1], np.nan)
    known = ~np.isnan(values).any(axis=0)
    if not known.any():
        return pvalues
    values = values[:, known]
    if correction == "max":
        # Standardised, so that bands with fewer cycles, and so higher chance, do not dominate.
        spread = values.std(axis=0)
        values = (values - values.mean(axis=0)) / np.where(spread > 0, spread, np.inf)
        found = np.mean(values.max(axis=1, keepdims=True) >= values[0], axis=0)
    else:
        found = np.mean(values >= values[0], axis=0)
    pvalues[known] = stats.false_discovery_control(found) if correction == "fdr" else found
    return pvalues
