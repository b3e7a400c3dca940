"""Labels of samples, from lists, arrays and pandas."""

from typing import Any

import numpy as np


def read_labels(name: str, labels: Any, n_samples: int) -> np.ndarray:
    """One label for each sample, none of them missing, all text or all numbers."""
    array = np.asarray(labels, dtype=object)
    if array.shape not in ((n_samples,), (n_samples, 1)):
        raise ValueError(
            f"{name} has shape {array.shape}, but needs one label for each of the {n_samples} "
            "samples."
        )
    values = array.ravel().tolist()
    if missing := [index for index, label in enumerate(values) if is_missing(label)]:
        raise ValueError(f"{name} is missing for samples {missing[:10]}. Fill it in, or drop them.")
    return np.array(values)


def is_missing(label: Any) -> bool:
    # pandas' NA refuses to be compared, so go by the text.
    return label == "" if isinstance(label, str) else str(label) in ("nan", "None", "<NA>", "NaT")
