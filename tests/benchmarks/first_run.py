"""The first run after an install, when Numba has compiled nothing yet, and the second."""

import os
import subprocess
import sys
from statistics import median
from tempfile import TemporaryDirectory

from .timing import header, row

# It prints the processor's seconds so far, after the imports and after the work.
SCRIPT = """
import time
from skeeg.datasets import make_cohort
from skeeg.evaluation import evaluate_classification
from skeeg.pipelines import make_classification_pipeline
print(time.process_time())
cohort = make_cohort(n_controls=5, n_patients=5, n_epochs=5, random_state=0)
model = make_classification_pipeline(sfreq=cohort.sfreq)
evaluate_classification(model, cohort.task, cohort.y, cohort.subjects)
print(time.process_time())
"""
# It times the modules that it is given, and then skeeg, and lists those that were loaded.
IMPORT = """
import sys, time
start = time.process_time()
for name in sys.argv[1:]:
    __import__(name)
needed = time.process_time()
import skeeg.pipelines
print(needed - start, time.process_time() - start)
print(*(m for m in sys.modules if m.startswith(("sklearn.", "scipy.")) and "._" not in m))
"""


def imports():
    """The time of ``import skeeg.pipelines`` over that of the scikit-learn and SciPy it loads."""
    command = [sys.executable, "-c", IMPORT]
    ratios = []
    with TemporaryDirectory() as folder:  # for bytecode, which an installed package has
        env = os.environ | {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
        modules = subprocess.check_output(command, env=env, text=True).split()[2:]
        for _ in range(5):
            needed, total, *_ = subprocess.check_output(command + modules, env=env).split()
            ratios.append(float(total) / float(needed))
    print(f"\nimport skeeg.pipelines over its scikit-learn and SciPy: {median(ratios):.2f}x")


def run():
    header("An evaluation of 10 simulated people in a new process", "Run", "Seconds", "Imports")
    with TemporaryDirectory() as folder:
        env = os.environ | {"NUMBA_CACHE_DIR": folder}
        for name in ("First, which compiles", "Second"):
            output = subprocess.check_output([sys.executable, "-c", SCRIPT], env=env, text=True)
            importing, total = map(float, output.split())
            row(name, f"{total:.1f}", f"{importing:.1f}")
    imports()
