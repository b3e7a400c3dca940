"""The two ready-made pipelines, which share one set of features."""

from collections.abc import Sequence
from itertools import pairwise
from os import PathLike
from typing import Any

import numpy as np
from joblib import Memory
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer, Normalizer, StandardScaler

from skeeg._core import checks
from skeeg._core.bands import STANDARD_BANDS, THETA_TO_BETA, Band
from skeeg._estimators.coherence import PhaseCoherence
from skeeg._estimators.ridge import RidgePhaseLocking
from skeeg._estimators.union import SharedUnion
from skeeg.pipelines._discriminant import DiscriminantScores, WithinClassWhitener
from skeeg.pipelines._features import LogCorrelations, RelativePower
from skeeg.pipelines._matcher import TemplateMatcher

Steps = list[tuple[str, Any]]
# Never under 2 Hz wide, so that each holds a bin even in an epoch of 1 s.
_NARROW_BANDS: dict[str, Band] = {
    f"{lo}-{hi}Hz": (lo, hi)
    for lo, hi in pairwise([1, 4, 6, 8, 10, 12, 14, 17, 20, 24, 28, 33, 39, 45])
}


def make_identification_pipeline(
    *,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    on_invalid: str = "raise",
    n_jobs: int | None = None,
    memory: str | PathLike[str] | Memory | None = None,
) -> Pipeline:
    """Return a classifier to fit on epochs and the people they come from.

    It takes four blocks of features: the matrix logarithm of band correlations, imaginary
    coherence, ridge locking and relative band power. Each block is whitened by how one person's
    epochs vary, and an epoch goes to the person with the highest mean cosine. `enrol` adds people
    to the fitted pipeline. The parameters go to each block's estimator.

    Examples
    --------
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=3, n_patients=0, n_epochs=8, random_state=0)
    >>> model = make_identification_pipeline(sfreq=cohort.sfreq)
    >>> model = model.fit(np.concatenate(cohort.rest), cohort.subjects.repeat(8))
    >>> model.predict(cohort.task).tolist()
    ['sim-001', 'sim-002', 'sim-003']
    """
    reduction = [("whiten", WithinClassWhitener()), ("normalize", Normalizer())]
    blocks = _blocks(
        reduction, sfreq, ch_names=ch_names, on_invalid=on_invalid, n_jobs=n_jobs, memory=memory
    )
    return Pipeline([("blocks", blocks), ("classify", TemplateMatcher())])


def make_classification_pipeline(
    *,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    on_invalid: str = "raise",
    n_jobs: int | None = None,
    memory: str | PathLike[str] | Memory | None = None,
) -> Pipeline:
    """Return a classifier to fit on recordings (or epochs) and their groups, such as diagnoses.

    Each of the four blocks of `make_identification_pipeline` gets its own shrinkage LDA, and a
    logistic regression weighs their cross-validated scores. The groups count equally, whatever
    their sizes. The parameters go to each block's estimator.

    Examples
    --------
    >>> from skeeg.datasets import make_cohort
    >>> cohort = make_cohort(n_controls=4, n_patients=4, n_epochs=3, random_state=0)
    >>> model = make_classification_pipeline(sfreq=cohort.sfreq)
    >>> model.fit(cohort.task[1:], cohort.y[1:]).predict_proba(cohort.task[:1]).shape
    (1, 2)
    """
    reduction = [("score", DiscriminantScores())]
    blocks = _blocks(
        reduction, sfreq, ch_names=ch_names, on_invalid=on_invalid, n_jobs=n_jobs, memory=memory
    )
    fusion = LogisticRegression(class_weight="balanced")
    # scikit-learn 1.10 replaces C by its inverse, alpha.
    fusion.set_params(**({"alpha": 10.0} if "alpha" in fusion.get_params() else {"C": 0.1}))
    return Pipeline([("blocks", blocks), ("scale", StandardScaler()), ("classify", fusion)])


def _blocks(reduction: Steps, sfreq: float | None, **common: Any) -> FeatureUnion:
    nyquist = np.inf if sfreq is None else checks.positive("sfreq", sfreq) / 2

    def within(bands: dict[str, Band]) -> dict[str, Any]:
        kept = {name: edges for name, edges in bands.items() if edges[1] <= nyquist}
        return {"bands": kept or bands, "sfreq": sfreq, **common}

    ridge_bands = {name: STANDARD_BANDS[name] for name in THETA_TO_BETA}
    logarithm = FunctionTransformer(np.log, feature_names_out="one-to-one")
    extraction: dict[str, Steps] = {
        "correlation": [("extract", LogCorrelations(**within(STANDARD_BANDS)))],
        "coherence": [("extract", PhaseCoherence(measure="imaginary", **within(STANDARD_BANDS)))],
        "ridge": [("extract", RidgePhaseLocking(**within(ridge_bands))), ("log", logarithm)],
        "power": [("extract", RelativePower(**within(_NARROW_BANDS)))],
    }
    rest = [("impute", SimpleImputer(keep_empty_features=True)), *reduction]
    blocks = [(name, clone(Pipeline(steps + rest))) for name, steps in extraction.items()]
    return SharedUnion(blocks, n_jobs=1)  # the estimators share out the work themselves
