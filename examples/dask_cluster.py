"""Extract features and evaluate a model on a Dask cluster.

skeeg hands its work to joblib, so one `parallel_config` sends it to a cluster. The workers get the
paths of the recordings and read their own files. Here two local workers stand in for the cluster.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from dask.distributed import Client, LocalCluster
from joblib import parallel_config
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import PhaseCoherence, viz
from skeeg.datasets import make_cohort
from skeeg.evaluation import evaluate_classification
from skeeg.io import load_cohort


def write_study(folder: Path) -> Path:
    """Save a simulated cohort as text files and a manifest."""
    cohort = make_cohort(n_controls=6, n_patients=6, n_epochs=5, random_state=0)
    paths = [f"{subject}.csv" for subject in cohort.subjects]
    for path, recording in zip(paths, cohort.task, strict=True):
        table = pd.DataFrame(1e6 * np.hstack(recording).T, columns=cohort.ch_names)
        table.set_index(table.index / cohort.sfreq).to_csv(folder / path, index_label="time")
    manifest = pd.DataFrame({"path": paths, "subject": cohort.subjects, "label": cohort.y})
    manifest.to_csv(folder / "cohort.csv", index=False)
    return folder / "cohort.csv"


def main(folder: Path) -> None:
    X, y, groups = load_cohort(write_study(folder))
    model = Pipeline(
        [("eeg", PhaseCoherence()), ("scale", StandardScaler()), ("classify", LogisticRegression())]
    )
    grid = {"eeg__measure": ["phase", "imaginary"]}

    # In a lab, Client("tcp://your-scheduler:8786") takes the place of the local cluster.
    local = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with local, Client(local), parallel_config(backend="dask"):
        features = PhaseCoherence().fit_transform(X)
        result = evaluate_classification(
            model, X, y, groups, positive=1, cv=3, param_grid=grid, inner_cv=2
        )
    print(f"Simulated EEG: the workers returned features of shape {features.shape}")
    print(result)

    ax = viz.plot_roc(result)
    ax.set_title("Simulated EEG, evaluated on two workers")
    ax.figure.savefig("dask_cluster.png")


if __name__ == "__main__":  # worker processes import this file
    with TemporaryDirectory() as name:
        main(Path(name))
