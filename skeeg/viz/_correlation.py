"""Distributions of correlations, and similarity between people."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skeeg.correlation import beta_pdf, fit_beta, fit_beta_mixture
from skeeg.viz._style import BLUE, COLOURS, GUIDE, ORANGE, axes, colour_bar, colours, legend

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
        ax.plot(grid, two.pdf(grid), "--", color=COLOURS[-1], label="Mixture of two")
    ax.set_ylim(0, 1.4 * np.max(heights))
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
    ax = axes(ax, *_SHAPES)
    points, groups = np.array([u, v]), np.asarray(labels)
    for group, colour, marker in zip(np.unique(groups), colours(), cycle("os^Dv")):
        ax.scatter(*points[:, groups == group], color=colour, marker=marker, label=str(group))
    legend(ax)
    return ax


def plot_similarity_matrix(
    similarity: ArrayLike, *, names: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the matrix of `skeeg.correlation.similarity_matrix`, with the people's ``names``."""
    matrix = _square(similarity)
    ax = axes(ax, "Subject", "Subject")
    colour_bar(ax, ax.imshow(matrix, cmap="viridis", vmax=1), "Similarity")
    if names is None:
        ax.locator_params(integer=True)
    else:
        ax.set_xticks(range(len(matrix)), names, rotation=90, fontsize="x-small", parse_math=False)
        ax.set_yticks(range(len(matrix)), names, fontsize="x-small", parse_math=False)
    return ax


def plot_similarity_distribution(similarity: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Draw the histogram of a similarity matrix over all couples of different people."""
    matrix = _square(similarity)
    values = matrix[np.triu_indices(len(matrix), 1)]
    values = values[~np.isnan(values)]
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
