"""Spectra, scalograms, phase histograms and fluctuation curves."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skeeg._utils.optional import require
from skeeg.coherence import CoherenceSpectrum, msc_threshold
from skeeg.dcca import Fluctuations
from skeeg.ridge import PhaseHistogram, Ridges, Scalogram
from skeeg.viz._style import BLUE, GUIDE, ORANGE, axes, colour_bar, colour_scale, legend, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_coherence(
    spectrum: CoherenceSpectrum, *, pair: int = 0, alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """Draw one pair of `skeeg.coherence.coherence_spectrum`.

    ``"msc"`` and ``"magnitude"`` get the line that chance passes at a bin with probability
    ``alpha``. The other measures have no such formula.
    """
    ax = axes(ax, "Frequency (Hz)", f"Coherence ({spectrum.measure})")
    ax.plot(spectrum.freqs, spectrum.values[pair], color=BLUE)
    if power := {"msc": 1, "magnitude": 0.5}.get(spectrum.measure):
        level = msc_threshold(spectrum.n_effective, alpha=alpha) ** power
        ax.axhline(level, label=f"p = {alpha:g}, {spectrum.n_effective:.0f} segments", **GUIDE)
        legend(ax)
    ax.set(xlim=(0, spectrum.freqs[-1]), ylim=(0, 1))
    return ax


def plot_scalogram(
    scalogram: Scalogram, ridges: Ridges | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw ``|W|`` of one signal from `skeeg.ridge.scalogram`, with its `skeeg.ridge.ridges`."""
    if np.prod(scalogram.values.shape[:-2]) > 1 or (
        ridges and np.prod(ridges.phase.shape[:-2]) > 1
    ):
        raise ValueError(
            "A scalogram plot shows one signal, but got several channels or epochs. "
            "Transform one, as in scalogram(X[epoch, channel], sfreq=...)."
        )
    modulus = np.abs(scalogram.values).reshape(scalogram.values.shape[-2:])
    ax = axes(ax, "Time (s)", "Frequency (Hz)")
    relative = modulus / (modulus.max(initial=0, where=np.isfinite(modulus)) or 1)
    mesh = ax.pcolormesh(
        scalogram.times, scalogram.freqs, relative, cmap=colour_scale("viridis"), rasterized=True
    )
    colour_bar(ax, mesh, "|W| relative to its maximum")
    if ridges:
        for frequency, colour in zip(
            ridges.frequency.reshape(-1, len(ridges.times)), cycle([ORANGE, "white"])
        ):
            ax.plot(ridges.times, frequency, ".", markersize=2, color=colour)
    return ax


def plot_phase_histogram(
    histogram: PhaseHistogram,
    *,
    pair: int = 0,
    threshold: float | None = 0.1,
    ax: Axes | None = None,
) -> Axes:
    """Draw one pair of `skeeg.ridge.phase_histogram`, with the threshold for its largest share."""
    ax = axes(ax, "Phase difference (rad)", "Share of instants")
    width = 2 * np.pi / len(histogram.centres)
    ax.bar(histogram.centres, histogram.shares[pair], width, color=BLUE)
    ax.set_xticks(np.pi * np.linspace(-1, 1, 5), ["-π", "-π/2", "0", "π/2", "π"])
    if threshold is not None:
        ax.axhline(threshold, label=f"Threshold {threshold:g}", **GUIDE)
        legend(ax)
    return ax


def plot_sorted_locking(
    conditions: Mapping[str, ArrayLike], *, threshold: float | None = 0.1, ax: Axes | None = None
) -> Axes:
    """Draw each condition's rho of all pairs in rising order. Pairs may differ at one position."""
    ax = axes(ax, "Pair, in order of locking", "Locking rho (share of instants)")
    drawn = []
    for at, (name, rho) in enumerate(conditions.items()):
        values = np.sort(np.ravel(rho))
        ranks = np.arange(1, len(values) + 1)
        drawn += ax.plot(ranks, values, label=str(name) or " ", **line_style(at))
    if threshold is not None:
        ax.axhline(threshold, label=f"Threshold {threshold:g}", **GUIDE)
    legend(ax, *drawn)
    return ax


def plot_fluctuations(result: Fluctuations, *, pair: int = 0, ax: Axes | None = None) -> Axes:
    """Draw F and sigma of one pair of `skeeg.dcca.fluctuations` on log-log axes, with their fits.

    Scales at which F2 is negative have open markers.
    """
    ax = axes(ax, "Scale n (samples)", "Fluctuation (signal unit x samples)")
    curves = [(result.f, "F, λ", BLUE, "o"), (result.sigma, "sigma, μ", ORANGE, "s")]
    for law, name, colour, marker in curves:
        label = f"{name} = {law.slope[pair]:.2f}, R² = {law.r_squared[pair]:.3f}"
        ax.loglog(result.scales, law.values[pair], marker, color=colour, label=label)
        line = 10 ** law.intercept[pair] * result.scales ** law.slope[pair]
        ax.loglog(result.scales, line, color=colour, linewidth=1)
    if (negative := result.f2[pair] < 0).any():
        points = result.scales[negative], result.f.values[pair, negative]
        ax.loglog(*points, "o", color=BLUE, markerfacecolor="white", label="F2 negative")
    # Matplotlib's own labels, such as 4 x 10¹, run into one another on a short axis.
    steps = (1, 2, 5) if result.scales[-1] < 100 * result.scales[0] else (1,)
    ax.xaxis.set_major_locator(require("matplotlib.ticker", "plot").LogLocator(subs=steps))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    legend(ax)
    return ax
