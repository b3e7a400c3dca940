"""Tables (n_rows, n_features) in which some values are missing."""

from collections.abc import Iterator

import numpy as np

_RANK_TOLERANCE = 1e-8  # the columns of a design are of the order of 1


def means_by(values: np.ndarray, cell_of: np.ndarray, n_cells: int) -> np.ndarray:
    """The mean of each cell's rows, leaving NaN out; NaN where a cell has no value."""
    sums, counts = np.zeros((2, n_cells, values.shape[1]))
    for cell, row in zip(cell_of, values, strict=True):
        sums[cell] += np.nan_to_num(row)
        counts[cell] += ~np.isnan(row)
    return sums / np.where(counts > 0, counts, np.nan)


def patterns(known: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The indices of (rows, features) for each set of features that are known in the same rows."""
    alike: dict[bytes, list[int]] = {}
    for feature, column in enumerate(np.packbits(known, axis=0).T):
        alike.setdefault(column.tobytes(), []).append(feature)
    for features in alike.values():
        yield np.flatnonzero(known[:, features[0]]), np.array(features)


def basis(design: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span the design's, however many of those are redundant."""
    vectors, sizes, _ = np.linalg.svd(design, full_matrices=False)
    return vectors[:, sizes > _RANK_TOLERANCE]


def without(explained: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The residuals from an orthonormal basis; exactly 0 for a column that it explains."""
    residuals = values - explained @ (explained.T @ values)
    return residuals * (np.abs(residuals).max(axis=0) > 1e-12 * np.abs(values).max(axis=0))
