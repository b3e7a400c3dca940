"""Coherence measures from the spectra of a sample's segments."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import fft

from skeeg._core import checks
from skeeg._core.bands import Band
from skeeg._core.batching import CACHE_BYTES, spans
from skeeg._core.block import Block
from skeeg._core.kernel import Kernel, Statistics, add_into
from skeeg._core.pairs import pair_products, pair_values
from skeeg._kernels.segmentation import Segmentation
from skeeg._kernels.segments import cut

# The sums over segments that each measure is made of; G = X conj(Y).
_SUMS = {
    "phase": {"G", "|G|^2"},
    "msc": {"G", "power"},
    "vector": {"G", "|G|"},
    "magnitude": {"G", "power"},
    "imaginary": {"G", "power"},
    "plv": {"G/|G|"},
    "wpli": {"G", "|Im G|", "|G|"},
}
MEASURES = tuple(_SUMS)
_MAX_DIRECT_BINS = 64  # up to here, one matrix product beats an FFT of all the bins
_NO_LAG = 1e-6  # |Im G| / |G| below this is rounding, as between a channel and its copy


def segment_sums(
    spectra: np.ndarray, usable: np.ndarray, pairs: np.ndarray, measures: tuple[str, ...]
) -> Statistics:
    """Sums (n_epochs, n_bins, n_pairs) of spectra (n_epochs, n_bins, n_channels, n_segments).

    ``usable`` is (n_epochs, 1, n_channels, n_segments); the other segments' spectra are zero.
    """
    wanted = set().union(*(_SUMS[measure] for measure in measures))
    power = spectra.real**2 + spectra.imag**2
    weight = usable.astype(float)
    sums = {"n": pair_products(weight, weight, pairs)}
    if "G" in wanted:
        sums["G"] = pair_products(spectra, spectra.conj(), pairs)
    if "power" in wanted:
        if usable.all():
            sums["xx"], sums["yy"] = pair_values(power.sum(axis=-1), pairs)
        else:
            weight = np.broadcast_to(weight, power.shape)
            sums["xx"] = pair_products(power, weight, pairs)
            sums["yy"] = pair_products(weight, power, pairs)
    if "|G|^2" in wanted:
        sums["|G|^2"] = pair_products(power, power, pairs)
    if wanted & {"|G|", "G/|G|"}:
        modulus = np.sqrt(power)
    if "|G|" in wanted:
        sums["|G|"] = pair_products(modulus, modulus, pairs)
    if "G/|G|" in wanted:
        unit = spectra / np.where(modulus > 0, modulus, 1)
        sums["G/|G|"] = pair_products(unit, unit.conj(), pairs)
    if "|Im G|" in wanted:  # the modulus sits inside the sum, so this is no matrix product
        sums["|Im G|"] = np.empty(sums["G"].shape)
        for part in spans(len(pairs), spectra[:, :, 0].nbytes, CACHE_BYTES):
            x, y = spectra[:, :, pairs[part, 0]], spectra[:, :, pairs[part, 1]]
            sums["|Im G|"][..., part] = np.abs(x.imag * y.real - x.real * y.imag).sum(axis=-1)
    return sums


def ratio(sums: Statistics, measure: str) -> np.ndarray:
    """One measure at every bin; NaN for pairs with fewer than two segments."""
    if measure == "plv":
        value = np.abs(sums["G/|G|"]) / sums["n"]
    elif measure == "wpli":
        lagged = sums["|Im G|"] > _NO_LAG * sums["|G|"]
        value = np.where(lagged, np.abs(sums["G"].imag) / sums["|Im G|"], 0.0)
    elif measure == "imaginary":
        value = np.abs(sums["G"].imag) / np.sqrt(sums["xx"] * sums["yy"])
    else:
        value = sums["G"].real ** 2 + sums["G"].imag ** 2
        if measure == "phase":
            value /= sums["n"] * sums["|G|^2"]
        elif measure == "vector":
            value /= sums["|G|"] ** 2
        else:
            value /= sums["xx"] * sums["yy"]
        if measure == "magnitude":
            np.sqrt(value, out=value)
    np.minimum(value, 1.0, out=value)
    return value if sums["n"].min() >= 2 else np.where(sums["n"] >= 2, value, np.nan)


@dataclass(frozen=True, eq=False)
class CoherenceKernel(Kernel):
    segmentation: Segmentation
    measures: tuple[str, ...]
    bins: np.ndarray
    bands: tuple[slice, ...] | None  # positions in bins to average over; None keeps each bin

    undefined = "coherence needs 2 segments in which both channels are live, with power in the band"

    @classmethod
    def for_bands(
        cls, pairs: np.ndarray, segmentation: Segmentation, measure: Any, bands: dict[str, Band]
    ) -> Self:
        members = [segmentation.bins(name, band) for name, band in bands.items()]
        bins = np.unique(np.concatenate(members))
        starts = np.searchsorted(bins, [member[0] for member in members]).tolist()
        parts = tuple(slice(at, at + len(m)) for at, m in zip(starts, members, strict=True))
        return cls(pairs, segmentation, checks.choices("measure", measure, MEASURES), bins, parts)

    def check(self, n_epochs: int, n_times: int) -> None:
        self.segmentation.count(n_epochs, n_times)

    def statistics(self, block: Block) -> Statistics:
        totals: Statistics = {}
        length, step = self.segmentation.length, self.segmentation.step
        for segments, usable in cut(block, length, step, 16 * block.n_channels * len(self.bins)):
            spectra = np.ascontiguousarray(self._spectra(segments).transpose(0, 3, 2, 1))
            usable = usable.mT[:, None]
            if not block.clean:
                spectra *= usable
            add_into(totals, segment_sums(spectra, usable, self.pairs, self.measures))
        return totals

    def _spectra(self, segments: np.ndarray) -> np.ndarray:
        if len(self.bins) <= _MAX_DIRECT_BINS:
            return (segments @ self._transform).view(complex)
        centred = segments - segments.mean(axis=-1, keepdims=True)
        centred *= self.segmentation.taper
        return fft.rfft(centred)[..., self.bins]

    @cached_property
    def _transform(self) -> np.ndarray:
        """Centring, taper and Fourier transform as one real matrix."""
        length = self.segmentation.length
        turns = np.outer(np.arange(length), self.bins) % length / length
        waves = self.segmentation.taper[:, None] * np.exp(-2j * np.pi * turns)
        return (waves - waves.mean(axis=0)).view(float)

    def finish(self, totals: Statistics) -> np.ndarray:
        values = (ratio(totals, measure) for measure in self.measures)
        if self.bands is None:
            return np.stack(list(values), axis=1)
        means = [value[:, band].mean(axis=1) for value in values for band in self.bands]
        return np.stack(means, axis=1)
