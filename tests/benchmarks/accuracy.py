"""The pipelines beside a fair peer and the confound audit."""

from functools import partial

import numpy as np
from pyriemann.estimation import Shrinkage
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skeeg._data.bands import STANDARD_BANDS
from skeeg.evaluation import audit_confounds, compare_models

from .cohorts import CLASSIFICATION, TASKS, evaluate, load, pipeline, score
from .timing import header, row


def log_band_power(X, sfreq):
    freqs, power = signal.welch(X, sfreq, nperseg=int(sfreq))
    power = power.mean(axis=1) if X.ndim == 4 else power
    bins = [(freqs >= lo) & (freqs < hi) for lo, hi in STANDARD_BANDS.values()]
    return np.log(np.hstack([power[..., band].mean(axis=-1) for band in bins]))


def band_covariances(X, sfreq):
    """A recording is filtered whole, as a user of the peer would do."""
    signals = np.array([np.hstack(x) if x.ndim == 3 else x for x in X])
    bands = []
    for edges in STANDARD_BANDS.values():
        sections = signal.butter(4, edges, "bandpass", fs=sfreq, output="sos")
        bands.append([np.cov(signal.sosfiltfilt(sections, x)) for x in signals / signals.std()])
    return np.swapaxes(bands, 0, 1) * (1e6 * signals.std()) ** 2


def linear(*steps):
    return make_pipeline(*steps, StandardScaler(), LogisticRegression(max_iter=5000))


def peers(task):
    sfreq, known = load(task).sfreq, {}

    def covariances(X):
        key = X[0].tobytes()
        return known[key] if key in known else known.setdefault(key, band_covariances(X, sfreq))

    for shrinkage in (0.001, 0.01, 0.1):
        picks = (partial(np.take, indices=band, axis=1) for band in range(len(STANDARD_BANDS)))
        bank = [
            make_pipeline(FunctionTransformer(pick), Shrinkage(shrinkage), TangentSpace())
            for pick in picks
        ]
        result = evaluate(task, linear(make_union(*bank)), covariances)
        yield f"pyRiemann in six bands, shrinkage {shrinkage}", result
    yield "Log band power", evaluate(task, linear(), partial(log_band_power, sfreq=sfreq))


def cells(task):
    ours, theirs = evaluate(task, pipeline(task)), dict(peers(task))
    yield "**skeeg's pipeline**", score(ours)
    best = max(theirs.values(), key=lambda result: score(result).value)
    kind = {"score": "balanced_accuracy"} if task in CLASSIFICATION else {}
    yield "less the best peer", compare_models({0: ours, 1: best}, **kind).difference()
    for name, result in theirs.items():
        yield name, f"{score(result).value:.2f}"
    audit = "", ""
    if task in CLASSIFICATION:
        found = audit_confounds(*load(task).study(), sfreq=load(task).sfreq, n_repeats=3)
        audit = (
            f"{found.balanced_accuracy.value:.2f}",
            f"{ours.auc.value:.2f}, {best.auc.value:.2f}",
        )
    yield from zip(("Confound audit", "AUC: skeeg, best peer"), audit, strict=True)


def run():
    columns = [dict(cells(task)) for task in TASKS]
    header("Rank-1 per epoch, and balanced accuracy", "Model", *TASKS)
    for name in columns[0]:
        row(name, *(column[name] for column in columns))
