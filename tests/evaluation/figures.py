"""The audit's and the open set's figures in the docs: ``python -m tests.evaluation.figures``."""

import os
import warnings
from pathlib import Path

import numpy as np

from skeeg.datasets import fetch_moscow, make_cohort
from skeeg.evaluation import audit_confounds, evaluate_identification
from skeeg.io import load_cohort
from skeeg.pipelines import make_identification_pipeline
from tests import protocols


def with_rhythm(X, sfreq, freq, rng):
    """As strong as the EEG itself, with another phase at each site."""
    times = np.arange(X.shape[-1]) / sfreq
    phases = rng.uniform(0, 2 * np.pi, (*X.shape[:-1], 1))
    return X + np.sqrt(2) * X.std() * np.sin(2 * np.pi * freq * times + phases)


def clean_audit(seed):
    """Simulated patients lose the task's network and gain a theta, alpha or beta rhythm."""
    cohort = make_cohort(n_epochs=4, severity=1, random_state=seed)
    X, ill, rng = cohort.task, cohort.y == 1, np.random.default_rng(seed)
    X[ill] = with_rhythm(X[ill], cohort.sfreq, (6.1, 10.3, 20.7)[seed % 3], rng)
    return audit_confounds(X, cohort.y, cohort.subjects, sfreq=cohort.sfreq)


def depression(data_dir):
    pattern = data_dir / "depression/{label}S{number}{condition}.edf"
    return load_cohort(pattern, condition="EC", max_epochs=30)


def adhd(data_dir):
    names = protocols.ADHD_CHANNELS.split()
    return load_cohort(
        data_dir / "adhd", sfreq=128, ch_names=names, band=(0.5, None), max_epochs=15
    )


def open_set(data_dir):
    visits = protocols.eegmat(data_dir)
    model = make_identification_pipeline(sfreq=visits.sfreq, false_accept_rate=0.05)
    return evaluate_identification(model, *visits.epochs())


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    folder = Path(os.environ["SKEEG_DATA"])
    for cohort in (adhd(folder), depression(folder), fetch_moscow(folder / "msu")):
        print(audit_confounds(*cohort), flush=True)
    audits = [clean_audit(seed) for seed in range(9)]
    print("Simulated:", [(round(a.auc.value, 2), a.separating) for a in audits], flush=True)
    print(open_set(folder))
