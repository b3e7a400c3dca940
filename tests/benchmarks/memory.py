"""Working memory beyond input and output, on large requests."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from .timing import ESTIMATORS, header, peak_mb, row, signals


def working_mb(estimator, X):
    outputs = []
    return peak_mb(lambda: outputs.append(estimator.fit_transform(X))) - outputs[0].nbytes / 1e6


def run():
    header(
        "Working memory in MB",
        "Estimator",
        "10,000 mapped epochs",
        "256 channels",
        "One hour",
    )
    rng = np.random.default_rng(0)
    with TemporaryDirectory() as folder:
        mapped = np.lib.format.open_memmap(
            Path(folder, "X.npy"), "w+", np.float32, (10_000, 19, 500)
        )
        mapped[:] = np.tile(signals(100, 19, 500), (100, 1, 1))
        cases = [
            (mapped, 125),
            (signals(6, 256, 2000), 500),
            (rng.standard_normal((1, 19, 1_800_000)), 500),
        ]
        for name, estimator in ESTIMATORS.items():
            row(
                name,
                *(f"{working_mb(estimator.set_params(sfreq=sfreq), X):.0f}" for X, sfreq in cases),
            )
        del mapped, cases
