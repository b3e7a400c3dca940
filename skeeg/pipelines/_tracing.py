"""A fitted model taken apart, so that its features are extracted once and can then be varied."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier, is_regressor
from sklearn.pipeline import FeatureUnion
from sklearn.preprocessing import Normalizer
from sklearn.utils.validation import check_is_fitted

from skeeg._data.columns import Columns
from skeeg._estimators.contrast import TaskContrast
from skeeg._estimators.feature_names import DescribedTransformer
from skeeg._estimators.introspection import extractors
from skeeg._estimators.walk import Steps, branches_of, is_search, steps_of
from skeeg._utils.optional import require
from skeeg.pipelines._focal import Peaks
from skeeg.pipelines._matcher import TemplateMatcher
from skeeg.stats import NormativeDeviation


class FeatureBlock(NamedTuple):
    """The features that one estimator gives."""

    name: str
    columns: Columns
    table: np.ndarray
    peaks: Peaks | None = None  # where the features are summaries of deviations over channels


# A block, and the table that stands in for its own.
Change = tuple[FeatureBlock, np.ndarray] | None


@dataclass
class _Route:
    """Blocks or further routes side by side, each with a weight, and the steps that follow."""

    sources: list[tuple["FeatureBlock | _Route", float]]
    steps: list[Any]
    covariates: Any
    _lengths: dict[int, np.ndarray] = field(default_factory=dict)
    _unchanged: np.ndarray | None = None

    def blocks(self) -> Iterator[FeatureBlock]:
        for source, _ in self.sources:
            yield from [source] if isinstance(source, FeatureBlock) else source.blocks()

    def output(self, change: Change = None) -> np.ndarray:
        if self._unchanged is None:
            self._unchanged = self._run(None)
        if change and any(block is change[0] for block in self.blocks()):
            return self._run(change)
        return self._unchanged

    def _run(self, change: Change) -> np.ndarray:
        def given(source: FeatureBlock | _Route) -> np.ndarray:
            if isinstance(source, _Route):
                return source.output(change)
            return change[1] if change and change[0] is source else source.table

        table = np.hstack([weight * given(source) for source, weight in self.sources])
        for at, step in enumerate(self.steps):
            if isinstance(step, Normalizer):
                # Rows keep their first lengths, or the other features would make up for a loss.
                order = {"l1": 1, "l2": 2, "max": np.inf}[step.norm]
                lengths = np.linalg.norm(table, order, axis=1, keepdims=True)
                table = table / self._lengths.setdefault(at, np.where(lengths > 0, lengths, 1))
            else:
                asks = "covariates" in signature(step.transform).parameters
                if asks and self.covariates is None:
                    raise ValueError(
                        f"The model's {type(step).__name__} needs each sample's covariates. "
                        "Call explain(model, X, covariates=...)."
                    )
                extra = {"covariates": self.covariates} if asks else {}
                table = _dense(step.transform(_as_fitted(step, table), **extra))
        return table


class ModelTrace:
    """A linear model's blocks of features for X, and its scores with any one block changed."""

    def __init__(self, model: Any, X: Any, covariates: Any) -> None:
        *steps, (_, self.last) = steps_of(model) or [("", model)]
        if is_search(self.last):
            raise ValueError("The search holds no fitted model. Fit it first, with refit=True.")
        if not _extracts(steps):
            raise ValueError(
                "explain needs a Pipeline that holds one of skeeg's estimators and ends in a "
                f"linear model, but got a {type(model).__name__} without those. Fit, for example, "
                "make_pipeline(PhaseCoherence(), StandardScaler(), LogisticRegression())."
            )
        if not (is_classifier(self.last) or is_regressor(self.last)):
            raise _not_linear(self.last)
        check_is_fitted(self.last)
        if not hasattr(self.last, "predict" if is_regressor(self.last) else "decision_function"):
            raise _not_linear(self.last)
        self.classes = np.asarray(self.last.classes_) if is_classifier(self.last) else None
        by_pair = getattr(self.last, "decision_function_shape", None) == "ovo"
        if by_pair and len(self.last.classes_) > 2:
            raise ValueError(
                f"{self.last!r} scores pairs of classes. Set decision_function_shape='ovr'."
            )
        if isinstance(self.last, TemplateMatcher):
            steps.append(("", Normalizer()))
        self._route = _follow(steps, X, "", covariates)
        self.blocks = list(self._route.blocks())
        if not (hasattr(self.last, "coef_") or self._is_linear()):
            raise _not_linear(self.last)

    def scores(self, change: Change = None) -> np.ndarray:
        """(n_samples, n_scores): one score for two classes, else one for each class or target."""
        return self._score(self._route.output(change))

    def _score(self, table: np.ndarray) -> np.ndarray:
        if isinstance(self.last, TemplateMatcher):
            scores = table @ self.last.templates_.T
            scores = np.diff(scores) if scores.shape[1] == 2 else scores
        else:
            method = self.last.predict if self.classes is None else self.last.decision_function
            scores = _dense(method(_as_fitted(self.last, table)))
        if self.classes is None or scores.shape[1] == 1:
            return scores
        return scores - scores.mean(axis=1, keepdims=True)  # what all classes share decides nothing

    def _is_linear(self) -> bool:
        """Wrappers such as one-against-the-rest show no weights, so go by what the model does."""
        table = self._route.output()
        scores, middle = self._score(table), self._score((table + table[0]) / 2)
        return bool(np.abs((scores + scores[0]) / 2 - middle).max() <= 1e-6 * np.ptp(scores))


def _not_linear(last: Any) -> ValueError:
    return ValueError(
        f"The pipeline ends in a {type(last).__name__}, which is no linear classifier or "
        "regressor, so it has no activation pattern. End it in one such as LogisticRegression or "
        "Ridge, or test each feature with skeeg.stats.compare_groups."
    )


def _extracts(steps: Steps) -> bool:
    return any(
        isinstance(step, DescribedTransformer)
        or (
            isinstance(step, FeatureUnion)
            and any(_extracts(steps_of(branch)) for _, branch in branches_of(step))
        )
        for _, step in steps
    )


def _follow(steps: Steps, X: Any, path: str, covariates: Any) -> _Route:
    """Take X up to the first step that extracts features. ``path`` names the unions' branches."""
    for at, (name, step) in enumerate(steps):
        if not _extracts([(name, step)]):
            X = step.transform(X)
            continue
        sources: list[tuple[FeatureBlock | _Route, float]] = []
        if isinstance(step, FeatureUnion):
            for key, branch in branches_of(step):
                route = _follow(steps_of(branch), X, f"{path}__{key}" if path else key, covariates)
                sources.append((route, (step.transformer_weights or {}).get(key, 1.0)))
        else:
            sources = [(block, 1.0) for block in _blocks(path or name, step, X, covariates)]
        return _Route(sources, [later for _, later in steps[at + 1 :]], covariates)
    return _Route([(_unnamed(path, _dense(X)), 1.0)], [], covariates)


def _blocks(name: str, step: DescribedTransformer, X: Any, covariates: Any) -> list[FeatureBlock]:
    if isinstance(step, NormativeDeviation):
        scores = step._all_scores(X, None if step._encoding is None else covariates)
        peaks = Peaks(step, scores) if step._summarises and step._view else None
        return [FeatureBlock(name, step._columns(), step._output(scores), peaks)]
    table = _dense(step.transform(X))
    parts = extractors(step.estimator_) if isinstance(step, TaskContrast) else [step]
    if not parts:
        return [_unnamed(name, table)]
    columns = [part._columns() for part in parts]
    tables = np.split(table, np.cumsum([len(each) for each in columns])[:-1], axis=1)
    names = [name] if len(parts) == 1 else [f"{name}__{at}" for at in range(len(parts))]
    return list(map(FeatureBlock, names, columns, tables))


def _unnamed(name: str, table: np.ndarray) -> FeatureBlock:
    return FeatureBlock(name, Columns.unnamed(table.shape[1]), table)


def _dense(table: Any) -> np.ndarray:
    values = np.asarray(table.toarray() if sparse.issparse(table) else table, dtype=float)
    return values.reshape(len(values), -1)


def _as_fitted(step: Any, table: np.ndarray) -> Any:
    """The table with the column names that the step was fitted on, if it had any."""
    names = getattr(step, "feature_names_in_", None)
    return table if names is None else require("pandas", "io").DataFrame(table, columns=names)
