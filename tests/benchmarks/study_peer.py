"""From files to scores, beside the same study written with MNE and filter-bank pyRiemann."""

import mne
import numpy as np
from pyriemann.estimation import Shrinkage
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skeeg._data.bands import STANDARD_BANDS
from skeeg.evaluation import evaluate_classification
from skeeg.pipelines import make_classification_pipeline

from .cohort import READING, load, rest_files
from .study import timed
from .timing import header, row, times

ROUNDS = 5


def band_covariances(path):
    """(n_bands, n_channels, n_channels), from one read of the file."""
    raw = mne.io.read_raw_edf(path, exclude=["EEG A2-A1", "ECG ECG"])
    raw.crop(tmax=4.0 * (READING["max_epochs"] + 1)).load_data()  # as far as the filter reaches
    epochs = mne.make_fixed_length_epochs(raw.filter(*READING["band"]), duration=4.0)
    data = epochs[: READING["max_epochs"]].get_data(units="uV")
    bank = (
        signal.butter(4, band, "bandpass", fs=raw.info["sfreq"], output="sos")
        for band in STANDARD_BANDS.values()
    )
    return np.array([np.cov(np.hstack(signal.sosfiltfilt(sos, data))) for sos in bank])


def peer(paths):
    with mne.use_log_level("error"):
        first, X = timed(lambda: np.array([band_covariances(path) for path in paths]))
    bands = (
        make_pipeline(FunctionTransformer(lambda X, k=k: X[:, k]), Shrinkage(0.1), TangentSpace())
        for k in range(X.shape[1])
    )
    model = make_pipeline(make_union(*bands), StandardScaler(), LogisticRegression())
    y, folds = np.arange(len(X)) % 2, StratifiedKFold(5, shuffle=True, random_state=0)
    return first, timed(cross_val_predict, model, X, y, cv=folds, method="predict_proba")[0]


def ours(paths):
    first, cohort = timed(load, paths)
    return first, timed(evaluate_classification, make_classification_pipeline(), *cohort)[0]


def run():
    paths = rest_files()
    ours(paths[:10]), peer(paths[:10])  # compiles and imports
    (loading, evaluating), (features, folds) = np.median(
        [(ours(paths), peer(paths)) for _ in range(ROUNDS)], axis=0
    )
    header("From 18 files to scores", "Written with", "Seconds", "Of which")
    total = loading + evaluating
    row("skeeg", f"{total:.1f}", f"`load_cohort` {loading:.1f}, evaluation {evaluating:.1f}")
    row(
        "MNE and pyRiemann",
        f"{features + folds:.1f}",
        f"features {features:.1f}, folds {folds:.1f}",
    )
    print(f"\nskeeg's speed over the peer's: {times((features + folds) / total)}")
