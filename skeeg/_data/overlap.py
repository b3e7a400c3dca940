"""Finding out whether a sample's epochs share stretches of signal.

This goes by the signals alone. An array says nothing of where its epochs lay, and MNE's event
times are made up in an ``EpochsArray`` and shifted by concatenation.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from skeeg._data.block import Block
from skeeg._utils.batching import CACHE_BYTES, spans

_N_CHANNELS = 4  # the most complete ones; more would add only time
_N_PROBES = 3  # epochs that are compared with all others, in case they are out of order
_ORDER = 8  # of the filter that removes rhythms and hum, which resemble themselves at many lags
_N_FITTED = 16  # epochs, to which that filter is fitted
_FLOOR = 1e-2
_AGREEMENT = 0.5  # of the signs of two copies, even if each was filtered or resampled by itself
_EXACT = 0.9  # the agreement of untouched copies
_SCORE = 6.5  # standard deviations above the agreement at other lags
_NEGLIGIBLE = 0.02  # of an epoch

Link = tuple[int, int, int]  # two epochs, and how many samples after the first the second starts


def find_onsets(
    raw: np.ndarray, picks: tuple[int, ...] | None = None, marked_bad: tuple[int, ...] = ()
) -> np.ndarray:
    """Place epochs (n_epochs, n_channels, n_times) on a time line, in samples.

    Epochs that share signal overlap on it just as they did in the recording. All others lie apart.
    """
    n_epochs, _, n_times = raw.shape
    if n_epochs == 1 or n_times <= 3 * _ORDER:
        return _place([], n_epochs, n_times)
    valid = Block(raw, picks, marked_bad).valid
    best = np.argsort(-valid.sum(axis=0), kind="stable")[:_N_CHANNELS]
    chosen = best if picks is None else np.array(picks)[best]
    matcher = _Matcher(_signs(Block(raw, tuple(chosen))) * valid[:, best, None])

    epochs = np.arange(n_epochs)
    onsets = _place(matcher.links(epochs[:-1], epochs[1:]), n_epochs, n_times)
    probes = np.unique(np.linspace(0, n_epochs - 1, _N_PROBES + 2, dtype=int)[1:-1])
    probe, other = np.nonzero(np.abs(onsets[probes, None] - onsets) >= n_times)
    if matcher.links(probes[probe], other):
        onsets = _place(matcher.links(*np.triu_indices(n_epochs, 1)), n_epochs, n_times)
    return onsets


def separate_epochs(onsets: np.ndarray, n_times: int) -> np.ndarray:
    """The indices of as many epochs as can be had without overlap."""
    kept: list[int] = []
    for epoch in np.argsort(onsets, kind="stable"):
        if not kept or onsets[epoch] - onsets[kept[-1]] >= (1 - _NEGLIGIBLE) * n_times:
            kept.append(epoch)
    return np.sort(kept)


def independent_segments(starts: np.ndarray, taper: np.ndarray) -> float:
    """Welch's number of independent segments that those at ``starts`` are worth."""
    starts = np.sort(starts, axis=None)
    shared = signal.correlate(taper, taper)[len(taper) - 1 :]
    total = float(len(starts))
    for step in range(1, len(starts)):
        gaps = starts[step:] - starts[:-step]
        if gaps.min() >= len(taper):
            break
        total += 2 * np.sum((shared[gaps[gaps < len(taper)]] / shared[0]) ** 2)
    return float(len(starts) ** 2 / total)


def _signs(block: Block) -> np.ndarray:
    """The sign of what each channel's past fails to predict: +1 or -1 at random, or 0 if flat.

    Neither an offset, a trend nor a gain changes it, and one spike weighs no more than any sample.
    """
    signals = block.signals()
    signals /= np.maximum(np.abs(signals).max(axis=(0, 2), keepdims=True), np.finfo(float).tiny)
    windows = sliding_window_view(np.diff(signals), _ORDER + 1, axis=-1)
    signs = np.empty(windows.shape[:-1], np.float32)
    for channel in range(block.n_channels):
        own = windows[:, channel]
        some = own[:: -(-len(own) // _N_FITTED)]
        products = (some.mT @ some).sum(axis=0)
        # The floor keeps the filter from raising what a low-pass left: rounding and edge effects.
        products += (_FLOOR * products[0, 0] + 1e-30) * np.eye(_ORDER + 1)
        errors = own @ np.append(-np.linalg.solve(products[:-1, :-1], products[:-1, -1]), 1)
        signs[:, channel] = np.sign(errors - np.median(errors, axis=-1, keepdims=True))
    return signs * block.live()[..., _ORDER + 1 :]


class _Matcher:
    """Slides epochs along each other, looking for a lag at which their signs agree."""

    def __init__(self, signs: np.ndarray) -> None:
        length = signs.shape[-1]
        self.n_fft = fft.next_fast_len(2 * length, real=True)
        self.spectra = fft.rfft(signs, self.n_fft)
        self.live = np.abs(signs).mean(axis=-1)
        self.lags = np.arange(1 - length, length)
        self.shared = (length - np.abs(self.lags)).astype(np.float32)

    def links(self, first: np.ndarray, second: np.ndarray) -> list[Link]:
        found = []
        for part in spans(len(first), self.spectra[0].nbytes, CACHE_BYTES):
            i, j = first[part], second[part]
            cross = (self.spectra[i] * self.spectra[j].conj()).sum(axis=1)
            n_channels = np.maximum(np.vecdot(self.live[i], self.live[j]), 1)[:, None]
            agreement = fft.irfft(cross, self.n_fft)[:, self.lags] / (n_channels * self.shared)
            scores = agreement * np.sqrt(n_channels * self.shared)
            # An evoked response makes different epochs alike, but only without a lag.
            plausible = (agreement > _AGREEMENT) & (self.lags != 0)
            # Chance is nearly perfect less often than the normal curve says, so that counts more.
            candidates = scores * np.where(agreement > _EXACT, 1.3, plausible)
            for row in np.flatnonzero(candidates.max(axis=1) > _SCORE):
                spread = np.median(np.abs(scores[row])) / 0.6745
                if candidates[row].max() > _SCORE * spread:
                    found.append((i[row], j[row], self.lags[candidates[row].argmax()]))
        return found


def _place(links: list[Link], n_epochs: int, n_times: int) -> np.ndarray:
    """Onsets that respect the links, with each run of linked epochs far from the others."""
    run, within = np.arange(n_epochs), np.zeros(n_epochs, int)
    for i, j, lag in links:
        if run[i] != run[j]:
            joining = run == run[j]
            within[joining] += within[i] + lag - within[j]
            run[joining] = run[i]
    return run * (np.ptp(within) + n_times) + within
