"""How time grows with ten times the epochs, samples or pairs."""

from functools import partial

from .timing import ESTIMATORS, header, race, row, signals, times

# 20 channels have 190 pairs, and 62 have 1891.
SIZES = {
    "Epochs": ((10, 19, 1000), (100, 19, 1000)),
    "Samples": ((2, 19, 5000), (2, 19, 50_000)),
    "Pairs": ((10, 20, 1000), (10, 62, 1000)),
}


def run():
    header("Time at ten times the size", "Estimator", *SIZES)
    inputs = [[signals(*shape) for shape in shapes] for shapes in SIZES.values()]
    for name, estimator in ESTIMATORS.items():
        transform = estimator.set_params(sfreq=250).fit_transform
        seconds = [race(*(partial(transform, X) for X in sizes), rounds=3) for sizes in inputs]
        row(name, *(times(large / small) for small, large in seconds))
