"""Finding flat, loose and noisy channels and artefacts, by rules that no unit enters.

Most rules rest on the power of the difference between two channels, which no reference changes.
They look at 1.5 to 40 Hz only, so hum and drift, which the estimators withstand, cost no data.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from skeeg._data.block import Block
from skeeg._data.pooling import median
from skeeg._signal.inspection import Pieces, inspect


class Fault(IntEnum):
    NONE = 0
    FLAT = 1  # or not finite
    LOOSE = 2
    NOISY = 3
    ARTEFACT = 4
    INCOMPLETE = 5  # good in itself, but in an epoch or a channel that goes as a whole
    UNREFERENCED = 6


BANDS = ((1.5, 7.0), (7.0, 20.0), (20.0, 40.0))
_FEWEST_CHANNELS = 4  # for the typical channel to be a good one when one is bad
_FEWEST_EPOCHS = 4
_FEWEST_BINS = 3
# Ratios of amplitudes, each for the slow, middle and fast band. A rhythm can be strong in few
# places or at few times, so the middle band is allowed most.
_ABOVE_OTHER_CHANNELS = np.array([4.0, 6.0, 4.0])
_ABOVE_OTHER_EPOCHS = np.array([4.0, 5.0, 3.5])
_ABOVE_NEIGHBOURS = 2.6  # in the fast band; more beyond 19 channels, whose neighbours are closer
_UNPREDICTED = 3.0  # of the part that other channels cannot predict, over the typical channel's
_MOSTLY = 0.8
_SPOILS_EPOCH = 1 / 3  # of the channels


@dataclass(frozen=True)
class ChannelStats:
    """Amplitudes and correlations of each epoch and channel; NaN where there is no telling."""

    valid: np.ndarray  # (n_epochs, n_channels)
    own: np.ndarray  # (n_epochs, n_channels, n_bands), against the recording's reference
    median_diff: np.ndarray  # the same, as the median difference from another channel
    nearest: np.ndarray  # (n_epochs, n_channels): the second smallest difference in the fast band
    unpredicted: np.ndarray  # what is left by the best weighted mean of the other channels
    alone: np.ndarray  # that, as a share of the median difference
    max_abs_corr: np.ndarray  # the largest |r| with another channel
    chance: np.ndarray  # the standard deviation of r between unrelated channels

    @classmethod
    def gather(cls, epochs: np.ndarray, sfreq: float) -> Self:
        return cls.join([cls.of(block, pieces) for _, block, pieces in inspect(epochs, sfreq)])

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
            return np.zeros(self.own.shape)
        rise = np.fmax(over_typical(self.own, 0), over_typical(self.median_diff, 0))
        return rise / _ABOVE_OTHER_EPOCHS

    @classmethod
    def of(
        cls, block: Block, pieces: Pieces, known: tuple[np.ndarray, float] | None = None
    ) -> Self:
        """``known`` is the pieces' `piece_products`, if the caller has them."""
        valid = block.valid
        others = valid[:, :, None] & valid[:, None] & ~np.eye(block.n_channels, dtype=bool)
        products, n_values = known or piece_products(pieces)
        power = products.diagonal(axis1=-2, axis2=-1)
        with np.errstate(divide="ignore", invalid="ignore"):
            apart = np.where(others, differences(products), np.nan)
            whole = np.nansum(products, axis=0)
            whole_apart = np.where(others, differences(whole), np.nan)
            unpredicted = _unpredicted(whole_apart, valid, n_values)
            size = np.sqrt(whole.diagonal(axis1=-2, axis2=-1))
            r = np.abs(whole) / size[:, :, None] / size[:, None]
            return cls(
                valid,
                np.sqrt(np.where(valid, power, np.nan)).transpose(1, 2, 0),
                np.sqrt(median(apart, -1)).transpose(1, 2, 0),
                np.sqrt(second_smallest(apart[-1])),
                np.sqrt(unpredicted),
                np.sqrt(unpredicted / median(whole_apart, -1)),
                np.fmax.reduce(np.where(others, r, np.nan), axis=-1),
                np.full((len(valid), 1), max(n_values, 1) ** -0.5),
            )


def piece_products(pieces: Pieces) -> tuple[np.ndarray, float]:
    """Products (n_bands, n_epochs, n_channels, n_channels), and how many values are behind them.

    Power is weighted by frequency, which makes EEG roughly white so that every bin counts.
    """
    n_epochs, n_channels, n_pieces, _ = pieces.spectra.shape
    products, n_bins = np.full((len(BANDS), n_epochs, n_channels, n_channels), np.nan), 0
    for out, edges in zip(products, BANDS, strict=True):
        bins = slice(*np.searchsorted(pieces.freqs[:-1], edges))
        if bins.stop - bins.start >= _FEWEST_BINS:
            weighted = pieces.spectra[..., bins] * np.sqrt(pieces.freqs[bins])
            values = weighted.reshape(n_epochs, n_channels, -1).view(float)
            np.matmul(values, values.mT, out=out)
            n_bins += bins.stop - bins.start
    return products, 1.6 * n_bins * n_pieces  # two values in a bin, less the taper's share


def differences(products: np.ndarray) -> np.ndarray:
    """The power of each channel less each other one."""
    power = products.diagonal(axis1=-2, axis2=-1)
    return np.maximum(power[..., :, None] + power[..., None, :] - 2 * products, 0)


def second_smallest(apart: np.ndarray) -> np.ndarray:
    """Not the smallest, which is that of a bridged partner or of the other eye's electrode."""
    return np.sort(apart, axis=-1)[..., min(1, apart.shape[-1] - 1)]


def _unpredicted(apart: np.ndarray, valid: np.ndarray, n_values: float) -> np.ndarray:
    """Each channel's error when kriged from all the others, which one inverse gives."""
    n_epochs, n_channels = valid.shape
    unit = median(second_smallest(apart), -1)[:, None]
    system = np.zeros((n_epochs, n_channels + 1, n_channels + 1))
    system[:, :-1, :-1] = np.nan_to_num(apart / (-2 * unit[..., None]), neginf=0.0)
    system[:, -1, :-1] = system[:, :-1, -1] = valid
    # The ridge keeps channels that ICA has made exactly predictable from setting the standard.
    system[:, :-1, :-1] += 0.05 * np.eye(n_channels)
    system[:, -1, -1] = -1e-9
    precision = np.linalg.inv(system).diagonal(axis1=1, axis2=2)[:, :-1]
    overfit = np.maximum(1 - valid.sum(axis=1, keepdims=True) / max(n_values, 1), 0.25)
    return np.where(valid & (precision > 0), unit / precision / overfit, np.nan)


def judge_epochs(evidence: ChannelStats, tolerance: float = 1.0) -> np.ndarray:
    """The `Fault` of each epoch and channel, judged against that epoch's other channels alone."""
    e = evidence
    faults = np.zeros(e.valid.shape, np.int8)
    apart, unpredicted = (
        over_typical(each, 1) / tolerance for each in (e.median_diff, e.unpredicted)
    )
    faults[(apart > _ABOVE_OTHER_CHANNELS).any(axis=-1)] = Fault.ARTEFACT
    own_noise = (unpredicted > _UNPREDICTED) & (e.alone > _MOSTLY)
    faults[own_noise | (e.fast_noise() > tolerance)] = Fault.NOISY
    # Where few channels resemble any other, as in a sparse montage, this rule has no footing.
    count = e.valid.sum(axis=1, keepdims=True)
    related = np.sum(e.max_abs_corr > np.maximum(0.4, 5 * e.chance), axis=1, keepdims=True)
    footing = (count >= 2 * _FEWEST_CHANNELS) & (related >= 0.7 * count)
    faults[footing & (e.max_abs_corr < np.clip(3.8 * e.chance, 0.22, 0.4))] = Fault.LOOSE
    faults[count[:, 0] < _FEWEST_CHANNELS] = Fault.NONE
    faults[~e.valid] = Fault.FLAT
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

    struck, trusted = risen & ~failing, valid & ~failing
    struck[struck.sum(axis=1) > _SPOILS_EPOCH * trusted.sum(axis=1)] = True
    faults[struck & trusted] = Fault.ARTEFACT
    return faults.astype(np.int8)


def over_typical(values: np.ndarray, axis: int) -> np.ndarray:
    typical = np.expand_dims(median(values, axis), axis)
    return values / np.where(typical > 0, typical, np.nan)
