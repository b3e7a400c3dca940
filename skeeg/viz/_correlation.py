"""Distributions of correlations, and similarity between people."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skeeg.correlation import beta_pdf, fit_beta, fit_beta_mixture
from skeeg.viz._style import (
    BLUE,
    GUIDE,
    ORANGE,
    axes,
    colour_bar,
    colour_scale,
    legend,
    marker_style,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHAPES = ("Shape parameter u", "Shape parameter v")


def plot_beta_fit(r: ArrayLike, *, mixture: bool = False, ax: Axes | None = None) -> Axes:
    """Draw the histogram of correlations with the fitted beta density.

    With ``mixture``, also the mixture of two betas if BIC prefers it.
    """
    values = np.asarray(r, dtype=float).ravel()
    values = values[~np.isnan(values)]
    u, v = fit_beta(values)
    ax = axes(ax, "Correlation r", "Density")
    heights, edges, _ = ax.hist(values, "auto", density=True, color=BLUE, alpha=0.45)
    margin = (edges[-1] - edges[0]) / 5
    grid = np.linspace(max(edges[0] - margin, -1), min(edges[-1] + margin, 1), 402)[1:-1]
    ax.plot(grid, beta_pdf(grid, u, v), color=ORANGE, label=f"Beta, u = {u:.3g}, v = {v:.3g}")
    if mixture and len((two := fit_beta_mixture(values)).weights) == 2:
        ax.plot(grid, two.pdf(grid), "--", color="black", label="Mixture of two")
    ax.set_ylim(0, 1.2 * np.max(heights))
    legend(ax)
    return ax


def plot_beta_trajectory(
    u: ArrayLike, v: ArrayLike, *, times: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the path of `skeeg.correlation.beta_trajectory`, coloured by ``times`` in seconds."""
    ax = axes(ax, *_SHAPES)
    ax.plot(u, v, color="0.7", linewidth=0.8, zorder=1)
    points = ax.scatter(u, v, c=np.arange(np.size(u)) if times is None else times, cmap="viridis")
    colour_bar(ax, points, "Epoch or window" if times is None else "Time (s)")
    return ax


def plot_beta_clusters(
    u: ArrayLike, v: ArrayLike, labels: ArrayLike, *, ax: Axes | None = None
) -> Axes:
    """Draw each person's (u, v), with a colour and a marker for each cluster or group."""
    groups = np.asarray(labels)
    if not np.shape(u) == np.shape(v) == groups.shape:
        raise ValueError(
            f"u, v and labels have the shapes {np.shape(u)}, {np.shape(v)} and {groups.shape}, but "
            "each needs one entry for each person."
        )
    if groups.dtype == object:  # text with None or NaN among it cannot be sorted
        groups = groups.astype(str)
    ax, points = axes(ax, *_SHAPES), np.array([u, v])
    names, member_of = np.unique(groups, return_inverse=True)
    drawn = [
        ax.scatter(*points[:, member_of == at], label=str(name) or " ", **marker_style(at))
        for at, name in enumerate(names)
    ]
    legend(ax, *drawn)
    return ax


def plot_similarity_matrix(
    similarity: ArrayLike, *, names: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the matrix of `skeeg.correlation.similarity_matrix`, with the people's ``names``."""
    matrix = _square(similarity)
    if names is not None and len(names) != len(matrix):
        raise ValueError(f"There are {len(names)} names, but the matrix has {len(matrix)} people.")
    ax = axes(ax, "Subject", "Subject")
    image = ax.imshow(matrix, cmap=colour_scale("viridis"), vmax=1, interpolation="none")
    colour_bar(ax, image, "Similarity")
    if names is None:
        ax.locator_params(integer=True)
    else:
        from skeeg.viz._names import TickNames

        TickNames(ax, names)
    return ax


def plot_similarity_distribution(similarity: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Draw the histogram of a similarity matrix over all couples of different people."""
    matrix = _square(similarity)
    values = matrix[np.triu_indices(len(matrix), 1)]
    values = values[~np.isnan(values)]
    if not len(values):
        raise ValueError("similarity has no value for any two people. It needs at least two.")
    ax = axes(ax, "Similarity", "Couples of subjects")
    ax.hist(values, "auto", color=BLUE, alpha=0.7)
    ax.axvline(float(np.median(values)), label=f"Median {np.median(values):.2f}", **GUIDE)
    legend(ax)
    return ax


def _square(similarity: ArrayLike) -> np.ndarray:
    matrix = np.asarray(similarity, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"similarity has shape {matrix.shape}, but must be subjects by subjects.")
    return matrix
