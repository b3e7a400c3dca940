"""Plots, with Matplotlib from the ``plot`` extra.

Each function draws on ``ax``, or on a new figure if there is none, and returns the axes. None
calls ``show``. Names of channels, people and conditions are drawn as they are, never as formulas.
"""

from skeeg.viz._correlation import (
    plot_beta_clusters,
    plot_beta_fit,
    plot_beta_trajectory,
    plot_similarity_distribution,
    plot_similarity_matrix,
)
from skeeg.viz._curves import (
    plot_coherence,
    plot_fluctuations,
    plot_phase_histogram,
    plot_scalogram,
    plot_sorted_locking,
)
from skeeg.viz._evaluation import plot_cmc, plot_det, plot_predictions, plot_roc
from skeeg.viz._pairs import plot_pairs, plot_weights
from skeeg.viz._search import plot_search

__all__ = [
    "plot_beta_clusters",
    "plot_beta_fit",
    "plot_beta_trajectory",
    "plot_cmc",
    "plot_coherence",
    "plot_det",
    "plot_fluctuations",
    "plot_pairs",
    "plot_phase_histogram",
    "plot_predictions",
    "plot_roc",
    "plot_scalogram",
    "plot_search",
    "plot_similarity_distribution",
    "plot_similarity_matrix",
    "plot_sorted_locking",
    "plot_weights",
]
