"""Testing each measure of an audit alone."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.special import chdtrc
from scipy.stats import rankdata

from skeeg._data.covariates import Covariates
from skeeg.evaluation._common import Rows, pool
from skeeg.evaluation._permutation import Shuffler
from skeeg.evaluation._setup import GAINS
from skeeg.evaluation._study import Study

_N_SHUFFLES = 999
_SHRINKAGE = 0.3  # of the mean eigenvalue, so that there may be more channels than people


class Term(NamedTuple):
    """One column of the audit's model: a quantity's ranks, or the mark of one category."""

    measure: str
    category: str | None
    values: np.ndarray
    channel: str = ""  # where a measure has a value for each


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
        if name == GAINS:  # in a finished audit, a copy of one channel's
            continue
        missing = measures.missing(name)
        marks = {"missing": missing}
        if measures.is_categorical(name):
            marks |= {
                repr(level): column == level for level in np.unique(column[~missing]).tolist()
            }
        else:
            ranks = (2 * rankdata(column, nan_policy="omit") - 1) / max(1, np.sum(~missing)) - 1
            if name.startswith(f"{GAINS}: "):  # missing channels have a measure of their own
                terms.append(Term(GAINS, None, np.nan_to_num(ranks), name.partition(": ")[2]))
                continue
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

    freedom = len(person) - 1 - paired * person.max()

    def centred(columns: list[np.ndarray]) -> np.ndarray:
        table = np.column_stack(columns)
        # Where everyone has several labels, only what changes within a person can go with them.
        return (table - (pool(table, person)[person] if paired else table.mean(axis=0))).round(12)

    def chi_squared(basis: np.ndarray) -> np.ndarray:
        return freedom * sum(np.sum((rows @ basis) ** 2, axis=1) for rows in members)

    def least(columns: list[np.ndarray]) -> np.ndarray:
        """Kruskal and Wallis's test for ranks, and the chi-squared test for categories."""
        basis = orth(centred(columns), rcond=1e-6)
        return chdtrc(max(1, basis.shape[1] * (len(classes) - 1)), chi_squared(basis))

    def over_channels(columns: list[np.ndarray]) -> np.ndarray:
        """The clearest channel, or all together by Hotelling's test with shrinkage."""
        single = len(columns) * np.min([least([column]) for column in columns], axis=0)
        vectors, sizes, _ = np.linalg.svd(centred(columns), full_matrices=False)
        if not sizes.any():
            return single
        weights = sizes / np.sqrt(sizes**2 + _SHRINKAGE * np.mean(sizes**2))
        statistic = chi_squared(vectors * weights)
        # The chi-squared distribution with the mean and variance of the shuffles.
        mean, variance = statistic.mean(), max(statistic.var(), 1e-12)
        together = chdtrc(2 * mean**2 / variance, statistic * 2 * mean / variance)
        return np.fmin(single, together)

    by_measure = {t.measure: [u for u in terms if u.measure == t.measure] for t in terms}
    pvalues = {}
    for name, own in by_measure.items():
        if own[0].channel:
            pvalues[name] = over_channels([term.values for term in own])
            continue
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
        ranks, more, less = rankdata(term.values), "higher", "lower"
        if term.category:
            more, less = f"more often {term.category}", f"less often {term.category}"
        elif term.channel:
            more, less = f"higher at {term.channel}", f"lower at {term.channel}"
        for label in labels:
            own = y == label
            auc = float((ranks[own].mean() - (own.sum() + 1) / 2) / np.sum(~own))
            options.append((label, more, auc))
            if len(labels) > 2:  # with two, the other label says the same
                options.append((label, less, 1 - auc))
    return max(options, key=lambda option: option[2])
