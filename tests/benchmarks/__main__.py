"""Run the benchmarks: python -m tests.benchmarks [section ...]. Each prints a Markdown table."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

SECTIONS = (
    "peers",
    "floors",
    "interference",
    "numba_gain",
    "study",
    "study_peer",
    "study_growth",
    "one_epoch",
    "first_run",
    "workers",
    "grid_search",
    "memory",
    "growth",
    "accuracy",
    "clustering",
    "recommended",
    "search",
    "recipes",
    "robustness",
    "strangers",
    "bad_channels",
    "lesions",
    "chance",
)

if __name__ == "__main__":
    chosen = sys.argv[1:] or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        sys.exit(f"Unknown sections {sorted(unknown)}. Choose from {SECTIONS}.")
    # Before NumPy loads, so that every library runs on one thread.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(libraries)
    for section in chosen:
        import_module(f"{__package__}.{section}").run()
