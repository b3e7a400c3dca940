"""What a fitted linear model responds to."""

from typing import Any

import numpy as np

from skeeg._data.positions import positions_of
from skeeg._estimators.introspection import fitted_positions
from skeeg._utils.notices import each_fault_once, warn
from skeeg.exceptions import SkeegWarning
from skeeg.pipelines._explanation import Explanation, Part
from skeeg.pipelines._focal import Peaks
from skeeg.pipelines._tracing import FeatureBlock, ModelTrace

_FEWEST = 3  # with two samples, every correlation is 1 or -1
_ROUNDING = 1e-10
_TELLING = 0.1  # the share of the score from which focal deviations are put in words


def explain(model: Any, X: Any, *, covariates: Any = None) -> Explanation:
    """Say which blocks, bands and pairs drive a fitted linear pipeline.

    A weight may be large only because its feature cancels noise in another. So this gives the
    activation pattern of Haufe et al. (2014, NeuroImage 87:96): how each feature varies with the
    model's score s over the samples of X. For standardised features that is::

        pattern = corr(feature, s)

    A band's share is ``cov(s_band, s) / var(s)``, where ``s_band`` is what the score loses when
    the band's features are held at their means. Shares add up to 1.

    A block of focal deviations has one feature for the whole head in each band: the largest
    deviation, wherever it lies. Its pattern is given at the channels at which samples have an
    unusually large one, and the printed result counts those samples by channel.

    A model that has learnt only noise has a pattern too. Check first that it scores above chance.

    Parameters
    ----------
    model : fitted Pipeline, or a fitted search around one
        A ready-made pipeline, or any other that holds skeeg's estimators and ends in a linear
        classifier or regressor. Cleaning, unions, scalers, selection and PCA may stand in it.
    X : samples
        What the model takes, from all of its classes: the training samples or, better, new ones.
    covariates : DataFrame, dict of arrays or array, optional
        A row for each sample, for a model with a `skeeg.stats.RemoveCovariates` step.

    Returns
    -------
    Explanation
        Print it for a summary. ``shares`` and ``band_shares`` hold the shares, ``to_frame()`` gives
        tables, and ``to_matrices()`` and ``strongest()`` give patterns by channel and channel.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from skeeg import PhaseCoherence
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=8, n_patients=8, severity=1, random_state=0)
    >>> coherence = PhaseCoherence(
    ...     measure="imaginary", sfreq=cohort.sfreq, ch_names=cohort.ch_names
    ... )
    >>> model = make_pipeline(coherence, StandardScaler(), LogisticRegression())
    >>> top = explain(model.fit(cohort.task, cohort.y), cohort.task).to_frame().iloc[0]
    >>> top["band"], (top["first"], top["second"]) in cohort.task_pairs
    ('theta', True)
    """
    with each_fault_once():
        trace = ModelTrace(model, X, covariates)
    scores = trace.scores()
    if len(scores) < _FEWEST:
        raise ValueError(
            f"X has {len(scores)} samples, but a pattern says how features vary between samples. "
            f"Pass at least {_FEWEST}, and best all that the model was fitted on."
        )
    centred = scores - scores.mean(axis=0)
    if np.ptp(scores, axis=0).max() <= _ROUNDING * np.abs(scores).max():
        centred[:] = 0
        warn(
            "The model gives every sample of X the same score, so nothing drives it. Either it "
            "found nothing to learn, or its penalty is too strong, or the samples are all alike.",
            SkeegWarning,
        )
    parts = [part for block in trace.blocks for part in _parts(trace, block, centred)]
    # Steps that limit extreme values leave the sum a little off 1.
    total = sum(part.share for part in parts) or 1.0
    parts = [part._replace(share=part.share / total) for part in parts]
    positions = fitted_positions(model) or positions_of(X)
    return Explanation(parts, trace.classes, len(scores), positions, _focal_findings(trace, parts))


def _focal_findings(trace: ModelTrace, parts: list[Part]) -> tuple[str, ...]:
    """Sentences on the focal rise and the focal fall that have the largest shares."""
    found = [
        (part.share, block.peaks.is_rise(column), block.peaks.sentence(column))
        for block in trace.blocks
        if block.peaks is not None
        for column, part in enumerate(part for part in parts if part.block == block.name)
        if part.share > 0
    ]
    if sum(share for share, *_ in found) < _TELLING:
        return ()
    # A rise in one band shows as a fall in the others, so the largest of each kind is told.
    by_kind = ([each for each in found if each[1] == rise] for rise in (True, False))
    return tuple(max(own)[2] for own in by_kind if own)


def _parts(trace: ModelTrace, block: FeatureBlock, centred: np.ndarray) -> list[Part]:
    columns, table, scores = block.columns, block.table, trace.scores()
    variance = np.sum(centred**2) or np.inf
    means, patterns, changes = _patterns(table, centred)
    described, parts = columns.table(), []
    one_measure = len({group.measure for group in columns.groups}) == 1
    places = columns.by_group(np.arange(len(columns)))
    for group, (label, place) in zip(columns.groups, places.items(), strict=True):
        own, held = place.astype(int), table.copy()
        held[:, own] = np.where(np.isnan(table[:, own]), np.nan, means[own])
        lost = np.sum((scores - trace.scores((block, held))) * centred) / variance
        parts.append(
            Part(
                block=block.name,
                band=label.removeprefix(f"{group.measure}_") if one_measure else label,
                label=label,
                share=float(lost) if abs(lost) > _ROUNDING else 0.0,
                features={key: values[own] for key, values in described.items()},
                patterns=patterns[:, own],
                changes=changes[:, own],
                ch_names=columns.ch_names,
                directed=columns.is_directed(group),
            )
        )
    if block.peaks is None:
        return parts
    return [_on_the_head(part, block.peaks, column, centred) for column, part in enumerate(parts)]


def _on_the_head(part: Part, peaks: Peaks, column: int, centred: np.ndarray) -> Part:
    """A summary's part, with a pattern at each channel at which some sample has its peak."""
    _, patterns, changes = _patterns(peaks.by_channel(column), centred)
    columns = peaks.columns(column)
    return part._replace(
        band=peaks.name(column),
        features=columns.table(),
        patterns=patterns,
        changes=changes,
        ch_names=columns.ch_names,
    )


def _patterns(table: np.ndarray, centred: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each feature's mean, its correlations with the scores, and its change per deviation of them.

    A missing value counts as the mean, so a feature that few samples have gets a weak pattern.
    """
    known = np.isfinite(table)
    counts = np.where(known.any(axis=0), known.sum(axis=0), np.nan)
    means = np.where(known, table, 0).sum(axis=0) / counts
    deviations = np.where(known, table - means, 0)
    spread, score_spread = deviations.std(axis=0), centred.std(axis=0)
    standard = centred / np.where(score_spread > 0, score_spread, np.inf)
    changes = np.where(np.isnan(means), np.nan, standard.T @ deviations / len(table))
    return means, changes / np.where(spread > _ROUNDING * np.abs(means), spread, np.inf), changes
