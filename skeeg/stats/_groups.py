"""Which features differ between groups of people, or between conditions within them."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from skeeg._data.targets import labels_for
from skeeg._utils import checks
from skeeg.stats._adjusting import curves, strata, without_peers
from skeeg.stats._corrections import CORRECTIONS, Networks, permutation_pvalues
from skeeg.stats._design import covariate_matrix
from skeeg.stats._features import Features, extract
from skeeg.stats._models import normal_scores
from skeeg.stats._results import Comparison
from skeeg.stats._study import Study
from skeeg.stats._visits import read_times, time_course, warn_if_visits_differ

_ALONE = (
    "Left out: {} of {} people, at a site or in another category in which everyone has the same "
    "label. They have nobody to be compared with."
)


def compare_groups(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    covariates: Any = None,
    correction: str | None = "max",
    n_permutations: int = 999,
    random_state: Any = None,
    reference: Any = None,
    threshold: float = 0.01,
    equal_lengths: bool = True,
    visits: Any = None,
) -> Comparison:
    """Test every feature for a difference between the labels, with people as the unit.

    A person's samples with one label are averaged. If each person has one label, the groups are
    compared by Welch's t or F, and people are permuted. If people have several, the labels are
    compared within them by the paired t or the repeated-measures F, and signs are flipped. Each
    feature is tested in the people who have it.

    Parameters
    ----------
    estimator : transformer or None
        Gives the features, and may be a pipeline that cleans first. A clone is fitted to all of X,
        without the labels. With None, X is the table of features.
    X : samples
        Recordings or epochs.
    y, groups : array of shape (n_samples,)
        Each sample's label, of two or more, and its person.
    covariates : DataFrame, dict or array, optional
        What to adjust for, such as age, sex and site, with a row for each sample. Groups are
        compared within categories, so those that hold one group only are left out. A quantity gets
        a slope, or a curve if the features show one. The printed result says when either happened.
    correction : {"max", "fdr", "network", None}, default="max"
        ``"max"`` bounds the chance of any false finding, and ``"fdr"`` their expected share.
        ``"network"`` gives each pair the p-value of the connected set of differing pairs that it is
        in, within its band: that finds weak, widespread effects, but vouches for no single pair.
    n_permutations : int, default=999
        No p-value is below 1 / (n_permutations + 1).
    random_state : int or NumPy generator, optional
        The seed of the permutations.
    reference : label, optional
        The label that effects are measured from. By default one such as "control", "rest" or
        "placebo", or else the first in sorted order. `skeeg.pipelines.explain` takes the same.
    threshold : float, default=0.01
        For ``"network"``, the uncorrected p-value at which a pair counts as differing.
    equal_lengths : bool, default=True
        Most coupling is overestimated in short recordings. So if the labels differ in length, cut
        all recordings to the shortest, and if they differ in valid epochs, average the features of
        single epochs. The printed result says when either was done.
    visits : array of shape (n_samples,), optional
        Each sample's visit, as for `compare_change`. If features change over visits and one group
        misses more of them, the groups' means differ by that alone. With ``visits`` the test is
        adjusted for which visits each person has. Without it, there is a warning if the labels
        differ in their number of recordings per person.

    Returns
    -------
    Comparison
        ``pvalues`` and ``effects`` in the order of the estimator's columns, ``to_frame()`` and
        ``to_matrices()``. The effect is Cohen's d for two groups, d_z for two conditions, and
        partial eta squared for more.

    Examples
    --------
    >>> from skeeg import CorrelationVectors
    >>> X = np.random.default_rng(0).standard_normal((20, 3, 500))
    >>> y = np.repeat(["control", "patient"], 10)
    >>> X[10:, 1] += 0.3 * X[10:, 0]
    >>> result = compare_groups(CorrelationVectors(), X, y, range(20), random_state=0)
    >>> result.names[result.significant()].tolist()
    ['r_ch0-ch1']
    """
    checks.choice("correction", correction, CORRECTIONS)
    checks.fraction("threshold", threshold)
    count = checks.integer("n_permutations", n_permutations, 1)
    rng = np.random.default_rng(checks.seed(random_state))
    y, groups = labels_for(X, y, "y"), labels_for(X, groups, "groups")
    study = Study.of(y, groups, reference)
    nuisance = covariate_matrix(covariates, len(y))
    traits = study.by_person(nuisance)
    if visits is not None:
        nuisance = np.hstack(
            [nuisance, time_course(read_times(X, visits, groups)[0], study.person_of)]
        )
    elif not study.within:
        warn_if_visits_differ(X, y, groups)
    nuisance = study.by_person(nuisance)
    study.models(study.by_person(np.zeros((len(y), 1))), nuisance)  # refuse before the long work
    study.warn_if_small(count)
    features = extract(estimator, X, y, checks.flag("equal_lengths", equal_lengths))
    features = features.with_cleaning_by(y, groups)
    values = study.by_person(features.values)
    result = permutation_comparison(
        study, features, values, nuisance, traits, correction, threshold, count, rng
    )
    given = {"covariates": covariates, "visits": visits}
    if adjusted := " and ".join(name for name, value in given.items() if value is not None):
        return replace(result, _title=f"{result._title}, adjusted for {adjusted}")
    return result


def permutation_comparison(
    study: Study,
    features: Features,
    values: np.ndarray,
    nuisance: np.ndarray,
    traits: np.ndarray,
    correction: str | None,
    threshold: float,
    count: int,
    rng: np.random.Generator,
) -> Comparison:
    """Test ``values``, which have a row for each person, by ``count`` permutations.

    ``nuisance`` is all that is adjusted for, and ``traits`` the user's covariates.
    """
    n_tested = len(study.labels) - 1
    cutoff = stats.chi.isf(threshold, n_tested)
    networks = Networks.of(features.columns, cutoff) if correction == "network" else None

    means, notes = study.means(values), [features.note]
    stratum = np.zeros(len(values), dtype=int)
    if traits.size and not study.within:
        stratum, alone = strata(traits, study.group_of), without_peers(traits, study.group_of)
        if alone.any():
            values = np.where(alone[:, None], np.nan, values)
            notes.append(_ALONE.format(alone.sum(), len(alone)))
        bends = curves(values, traits, study.group_of)
        if bends.size:
            nuisance = np.hstack([nuisance, bends])
            notes.append("The features do not follow a covariate linearly, so a curve is fitted.")
    fits = study.models(values, nuisance)
    statistics, scores, effects = np.full((3, values.shape[-1]), np.nan)
    for people, tested, model in fits:
        unmoved = np.ones(len(people)) if study.within else np.arange(len(people))
        statistic, dof = model.statistics(unmoved[None])
        statistics[tested], effects[tested] = statistic[0], model.effects()
        scores[tested] = normal_scores(statistic, n_tested, dof)[0]
    nulls, skewed = study.nulls(fits, len(scores), stratum, count, rng)
    uncorrected, pvalues = np.max(
        [permutation_pvalues(scores, null, correction, networks, family=skewed) for null in nulls],
        axis=0,
    )
    effect_size = "d_z" if study.within else "Cohen's d"
    return Comparison(
        names=features.names,
        n_people=study.known(values).sum(axis=0),
        estimator=features.estimator,
        note=" ".join(notes).strip(),
        _columns=features.columns,
        pvalues=pvalues,
        uncorrected=uncorrected,
        effects=effects,
        statistics=statistics,
        labels=study.labels,
        means=means,
        effect_size=effect_size if n_tested == 1 else "partial eta squared",
        correction=correction,
        _title=study.title(),
    )
