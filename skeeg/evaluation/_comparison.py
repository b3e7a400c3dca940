"""Is one model better than another, on the same people?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import is_regressor

from skeeg._utils import checks
from skeeg._utils.text import NotebookView
from skeeg.evaluation._audit import AuditResult
from skeeg.evaluation._intervals import Estimate, Score
from skeeg.evaluation._result import Scored, frame
from skeeg.evaluation._study import Study
from skeeg.evaluation._targets import is_kind

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class ComparisonResult(NotebookView):
    """Several models' results on the same people, and their paired differences.

    Attributes
    ----------
    results : dict
        Each model's own result, by name.
    score : str
        The score that is compared.
    """

    results: dict[Any, Any]
    score: str

    @property
    def scores(self) -> dict[Any, Estimate]:
        """Each model's score."""
        return {name: self._score(name).estimate() for name in self.results}

    def difference(self, first: Any = None, second: Any = None) -> Estimate:
        """Return the first model's score less the second's. Two models need not be named."""
        return self._paired(first, second)[0]

    def pvalue(self, first: Any = None, second: Any = None) -> float:
        """Return the two-sided p-value of that difference, as if it were the only one tested."""
        return self._paired(first, second)[1]

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each pair of models. ``corrected`` is Holm's p-value over all pairs."""
        return frame(self._pairs())

    def _score(self, name: Any) -> Score:
        if name not in self.results:
            raise ValueError(f"{name!r} is no model here. Name two of {list(self.results)}.")
        return self.results[name]._scores()[self.score]

    def _paired(self, first: Any, second: Any) -> tuple[Estimate, float]:
        if first is None and second is None and len(self.results) == 2:
            first, second = self.results
        return self._score(first).minus(self._score(second))

    def _pairs(self) -> list[dict[str, Any]]:
        rows = []
        for first, second in combinations(self.results, 2):
            (difference, low, high), pvalue = self._paired(first, second)
            rows.append(
                {"first": first, "second": second, "score": self.score}
                | {"first_value": self._score(first).value}
                | {"second_value": self._score(second).value}
                | {"difference": difference, "low": low, "high": high, "pvalue": pvalue}
            )
        holm = 0.0
        for rank, row in enumerate(sorted(rows, key=lambda row: row["pvalue"])):
            row["corrected"] = holm = min(1.0, max(holm, (len(rows) - rank) * row["pvalue"]))
        return rows

    def __repr__(self) -> str:
        lines = {str(name): str(estimate) for name, estimate in self.scores.items()}
        for row in self._pairs():
            difference = Estimate(row["difference"], row["low"], row["high"])
            lines[f"{row['first']} - {row['second']}"] = f"{difference}  p = {row['corrected']:.2g}"
        width, n_people = max(map(len, lines)), self._score(next(iter(self.results))).n_people
        heading = f"{self.score} on the same {n_people} people"
        heading += "; p-values are corrected for the number of pairs" * (len(self.results) > 2)
        return "\n".join([heading, *(f"  {name:{width}}  {text}" for name, text in lines.items())])


def compare_models(
    models: Any,
    X: Any = None,
    y: Any = None,
    groups: Any = None,
    *,
    score: str | None = None,
    positive: Any = None,
    cv: Any = 5,
    n_jobs: int | None = None,
    random_state: Any = 0,
    n_repeats: int = 1,
    covariates: Any = None,
    sites: Any = None,
    within_person: bool | None = None,
    verbose: bool | None = None,
) -> ComparisonResult:
    """Score two or more models on the same folds, and test their differences person by person.

    Parameters
    ----------
    models : dict or list
        Classifiers, or regressors, by name. Or, without X, finished results of classification,
        regression, identification or an audit on the same people: that is how to compare models
        that take different input or search different settings.
    score : str, optional
        What to compare: ``"balanced_accuracy"`` (the default for classifiers), ``"auc"``, ``"mae"``
        (for regressors), ``"rank_1"`` (for identification), or any other that the results'
        ``to_frame("scores")`` lists.
    X, y, groups, positive, cv, n_jobs, random_state, n_repeats, sites, within_person, verbose
        As for `evaluate_classification`.
    covariates : DataFrame, dict of arrays or array, optional
        Given to the models that have a `skeeg.stats.RemoveCovariates` step.

    Returns
    -------
    ComparisonResult
        ``difference(first, second)`` is an `Estimate`, and ``pvalue(first, second)`` its test.
        ``scores`` and ``results`` hold each model's own, and ``to_frame()`` lists every pair.

    Examples
    --------
    >>> from sklearn.dummy import DummyClassifier
    >>> from sklearn.linear_model import LogisticRegression
    >>> y, people = np.repeat([0, 1], 20), np.arange(40)
    >>> X = 5.0 * y[:, None] + np.random.default_rng(0).standard_normal((40, 3))
    >>> models = {"linear": LogisticRegression(), "guess": DummyClassifier()}
    >>> compare_models(models, X, y, people).difference("linear", "guess").value
    0.5
    """
    named = _named(models)
    finished = [isinstance(model, Scored) for model in named.values()]
    if any(finished) != (X is None) or any(finished) != all(finished):
        raise ValueError("Give either models with X, y and groups, or finished results alone.")
    if X is not None:
        study = Study.read(
            X,
            y,
            groups,
            continuous=any(is_kind(model, is_regressor) for model in named.values()),
            positive=positive,
            needs_positive=score in ("sensitivity", "specificity"),
            within_person=within_person,
            cv=cv,
            n_repeats=n_repeats,
            sites=sites,
            covariates=covariates,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        study.warn_if_lengths_differ()
        results = study.evaluate(list(named.values()))
        study.warn_if_cleaning_differs(named.values())
        named = dict(zip(named, results, strict=True))
    return ComparisonResult(named, _common_score(named, score))


def _named(models: Any) -> dict[Any, Any]:
    if isinstance(models, list | tuple):
        pairs = [each if isinstance(each, tuple) else (i, each) for i, each in enumerate(models)]
        if len(dict(pairs)) == len(pairs):
            models = dict(pairs)
    if not isinstance(models, Mapping) or len(models) < 2:
        raise ValueError(
            "models must hold two or more under different names, as in "
            "compare_models({'a': first, 'b': second}, X, y, groups)."
        )
    return {k: m.classification if isinstance(m, AuditResult) else m for k, m in models.items()}


def _common_score(results: dict[Any, Any], score: str | None) -> str:
    (first, reference), *others = results.items()
    for name, result in others:
        alike = type(result) is type(reference)
        if not alike or not all(map(np.array_equal, result._tested(), reference._tested())):
            raise ValueError(
                f"{first!r} and {name!r} are not results of one kind for the same people and "
                "labels, so they cannot be paired. Evaluate both on the same samples."
            )
        if score in ("sensitivity", "specificity") and (
            getattr(result, "positive", None) != getattr(reference, "positive", None)
        ):
            raise ValueError(f"{first!r} and {name!r} differ in positive=. Give both the same.")
    shared = [s for s in reference._scores() if all(s in other._scores() for _, other in others)]
    return shared[0] if score is None else checks.choice("score", score, shared)
