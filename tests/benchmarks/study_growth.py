"""Time and memory of a whole study, at ten times the recordings."""

import resource
import shutil
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from .cohort import rest_files
from .study_peer import ours
from .timing import header, row, times

SIZES = 12, 120


def study(paths):
    """Seconds of loading and of evaluating, and the process's peak memory in MB."""
    warnings.simplefilter("ignore", UserWarning)  # that the files are copies of each other
    ours(paths[:10])  # compiles and imports
    return *ours(paths), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def run():
    header("A growing cohort", "Recordings", "`load_cohort`, s", "Evaluation, s", "Peak MB")
    with TemporaryDirectory() as folder:
        # A file is known by its path, so a copy is read and computed like any other.
        files = zip(range(max(SIZES)), cycle(rest_files()), strict=False)
        paths = [shutil.copyfile(path, Path(folder, f"{k}.edf")) for k, path in files]
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            small, large = pool.map(study, [paths[:size] for size in SIZES])
    for size, (loading, evaluating, memory) in zip(SIZES, (small, large), strict=True):
        row(size, f"{loading:.1f}", f"{evaluating:.1f}", f"{memory:.0f}")
    row("Growth", *(times(after / before) for before, after in zip(small, large, strict=True)))
