"""Testing each measure of an audit alone."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.special import chdtrc
from scipy.stats import rankdata

from skeeg._data.covariates import Covariates
from skeeg.evaluation._common import Rows, pool
from skeeg.evaluation._permutation import Shuffler
from skeeg.evaluation._study import Study

_N_SHUFFLES = 999


class Term(NamedTuple):
    """One column of the audit's model: a quantity's ranks, or the mark of one category."""

    measure: str
    category: str | None
    values: np.ndarray


class Finding(NamedTuple):
    """The label that a measure sets apart best, and the corrected p-value of any difference."""

    measure: str
    kind: str
    label: Any
    how: str
    auc: float
    pvalue: float


def ranked_terms(measures: Covariates) -> list[Term]:
    """Centred columns from -1 to 1. Ranks use no labels, and leave no unit or outlier to matter."""
    terms = []
    for name, column in measures.columns.items():
        missing = measures.missing(name)
        marks = {"missing": missing}
        if measures.is_categorical(name):
            marks |= {
                repr(level): column == level for level in np.unique(column[~missing]).tolist()
            }
        else:
            ranks = (2 * rankdata(column, nan_policy="omit") - 1) / max(1, np.sum(~missing)) - 1
            terms.append(Term(name, None, np.nan_to_num(ranks)))
        terms += [Term(name, level, mark - mark.mean()) for level, mark in marks.items()]
    return [term for term in terms if np.ptp(term.values) > 0]


def screen(terms: list[Term], kind_of: dict[str, str], study: Study) -> list[Finding]:
    """Set each measure's least p-value against the least of all measures' under shuffled labels."""
    if not terms:
        return []
    rng, classes = np.random.default_rng(study.seeds[0]), np.unique(study.y)
    shuffler = Shuffler(study)
    orders = np.array([study.y, *(shuffler.labels(rng)[0] for _ in range(_N_SHUFFLES))])
    members = [(orders == label) / np.sqrt(np.sum(study.y == label)) for label in classes]
    person = Rows.of(study.y, study.groups).person
    paired = np.bincount(person).min() > 1

    def least(columns: list[np.ndarray]) -> np.ndarray:
        """Kruskal and Wallis's test for ranks, and the chi-squared test for categories."""
        table = np.column_stack(columns)
        if paired:  # only what changes within a person can go with the labels
            table, freedom = table - pool(table, person)[person], len(person) - person.max() - 1
        else:
            table, freedom = table - table.mean(axis=0), len(person) - 1
        basis = orth(table.round(12), rcond=1e-6)
        statistic = freedom * sum(np.sum((rows @ basis) ** 2, axis=1) for rows in members)
        return chdtrc(max(1, basis.shape[1] * (len(classes) - 1)), statistic)

    by_measure = {t.measure: [u for u in terms if u.measure == t.measure] for t in terms}
    pvalues = {}
    for name, own in by_measure.items():
        tests = [[term.values for term in own]]
        if own[0].category is None and kind_of[name] == "covariate":
            # One group may be recorded in the middle of the other's dates, or span fewer ages.
            own.append(Term(name, "far from the middle", abs(own[0].values)))
            tests.append([term.values for term in own])
        pvalues[name] = np.min([least(columns) for columns in tests], axis=0)
    null = np.min(list(pvalues.values()), axis=0)
    corrected = {name: float(np.mean(null <= p[0] * (1 + 1e-9))) for name, p in pvalues.items()}
    return [
        Finding(name, kind_of[name], *_describe(by_measure[name], study.y), corrected[name])
        for name in sorted(pvalues, key=lambda name: pvalues[name][0])
    ]


def _describe(terms: list[Term], y: np.ndarray) -> tuple[Any, str, float]:
    """The label and the term with the highest AUC against the other labels."""
    labels, options = np.unique(y).tolist(), []
    for term in terms:
        ranks = rankdata(term.values)
        for label in labels:
            own = y == label
            auc = float((ranks[own].mean() - (own.sum() + 1) / 2) / np.sum(~own))
            more, less = (f"{word} often {term.category}" for word in ("more", "less"))
            options.append((label, more if term.category else "higher", auc))
            if len(labels) > 2:  # with two, the other label says the same
                options.append((label, less if term.category else "lower", 1 - auc))
    return max(options, key=lambda option: option[2])
