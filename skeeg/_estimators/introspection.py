"""What a fitted pipeline or union is made of, and what its measures are like."""

from typing import Any

import numpy as np
from sklearn.pipeline import FeatureUnion, Pipeline

from skeeg._data.columns import Columns, Group
from skeeg._data.overlap import find_onsets, separate_epochs
from skeeg._data.pooling import POOLINGS
from skeeg._data.positions import first_known
from skeeg._data.samples import SampleBatch
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.feature_names import DescribedTransformer
from skeeg._kernels.dcca import MEASURES as DCCA_MEASURES

_SIGNED = {"r", "z", "rho", "log_r"}  # a strong negative value is coupling too
_NO_COUPLING = {"u", "v", "location", "concentration", "tangent", *DCCA_MEASURES} - {"rho"}
_UNBIASED = {"r", "z", "rho", "envelope", "synchrony", "power", "zero_lag"}  # at any length
_DEBIASED = {"ppc", "wpli_debiased"}  # the same, so long as epochs are independent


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


def described_columns(fitted: Any) -> list[Columns]:
    """What the columns of the output are, estimator by estimator; nothing if that is not known."""
    try:
        return [part._columns() for part in extractors(fitted)]
    except ValueError:  # a wrapper around someone else's transformer
        return []


def _keeps(step: Any, before: list[DescribedTransformer]) -> bool:
    """Whether a step on a table, such as a scaler, leaves each column in its place."""
    names = getattr(step, "feature_names_in_", None)
    if names is None:
        names = np.concatenate([part.get_feature_names_out() for part in before])
    return hasattr(step, "get_feature_names_out") and np.array_equal(
        step.get_feature_names_out(names), names
    )


def fitted_positions(fitted: Any) -> dict[str, np.ndarray]:
    """The electrode positions of the recordings that an estimator or a model was fitted on."""
    if isinstance(fitted, Pipeline | FeatureUnion):
        named = fitted.steps if isinstance(fitted, Pipeline) else fitted.transformer_list
        return first_known(fitted_positions(step) for _, step in named)
    for name in ("estimator_", "best_estimator_"):
        if hasattr(fitted, name):
            return fitted_positions(getattr(fitted, name))
    return getattr(fitted, "_positions", {})  # an estimator saved by skeeg 0.1 has none


def depends_on_length(fitted: Any, stacks: list[SampleBatch]) -> bool:
    """Whether short recordings like these may bias the features. A summary of epochs is safe."""
    parts = extractors(fitted)
    plain = [part for part in parts if isinstance(part, ConnectivityTransformer)]
    measures = {group.measure for part in plain for group in part._columns().groups}
    summed = {measure for measure in measures if measure.partition("_")[0] not in POOLINGS}
    if not parts or len(plain) < len(parts) or summed - _UNBIASED - _DEBIASED:
        return True
    return bool(summed & _DEBIASED) and _overlap(stacks)


def _overlap(stacks: list[SampleBatch]) -> bool:
    """Whether the first recording's epochs overlap. The others will have been cut as it was."""
    for stack in stacks:
        n_epochs, _, n_times = stack.sample_shape
        if n_epochs > 1:
            return len(separate_epochs(find_onsets(stack.load()[0]), n_times)) < n_epochs
    return False


def measure_of(group: Group) -> str:
    """The measure whose value in a typical epoch, or over all epochs, the group holds."""
    return group.measure.removeprefix("median_").removeprefix("trimmed_")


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
