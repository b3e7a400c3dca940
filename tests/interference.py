"""Hum and drift in microvolts, for tests and benchmarks alike.

Each fault takes the times, the shape of the signals less their time axis, and a generator.
"""

import numpy as np


def cut(signals, n_times):
    """From (..., n_channels, n_times) to (..., n_epochs, n_channels, n_times)."""
    whole = signals[..., : signals.shape[-1] // n_times * n_times]
    return whole.reshape(*signals.shape[:-1], -1, n_times).swapaxes(-2, -3)


def hum(freq, harmonics=(), *, shared=False, swell=0.0):
    """500 uV. The harmonics are those shares of it, and alias wherever the rate puts them."""

    def fault(t, shape, rng):
        size = (1,) if shared else (*shape, 1)
        gain, phase = 1 if shared else rng.uniform(0.3, 1, size), rng.uniform(0, 2 * np.pi, size)
        angle = 2 * np.pi * freq * t + phase
        wave = sum(share * np.sin((k + 1) * angle) for k, share in enumerate((1, *harmonics)))
        return 500 * gain * (1 + swell * np.sin(2 * np.pi * 0.15 * t)) * wave

    return fault


def swings(*ranges):
    """1 mV in all, of one sinusoid in each range of frequencies."""

    def fault(t, shape, rng):
        size = (*shape, 1)
        turns = [rng.uniform(*edges, size) * t + rng.random(size) for edges in ranges]
        return 1000 * np.mean(np.sin(2 * np.pi * np.array(turns)), axis=0)

    return fault


def ramp(t, shape, rng):
    """Up or down by 1 mV from first to last."""
    return 1000 * rng.choice([-1, 1], (*shape, 1)) * np.linspace(0, 1, len(t))


def walk(t, shape, rng):
    """A random walk that strays 1 mV from its mean."""
    steps = rng.standard_normal((*shape, len(t))).cumsum(axis=-1)
    steps -= steps.mean(axis=-1, keepdims=True)
    return 1000 * steps / np.abs(steps).max(axis=-1, keepdims=True)


FAULTS = {
    "50.03 Hz, shared": hum(50.03, shared=True),
    "49.85 Hz, harmonics": hum(49.85, (0.2, 0.3)),
    "60.1 Hz, harmonics, swelling": hum(60.1, (0.1, 0.2, 0.02, 0.05), swell=0.1),
    "0.05-0.3 Hz": swings((0.05, 0.3)),
    "two slow waves": swings((0.05, 0.15), (0.15, 0.3)),
    "ramp": ramp,
    "random walk": walk,
}
