"""The ready-made pipelines that learn from labels."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from joblib import Memory
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skeeg.pipelines._blocks import HALF_BANDS, Steps, feature_steps, focal_blocks
from skeeg.pipelines._discriminant import WithinClassWhitener
from skeeg.pipelines._matcher import TemplateMatcher
from skeeg.pipelines._pipeline import PersonPipeline
from skeeg.pipelines._scores import RidgeScores, ScoreFusion
from skeeg.pipelines._tables import QuickImputer, QuickNormalizer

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
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    on_invalid: str = "warn",
    n_jobs: int | None = None,
    memory: str | PathLike[str] | Memory | None = None,
    false_accept_rate: float | None = None,
) -> Pipeline:
    """Return a classifier to fit on epochs and the people they come from.

    It cleans each epoch and takes five blocks of features: tangent covariances, log-correlations,
    imaginary coherence, ridge locking and band power. Each block is whitened by how one person's
    epochs vary, and an epoch goes to the person with the highest weighted cosine. `enrol` adds
    people or visits to the fitted pipeline, and `verify` checks a claimed identity.

    Parameters
    ----------
    sfreq, ch_names, n_jobs, memory
        As for the estimators.
    on_invalid : {"warn", "nan", "raise"}, default="warn"
        Whether a flat, non-finite or bad channel gives one warning, none or an error.
    false_accept_rate : float, optional
        Answer "unknown" so as to accept about this share of strangers' epochs.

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
    imputer = QuickImputer(keep_empty_features=True)
    whitener = WithinClassWhitener(shrinkage=0.3, soften=True)
    steps = feature_steps(
        [("impute", imputer), ("whiten", whitener), ("normalize", QuickNormalizer())],
        {},
        sfreq=sfreq,
        ch_names=ch_names,
        on_invalid=on_invalid,
        n_jobs=n_jobs,
        memory=memory,
    )
    model = Pipeline([*steps, ("classify", TemplateMatcher(false_accept_rate=false_accept_rate))])
    # Nothing is diagnosed here, and an electrode's fault must not become part of a signature.
    return model.set_params(
        clean__keep_focal=False, blocks__transformer_weights=dict(_MATCHING_WEIGHTS)
    )


def make_classification_pipeline(
    *,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    on_invalid: str = "warn",
    n_jobs: int | None = None,
    memory: str | PathLike[str] | Memory | None = None,
) -> Pipeline:
    """Return a classifier to fit on recordings (or epochs) and their groups, such as diagnoses.

    Each of the five blocks of `make_identification_pipeline`, whose parameters it has, gets a
    linear score. So do two blocks of each sample's largest deviations from the controls, in power
    and in coupling, which find a focal injury wherever it lies. The controls are those labelled
    "control", "healthy" or the like, or 0 beside 1. With other labels, everyone makes the norm.

    The scores of people left out in turn decide the blocks' weights, and calibrate the
    probabilities for groups of equal size. Where a person has several samples, tell `fit` by
    ``groups=``, as skeeg's evaluations do. Calibration needs two classes of at least 3 people.

    Examples
    --------
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=4, n_patients=4, n_epochs=3, random_state=0)
    >>> model = make_classification_pipeline(sfreq=cohort.sfreq)
    >>> model.fit(cohort.task[1:], cohort.y[1:]).predict_proba(cohort.task[:1]).shape
    (1, 2)
    """
    steps = _scoring_steps(
        False, sfreq=sfreq, ch_names=ch_names, on_invalid=on_invalid, n_jobs=n_jobs, memory=memory
    )
    return PersonPipeline([*steps, ("classify", LogisticRegression(class_weight="balanced"))])


def make_regression_pipeline(
    *,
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
    steps = _scoring_steps(
        True, sfreq=sfreq, ch_names=ch_names, on_invalid=on_invalid, n_jobs=n_jobs, memory=memory
    )
    return PersonPipeline([*steps, ("regress", LinearRegression(positive=True))])


def _scoring_steps(regression: bool, **common: Any) -> Steps:
    # A band's size is left to the power block: its bias would tell how many epochs were kept.
    tangent = {"bands": HALF_BANDS, "normalize": "band"}
    no_opinion = QuickImputer(strategy="constant", fill_value=0.0, keep_empty_features=True)
    reduction = [("score", RidgeScores(regression=regression)), ("impute", no_opinion)]
    scoring = Pipeline(feature_steps(reduction, tangent, **common)).set_params(
        clean__whole=True,  # so that a missing channel always shows
        blocks__tangent__score__abstain=False,  # the only block that such a channel does not shift
        blocks__ridge__log__func=None,  # the logarithm of a mean is biased by the epochs' number
    )
    # These blocks' first step sees the missing channels, and abstains for them.
    peaks = RidgeScores(shrinkage=0.9, regression=regression, abstain=False, common_scale=True)
    del common["on_invalid"]
    focal = focal_blocks([("score", peaks), ("impute", no_opinion)], **common)
    scoring["blocks"].transformer_list.extend(focal)
    fusion = [("scale", StandardScaler()), ("fuse", ScoreFusion(regression=regression))]
    return [*scoring.steps, *fusion]
