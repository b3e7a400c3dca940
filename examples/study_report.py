"""One call from a cohort to a report.

The cohort is simulated. Its patients have a weaker theta network, and most of them were also
recorded beside a source of mains hum. The model scores well, and the report says why that alone
proves little. Open study_report.html in a browser.
"""

import numpy as np

from skeeg.datasets import add_fault, make_cohort
from skeeg.pipelines import make_classification_pipeline
from skeeg.report import study_report

cohort = make_cohort(n_controls=15, n_patients=15, n_epochs=5, severity=1, random_state=0)
X, labels = cohort.task, np.where(cohort.y == 1, "patient", "control")
humming = np.flatnonzero(labels == "patient")[:12]
X[humming] = add_fault(X[humming], "hum", sfreq=cohort.sfreq, amplitude=5e-6, random_state=0)

# With files, pass load_cohort(folder) in place of the three arrays.
model = make_classification_pipeline(sfreq=cohort.sfreq, ch_names=cohort.ch_names)
page = study_report(
    model, (X, labels, cohort.subjects), "study_report.html", title="A simulated study"
)
print(f"Wrote {page.name}")
