"""Amplitude envelopes of one recording, and their transitions.

``data`` is a signal (n_times,), an epoch (n_channels, n_times), a recording
(n_epochs, n_channels, n_times) or ``mne.Epochs``, and each result has its shape. Of
``mne.Epochs``, only the good brain channels are taken.
"""

from typing import Any

import numpy as np

from skeeg._data.bands import Band
from skeeg._engine.single import Sample
from skeeg._kernels.correlation import correlation_hum_drift
from skeeg._kernels.synchrony import find_transitions, synchrony_hum_drift
from skeeg._signal.filters import BandFilter
from skeeg._utils import checks

__all__ = ["analytic_signal", "transitions"]


def analytic_signal(data: Any, *, band: Band | str, sfreq: float | None = None) -> np.ndarray:
    """Return the complex signal whose real part is the band and whose modulus is its envelope.

    The filter is a zero-phase FIR with half gain at the band's edges, and epochs are mirrored at
    their ends. Hum and drift are subtracted first. The correlation estimators' ``bands`` use the
    same filter.

    Examples
    --------
    >>> tone = 3 * np.cos(2 * np.pi * 10 * np.arange(1000) / 250)
    >>> round(abs(analytic_signal(tone, band="alpha", sfreq=250)[500]))
    3
    """
    sample = Sample.of_channels(data, sfreq)
    band_filter = BandFilter.build(band, sample.sfreq)
    band_filter.check(sample.n_times)
    block = correlation_hum_drift((band_filter,), sample.sfreq).remove_and_warn(sample.block())
    return band_filter.analytic(block, 0, sample.n_times).reshape(*sample.leading_shape, -1)


def transitions(
    data: Any,
    *,
    band: Band | str,
    sfreq: float | None = None,
    hysteresis: float = 0.25,
    trim: float = 0.1,
) -> np.ndarray:
    """Return True where the envelope turns between low and high, as in `skeeg.SegmentSynchrony`."""
    sample = Sample.of_channels(data, sfreq)
    band_filter = BandFilter.build(band, sample.sfreq)
    edge = checks.n_samples("trim", trim, sample.sfreq, minimum=0)
    band_filter.check(sample.n_times, edge)
    margin = checks.fraction("hysteresis", hysteresis, or_zero=True)
    block = synchrony_hum_drift((band_filter,)).remove_and_warn(sample.block())
    (found,) = find_transitions(block, (band_filter,), edge, margin)
    return np.pad(found.turns, ((0, 0), (0, 0), (edge, edge))).reshape(*sample.leading_shape, -1)
