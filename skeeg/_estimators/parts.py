"""What a fitted pipeline or union is made of, and what its measures are like."""

from typing import Any

import numpy as np
from sklearn.pipeline import FeatureUnion, Pipeline

from skeeg._core.columns import Columns, Group
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.described import DescribedTransformer
from skeeg._kernels.dcca import MEASURES as DCCA_MEASURES

_SIGNED = {"r", "z", "rho"}  # a strong negative value is coupling too
_NO_COUPLING = {"u", "v", "location", "concentration", *DCCA_MEASURES} - {"rho"}
_LENGTH_FREE = {*_SIGNED, "envelope", "synchrony", "power", "zero_lag", "ppc", "wpli_debiased"}


def extractors(fitted: Any) -> list[DescribedTransformer]:
    """The estimators whose columns, side by side, are the output; none if that is not known."""
    if isinstance(fitted, DescribedTransformer):
        return [fitted]
    if isinstance(fitted, FeatureUnion):
        parts = [extractors(part) for _, part in fitted.transformer_list if part != "drop"]
        return [each for part in parts for each in part] if all(parts) else []
    found: list[DescribedTransformer] = []
    if isinstance(fitted, Pipeline):
        for _, step in fitted.steps:
            if step not in (None, "passthrough"):
                found = extractors(step) or (found if found and _keeps(step, found) else [])
    return found


def _keeps(step: Any, before: list[DescribedTransformer]) -> bool:
    """Whether a step on a table, such as a scaler, leaves each column in its place."""
    names = getattr(step, "feature_names_in_", None)
    if names is None:
        names = np.concatenate([part.get_feature_names_out() for part in before])
    return hasattr(step, "get_feature_names_out") and np.array_equal(
        step.get_feature_names_out(names), names
    )


def depends_on_length(fitted: Any) -> bool:
    """Whether short recordings may bias the features. A summary of epochs' own features is safe."""
    parts = extractors(fitted)
    return not parts or any(
        not isinstance(part, ConnectivityTransformer)
        or ("sum" in part._poolings() and {g.measure for g in part._groups()} - _LENGTH_FREE)
        for part in parts
    )


def measure_of(group: Group) -> str:
    """The measure whose value in a typical epoch, or over all epochs, the group holds."""
    return group.measure.removeprefix("median_")


def gives_coupling(columns: Columns) -> bool:
    """Whether each column says how strongly a pair is coupled."""
    return columns.members.shape[1] == 2 and not any(
        measure_of(group) in _NO_COUPLING or group.measure.startswith("spread_")
        for group in columns.groups
    )


def strengths(values: np.ndarray, columns: Columns) -> np.ndarray:
    """Rows of couplings, in which correlations count by their size."""
    signed = [measure_of(group) in _SIGNED for group in columns.groups]
    return np.where(np.repeat(signed, len(columns.members)), np.abs(values), values)
