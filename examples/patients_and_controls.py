"""Patients against controls, and whether the score could be chance.

The Moscow set holds a minute of rest from 45 adolescents with schizophrenia-spectrum symptoms and
39 controls (Borisov et al. 2005, Human Physiology 31:255). The ready-made pipeline is
cross-validated on it, and then again with shuffled labels, where it should find nothing.

    python examples/patients_and_controls.py [folder with norm.zip and sch.zip]

Without a folder the recordings are downloaded. A research tool, not a diagnostic device.
"""

import sys
from tempfile import TemporaryDirectory

from skeeg import viz
from skeeg.datasets import fetch_moscow
from skeeg.evaluation import evaluate_classification, permutation_test
from skeeg.pipelines import make_classification_pipeline

cohort = fetch_moscow(sys.argv[1] if len(sys.argv) > 1 else None)
print(cohort.summary(), end="\n\n")
X = cohort.to_array()  # small enough to hold, which spares reading the files again

with TemporaryDirectory() as cache:
    model = make_classification_pipeline(sfreq=cohort.sfreq, ch_names=cohort.ch_names, memory=cache)
    result = evaluate_classification(model, X, cohort.y, cohort.groups)
    print(result)
    chance = permutation_test(model, X, cohort.y, cohort.groups, n_permutations=19)
    print(f"With shuffled labels {chance.null.mean():.2f}; p = {chance.pvalue:.2f}, of 19 shuffles")

ax = viz.plot_roc(result)
ax.set_title("Moscow set, five folds of people")
ax.figure.savefig("patients_and_controls.png")
