"""Finding bursts of muscle or movement inside an epoch that has no others to be compared with."""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage, signal

from skeeg._data.block import min_stretch
from skeeg._signal.bad_channels import Spectra

# Each band, and the rise of amplitude over the epoch's quiet part that makes a burst.
_BANDS = (((20.0, 40.0), 3.2), ((1.5, 20.0), 12.0))
_FADED = 1.8  # the rise down to which a burst is followed
_SMOOTHING = 0.35  # s
_SHORTEST = 2.0  # s: a shorter epoch has no quiet part to go by
_SHARP = (13.0, 40.0)  # Hz: above alpha, which has one source too
_ONE_SOURCE = 0.6  # of the power of all channels
_NEIGHBOUR = 0.1  # what the second channel picks up of a source, relative to the first
_MOST = 0.65  # of an epoch; more is no burst

_tukey = lru_cache(maxsize=16)(signal.windows.tukey)


def find_bursts(spectra: Spectra, sfreq: float, tolerance: float, keep_spikes: bool) -> np.ndarray:
    """The instants (n_epochs, n_times) at which an eighth of the channels burst together."""
    block = spectra.block
    found = np.zeros((block.n_epochs, block.n_times), dtype=bool)
    seconds, count = block.n_times / sfreq, block.valid.sum(axis=1)
    if seconds < _SHORTEST:
        return found
    for edges, limit in _BANDS:
        bins = spectra.bins(edges)
        # Weighted by frequency, because the EEG's spectrum falls and that of muscle does not.
        values = spectra.values[..., bins] * spectra.freqs[bins]
        if values.shape[-1] < 10 * _SHORTEST:
            continue
        values *= _tukey(values.shape[-1], 0.4)  # a hard edge would ring
        average = values.sum(axis=1, keepdims=True) / np.maximum(count, 1)[:, None, None, None]
        power = np.abs(fft.ifft(values - average)).reshape(*block.valid.shape, -1) ** 2
        n_instants = power.shape[-1]
        power = ndimage.uniform_filter1d(power, round(_SMOOTHING * n_instants / seconds))
        quiet = np.partition(power, n_instants // 3)[..., n_instants // 3, None]
        rises = np.sort(power / np.where((quiet > 0) & block.valid[..., None], quiet, np.inf), 1)
        rise = np.sqrt(np.maximum(rises[np.arange(len(count)), -np.maximum(count // 8, 1)], 0))
        for epoch in np.flatnonzero(rise.max(axis=1) > limit * tolerance).tolist():
            runs, _ = ndimage.label(rise[epoch] > min(_FADED, limit * tolerance))
            for run in np.unique(runs[rise[epoch] > limit * tolerance]):
                during = (runs == run)[np.arange(block.n_times) * n_instants // block.n_times]
                if not (keep_spikes and _is_spike(spectra, epoch, during)):
                    found[epoch] |= during
    for epoch in np.flatnonzero(found.any(axis=1)).tolist():
        # Long enough for the estimators to take it for a flat stretch.
        widened = ndimage.maximum_filter1d(found[epoch], min_stretch(block.n_times) + 1)
        found[epoch] = widened & (widened.mean() < _MOST)
    return found


def _is_spike(spectra: Spectra, epoch: int, during: np.ndarray) -> bool:
    """Whether one source that several channels see explains the sharp part of a burst.

    Muscle has a source under each electrode, a pop is in one electrode, and a blink is not sharp.
    """
    bins = slice(*np.searchsorted(spectra.freqs, _SHARP))
    values = spectra.values[epoch, spectra.block.valid[epoch]][..., bins]
    waves = fft.ifft(values - values.mean(axis=0)).reshape(len(values), -1)
    waves = waves[:, during[np.arange(waves.shape[1]) * len(during) // waves.shape[1]]]
    powers, patterns = np.linalg.eigh((waves @ waves.conj().T).real)
    if powers[-1] <= _ONE_SOURCE * powers.sum():
        return False
    field = patterns[:, -1] - np.median(patterns[:, -1])
    field = np.sort(field / field[np.abs(field).argmax()])
    return bool(field[-2] > _NEIGHBOUR)
