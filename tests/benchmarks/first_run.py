"""The first run after an install, when Numba has compiled nothing yet, and the second."""

import os
import subprocess
import sys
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


def run():
    header("An evaluation of 10 simulated people in a new process", "Run", "Seconds", "Imports")
    with TemporaryDirectory() as folder:
        env = os.environ | {"NUMBA_CACHE_DIR": folder}
        for name in ("First, which compiles", "Second"):
            output = subprocess.check_output([sys.executable, "-c", SCRIPT], env=env, text=True)
            imports, total = map(float, output.split())
            row(name, f"{total:.1f}", f"{imports:.1f}")
