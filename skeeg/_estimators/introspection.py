"""What a fitted pipeline or union is made of, and what its estimators say of their measures."""

from typing import Any

import numpy as np
from sklearn.pipeline import FeatureUnion

from skeeg._data.columns import Columns
from skeeg._data.positions import first_known
from skeeg._data.samples import SampleBatch
from skeeg._estimators.base import ConnectivityTransformer
from skeeg._estimators.feature_names import DescribedTransformer
from skeeg._estimators.walk import branches_of, steps_of


def extractors(fitted: Any) -> list[DescribedTransformer]:
    """The estimators whose columns, side by side, are the output; none if that is not known."""
    found: list[DescribedTransformer] = []
    for _, step in steps_of(fitted):
        if isinstance(step, DescribedTransformer):
            found = [step]
        elif isinstance(step, FeatureUnion):
            parts = [extractors(branch) for _, branch in branches_of(step)]
            found = [each for part in parts for each in part if all(parts)]
        elif found and not _keeps(step, found):
            found = []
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
    found = []
    for _, step in steps_of(fitted):
        if isinstance(step, FeatureUnion):
            found += [fitted_positions(branch) for _, branch in branches_of(step)]
        elif hasattr(step, "estimator_"):
            found.append(fitted_positions(step.estimator_))
        else:
            found.append(getattr(step, "_positions", {}))  # one saved by skeeg 0.1 has none
    return first_known(found)


def depends_on_length(fitted: Any, stacks: list[SampleBatch]) -> bool:
    """Whether the features of recordings like these may differ by their lengths alone."""
    parts = extractors(fitted)
    return not parts or any(
        not isinstance(part, ConnectivityTransformer) or part._is_biased_by(stacks)
        for part in parts
    )


def gives_coupling(estimator: DescribedTransformer) -> bool:
    """Whether each column says how strongly a pair is coupled."""
    of_pairs = estimator._columns().members.shape[1] == 2
    return of_pairs and all(traits.coupling for traits in estimator._column_traits())


def strengths(values: np.ndarray, estimator: DescribedTransformer) -> np.ndarray:
    """Rows of the estimator's couplings, in which signed ones count by their size."""
    signed = [traits.signed for traits in estimator._column_traits()]
    return np.where(np.repeat(signed, len(estimator._columns().members)), np.abs(values), values)
