"""The five blocks of features that the ready-made pipelines share."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skeeg._data.bands import STANDARD_BANDS, THETA_TO_BETA, FittingBands
from skeeg._estimators.coherence import PhaseCoherence
from skeeg._estimators.logarithm import LogCorrelations
from skeeg._estimators.power import BandPower
from skeeg._estimators.ridge import RidgePhaseLocking
from skeeg._estimators.tangent import TangentCovariances
from skeeg._estimators.union import SharedUnion
from skeeg.pipelines._focal import CohortDeviation, DeviationBlock
from skeeg.preprocessing import Cleaner

Steps = list[tuple[str, Any]]


def _between(edges: Sequence[float]) -> FittingBands:
    return FittingBands({f"{lo}-{hi}Hz": (lo, hi) for lo, hi in pairwise(edges)})


# Never under 2 Hz wide, so that each holds a bin even in an epoch of 1 s.
_NARROW_BANDS = _between([1, 4, 6, 8, 10, 12, 14, 17, 20, 24, 28, 33, 39, 45])
# Narrow below 8 Hz, where a lesion shows and the background falls steeply.
_FOCAL_BANDS = _between([1, 2, 4, 6, 8, 13, 20, 30, 45])
HALF_BANDS = _between([1, 2.5, 4, 6, 8, 10.5, 13, 16.5, 20, 25, 30, 37.5, 45])


RelativePower = BandPower  # its name in pipelines that 0.2.0 saved


def focal_estimators(**common: Any) -> dict[str, Any]:
    """The power and the coupling in which focal deviations are sought."""
    # The sum shows bursts, which the trimmed mean passes over.
    power = BandPower(bands=_FOCAL_BANDS, pooling=["trimmed", "sum"], on_invalid="nan", **common)
    coupling = LogCorrelations(pooling="trimmed", on_invalid="nan", **common)
    return {"focal_power": power, "focal_coupling": coupling}


def focal_blocks(reduction: Steps, **common: Any) -> Steps:
    """Blocks of each sample's largest deviations from the controls."""
    blocks = []
    for name, estimator in focal_estimators(**common).items():
        extract = CohortDeviation(estimator, output="summary")
        blocks.append((name, clone(DeviationBlock([("extract", extract), *reduction]))))
    return blocks


def feature_steps(
    reduction: Steps,
    tangent: dict[str, Any],
    *,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    on_invalid: str,
    **common: Any,
) -> Steps:
    """The steps "clean" and "blocks". Each block has ``reduction`` after its features."""
    # Trimmed, because the bias of any other pooling would tell how many epochs were kept.
    common |= {"sfreq": sfreq, "ch_names": ch_names, "on_invalid": "nan", "pooling": "trimmed"}
    ridge_bands = FittingBands({name: STANDARD_BANDS[name] for name in THETA_TO_BETA})
    logarithm = FunctionTransformer(np.log, feature_names_out="one-to-one")
    extraction: dict[str, Steps] = {
        "correlation": [("extract", LogCorrelations(**common))],
        "coherence": [("extract", PhaseCoherence(measure="imaginary", bands="standard", **common))],
        "ridge": [("extract", RidgePhaseLocking(bands=ridge_bands, **common)), ("log", logarithm)],
        "power": [("extract", BandPower(bands=_NARROW_BANDS, **common))],
        "tangent": [("extract", TangentCovariances(max_iter=1, **tangent, **common))],
    }
    blocks = [(name, clone(Pipeline(steps + reduction))) for name, steps in extraction.items()]
    return [
        ("clean", Cleaner(sfreq=sfreq, ch_names=ch_names, on_invalid=on_invalid)),
        ("blocks", SharedUnion(blocks, n_jobs=1)),  # the estimators share out the work themselves
    ]
