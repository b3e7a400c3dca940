"""Coherence measures from the spectra of a sample's segments."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import fft

from skeeg._core import checks
from skeeg._core.bands import Band
from skeeg._core.block import Block
from skeeg._core.compiled import compiled
from skeeg._core.kernel import Statistics
from skeeg._kernels.guard import Fragility, Guard, GuardedKernel
from skeeg._kernels.segmentation import Segmentation
from skeeg._kernels.segments import centred_segments, even_and_odd, in_cache, stretches

MEASURES = ("phase", "msc", "vector", "magnitude", "imaginary", "plv", "wpli")
_NEED_MODULI = {"vector", "plv", "wpli"}
_MAX_DIRECT_BINS = 64  # up to here, one matrix product beats an FFT of all the bins
_VECTOR = 8  # bins are padded to a multiple of this, so that no loop has a slow remainder
_NO_LAG = 1e-6  # |Im G| / |G| below this is rounding, as between a channel and its copy
# The sums over segments, with G = X conj(Y). The last four cost a square root each.
_SUMS = ("Re G", "Im G", "|X|^2", "|Y|^2", "|G|^2", "|G|", "|Im G|", "Re G/|G|", "Im G/|G|")


def empty_sums(n_epochs: int, n_pairs: int, n_bins: int, measures: tuple[str, ...]) -> Statistics:
    n_sums = len(_SUMS) if _NEED_MODULI & set(measures) else _SUMS.index("|G|")
    return {
        "n": np.zeros((n_epochs, n_pairs, 1)),
        "sums": np.zeros((n_epochs, n_sums, n_pairs, n_bins)),
    }


def add_segments(
    totals: Statistics, spectra: np.ndarray, usable: np.ndarray, pairs: np.ndarray
) -> None:
    """Add spectra (2, n_epochs, n_segments, n_channels, n_bins): real and imaginary parts."""
    _add_segments(spectra, usable, np.ascontiguousarray(pairs), totals["n"], totals["sums"])


@compiled
def _add_segments(
    spectra: np.ndarray, usable: np.ndarray, pairs: np.ndarray, n: np.ndarray, sums: np.ndarray
) -> None:
    # A matrix product for each bin is too small to pay for its call, and cannot give |Im G|.
    n_epochs, n_sums, n_pairs, n_bins = sums.shape
    for e in range(n_epochs):
        for p in range(n_pairs):
            i, j = np.uint64(pairs[p, 0]), np.uint64(pairs[p, 1])
            for s in range(usable.shape[1]):
                if not (usable[e, s, i] and usable[e, s, j]):
                    continue
                n[e, p, 0] += 1
                for k in range(n_bins):
                    a, b = spectra[0, e, s, i, k], spectra[1, e, s, i, k]
                    c, d = spectra[0, e, s, j, k], spectra[1, e, s, j, k]
                    sums[e, 0, p, k] += a * c + b * d
                    sums[e, 1, p, k] += b * c - a * d
                    sums[e, 2, p, k] += a * a + b * b
                    sums[e, 3, p, k] += c * c + d * d
                    sums[e, 4, p, k] += (a * a + b * b) * (c * c + d * d)
                for k in range(n_bins if n_sums > 5 else 0):
                    a, b = spectra[0, e, s, i, k], spectra[1, e, s, i, k]
                    c, d = spectra[0, e, s, j, k], spectra[1, e, s, j, k]
                    real, imag = a * c + b * d, b * c - a * d
                    modulus = np.sqrt(real * real + imag * imag)
                    inverse = 1 / modulus if modulus > 0 else 0.0
                    sums[e, 5, p, k] += modulus
                    sums[e, 6, p, k] += abs(imag)
                    sums[e, 7, p, k] += real * inverse
                    sums[e, 8, p, k] += imag * inverse


def named_sums(totals: Statistics) -> Statistics:
    return dict(zip(_SUMS, totals["sums"].swapaxes(0, 1), strict=False))


def ratio(totals: Statistics, measure: str) -> np.ndarray:
    """One measure, (n_samples, n_pairs, n_bins); NaN for pairs with fewer than two segments."""
    n, sums = totals["n"], named_sums(totals)
    if measure == "plv":
        value = np.hypot(sums["Re G/|G|"], sums["Im G/|G|"]) / n
    elif measure == "wpli":
        lagged = sums["|Im G|"] > _NO_LAG * sums["|G|"]
        value = np.where(lagged, np.abs(sums["Im G"]) / sums["|Im G|"], 0.0)
    elif measure == "imaginary":
        value = np.abs(sums["Im G"]) / np.sqrt(sums["|X|^2"] * sums["|Y|^2"])
    else:
        value = sums["Re G"] ** 2 + sums["Im G"] ** 2
        if measure == "phase":
            value /= n * sums["|G|^2"]
        elif measure == "vector":
            value /= sums["|G|"] ** 2
        else:
            value /= sums["|X|^2"] * sums["|Y|^2"]
        if measure == "magnitude":
            np.sqrt(value, out=value)
    np.minimum(value, 1.0, out=value)
    value[n[..., 0] < 2] = np.nan
    return value


@dataclass(frozen=True, eq=False)
class CoherenceKernel(GuardedKernel):
    segmentation: Segmentation
    measures: tuple[str, ...]
    bins: np.ndarray
    bands: np.ndarray | None  # the weight of each bin in each band; None keeps the bins apart
    defence: Guard

    undefined = "coherence needs 2 segments in which both channels are live, with power in the band"

    @classmethod
    def for_bands(
        cls,
        pairs: np.ndarray,
        segmentation: Segmentation,
        measure: Any,
        bands: dict[str, Band],
        as_released: bool = False,
    ) -> Self:
        members = [segmentation.bins(name, band) for name, band in bands.items()]
        bins = np.unique(np.concatenate(members))
        bins = np.pad(bins, (0, -len(bins) % _VECTOR), mode="edge")
        weights = np.zeros((len(members), len(bins)))
        for row, member in zip(weights, members, strict=True):
            row[np.searchsorted(bins, member)] = 1 / len(member)
        # A taper blurs the lowest bins into the slow EEG that is lost with any drift, and one that
        # does not fall to zero blurs further.
        lasting = 0.03 * float(np.mean(weights @ np.maximum(segmentation.freqs[bins], 1.0) ** -3))
        blur = 1 + 2 * float(segmentation.taper[0] / segmentation.taper.max())
        fragility = Fragility(0.0012 * blur, 0.16 * blur, lasting * blur)
        guard = Guard(segmentation.sfreq, tuple(bands.values()), fragility, as_released)
        measures = checks.choices("measure", measure, MEASURES)
        return cls(pairs, segmentation, measures, bins, weights, guard)

    @property
    def guard(self) -> Guard:
        return self.defence

    def check(self, n_epochs: int, n_times: int) -> None:
        self.segmentation.count(n_epochs, n_times)

    def epoch_bytes(self) -> int:
        return 8 * len(self.pairs) * len(self.bins)

    def measure_block(self, block: Block) -> Statistics:
        totals = empty_sums(block.n_epochs, len(self.pairs), len(self.bins), self.measures)
        length, step = self.segmentation.length, self.segmentation.step
        segment_bytes = 16 * block.n_channels * len(self.bins)
        for start, stop, usable in stretches(block, length, step, segment_bytes):
            signals = block.uncentred(start, stop)
            for part in in_cache(signals):
                sums = {name: values[part] for name, values in totals.items()}
                add_segments(sums, self._spectra(signals[part]), usable[part], self.pairs)
        return totals

    def _spectra(self, signals: np.ndarray) -> np.ndarray:
        length, step = self.segmentation.length, self.segmentation.step
        if self._waves is not None:
            halves = even_and_odd(signals, length, step)
            spectra = halves.reshape(2, len(signals), -1, length // 2) @ self._waves
            return spectra.reshape(*halves.shape[:-1], -1)
        segments = centred_segments(signals, length, step)
        segments *= self.segmentation.taper
        spectra = fft.rfft(segments)[..., self.bins]
        return np.array([spectra.real, spectra.imag], order="C")

    @cached_property
    def _waves(self) -> np.ndarray | None:
        """Centring, taper and transform as matrices for `even_and_odd`, if those are quicker."""
        taper, length = self.segmentation.taper, self.segmentation.length
        symmetric = np.abs(taper[1:] - taper[:0:-1]).max() < 1e-14 * np.abs(taper).max()
        if len(self.bins) > _MAX_DIRECT_BINS or not symmetric:
            return None
        turns = np.outer(np.arange(length), self.bins) % length / length
        waves = taper[:, None] * np.exp(-2j * np.pi * turns)
        half = (waves - waves.mean(axis=0))[1 : length // 2 + 1]
        half[-1] /= 2 - length % 2  # the middle sample is its own mirror image
        return np.array([half.real, half.imag])[:, None]

    def finish(self, totals: Statistics) -> np.ndarray:
        return np.stack([self.band_means(ratio(totals, name)) for name in self.measures], axis=1)

    def band_means(self, values: np.ndarray) -> np.ndarray:
        """From (n_samples, n_pairs, n_bins) to (n_samples, n_bands, n_pairs)."""
        return values.mT if self.bands is None else self.bands @ values.mT
