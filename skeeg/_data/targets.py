"""Labels of samples, from lists, arrays and pandas, and which of them names the controls."""

from typing import Any

import numpy as np

from skeeg._data.samples import is_epochs

_CONTROLS = {"control", "controls", "ctrl", "ctl", "healthy", "hc", "norm", "normal"}
_BASELINES = {"rest", "baseline", "before", "pre", "off", "placebo", "sham"}


def labels_for(X: Any, labels: Any, name: str) -> np.ndarray:
    """One label for each sample of X, which may hold signals or features."""
    refuse_cohort(X)
    if is_epochs(X) and not X.preload:
        raise ValueError("X is mne.Epochs that are not loaded. Call X.load_data() first.")
    try:
        n_samples = len(X)
    except TypeError:
        raise ValueError(
            f"X is a {type(X).__name__}, but must be a list, a dense array or a table of samples. "
            "Check the order of the arguments."
        ) from None
    return read_labels(name, labels, n_samples)


def refuse_cohort(X: Any) -> None:
    if hasattr(X, "recordings"):
        raise ValueError("X is a whole Cohort. Unpack it first: X, y, groups = cohort.")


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
    if nested := [label for label in values if isinstance(label, tuple | list | np.ndarray)]:
        raise ValueError(f"{name} holds {nested[0]!r}, not one label. Join its parts into a text.")
    return np.array(values)


def is_missing(label: Any) -> bool:
    # pandas' NA refuses to be compared, so go by the text.
    return label == "" if isinstance(label, str) else str(label) in ("nan", "None", "<NA>", "NaT")


def is_control(label: Any, *, within_people: bool = False) -> bool:
    """Where labels vary within people, words for a baseline condition count as well."""
    word = str(label).casefold()
    return word in _CONTROLS or (within_people and word in _BASELINES)


def default_reference(labels: list[Any]) -> Any:
    """The label that signs are measured from: the controls, or a baseline, or else the first."""
    for within_people in (False, True):
        named = [label for label in labels if is_control(label, within_people=within_people)]
        if len(named) == 1:
            return named[0]
    return labels[0]
