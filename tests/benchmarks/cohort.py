"""The study that several benchmarks time: eegmat's 18 rest files, with made-up labels."""

import os
import sys
from pathlib import Path

import pandas as pd

from skeeg.io import load_cohort

READING = {"band": (1, 45), "max_epochs": 18}


def rest_files():
    if not os.environ.get("SKEEG_DATA"):
        sys.exit("This benchmark needs real EEG: set SKEEG_DATA to the folder that holds eegmat.")
    return sorted(Path(os.environ["SKEEG_DATA"], "eegmat").glob("Subject*_1.edf"))[:18]


def load(paths, **options):
    people = range(len(paths))
    table = pd.DataFrame({"path": paths, "subject": people, "label": [k % 2 for k in people]})
    return load_cohort(table, **READING | options)
