"""Telling focal signs of the brain from the faults that they resemble.

Slow waves, spikes and a breach rhythm make a channel unlike the others, as a bad electrode does.
But the brain's activity has a field, or leaves the channel's faster rhythms tied to those of its
neighbours. A loose or noisy electrode does neither.
"""

from enum import IntEnum

import numpy as np
from scipy import fft

from skeeg._data.pooling import median
from skeeg._signal import bad_channels
from skeeg._signal.bad_channels import BANDS, ChannelStats, Fault, Spectra, over_typical


class Sign(IntEnum):
    """Why a channel that looks faulty is kept."""

    NONE = 0
    SLOW_WAVES = 1
    SHARP_WAVES = 2
    SLOW_WAVES_WITHOUT_A_FIELD = 3
    CHANGED_GAIN = 4


# An electrode or an amplifier can cause these just as well as the brain can.
AMBIGUOUS = (Sign.SLOW_WAVES_WITHOUT_A_FIELD, Sign.CHANGED_GAIN)
NOTABLE_SHARE = 0.15  # of a channel's epochs; even in clean EEG, one or two of 15 are marked

_SLOW, _MIDDLE, _FAST = range(3)
_RAISED = 1.7  # times the usual amplitude
_FIELD = 0.5  # the correlation with other channels at which activity has a field
_MOST_UNSHARED = 1.6  # the most that a channel may have of its own, relative to the typical channel
_MORE_BETA = 3.0  # the most by which a breach raises the fast band beyond its gain
_ONE_SIDED = 2.0  # the largest swing of a blink or a pop, over the largest to the other side
_FOCAL = 0.5  # of the channels, at most
_LASTING = 1 / 3  # of the epochs
_N_PARTNERS = 4


def judge(
    epochs: np.ndarray,
    sfreq: float,
    stats: ChannelStats,
    tolerance: float = 1.0,
    alone: bool = False,
    keep_signs: bool = True,
) -> tuple[np.ndarray, np.ndarray]:
    """The `Fault` and the `Sign` of each epoch and channel. What has a sign has no fault.

    With ``alone``, each epoch is a sample of its own, and no other is consulted.
    """
    faults = bad_channels.judge_epochs(stats, tolerance)
    rises = np.zeros(stats.amplitude.shape)
    if not alone:
        rises = stats.rises() / tolerance
    risen = (rises > 1).any(axis=-1)
    suspect = (faults > Fault.FLAT) | risen
    signs = np.zeros(faults.shape, np.int8)
    chosen = np.flatnonzero(suspect.any(axis=1) & keep_signs)
    for part, spectra in bad_channels.block_spectra(epochs[chosen], sfreq):
        at = chosen[part]
        signs[at] = _find_signs(spectra, stats[at], rises[at], suspect[at], tolerance)
    if not alone:  # a changed gain lasts, although one epoch may be too short to show it
        lasting = np.mean(signs == Sign.CHANGED_GAIN, axis=0) > _LASTING
        signs[lasting & suspect & ~risen] = Sign.CHANGED_GAIN
    faults[signs > 0] = Fault.NONE
    if not alone:
        faults = bad_channels.judge_recording(faults, risen & (signs == 0))
    signs[faults > Fault.NONE] = Sign.NONE
    return faults, signs


def mark_shares(faults: np.ndarray, signs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shares of epochs in which each channel is removed, and is kept although in doubt."""
    removed = np.isin(faults, (Fault.LOOSE, Fault.NOISY, Fault.ARTEFACT))
    removed &= ~(spoilt_epochs(faults)[:, None] & (faults == Fault.ARTEFACT))
    return removed.mean(axis=0), np.isin(signs, AMBIGUOUS).mean(axis=0)


def spoilt_epochs(faults: np.ndarray) -> np.ndarray:
    """The epochs that an artefact spoils as a whole, which says nothing of any one channel."""
    marked = (faults > Fault.NONE) & (faults <= Fault.ARTEFACT)
    return (faults == Fault.ARTEFACT).any(axis=1) & marked.all(axis=1)


def _find_signs(
    spectra: Spectra, stats: ChannelStats, rises: np.ndarray, suspect: np.ndarray, tolerance: float
) -> np.ndarray:
    """``rises`` are as from `ChannelStats.rises`, so that 1 is the limit."""
    best, second, gain = _correlations(spectra)
    unshared = np.sqrt(1 - np.minimum(second, 1) ** 2) / np.maximum(second, 1e-6)
    tied = (second > _FIELD) & (over_typical(unshared, 2) < _MOST_UNSHARED)
    # Each of the two faster bands has less than half of the values that `chance` rests on.
    chance = np.clip(5.5 * stats.chance, 0.22, 0.4)
    related = np.fmax(best[_MIDDLE], best[_FAST]) > chance
    raised = (over_typical(stats.median_diff, 1) > _RAISED) | (rises > 0.5)
    noisy = (stats.fast_noise() > tolerance) | (rises[..., _FAST] > 1)
    one_sided = _is_one_sided(spectra)

    slow = raised[..., _SLOW] & related & ~noisy & ~one_sided
    sharp = (raised[..., _FAST] | noisy) & tied[_FAST]
    level = gain[_SLOW]
    in_all_bands = np.all((gain > level / _RAISED) & (gain < level * _MORE_BETA), axis=0)
    changed = ((level > _RAISED) & ~one_sided) | (level < 1 / _RAISED)
    # A gain leaves the fast band correlated with the neighbours, and added noise does not.
    changed_gain = (
        changed & in_all_bands & tied[_SLOW] & related & (~noisy | (best[_FAST] > chance))
    )

    signs = np.select(
        [changed_gain, slow & (best[_SLOW] > _FIELD), slow, sharp],
        [Sign.CHANGED_GAIN, Sign.SLOW_WAVES, Sign.SLOW_WAVES_WITHOUT_A_FIELD, Sign.SHARP_WAVES],
    )
    focal = suspect.sum(axis=1) <= _FOCAL * stats.valid.sum(axis=1)
    return signs * (suspect & focal[:, None])


def _correlations(spectra: Spectra) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each channel's largest correlation, its second largest, and its gain.

    A bridge between two electrodes does not raise the second. The gain is the amplitude over that
    of the most similar channels. Each is (n_bands, n_epochs, n_channels).
    """
    products, valid = spectra.products, spectra.block.valid
    size = np.sqrt(products.diagonal(axis1=-2, axis2=-1))
    size = np.where(valid & (size > 0), size, np.nan)
    # Signed, because an average reference gives every channel the negative of a noisy one.
    r = np.nan_to_num(products / size[..., None] / size[..., None, :], nan=-1)
    r[..., np.eye(valid.shape[1], dtype=bool)] = -1
    partners = np.argsort(-r, axis=-1)[..., :_N_PARTNERS]
    largest = np.where(np.isnan(size[..., None]), np.nan, np.take_along_axis(r, partners, -1))
    theirs = median(np.take_along_axis(size[..., None, :], partners, -1), -1)
    return largest[..., 0], largest[..., min(1, valid.shape[1] - 1)], size / theirs


def _is_one_sided(spectra: Spectra) -> np.ndarray:
    """Whether the slow activity is a deflection to one side, and not a run of waves."""
    n_bins = max(2, int(np.searchsorted(spectra.freqs, BANDS[_SLOW][1])))
    slow = fft.irfft(spectra.values[..., :n_bins], 4 * n_bins)
    slow = slow.reshape(*slow.shape[:2], -1)
    slow -= median(slow, -1)[..., None]
    up, down = slow.max(axis=-1), -slow.min(axis=-1)
    return np.maximum(up, down) > _ONE_SIDED * np.minimum(up, down)
