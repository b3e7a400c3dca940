"""Which features set one person apart from the controls."""

from typing import Any

import numpy as np
from scipy import stats

from skeeg._data.targets import is_control, labels_for
from skeeg._engine.keyed_samples import take
from skeeg._utils import checks
from skeeg._utils.notices import warn
from skeeg.exceptions import StudyDesignWarning
from skeeg.preprocessing._differences import ChannelMarks
from skeeg.stats._corrections import CORRECTIONS, Networks, permutation_pvalues
from skeeg.stats._design import covariate_matrix, find_reference
from skeeg.stats._deviations import even_tails, left_out_scores
from skeeg.stats._features import extract
from skeeg.stats._norm import ENOUGH_CONTROLS, FEWEST_CONTROLS, Norm
from skeeg.stats._results import Comparison
from skeeg.stats._tables import basis, means_by

_BORROWED = 6  # degrees of freedom that a feature typically has from others of its kind


def compare_person(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    person: Any,
    *,
    covariates: Any = None,
    correction: str | None = "max",
    reference: Any = None,
    threshold: float = 0.01,
    equal_lengths: bool = True,
) -> Comparison:
    """Test every feature of one person against the controls.

    The statistic is Crawford and Howell's t. The corrected p-values rest on the norm of
    `NormativeDeviation`, which allows for skew and lets features of one kind share what few
    controls say of their variance. Each control is set against all the others in the same way, so
    the p-values do not assume that features are normal. Beyond the most unusual control they are
    extrapolated, as any under 0.05 is with fewer than 19.

    With fewer than 15 controls only large differences are found. The result then says so, and
    there is a warning if nothing is found. It also names the person's channels that a `Cleaner`
    in the estimator has removed, which are not tested.

    Parameters
    ----------
    estimator, X, y, groups
        As for `compare_groups`. Only the person's and the controls' samples are used, and of each
        control no more than the person has, since a mean of more would vary less.
    person : label
        The one to test, as named in ``groups``. A control is tested against the other controls.
    covariates : DataFrame, dict or array, optional
        A row for each sample. The person is compared with what the controls predict from these.
    correction : {"max", "fdr", "network", None}, default="max"
        As for `compare_groups`. None gives Crawford and Howell's own p-values, which assume normal
        features. ``"fdr"`` needs 19 controls.
    reference : label, optional
        The controls' label in y. By default one such as "control", or 0 where the labels are 0 and
        1, or the only label of everyone else.
    threshold, equal_lengths
        As for `compare_groups`.

    Returns
    -------
    Comparison
        Its ``effects`` are z-scores: the person's distance from the controls, in their standard
        deviations.

    Examples
    --------
    >>> from skeeg import CorrelationVectors
    >>> X = np.random.default_rng(0).standard_normal((21, 3, 500))
    >>> y = ["control"] * 20 + ["patient"]
    >>> X[20, 2] += 0.5 * X[20, 1]
    >>> result = compare_person(CorrelationVectors(), X, y, range(21), 20)
    >>> result.names[result.significant()].tolist()
    ['r_ch1-ch2']
    """
    checks.choice("correction", correction, CORRECTIONS)
    checks.fraction("threshold", threshold)
    y, groups = labels_for(X, y, "y"), labels_for(X, groups, "groups")
    reference, rows, member_of = _choose(y, groups, person, reference)
    n_controls = member_of.max()
    if correction == "fdr" and n_controls < 19:
        warn(
            f"With {n_controls} controls no false discovery rate is below "
            f"{1 / (n_controls + 1):.2g}. Use correction='max'.",
            StudyDesignWarning,
        )
    nuisance = means_by(covariate_matrix(covariates, len(y), rows), member_of, n_controls + 1)
    design = np.c_[np.ones(n_controls + 1), nuisance]
    if not _can_predict(basis(design)):
        raise ValueError(
            f"The {n_controls} controls cannot predict {person!r} from the covariates: they are "
            "too few, or none shares the person's category. Use fewer covariates."
        )
    roles = np.where(member_of == 0, "person", "controls")
    try:
        features = extract(
            estimator, take(X, rows), roles, checks.flag("equal_lengths", equal_lengths)
        )
    except ValueError as error:
        error.add_note(f"Samples are counted among rows {rows} of X.")
        raise

    values = means_by(features.values, member_of, n_controls + 1)
    people, parts = np.arange(n_controls + 1), features.columns
    # A feature needs the person, and controls enough for one of them to be left out.
    values[:, np.isnan(values[0]) | (np.sum(~np.isnan(values), axis=0) <= FEWEST_CONTROLS)] = np.nan
    plain = Norm.plain(values[1:], design[1:], people[1:])
    t = plain.statistics(values[:1], design[:1])[0]
    if np.isnan(t).all():
        raise ValueError(
            f"No feature has a value in {person!r} and in {FEWEST_CONTROLS} controls. Check the "
            "recordings' channels."
        )
    uncorrected = 2 * stats.t.sf(np.abs(t), plain.dof)
    scores = left_out_scores(values, design, people, parts)
    if correction == "max":
        # As a t again: a z-score grows so slowly that a gross difference would hardly stand out.
        dof = n_controls + _BORROWED
        scores = even_tails(np.sign(scores) * np.sqrt(dof * np.expm1(scores**2 / dof)), parts)
    networks = (
        Networks.of(parts, stats.norm.isf(threshold / 2)) if correction == "network" else None
    )
    _, pvalues = permutation_pvalues(
        scores[0], [scores[1:]], correction, networks, extrapolate=True
    )
    if correction != "network":
        pvalues = np.maximum(pvalues, uncorrected)
    if features.cleaning:
        cleaner, samples = features.cleaning
        own = take(samples, np.flatnonzero(member_of == 0))
        features = features.with_note(ChannelMarks.of(cleaner, own).of_person())
    caution = ""
    if correction in ("max", "network") and n_controls < ENOUGH_CONTROLS:
        caution = (
            f"With only {n_controls} controls, all but large differences are missed. Use "
            f"{ENOUGH_CONTROLS} or more before you conclude that a feature is normal."
        )
        if not np.any(pvalues <= 0.05):
            warn(caution, StudyDesignWarning)
    return Comparison(
        names=features.names,
        n_people=np.sum(~np.isnan(values), axis=0),
        estimator=features.estimator,
        note=f"{features.note} {caution}".strip(),
        _columns=features.columns,
        pvalues=uncorrected if correction is None else pvalues,
        uncorrected=uncorrected,
        effects=plain.distances(values[:1], design[:1])[0],
        statistics=t,
        labels=["controls", "person"],
        means=means_by(values, (np.arange(len(values)) == 0).astype(int), 2),
        effect_size="z",
        correction=correction,
        _title=f"Person {person} minus {reference!r} ({n_controls} people)",
    )


def _choose(
    y: np.ndarray, groups: np.ndarray, person: Any, reference: Any
) -> tuple[Any, np.ndarray, np.ndarray]:
    """The controls' label, the rows of X to use, and whose each is: 0 for the person's."""
    if np.ndim(person) or person not in groups.tolist():
        raise ValueError(
            f"person={person!r:.40} is not in groups. Name one, such as {groups.tolist()[-1]!r}."
        )
    own, labels = groups == person, np.unique(y).tolist()
    if len(np.unique(y[own])) > 1:
        raise ValueError(
            f"{person!r} has more than one label. y must say who the controls are; pass the "
            "samples of one condition."
        )
    others = np.unique(y[~own]).tolist()
    named = [label for label in labels if is_control(label)]
    if reference is not None:
        reference = find_reference(labels, reference)
    elif len(named) == 1:
        reference = named[0]
    elif len(others) == 1 or labels == [0, 1]:
        reference = others[0]
    else:
        raise ValueError(f"Say which of {labels[:10]} labels the controls, with reference=.")
    controls = np.unique(groups[~own & (y == reference)])
    if len(controls) < FEWEST_CONTROLS:
        raise ValueError(
            f"Only {len(controls)} other people are labelled {reference!r}, and at least "
            f"{FEWEST_CONTROLS} controls are needed."
        )
    member_of = np.where(own, 0, -1)
    for number, control in enumerate(controls, 1):
        member_of[np.flatnonzero((groups == control) & (y == reference))[: own.sum()]] = number
    rows = np.flatnonzero(member_of >= 0)
    return reference, rows, member_of[rows]


def _can_predict(explained: np.ndarray) -> bool:
    """Whether the others say what to expect of the first person, and how much that varies."""
    return len(explained) - explained.shape[1] >= 3 and explained[0] @ explained[0] < 1 - 1e-9
