import numpy as np
import pandas as pd
import pytest

from skeeg.io import load_cohort

NAMES = ["F3", "F4", "O1", "O2"]


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """Six people, each with 6 s at rest and in a task, at visits 2 and 10."""
    folder, rng, rows = tmp_path_factory.mktemp("files"), np.random.default_rng(0), []
    for person in range(6):
        mixing = np.eye(4) + 0.6 * rng.standard_normal((4, 4))
        for visit in ("10", "2"):
            for condition in ("arithmetic", "rest"):
                path = folder / f"p{person}_{visit}_{condition}.csv"
                signals = rng.normal(0, 20, (600, 4)) @ mixing
                np.savetxt(path, signals, "%.2f", header=" ".join(NAMES), comments="")
                known = {"label": "AB"[person % 2], "age": 20 + 7.5 * person, "score": person}
                about = {"subject": f"p{person}", "visit": visit, "condition": condition}
                rows.append({"path": str(path), **about, **known})
    return pd.DataFrame(rows)


@pytest.fixture(scope="session")
def load(files):
    return lambda **options: load_cohort(files, sfreq=100, duration=1, verbose=0, **options)


@pytest.fixture(scope="session")
def cohort(load):
    return load()
