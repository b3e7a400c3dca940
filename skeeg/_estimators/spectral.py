"""What the transformers that rest on Welch's method share."""

from typing import Any, ClassVar

from skeeg._data.bands import BandsLike, resolve_bands
from skeeg._estimators.hum_drift import HumDriftTransformer
from skeeg._kernels.segmentation import Segmentation, resolve_segment


class SpectralTransformer(HumDriftTransformer):
    """A transformer that averages the spectra of tapered segments, and then each band's bins."""

    _default_bands: ClassVar[BandsLike]

    # Each subclass makes these its parameters, in its own order and with its own defaults.
    bands: BandsLike
    segment: float | None
    overlap: float
    taper: str | tuple[Any, ...]

    def _resolve(self, n_times: int) -> None:
        bands = self._default_bands if self.bands is None else self.bands
        self.bands_ = resolve_bands(bands, self.sfreq_, from_zero=True)
        self.segment_ = resolve_segment(self.segment, n_times, self.sfreq_)

    def _segmentation(self) -> Segmentation:
        return Segmentation.build(self.sfreq_, self.segment_, self.overlap, self.taper)
