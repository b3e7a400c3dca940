"""Coherence and band power, from the spectra of a sample's segments."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy import fft

from skeeg._data.bands import Band
from skeeg._data.block import Block
from skeeg._engine.kernel import Statistics
from skeeg._kernels.cross_spectra import (
    DIRECTIONAL,
    MEASURES,
    OF_COUPLES,
    add_segments,
    empty_sums,
    named_sums,
    phase_slopes,
    ratio,
)
from skeeg._kernels.segmentation import Segmentation
from skeeg._kernels.slicing import centred_segments, even_and_odd, in_cache, segment_batches
from skeeg._signal.hum_drift.kernel import HumDrift, HumDriftKernel
from skeeg._utils import checks

_MAX_DIRECT_BINS = 64  # up to here, one matrix product beats an FFT of all the bins
_VECTOR = 8  # bins are padded to a multiple of this, so that no loop has a slow remainder


@dataclass(frozen=True, eq=False)
class CoherenceKernel(HumDriftKernel):
    segmentation: Segmentation
    measures: tuple[str, ...]
    bins: np.ndarray
    bands: np.ndarray | None  # the weight of each bin in each band; None keeps the bins apart
    treatment: HumDrift

    shared_fields = ("measures",)
    undefined = (
        "coherence needs 2 segments in which both channels are live, with power in the band, and "
        "for ppc and wpli_debiased they must not overlap"
    )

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
        bins = np.append(bins, bins[-1:].repeat(-len(bins) % _VECTOR))
        weights = np.zeros((len(members), len(bins)))
        for row, member in zip(weights, members, strict=True):
            row[np.searchsorted(bins, member)] = 1 / len(member)
        # A taper blurs the lowest bins into the slow EEG that is lost with any drift, and one that
        # does not fall to zero blurs further.
        lasting = 0.03 * float(np.mean(weights @ np.maximum(segmentation.freqs[bins], 1.0) ** -3))
        blur = 1 + 2 * float(segmentation.taper[0] / segmentation.taper.max())
        short = max(segmentation.sfreq / segmentation.length, 1.0) ** 0.7  # and so do short ones
        shifts = 0.0012 * blur, 0.135 * blur * short, lasting * blur
        treatment = HumDrift(segmentation.sfreq, tuple(bands.values()), *shifts, as_released)
        measures = checks.choices("measure", measure, (*MEASURES, *DIRECTIONAL))
        for name, member in zip(bands, members, strict=True):
            if "psi" in measures and len(member) < 2:
                raise ValueError(
                    f"'psi' is a slope over frequency, but band {name!r} holds only one bin. Widen "
                    "the band, leave it out, or use a longer segment."
                )
        return cls(pairs, segmentation, measures, bins, weights, treatment)

    @property
    def hum_drift(self) -> HumDrift:
        return self.treatment

    def check(self, n_epochs: int, n_times: int) -> None:
        n_segments = self.segmentation.count(n_epochs, n_times)
        of_couples = sorted(OF_COUPLES & set(self.measures))
        if of_couples and n_epochs == 1 and n_segments < self.segmentation.n_close + 2:
            raise ValueError(
                f"{of_couples[0]!r} needs 2 segments that do not overlap, and an epoch of "
                f"{n_times / self.segmentation.sfreq:g} s is too short for them. Use a shorter "
                "segment, or pass recordings of several epochs."
            )

    def epoch_bytes(self) -> int:
        return 8 * len(self.pairs) * len(self.bins)

    def measure_block(self, block: Block) -> Statistics:
        totals = empty_sums(block.n_epochs, len(self.pairs), len(self.bins), self.measures)
        length, step = self.segmentation.length, self.segmentation.step
        segment_bytes = 16 * block.n_channels * len(self.bins)
        n_close = self.segmentation.n_close if "couples" in totals else 0
        before = np.empty((block.n_epochs, 0, block.n_channels), bool)
        for start, stop, new in segment_batches(block, length, step, segment_bytes):
            n_earlier, usable = before.shape[1], np.concatenate([before, new], axis=1)
            before = usable[:, max(usable.shape[1] - n_close, 0) :]
            signals = block.uncentred(start - n_earlier * step, stop)
            for part in in_cache(signals):
                sums = {name: values[part] for name, values in totals.items()}
                spectra = self._spectra(signals[part])
                add_segments(sums, spectra, usable[part], self.pairs, n_close, n_earlier)
        return totals

    def _spectra(self, signals: np.ndarray) -> np.ndarray:
        length, step = self.segmentation.length, self.segmentation.step
        waves = _waves(self.segmentation.taper.tobytes(), tuple(self.bins.tolist()))
        if waves is not None:
            # A product for each segment, which is small enough for BLAS to use as it lies.
            return even_and_odd(signals, length, step) @ waves
        segments = centred_segments(signals, length, step)
        segments *= self.segmentation.taper
        spectra = fft.rfft(segments)[..., self.bins]
        return np.array([spectra.real, spectra.imag], order="C")

    def finish(self, totals: Statistics) -> np.ndarray:
        return np.stack([self._by_band(totals, name) for name in self.measures], axis=1)

    def _by_band(self, totals: Statistics, measure: str) -> np.ndarray:
        if measure != "psi":
            return self.band_means(ratio(totals, measure))
        assert self.bands is not None
        neighbours = (self.bands[:, :-1] > 0) & (self.bands[:, 1:] > 0)
        return neighbours @ phase_slopes(totals).mT

    def band_means(self, values: np.ndarray) -> np.ndarray:
        """From (n_samples, n_pairs, n_bins) to (n_samples, n_bands, n_pairs)."""
        return values.mT if self.bands is None else self.bands @ values.mT


@lru_cache(maxsize=16)
def _waves(packed_taper: bytes, bins: tuple[int, ...]) -> np.ndarray | None:
    """Centring, taper and transform as matrices for `even_and_odd`, if those are quicker."""
    taper = np.frombuffer(packed_taper)
    symmetric = np.abs(taper[1:] - taper[:0:-1]).max() < 1e-14 * np.abs(taper).max()
    if len(bins) > _MAX_DIRECT_BINS or not symmetric:
        return None
    length = len(taper)
    turns = np.outer(np.arange(length), bins) % length / length
    waves = taper[:, None] * np.exp(-2j * np.pi * turns)
    half = (waves - waves.mean(axis=0))[1 : length // 2 + 1]
    half[-1] /= 2 - length % 2  # the middle sample is its own mirror image
    return np.array([half.real, half.imag])[:, None, None]


@dataclass(frozen=True, eq=False)
class RelativePowerKernel(CoherenceKernel):
    """Band power. Its pairs are channels with themselves."""

    sensitivity = 5
    undefined = "the channel has no power in the band"

    def finish(self, totals: Statistics) -> np.ndarray:
        logs = np.log(self.band_means(named_sums(totals)["|X|^2"] / totals["n"]))
        known = np.isfinite(logs)
        level = np.sum(logs, axis=(1, 2), where=known) / known.sum(axis=(1, 2))
        return logs - level[:, None, None]
