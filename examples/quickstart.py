"""A first look: identify people, and tell patients from controls.

Both questions are put to a simulated cohort, so this needs no files and no extra. The first is
answered by a ready-made pipeline, and the second by one that is put together from parts.
"""

from importlib.util import find_spec

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import RidgePhaseLocking, TaskContrast
from skeeg.datasets import make_cohort
from skeeg.evaluation import evaluate_classification
from skeeg.pipelines import make_identification_pipeline

cohort = make_cohort(n_controls=12, n_patients=12, n_epochs=8, random_state=0)
print(f"Simulated EEG: {len(cohort.y)} people, {len(cohort.ch_names)} channels")

# Who is this? One row per 4 s epoch; train on one condition and test on the other.
epochs = np.concatenate([*cohort.rest, *cohort.task])
people = np.tile(cohort.subjects.repeat(8), 2)
condition = np.repeat(["rest", "task"], len(epochs) // 2)
model = make_identification_pipeline(sfreq=cohort.sfreq)
scores = cross_val_score(model, epochs, people, groups=condition, cv=LeaveOneGroupOut())
print(f"Identification:     accuracy {scores.mean():.2f} (chance {1 / len(cohort.y):.2f})")

# Patient or control? One row per person: how the task changes their phase locking.
couples = list(zip(cohort.rest, cohort.task, strict=True))
ridge = RidgePhaseLocking(sfreq=cohort.sfreq, bands=["theta"], measure="plv")
model = make_pipeline(TaskContrast(ridge), StandardScaler(), LogisticRegression())
result = evaluate_classification(model, couples, cohort.y, cohort.subjects)
print(f"Patient or control: balanced accuracy {result.balanced_accuracy} (chance 0.50)")

if find_spec("matplotlib"):  # it comes with the plot extra
    from skeeg import viz

    ax = viz.plot_roc(result)
    ax.set_title("Simulated EEG: patients against controls")
    ax.figure.savefig("quickstart.png")
