"""The ready-made pipelines that learn from labels."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from joblib import Memory
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skeeg._data.bands import between
from skeeg._estimators.walk import Steps
from skeeg._utils import checks
from skeeg.pipelines._blocks import (
    choose_blocks,
    default_blocks,
    focal_estimators,
    make_block,
    make_union,
    shared_settings,
)
from skeeg.pipelines._discriminant import WithinClassWhitener
from skeeg.pipelines._focal import CohortDeviation
from skeeg.pipelines._matcher import TemplateMatcher
from skeeg.pipelines._pipeline import PersonPipeline
from skeeg.pipelines._scores import HeldOutScores, ScoreFusion
from skeeg.pipelines._tables import QuickImputer, QuickNormalizer
from skeeg.preprocessing import Cleaner

_HALF_BANDS = between([1, 2.5, 4, 6, 8, 10.5, 13, 16.5, 20, 25, 30, 37.5, 45])
# Fixed, because one visit cannot show which blocks will hold at the next. Their squares weigh
# the blocks' cosines.
_MATCHING_WEIGHTS = {
    "tangent": 2.0,
    "power": 1.2,
    "correlation": 1.0,
    "ridge": 0.7,
    "coherence": 0.7,
}


def make_identification_pipeline(
    *,
    features: Any = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    on_invalid: str = "warn",
    n_jobs: int | None = None,
    memory: str | PathLike[str] | Memory | None = None,
    false_accept_rate: float | None = None,
    same_setup: bool = False,
) -> Pipeline:
    """Return a classifier to fit on epochs and the people they come from.

    It cleans each epoch and takes five blocks of features: tangent covariances, log-correlations,
    imaginary coherence, ridge locking and band power. Each block is whitened by how one person's
    epochs vary, and an epoch goes to the person with the highest weighted cosine. `enrol` adds
    people or visits to the fitted pipeline, and `verify` checks a claimed identity.

    Parameters
    ----------
    features : transformer, list or dict, optional
        Blocks to use in place of the default ones: skeeg's estimators, or any transformers of
        samples. A dict names them. The entry ``"default"`` adds the default blocks, and a name such
        as ``"tangent"`` adds one of them. skeeg's estimators are given the next four parameters,
        and ``on_invalid="nan"``. Any other transformer gets the cleaned samples as an array.
    sfreq, ch_names, n_jobs, memory
        As for the estimators.
    on_invalid : {"warn", "nan", "raise"}, default="warn"
        Whether a flat, non-finite or bad channel gives one warning, none or an error.
    false_accept_rate : float, optional
        Answer "unknown" so as to accept about this share of strangers' epochs.
    same_setup : bool, default=False
        Whether all recordings share their amplifier, reference and unit. The reference and the size
        of the signals are then kept, and help to tell people apart. But they also show how the cap
        sat, so the score overstates what would hold on another day.

    Returns
    -------
    Pipeline
        With the steps "clean", "blocks" and "classify".

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=3, n_patients=0, n_epochs=8, random_state=0)
    >>> model = make_identification_pipeline(sfreq=cohort.sfreq)
    >>> model = model.fit(np.concatenate(cohort.rest), cohort.subjects.repeat(8))
    >>> model.predict(cohort.task).tolist()
    ['sim-001', 'sim-002', 'sim-003']
    """
    tangent = {"normalize": None} if checks.flag("same_setup", same_setup) else {}
    defaults = default_blocks(tangent)
    chosen = choose_blocks(features, defaults)
    settings = shared_settings(chosen, sfreq=sfreq, ch_names=ch_names, n_jobs=n_jobs, memory=memory)
    reduction = [
        ("impute", QuickImputer(keep_empty_features=True)),
        ("whiten", WithinClassWhitener(shrinkage=0.3, soften=True)),
        ("normalize", QuickNormalizer()),
    ]
    blocks = make_union([(name, make_block(chosen[name], reduction, settings)) for name in chosen])
    blocks.transformer_weights = {
        name: weight
        for name, steps in chosen.items()
        for default, weight in _MATCHING_WEIGHTS.items()
        if steps is defaults[default]
    }
    # Nothing is diagnosed here, and an electrode's fault must not become part of a signature.
    clean = Cleaner(
        sfreq=settings["sfreq"], ch_names=ch_names, on_invalid=on_invalid, keep_focal=False
    )
    if same_setup:
        clean.reference = None
    matcher = TemplateMatcher(false_accept_rate=false_accept_rate)
    return Pipeline([("clean", clean), ("blocks", blocks), ("classify", matcher)])


def make_classification_pipeline(
    *,
    features: Any = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    on_invalid: str = "warn",
    n_jobs: int | None = None,
    memory: str | PathLike[str] | Memory | None = None,
) -> Pipeline:
    """Return a classifier to fit on recordings (or epochs) and their groups, such as diagnoses.

    Each of the five blocks of `make_identification_pipeline` gets a linear score. So do two blocks
    of each sample's largest deviations from the controls, in power and in coupling, which find a
    focal injury wherever it lies. The controls are those labelled "control", "healthy" or the
    like, or 0 beside 1. With other labels, everyone makes the norm.

    The scores of people left out in turn decide the blocks' weights, and calibrate the
    probabilities for groups of equal size. Where a person has several samples, tell `fit` by
    ``groups=``, as skeeg's evaluations do. Calibration needs two classes of at least 3 people.

    Parameters
    ----------
    features, sfreq, ch_names, on_invalid, n_jobs, memory
        As for `make_identification_pipeline`.

    Examples
    --------
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=4, n_patients=4, n_epochs=3, random_state=0)
    >>> model = make_classification_pipeline(sfreq=cohort.sfreq)
    >>> model.fit(cohort.task[1:], cohort.y[1:]).predict_proba(cohort.task[:1]).shape
    (1, 2)
    """
    given = {"sfreq": sfreq, "ch_names": ch_names, "n_jobs": n_jobs, "memory": memory}
    steps = _scoring_steps(features, on_invalid, given, regression=False)
    return PersonPipeline([*steps, ("classify", LogisticRegression(class_weight="balanced"))])


def make_regression_pipeline(
    *,
    features: Any = None,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    on_invalid: str = "warn",
    n_jobs: int | None = None,
    memory: str | PathLike[str] | Memory | None = None,
) -> Pipeline:
    """Return a regressor to fit on recordings (or epochs) and a number, such as age.

    It is `make_classification_pipeline` with a straight line in place of the probabilities.
    Where the EEG says nothing of the number, it predicts about the mean.

    Examples
    --------
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=6, n_patients=0, n_epochs=3, random_state=0)
    >>> model = make_regression_pipeline(sfreq=cohort.sfreq)
    >>> model.fit(cohort.rest, [23, 61, 35, 48, 30, 57]).predict(cohort.task).shape
    (6,)
    """
    given = {"sfreq": sfreq, "ch_names": ch_names, "n_jobs": n_jobs, "memory": memory}
    steps = _scoring_steps(features, on_invalid, given, regression=True)
    return PersonPipeline([*steps, ("regress", LinearRegression(positive=True))])


def _scoring_steps(
    features: Any, on_invalid: str, given: dict[str, Any], *, regression: bool
) -> Steps:
    # A band's size is left to the power block: its bias would tell how many epochs were kept.
    defaults = default_blocks({"bands": _HALF_BANDS, "normalize": "band"})
    defaults["ridge"][-1][1].func = None  # and so would the logarithm of a mean
    for name, estimator in focal_estimators().items():
        defaults[name] = [("extract", CohortDeviation(estimator, output="summary"))]
    chosen = choose_blocks(features, defaults)
    settings = shared_settings(chosen, **given)
    no_opinion = QuickImputer(strategy="constant", fill_value=0.0, keep_empty_features=True)
    blocks = []
    for name, steps in chosen.items():
        score = HeldOutScores(regression=regression)
        if steps is defaults["tangent"]:  # the only block that a missing channel does not shift
            score.abstain = False
        if isinstance(steps[0][1], CohortDeviation):  # which itself abstains for missing channels
            score.set_params(shrinkage=0.9, abstain=False, common_scale=True)
        blocks.append(
            (name, make_block(steps, [("score", score), ("impute", no_opinion)], settings))
        )
    # Whole epochs and channels, so that a missing channel always shows.
    clean = Cleaner(
        sfreq=settings["sfreq"], ch_names=given["ch_names"], on_invalid=on_invalid, whole=True
    )
    fusion = [("scale", StandardScaler()), ("fuse", ScoreFusion(regression=regression))]
    return [("clean", clean), ("blocks", make_union(blocks)), *fusion]
