"""Comparing people within their site.

A model shifts the scores of a site that it has never seen. Pooled over sites with different shares
of patients, such shifts would pass for skill, or for the lack of it.
"""

import numpy as np

from skeeg._utils.notices import warn
from skeeg.exceptions import StudyDesignWarning


def site_strata(y: np.ndarray, sites: np.ndarray | None) -> np.ndarray:
    """Each row's site as an index. All rows have 0 without sites, or if y varies within none."""
    if sites is None or _are_labels(y, sites):
        return np.zeros(len(y), dtype=int)
    return np.unique(sites, return_inverse=True)[1]


def pair_weights(first: np.ndarray, second: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """What each pair of rows from two sets counts: 0 across strata, else as in Mantel and Haenszel.

    Sets that share no stratum can only be compared across them.
    """
    sizes = np.bincount(stratum, first | second)[stratum[first]]
    together = stratum[first][:, None] == stratum[second]
    if not together.any():
        return np.full(together.shape, 1 / sum(together.shape))
    return together / sizes[:, None]


def warn_if_sites_are_labels(y: np.ndarray, sites: np.ndarray | None) -> None:
    if sites is not None and _are_labels(y, sites):
        warn(
            "Everyone at a site has the same label, so nobody can be compared within their site. "
            "The scores compare the sites themselves, and their intervals are far too narrow. "
            "Record both groups at some site.",
            StudyDesignWarning,
        )


def _are_labels(y: np.ndarray, sites: np.ndarray) -> bool:
    return all(len(np.unique(y[sites == site])) == 1 for site in np.unique(sites))
