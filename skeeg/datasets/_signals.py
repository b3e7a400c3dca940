"""Simulated signals whose coupling is known."""

from typing import Any

import numpy as np
from scipy import fft

from skeeg._utils import checks


def power_law_noise(rng: np.random.Generator, shape: tuple[int, ...], slope: float) -> np.ndarray:
    """Gaussian noise of unit variance whose power falls as 1 / f**slope along the last axis."""
    gain = np.arange(1, shape[-1] // 2 + 1) ** (-slope / 2)
    spectrum = fft.rfft(rng.standard_normal(shape))
    spectrum[..., 0] = 0
    spectrum[..., 1:] *= gain / np.sqrt(np.mean(gain**2))
    return fft.irfft(spectrum, shape[-1])


def make_coupled_oscillators(
    *,
    n_epochs: int = 20,
    n_channels: int = 2,
    duration: float = 4.0,
    sfreq: float = 250.0,
    freq: float = 10.0,
    lag: float = 0.0,
    ratio: tuple[int, int] = (1, 1),
    noise: float = 0.5,
    random_state: Any = None,
) -> np.ndarray:
    """Simulate rhythms of wandering phase, of which channels 0 and 1 are locked.

    Parameters
    ----------
    n_epochs, n_channels : int
        Channels after the first two oscillate independently at the same frequency.
    duration, sfreq : float
        Seconds in an epoch, and the sampling rate in Hz.
    freq : float
        The mean frequency of channel 0 in Hz.
    lag, ratio : float and (int, int)
        With ratio (n, m), ``n * phase_0 - m * phase_1`` is always ``lag`` radians.
    noise : float
        The standard deviation of white noise, relative to that of the rhythm.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    ndarray of shape (n_epochs, n_channels, n_times)
        The signals.
    """
    rng = checks.generator(random_state)
    n, m = checks.ratio(ratio)
    n_times = checks.n_samples("duration", duration, checks.positive("sfreq", sfreq), minimum=2)
    if checks.positive("freq", freq) * max(1, n / m) >= sfreq / 2:
        raise ValueError(f"freq={freq:g} at {n}:{m} reaches the Nyquist frequency. Raise sfreq.")
    shape = (checks.integer("n_epochs", n_epochs, 1), checks.integer("n_channels", n_channels, 2))
    checks.affordable(n_epochs=shape[0], n_channels=shape[1], n_times=n_times)
    # The phase diffuses by about 1.5 radians in a second, so unlocked channels drift apart.
    steps = 2 * np.pi * freq / sfreq + 1.5 * rng.standard_normal((*shape, n_times)) / sfreq**0.5
    phase = np.cumsum(steps, axis=-1) + rng.uniform(0, 2 * np.pi * m, (*shape, 1))
    phase[:, 1] = (n * phase[:, 0] - lag) / m
    spread = checks.positive("noise", noise, or_zero=True)
    return np.sqrt(2) * np.cos(phase) + spread * rng.standard_normal(phase.shape)


def make_long_range_series(
    *,
    n_epochs: int = 20,
    n_channels: int = 2,
    n_times: int = 2000,
    exponent: float = 0.8,
    correlation: float = 0.7,
    random_state: Any = None,
) -> np.ndarray:
    """Simulate series with power-law auto- and cross-correlations.

    Parameters
    ----------
    n_epochs, n_channels, n_times : int
        The shape of the result.
    exponent : float
        The DFA exponent of each channel and lambda of each pair: 0.5 for white noise, 1 for
        pink, 1.5 for a random walk.
    correlation : float
        Of every pair, at every scale; from 0 to 1.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    ndarray of shape (n_epochs, n_channels, n_times)
        The signals.
    """
    shape = (
        checks.integer("n_epochs", n_epochs, 1),
        checks.integer("n_channels", n_channels, 1) + 1,
        4 * checks.integer("n_times", n_times, 2),  # cut from longer ones, so not periodic
    )
    checks.affordable(n_epochs=n_epochs, n_channels=n_channels, n_times=n_times)
    shared = checks.fraction("correlation", correlation, or_zero=True, or_one=True)
    slope = 2 * checks.positive("exponent", exponent) - 1
    noise = power_law_noise(checks.generator(random_state), shape, slope)[..., :n_times]
    return np.sqrt(shared) * noise[:, :1] + np.sqrt(1 - shared) * noise[:, 1:]
