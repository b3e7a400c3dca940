"""Working memory beyond input and output, on large requests, and the reading of a long file."""

import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from skeeg.io import read_epochs

from .timing import ESTIMATORS, header, peak_mb, row, signals


def working_mb(estimator, X):
    outputs = []
    return peak_mb(lambda: outputs.append(estimator.fit_transform(X))) - outputs[0].nbytes / 1e6


def long_edf(path, minutes):
    """64 channels at 500 Hz, with a minute of rest annotated in the middle."""
    rows = [[f"E{k + 1}", "", "uV", -3276.8, 3276.7, -32768, 32767, "", 500, ""] for k in range(64)]
    rows.append(["EDF Annotations", "", "", -1, 1, -32768, 32767, "", 20, ""])
    head = f"{0:<168}01.01.2000.00.00{256 * 66:<8}{'EDF+C':44}{60 * minutes:<8}{1:<8}{65:<4}"
    for k, width in enumerate([16, 80, 8, 8, 8, 8, 8, 80, 8, 32]):
        head += "".join(str(fields[k]).ljust(width) for fields in rows)
    records = np.random.default_rng(0).normal(0, 200, (60, 64 * 500)).astype("<i2")
    with path.open("wb") as file:
        file.write(head.encode())
        for second in range(60 * minutes):
            rest = f"+{second}\x1560\x14rest\x14" * (second == 30 * minutes)
            file.write(records[second % 60].tobytes())
            file.write(f"+{second}\x14\x14\0{rest}".encode().ljust(40, b"\0"))
    return path


def measure_reading(path, rounds, **options):
    """Seconds, the peak in MB, and the size of the epochs in MB."""
    read, seconds = partial(read_epochs, path, **options), []
    for _ in range(rounds):
        start = time.process_time()
        size = read().get_data(copy=False).nbytes / 1e6
        seconds.append(time.process_time() - start)
    return np.median(seconds), peak_mb(read), size


def reading():
    header("Reading 64 channels at 500 Hz", "Request", "File", "Seconds", "Peak, MB", "Epochs, MB")
    requests = {
        "The first minute": (5, {"max_epochs": 15}),
        "An annotated minute, filtered": (5, {"annotations": "rest", "band": (1, 45)}),
        "All, filtered": (1, {"band": (1, 45)}),
    }
    with TemporaryDirectory() as folder:
        paths = {
            minutes: long_edf(Path(folder, f"{minutes}.edf"), minutes) for minutes in (10, 120)
        }
        for name, (rounds, options) in requests.items():
            for minutes, path in paths.items():
                seconds, peak, size = measure_reading(path, rounds, **options)
                row(name, f"{minutes} min", f"{seconds:.2f}", f"{peak:.0f}", f"{size:.0f}")


def run():
    reading()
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
