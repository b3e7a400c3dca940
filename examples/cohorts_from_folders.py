"""From a published folder to a cross-validated score.

Neither of these two cohorts needs a table of labels: the names of its folders or files tell.

    python examples/cohorts_from_folders.py adhd FOLDER
    python examples/cohorts_from_folders.py depression FOLDER

adhd: 121 children, a folder for each group (Motie Nasrabadi et al. 2020, doi:10.21227/rzfh-zn36).

depression: adults, in files such as MDDS10EC.edf (Mumtaz 2016, doi:10.6084/m9.figshare.4244171.v2).

In both sets the groups differ in how they were recorded, so a score is no evidence of a marker of
the disorder. A research tool, not a diagnostic device.
"""

import sys
from pathlib import Path

from skeeg import viz
from skeeg.evaluation import evaluate_classification
from skeeg.io import load_cohort
from skeeg.pipelines import make_classification_pipeline

ADHD_CHANNELS = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"

if len(sys.argv) != 3 or sys.argv[1] not in ("adhd", "depression"):
    sys.exit(__doc__)
folder = Path(sys.argv[2])

if sys.argv[1] == "adhd":
    # The files state no rate or names. Their length differs by group, so all are cut to a minute.
    cohort = load_cohort(
        folder, sfreq=128, ch_names=ADHD_CHANNELS.split(), band=(0.5, None), max_epochs=15
    )
    patients = "ADHD"
else:
    # Each group numbers its own people, and EC stands for eyes closed. The notch also takes out
    # harmonics of the hum that the rate of 256 Hz has folded into theta.
    files = folder / "{label}S{number}{condition}.edf"
    cohort = load_cohort(files, condition="EC", notch=50, max_epochs=30)
    patients = "MDD"

print(cohort.summary())
result = evaluate_classification(make_classification_pipeline(), *cohort, positive=patients)
print(f"\n{result}")

ax = viz.plot_roc(result)
ax.set_title(f"{patients} against controls")
ax.figure.savefig("cohorts_from_folders.png")
