"""Do the held-out scores predict the labels among people who are alike in the confounds?"""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import stats
from sklearn.linear_model import LogisticRegression

from skeeg._data.covariates import Covariates, read_covariates
from skeeg._utils.notices import warn
from skeeg._utils.text import NotebookView
from skeeg.evaluation._adjustment import adjustment
from skeeg.evaluation._audit import AuditResult
from skeeg.evaluation._classification import _AUC_INFLATION, ClassificationResult, _auc
from skeeg.evaluation._common import Rows, by_row
from skeeg.evaluation._intervals import Estimate, Share
from skeeg.evaluation._regression import RegressionResult
from skeeg.evaluation._result import frame
from skeeg.exceptions import StudyDesignWarning
from skeeg.stats._tables import basis, without

if TYPE_CHECKING:
    import pandas as pd

_LEVEL = 0.05
# The groups do not overlap if both the number and the share of comparable people are below these.
_FEWEST_COMPARABLE, _LEAST_COMPARABLE = 8, 0.3
_PRIOR_VARIANCE = 25.0  # of a standardised term's log odds; it keeps a perfect split finite
_SLIGHT_VARIANCE = 4.0
_NO_OVERLAP = (
    "The groups do not overlap in the confounds: those alone all but fix each person's label. So "
    "no test can tell whether the score comes from them. Record people who are alike in them."
)


@dataclass(frozen=True, repr=False)
class BeyondResult(NotebookView):
    """Whether a model's scores say more of the labels than the confounds do. Print it.

    Attributes
    ----------
    pvalue : float
        One-sided, for the hypothesis that the scores say nothing of the labels once the confounds
        are known. It is 1 if the groups do not overlap.
    score : Estimate
        Among comparable people: the AUC or, for a regression, the partial rank correlation. NaN if
        the groups do not overlap.
    score_name : str
        ``"AUC"`` or ``"correlation"``.
    n_comparable : float
        How many people the comparison is worth. Someone counts less, the surer the confounds are
        of their label.
    n_people : int
        How many were scored.
    overlap : bool
        Whether enough people are comparable for a test.
    """

    pvalue: float
    score: Estimate
    score_name: str
    n_comparable: float
    n_people: int
    overlap: bool

    @property
    def significant(self) -> bool:
        """Whether the p-value is at most 0.05."""
        return self.pvalue <= _LEVEL

    def to_frame(self) -> pd.DataFrame:
        """Return one row, with the score, its interval, the p-value and the numbers of people."""
        sizes = {"n_comparable": self.n_comparable, "n_people": self.n_people}
        return frame(
            [{"score": self.score_name, **self.score._asdict(), "pvalue": self.pvalue, **sizes}]
        )

    def __repr__(self) -> str:
        heading = f"Given the confounds, {self.n_people} people count as {self.n_comparable:.0f}"
        if not self.overlap:
            return f"{heading}\n{textwrap.fill(_NO_OVERLAP, 90)}"
        verdict = "The scores are not shown to say more of y than the confounds do."
        if self.significant:
            verdict = "The scores say more of y than the confounds do, as those were measured."
        figures = (
            f"  {self.score_name} among comparable people  {self.score}  p = {self.pvalue:.2g}"
        )
        return "\n".join([heading, figures, verdict])


def beyond_confounds(result: Any, confounds: Any) -> BeyondResult:
    """Test whether held-out scores predict the labels among people alike in the confounds.

    The null hypothesis is that of Spisak's full confounder test: given the confounds, scores and
    labels are independent. Both are regressed on the confounds, with whichever curves, steps and
    products predict either. The statistic is the covariance of what is left, over its standard
    error between people. That error is widened as the intervals are, since each person helped to
    train the models that scored the others. Nothing is refitted, and nothing is drawn at random.

    A confound that is measured with error is adjusted for only in part. A small p-value therefore
    says that the scores hold more than these measures, and not that the rest is brain activity.

    Parameters
    ----------
    result : ClassificationResult or RegressionResult
        From `evaluate_classification` or `evaluate_regression`. Its sites, if any, are confounds.
    confounds : AuditResult, DataFrame, dict of arrays or array
        An audit of the same people, or covariates with a row for each sample that the evaluation
        was given, in that order. Values may be missing.

    Returns
    -------
    BeyondResult
        ``pvalue`` is one-sided. ``score`` is the AUC of the adjusted scores, with each person
        weighted by the chance that someone with their confounds has another label; for a
        regression, it is the partial rank correlation. ``n_comparable`` says how many people that
        is worth. If the groups do not ``overlap``, there is a warning, ``pvalue`` is 1 and
        ``score`` is NaN.

    See Also
    --------
    audit_confounds : How well the confounds alone predict the labels.

    References
    ----------
    Spisak (2022). Statistical quantification of confounding bias in machine learning models.
    GigaScience 11, giac082.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> from skeeg.evaluation import evaluate_classification
    >>> rng, y = np.random.default_rng(0), np.arange(80) % 2
    >>> age = rng.normal(40 + 12 * y, 10)
    >>> for feature in (age + rng.normal(0, 3, 80), 2 * y + rng.normal(0, 1, 80)):
    ...     result = evaluate_classification(LogisticRegression(), feature[:, None], y, range(80))
    ...     print(result.auc.low > 0.5, beyond_confounds(result, {"age": age}).pvalue < 0.05)
    True False
    True True
    """
    if not isinstance(result, ClassificationResult | RegressionResult):
        raise ValueError(
            "beyond_confounds needs the result of evaluate_classification or evaluate_regression "
            f"first, not {type(result).__name__}. The order is beyond_confounds(result, audit)."
        )
    if isinstance(confounds, AuditResult):
        known = _from_audit(result, confounds)
    else:
        known = _from_covariates(result, confounds)
    found = conditional_test(result, known)
    if not found.overlap:
        warn(_NO_OVERLAP, StudyDesignWarning)
    return found


def _from_audit(result: Any, audit: AuditResult) -> Covariates:
    audited = audit.classification
    same = np.array_equal(audited.subjects, result.subjects)
    if isinstance(result, ClassificationResult):
        same = same and np.array_equal(audited.y, result.y)
    elif result._person()[1] < len(result.y):
        raise ValueError(
            "People have several values, and an audit pools those on each side of the median. "
            "Pass the covariates themselves, with a row for each sample."
        )
    if not same:
        raise ValueError(
            "The audit is not of the same people and labels as the result. Give audit_confounds "
            "the y and groups that the evaluation had."
        )
    return Covariates(audit.measures)


def _from_covariates(result: Any, covariates: Any) -> Covariates:
    if result._row_of is None:
        raise ValueError(
            "This result was saved by an earlier skeeg, and does not say which samples are whose. "
            "Evaluate again, or pass audit_confounds(X, y, groups, covariates=...)."
        )
    known = read_covariates(covariates, len(result._row_of))
    first = np.unique(result._row_of, return_index=True)[1]
    rows = Rows(first, result._row_of, result._person()[0])
    return Covariates({name: by_row(column, rows) for name, column in known.columns.items()})


class _Contrast(NamedTuple):
    """One label against the rest, or a regression's values. Arrays have an entry for each row."""

    surprise: np.ndarray  # the label less what the confounds predict
    left: np.ndarray  # the same of the score's rank
    comparable: float  # the share of the labels' variance that the confounds leave


def conditional_test(result: Any, confounds: Covariates) -> BeyondResult:
    """`beyond_confounds`, for confounds that have a value for each row of the result."""
    if result.sites is not None:
        confounds = Covariates(confounds.columns | {"site left out": result.sites.astype(str)})
    person, n_people = result._person()
    is_regression = isinstance(result, RegressionResult)
    if is_regression:
        contrasts = [_of_values(result.y, result.predicted, confounds)]
    else:
        scores = result._contrasts().items()
        contrasts = [_of_label(result.y == label, own, confounds) for label, own in scores]
    name = "correlation" if is_regression else "AUC"
    share = float(np.mean([contrast.comparable for contrast in contrasts]))
    n_comparable = share * n_people
    if share < _LEAST_COMPARABLE and n_comparable < _FEWEST_COMPARABLE:
        return BeyondResult(1.0, Estimate(*[np.nan] * 3), name, n_comparable, n_people, False)
    products = np.bincount(person, np.sum([c.surprise * c.left for c in contrasts], axis=0))
    error = np.sqrt(_AUC_INFLATION * np.sum(products**2))
    pvalue = float(stats.norm.sf(products.sum() / error)) if error else 1.0
    if is_regression:
        score = _partial_correlation(contrasts[0], n_comparable)
    else:
        score = _comparable_auc(result, contrasts)
    return BeyondResult(pvalue, score, name, n_comparable, n_people, True)


def _ranks(values: np.ndarray) -> np.ndarray:
    return stats.rankdata(values) / len(values)


def _of_label(members: np.ndarray, scores: np.ndarray, confounds: Covariates) -> _Contrast:
    label, ranks = 1.0 * members, _ranks(scores)
    chosen, slight = adjustment(confounds, [label, ranks])
    design = np.hstack([chosen, slight])
    model = LogisticRegression(C=_PRIOR_VARIANCE, solver="newton-cholesky")
    # The slight terms share one small prior, or they would tell any labels apart.
    shrunk = slight * np.sqrt(_SLIGHT_VARIANCE / _PRIOR_VARIANCE / max(slight.shape[1], 1))
    terms = np.hstack([chosen, shrunk]) * np.sqrt(len(label))
    chance = model.fit(terms, label).predict_proba(terms)[:, 1].clip(1e-9, 1 - 1e-9)
    # The fit of the ranks matters most where both labels occur.
    root = np.sqrt(chance * (1 - chance))[:, None]
    left = (without(basis(root * design), root * ranks[:, None]) / root)[:, 0]
    return _Contrast(label - chance, left, float(np.mean(root**2) / label.var()))


def _of_values(y: np.ndarray, predicted: np.ndarray, confounds: Covariates) -> _Contrast:
    both = np.column_stack([_ranks(y), _ranks(predicted)])
    surprise, left = without(np.hstack(adjustment(confounds, list(both.T))), both).T
    return _Contrast(surprise, left, float(surprise.var() / both[:, 0].var()))


def _comparable_auc(result: ClassificationResult, contrasts: list[_Contrast]) -> Estimate:
    """Of the adjusted scores, with overlap weights: each row's chance of another label."""
    person, n_people = result._person()
    parts, sizes = [], []
    for label, contrast in zip(result._contrasts(), contrasts, strict=True):
        own, weights = result.y == label, np.abs(contrast.surprise)
        parts.append((contrast.left.round(9), own, ~own, np.outer(weights[own], weights[~own])))
        sizes.append(4 / sum(np.sum(w**2) / w.sum() ** 2 for w in (weights[own], weights[~own])))

    def auc(weights: np.ndarray) -> np.ndarray:
        return np.mean([_auc(*part, weights[:, person]) for part in parts], axis=0)

    return Share(auc, n_people, _AUC_INFLATION, min(n_people, *sizes), unseen=1).estimate()


def _partial_correlation(contrast: _Contrast, n_comparable: float) -> Estimate:
    """With Fisher's interval, widened for cross-validation."""
    scale = np.linalg.norm(contrast.surprise) * np.linalg.norm(contrast.left)
    value = float(contrast.surprise @ contrast.left / scale) if scale else 0.0
    margin = stats.norm.isf(_LEVEL / 2) * np.sqrt(_AUC_INFLATION / max(n_comparable - 3, 1))
    centre = np.arctanh(np.clip(value, -1 + 1e-12, 1 - 1e-12))
    return Estimate(value, float(np.tanh(centre - margin)), float(np.tanh(centre + margin)))
