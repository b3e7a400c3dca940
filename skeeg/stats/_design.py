"""Who is compared with whom, and adjusted for what."""

from typing import Any

import numpy as np

from skeeg._data.covariates import Encoding, read_covariates


def find_reference(labels: list[Any], reference: Any) -> Any:
    """The label that was asked for, as y spells it."""
    if np.ndim(reference) or reference not in labels:
        raise ValueError(f"reference={reference!r} is not a label. Choose from {labels[:10]}.")
    return labels[labels.index(reference)]


def covariate_matrix(covariates: Any, n_samples: int, rows: np.ndarray | None = None) -> np.ndarray:
    """Centred columns for all samples, or for those rows; no columns without covariates."""
    rows = np.arange(n_samples) if rows is None else rows
    if covariates is None:
        return np.empty((len(rows), 0))
    table = read_covariates(covariates, n_samples)
    table.require_complete(rows)
    return Encoding.learn(table[rows]).matrix(table[rows])
