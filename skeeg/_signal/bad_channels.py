"""Finding flat, loose and noisy channels and artefacts, by rules that no unit enters.

Most rules rest on the power of the difference between two channels, which no reference changes.
They look at 1.5 to 40 Hz only, so hum and drift, which the estimators withstand, cost no data.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import fft, signal

from skeeg._data.block import Block
from skeeg._data.pooling import median
from skeeg._utils.batching import BLOCK_BYTES, spans


class Fault(IntEnum):
    NONE = 0
    FLAT = 1  # or not finite
    LOOSE = 2
    NOISY = 3
    ARTEFACT = 4
    INCOMPLETE = 5  # good in itself, but in an epoch or a channel that goes as a whole
    UNREFERENCED = 6


BANDS = ((1.5, 7.0), (7.0, 20.0), (20.0, 40.0))
_PIECE = 4.0  # s: longer epochs are judged in pieces of about this length
_RAMP = 0.25  # s of taper at each end: enough to contain hum, and short enough to hide little
_FEWEST_CHANNELS = 4  # so that the median channel is a good one when one is bad
_FEWEST_EPOCHS = 4
_FEWEST_BINS = 3
# Ratios of amplitudes, each for the slow, middle and fast band. A rhythm can be strong in few
# places or at few times, so the middle band is allowed most.
_ABOVE_OTHER_CHANNELS = np.array([4.0, 6.0, 4.0])
_ABOVE_OTHER_EPOCHS = np.array([4.0, 5.0, 3.5])
_ABOVE_NEIGHBOURS = 2.6  # in the fast band; more beyond 19 channels, whose neighbours are closer
_UNPREDICTED = 3.0  # of the part that other channels cannot predict, over the typical channel's
_UNPREDICTED_SHARE = 0.8
_SPOILS_EPOCH = 1 / 3  # of the channels


@dataclass(frozen=True)
class Spectra:
    """A block's epochs, cut into equal pieces. Arrays are (n_epochs, n_channels, n_pieces, ...)."""

    block: Block
    signals: np.ndarray  # centred on each epoch's mean
    trends: np.ndarray  # coefficients of orthonormal polynomials, whose squares sum to a power
    values: np.ndarray  # the spectra of the rest, whose squared moduli sum to its power
    freqs: np.ndarray

    def bins(self, band: tuple[float, float]) -> slice:
        return slice(*np.searchsorted(self.freqs[:-1], band))

    @cached_property
    def products(self) -> np.ndarray:
        """(n_bands, n_epochs, n_channels, n_channels), and NaN for a band with too few bins.

        Power is weighted by frequency, which makes EEG roughly white so that every bin counts.
        """
        n_epochs, n_channels = self.block.valid.shape
        products = np.full((len(BANDS), n_epochs, n_channels, n_channels), np.nan)
        for out, bins in zip(products, map(self.bins, BANDS), strict=True):
            if bins.stop - bins.start >= _FEWEST_BINS:
                weighted = self.values[..., bins] * np.sqrt(self.freqs[bins])
                reals = weighted.reshape(n_epochs, n_channels, -1).view(float)
                np.matmul(reals, reals.mT, out=out)
        return products

    def degrees_of_freedom(self) -> float:
        """Behind the `products` of all bands: two for each bin, less what the taper takes."""
        counts = [bins.stop - bins.start for bins in map(self.bins, BANDS)]
        return max(1.6 * sum(n for n in counts if n >= _FEWEST_BINS) * self.values.shape[2], 1)


def block_spectra(epochs: np.ndarray, sfreq: float) -> Iterator[tuple[slice, Spectra]]:
    """Go through (n_epochs, n_channels, n_times) a few epochs at a time."""
    n_epochs, n_channels, n_times = epochs.shape
    n_pieces = max(1, round(n_times / sfreq / _PIECE))
    length = n_times // n_pieces
    taper, basis = _design(length, sfreq)
    freqs = fft.rfftfreq(length, 1 / sfreq)
    for part in spans(n_epochs, 8 * n_channels * max(n_times, 8 * n_channels), BLOCK_BYTES):
        block = Block(epochs[part])
        signals = block.signals(0, n_pieces * length).reshape(-1, n_channels, n_pieces, length)
        tapered = (signals * taper).reshape(-1, length)
        trends = tapered @ basis
        tapered -= trends @ basis.T
        spectra = fft.rfft(tapered, overwrite_x=True)
        spectra.view(float)[:] *= np.sqrt(2 / length)  # as reals, which is twice as quick
        shape = (*signals.shape[:3], -1)
        yield part, Spectra(block, signals, trends.reshape(shape), spectra.reshape(shape), freqs)


@lru_cache(maxsize=16)
def _design(length: int, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """A taper of unit energy, and the tapered polynomials that follow drift below about 0.5 Hz."""
    taper = signal.windows.tukey(length + 2, min(1.0, 2 * _RAMP * sfreq / length))[1:-1]
    taper /= np.linalg.norm(taper)
    degree = min(int(np.ceil(1.2 * length / sfreq)) + 2, length // 4)
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), degree)
    return taper, np.linalg.qr(taper[:, None] * polynomials)[0]


@dataclass(frozen=True)
class ChannelStats:
    """Amplitudes and correlations of each epoch and channel; NaN where they are undefined."""

    valid: np.ndarray  # (n_epochs, n_channels)
    amplitude: np.ndarray  # (n_epochs, n_channels, n_bands), against the recording's reference
    median_diff: np.ndarray  # the same, as the median difference from another channel
    nearest: np.ndarray  # (n_epochs, n_channels): the second smallest difference in the fast band
    unpredicted: np.ndarray  # what is left by the best weighted mean of the other channels
    unpredicted_share: np.ndarray  # that, as a share of the median difference
    max_abs_corr: np.ndarray  # the largest |r| with another channel
    chance: np.ndarray  # the standard deviation of r between unrelated channels

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, fields))

    def __getitem__(self, epochs: np.ndarray) -> Self:
        return type(self)(*(values[epochs] for values in vars(self).values()))

    def fast_noise(self) -> np.ndarray:
        """How far each channel's fast band is from its neighbours', where 1 is the limit."""
        density = max(self.valid.shape[1] / 19, 1) ** 0.35
        return over_typical(self.nearest, 1) / (_ABOVE_NEIGHBOURS * density)

    def rises(self) -> np.ndarray:
        """How far each band is above its channel's other epochs, where 1 is the limit."""
        if len(self.valid) < _FEWEST_EPOCHS:
            return np.zeros(self.amplitude.shape)
        rise = np.fmax(over_typical(self.amplitude, 0), over_typical(self.median_diff, 0))
        return rise / _ABOVE_OTHER_EPOCHS

    @classmethod
    def of(cls, spectra: Spectra) -> Self:
        valid, products = spectra.block.valid, spectra.products
        broadband, n_values = np.nansum(products, axis=0), spectra.degrees_of_freedom()
        band_diffs, diffs = differences(products, valid), differences(broadband, valid)
        power = products.diagonal(axis1=-2, axis2=-1)
        size = np.sqrt(broadband.diagonal(axis1=-2, axis2=-1))
        with np.errstate(divide="ignore", invalid="ignore"):
            unpredicted = _unpredicted(diffs, valid, n_values)
            r = np.abs(broadband) / size[:, :, None] / size[:, None]
            return cls(
                valid,
                np.sqrt(np.where(valid, power, np.nan)).transpose(1, 2, 0),
                np.sqrt(median(band_diffs, -1)).transpose(1, 2, 0),
                np.sqrt(second_smallest(band_diffs[-1])),
                np.sqrt(unpredicted),
                np.sqrt(unpredicted / median(diffs, -1)),
                np.fmax.reduce(np.where(np.isnan(diffs), np.nan, r), axis=-1),
                np.full((len(valid), 1), n_values**-0.5),
            )


def differences(products: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """The power of each valid channel less each other valid one, and NaN elsewhere."""
    power = products.diagonal(axis1=-2, axis2=-1)
    diffs = np.maximum(power[..., :, None] + power[..., None, :] - 2 * products, 0)
    pairs = valid[:, :, None] & valid[:, None] & ~np.eye(valid.shape[1], dtype=bool)
    return np.where(pairs, diffs, np.nan)


def second_smallest(diffs: np.ndarray) -> np.ndarray:
    """The smallest may be that of a bridged partner, or of the electrode at the other eye."""
    return np.sort(diffs, axis=-1)[..., min(1, diffs.shape[-1] - 1)]


def _unpredicted(diffs: np.ndarray, valid: np.ndarray, n_values: float) -> np.ndarray:
    """Each channel's error when kriged from all the others, which one inverse gives."""
    n_epochs, n_channels = valid.shape
    unit = median(second_smallest(diffs), -1)[:, None]
    system = np.zeros((n_epochs, n_channels + 1, n_channels + 1))
    system[:, :-1, :-1] = np.nan_to_num(diffs / (-2 * unit[..., None]), neginf=0.0)
    system[:, -1, :-1] = system[:, :-1, -1] = valid
    # Regularise: after ICA, channels can be predicted exactly, and the typical error would be 0.
    system[:, :-1, :-1] += 0.05 * np.eye(n_channels)
    system[:, -1, -1] = -1e-9
    precision = np.linalg.inv(system).diagonal(axis1=1, axis2=2)[:, :-1]
    overfit = np.maximum(1 - valid.sum(axis=1, keepdims=True) / n_values, 0.25)
    return np.where(valid & (precision > 0), unit / precision / overfit, np.nan)


def judge_epochs(stats: ChannelStats, tolerance: float = 1.0) -> np.ndarray:
    """The `Fault` of each epoch and channel, judged against that epoch's other channels alone."""
    faults = np.zeros(stats.valid.shape, np.int8)
    large = over_typical(stats.median_diff, 1) / tolerance > _ABOVE_OTHER_CHANNELS
    faults[large.any(axis=-1)] = Fault.ARTEFACT
    unpredicted = over_typical(stats.unpredicted, 1) / tolerance > _UNPREDICTED
    own_noise = unpredicted & (stats.unpredicted_share > _UNPREDICTED_SHARE)
    faults[own_noise | (stats.fast_noise() > tolerance)] = Fault.NOISY
    # A low correlation means nothing where few channels resemble another, as in a sparse montage.
    count = stats.valid.sum(axis=1, keepdims=True)
    related = np.sum(stats.max_abs_corr > np.maximum(0.4, 5 * stats.chance), axis=1, keepdims=True)
    dense = (count >= 2 * _FEWEST_CHANNELS) & (related >= 0.7 * count)
    faults[dense & (stats.max_abs_corr < np.clip(3.8 * stats.chance, 0.22, 0.4))] = Fault.LOOSE
    faults[count[:, 0] < _FEWEST_CHANNELS] = Fault.NONE
    faults[~stats.valid] = Fault.FLAT
    return faults


def judge_recording(faults: np.ndarray, risen: np.ndarray) -> np.ndarray:
    """Join the faults of one recording's epochs with where they rise above its other epochs."""
    if len(faults) < _FEWEST_EPOCHS:
        return faults
    valid = faults != Fault.FLAT
    # An electrode that fails in most epochs is not trusted in the rest.
    loose, noisy = (np.sum(faults == fault, axis=0) for fault in (Fault.LOOSE, Fault.NOISY))
    failing = (loose + noisy > valid.sum(axis=0) / 2) & valid
    faults = np.where(failing, np.where(loose > noisy, Fault.LOOSE, Fault.NOISY), faults)

    spoilt, trusted = risen & ~failing, valid & ~failing
    spoilt[spoilt.sum(axis=1) > _SPOILS_EPOCH * trusted.sum(axis=1)] = True
    faults[spoilt & trusted] = Fault.ARTEFACT
    return faults.astype(np.int8)


def over_typical(values: np.ndarray, axis: int) -> np.ndarray:
    """Each value over the median along an axis."""
    typical = np.expand_dims(median(values, axis), axis)
    return values / np.where(typical > 0, typical, np.nan)
