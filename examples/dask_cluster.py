"""Extract features and search a grid on a Dask cluster, whose workers read their own files."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from dask.distributed import Client, LocalCluster
from joblib import parallel_config
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import PhaseCoherence
from skeeg.datasets import make_cohort
from skeeg.evaluation import subject_splits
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
    eeg = PhaseCoherence(memory=folder / "cache")  # on a real cluster, a folder that all can reach
    model = Pipeline(
        [("eeg", eeg), ("scale", StandardScaler()), ("classify", LogisticRegression())]
    )
    grid = {"eeg__measure": ["phase", "imaginary"]}
    search = GridSearchCV(model, grid, cv=subject_splits(y, groups, cv=3), n_jobs=-1)

    # In a lab, Client("tcp://your-scheduler:8786") takes the place of the local cluster.
    local = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with local, Client(local), parallel_config(backend="dask"):
        features = PhaseCoherence(n_jobs=-1).fit_transform(X)
        search.fit(X, y)
    print(f"Simulated EEG: features of shape {features.shape}; best {search.best_params_}")


if __name__ == "__main__":  # worker processes import this file
    with TemporaryDirectory() as name:
        main(Path(name))
