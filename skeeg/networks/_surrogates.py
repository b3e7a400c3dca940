"""Surrogate signals, and p-values from them."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np
from scipy import fft, stats

from skeeg._data.block import Block

CORRECTIONS = ("max", "fdr", None)
NULLS = ("auto", "shuffle", "shift", "phases", "mixing")
_MANY_EPOCHS = 10  # enough to be shuffled or reversed in more ways than there are surrogates
_SECONDS_TO_SHIFT = 20.0
_GAP = 2.0  # seconds between two channels' shifts, where there is room
_TIE = 1e-9  # the same epochs in another order give the same value, but for rounding

Move = Callable[[np.ndarray], np.ndarray]  # epochs to one surrogate of them


def make_surrogates(
    block: Block, null: str, sfreq: float | None, summed: bool, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield, without end, copies of a sample of which the null hypothesis is true.

    Moving whole stretches in time keeps everything about each channel, so it is preferred. A short
    sample has too few distinct moves, and gets random phases, which keep only its spectrum.
    ``summed`` says that the estimator adds up the epochs' statistics.
    """
    epochs, live = block.signals(), block.live()
    many = block.n_epochs >= _MANY_EPOCHS
    if null == "shuffle" or (null == "auto" and many):
        epochs *= live
        return (_shuffle(epochs, block.valid, rng) for _ in count())
    keep_evoked = null in ("auto", "mixing") and block.n_epochs > 1
    long = sfreq is not None and block.n_times >= _SECONDS_TO_SHIFT * sfreq
    move: Move
    if null == "mixing" and many and summed:  # reversal would leave a median of epochs as it is
        move = partial(_reverse, rng=rng)
    elif null == "shift" or (null == "auto" and long):
        gap = round(_GAP * sfreq) if sfreq else block.n_times
        move = partial(_around_ramp, partial(_shift, gap=gap, rng=rng), rng=rng)
    elif null == "mixing" or keep_evoked:
        move = partial(_flip_cosines, together=null == "mixing", rng=rng)
    else:
        move = partial(_around_ramp, partial(_randomise_phases, rng=rng), rng=rng)
    if keep_evoked:
        evoked = epochs.sum(axis=0) / np.maximum(block.valid.sum(axis=0), 1)[:, None]
        epochs = np.where(block.valid[..., None], epochs, evoked)
        move = partial(_around_evoked, move)
    # Chance depends on the live time, so each copy has the sample's gaps.
    return (move(epochs) if block.clean else move(epochs) * live for _ in count())


def _shuffle(epochs: np.ndarray, valid: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each channel's valid epochs change places, so that each pair keeps its number of them."""
    n_epochs, n_channels = valid.shape
    order = np.tile(np.arange(n_epochs)[:, None], n_channels)
    if valid.all():
        order = rng.permuted(order, axis=0)
    else:
        for channel, usable in enumerate(valid.T):
            order[usable, channel] = rng.permutation(order[usable, channel])
    return epochs[order, np.arange(n_channels)]


def _around_evoked(move: Move, epochs: np.ndarray) -> np.ndarray:
    """Move only what the epochs do not have in common.

    Subtracting their mean would leave them dependent and too weak. A reflection instead gathers the
    mean in the first epoch and leaves independent noise in the others, and is its own inverse.
    """
    normal = np.full(len(epochs), len(epochs) ** -0.5)
    normal[0] += 1
    normal *= np.sqrt(2 / (normal @ normal))

    def reflect(x: np.ndarray) -> np.ndarray:
        return x - normal[:, None, None] * np.tensordot(normal, x, axes=1)

    gathered = reflect(epochs)
    gathered[1:] = move(gathered[1:])
    return reflect(gathered)


def _around_ramp(move: Move, epochs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Set aside the jump between an epoch's ends, for a move that joins them."""
    ramp = (epochs[..., -1:] - epochs[..., :1]) * np.linspace(-0.5, 0.5, epochs.shape[-1])
    return move(epochs - ramp) + ramp * rng.choice([-1, 1], (*epochs.shape[:2], 1))


def _shift(epochs: np.ndarray, gap: int, rng: np.random.Generator) -> np.ndarray:
    _, n_channels, n_times = epochs.shape
    gap = min(gap, n_times // (2 * n_channels))
    moved = np.empty_like(epochs)
    for epoch, signals in enumerate(epochs):
        slack = np.sort(rng.integers(n_times - n_channels * gap, size=n_channels))
        for channel, shift in enumerate(rng.permutation(slack + gap * np.arange(n_channels))):
            moved[epoch, channel] = np.roll(signals[channel], shift)
    return moved


def _randomise_phases(epochs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    spectrum, n_times = fft.rfft(epochs), epochs.shape[-1]
    phases = rng.uniform(0, 2 * np.pi, spectrum.shape)
    phases[..., 0] = 0
    if n_times % 2 == 0:  # the last coefficient is real, so only its sign is free
        phases[..., -1] = np.pi * (phases[..., -1] > np.pi)
    return fft.irfft(spectrum * np.exp(1j * phases), n_times)


def _reverse(epochs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Playing all of an epoch's channels backwards turns leads into lags, and keeps any mixing."""
    return np.where(rng.random((len(epochs), 1, 1)) < 0.5, epochs[..., ::-1], epochs)


def _flip_cosines(epochs: np.ndarray, together: bool, rng: np.random.Generator) -> np.ndarray:
    """Random signs in the cosine transform, which needs no ramp and so adds no power.

    Signs that the channels have together remove every lag, and keep any mixing.
    """
    n_epochs, n_channels, n_times = epochs.shape
    signs = rng.choice([-1, 1], (n_epochs, 1 if together else n_channels, n_times))
    return fft.idct(fft.dct(epochs) * signs)


def corrected_pvalues(values: np.ndarray, correction: str | None) -> np.ndarray:
    """For row 0 of values (1 + n_surrogates, n_features), against the other rows."""
    pvalues = np.full(values.shape[1], np.nan)
    known = ~np.isnan(values).any(axis=0)
    if not known.any():
        return pvalues
    values = values[:, known]
    values = np.where(np.abs(values - values[0]) < _TIE, values[0], values)
    if correction == "max":
        # Standardised, so that bands with fewer cycles, and so higher chance, do not dominate.
        spread = values.std(axis=0)
        values = (values - values.mean(axis=0)) / np.where(spread > _TIE, spread, np.inf)
        found = np.mean(values.max(axis=1, keepdims=True) >= values[0], axis=0)
    else:
        found = np.mean(values >= values[0], axis=0)
    pvalues[known] = stats.false_discovery_control(found) if correction == "fdr" else found
    return pvalues
