"""Surrogate signals, and p-values from them."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, stats

from skeeg._core.block import Block

CORRECTIONS = ("max", "fdr", None)
_EPOCHS_TO_SHUFFLE = 10
_SECONDS_TO_SHIFT = 20.0
_GAP = 2.0  # seconds between two channels' shifts, where there is room


def make_surrogates(
    block: Block, sfreq: float | None, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield, without end, copies of a sample whose channels have nothing to do with each other.

    Moving whole stretches in time keeps everything about each channel, so it is preferred. A short
    sample has too few distinct moves, and gets random phases, which keep only its spectrum.
    """
    epochs = block.signals()
    if block.n_epochs >= _EPOCHS_TO_SHUFFLE:
        epochs *= block.live()
        order = np.tile(np.arange(block.n_epochs)[:, None], block.n_channels)
        while True:
            yield epochs[rng.permuted(order, axis=0), np.arange(block.n_channels)]
    # Both other ways join an epoch's ends, so the jump between those is set aside.
    ramp = (epochs[..., -1:] - epochs[..., :1]) * np.linspace(-0.5, 0.5, block.n_times)
    epochs -= ramp
    while True:
        if sfreq and block.n_times >= _SECONDS_TO_SHIFT * sfreq:
            moved = _shift(epochs, round(_GAP * sfreq), rng)
        else:
            moved = _randomise_phases(epochs, rng)
        moved += ramp * rng.choice([-1, 1], (block.n_epochs, block.n_channels, 1))
        yield moved if block.clean else moved * block.live()  # chance depends on the live time


def _shift(epochs: np.ndarray, gap: int, rng: np.random.Generator) -> np.ndarray:
    _, n_channels, n_times = epochs.shape
    gap = min(gap, n_times // (2 * n_channels))
    slack = np.sort(rng.integers(n_times - n_channels * gap, size=n_channels))
    shifts = rng.permutation(slack + gap * np.arange(n_channels))
    return np.stack([np.roll(epochs[:, c], shift, axis=-1) for c, shift in enumerate(shifts)], 1)


def _randomise_phases(epochs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    spectrum, n_times = fft.rfft(epochs), epochs.shape[-1]
    phases = rng.uniform(0, 2 * np.pi, spectrum.shape)
    phases[..., 0] = 0
    if n_times % 2 == 0:  # the last coefficient is real, so only its sign is free
        phases[..., -1] = np.pi * (phases[..., -1] > np.pi)
    return fft.irfft(spectrum * np.exp(1j * phases), n_times)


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
