"""Healthy against traumatic brain injury (TBI).

The ridge papers' marker asks whether a task couples the same pairs in a person as in the controls.
Without an argument, it is tried on a simulated cohort. Given your copy of OpenNeuro ds003522, the
ready-made pipeline is tried on that cohort's rest instead.

    python examples/healthy_and_tbi.py [ds003522 folder]

skeeg has no figure measured on real TBI recordings. It is a research tool, not a diagnostic device.
"""

import sys
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import RidgePhaseLocking, TaskContrast, viz
from skeeg.datasets import make_cohort
from skeeg.evaluation import evaluate_classification
from skeeg.io import load_cohort
from skeeg.networks import CoupledPairs, NetworkSummary
from skeeg.pipelines import make_classification_pipeline


def simulated(cache: str) -> None:
    """The ridge papers' marker: agreement with the controls' task network, and its side."""
    cohort = make_cohort(random_state=0)
    ridge = RidgePhaseLocking(
        sfreq=cohort.sfreq, ch_names=cohort.ch_names, bands=["theta"], memory=cache
    )
    marker = NetworkSummary(TaskContrast(CoupledPairs(ridge), contrast="specific"), reference=0)
    model = make_pipeline(marker, StandardScaler(), LogisticRegression())
    couples = list(zip(cohort.rest, cohort.task, strict=True))
    print("Simulated EEG, in which the difference is planted. This says nothing about real TBI.")
    result = evaluate_classification(model, couples, cohort.y, cohort.subjects, positive=1)
    print(result)

    marker.fit(couples, cohort.y)
    network = marker.estimator_.to_matrices(marker.network_)["peak_theta"]
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4.5), layout="constrained")
    viz.plot_pairs(network, cohort.ch_names, ax=left).set_title("The controls' task network")
    viz.plot_roc(result, ax=right).set_title("Patients against controls")
    figure.suptitle("Simulated EEG")
    figure.savefig("healthy_and_tbi.png")


def ds003522(root: str, cache: str) -> None:
    """Eyes-closed rest at the first visit: mild and chronic TBI against controls."""
    cohort = load_cohort(
        root,
        target="Group",
        visit="01",
        annotations="Eyes Closed",
        band=(1, 45),
        resample=125,
        skip_unusable=True,
    )
    print(cohort.summary())
    y = np.where(cohort.y == 1, "control", "TBI")  # 0 is mild and 2 is chronic TBI
    n_folds = min(5, *np.unique(y, return_counts=True)[1])
    model = make_classification_pipeline(on_invalid="nan", memory=cache)
    print(evaluate_classification(model, cohort.recordings, y, cohort.groups, cv=n_folds))


with TemporaryDirectory() as folder:
    if len(sys.argv) > 1:
        ds003522(sys.argv[1], folder)
    else:
        simulated(folder)
print("A research tool, not a diagnostic device.")
