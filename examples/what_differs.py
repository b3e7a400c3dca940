"""Which pairs differ between children with ADHD and controls, and is it the brain?

python examples/what_differs.py FOLDER

FOLDER holds the recordings of Motie Nasrabadi et al. 2020 (doi:10.21227/rzfh-zn36), with a folder
for each group. A research tool, not a diagnostic device.
"""

import sys

import matplotlib.pyplot as plt

from skeeg import PhaseCoherence, viz
from skeeg.evaluation import audit_confounds
from skeeg.io import load_cohort
from skeeg.preprocessing import Cleaner
from skeeg.stats import compare_groups

CHANNELS = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"

if len(sys.argv) != 2:
    sys.exit(__doc__)
layout = {"sfreq": 128, "ch_names": CHANNELS.split()}  # the files state neither
cohort = load_cohort(sys.argv[1], **layout, band=(0.5, None), max_epochs=15)
X, y, people = cohort.to_array(), cohort.y, cohort.groups

# First, whether the groups were recorded alike.
audit = audit_confounds(X, y, people, **layout)
print(audit, end="\n\n")

# Then what differs, and what still does once the audit's findings are adjusted for.
row_of = [list(audit.classification.subjects).index(person) for person in people]
faults = {name: audit.measures[name][row_of] for name in audit.separating}
coherence = PhaseCoherence(**layout, measure="msc", pooling="median", on_invalid="nan")
clean = Cleaner(**layout).fit_transform(X)
results = {
    title: compare_groups(coherence, clean, y, people, covariates=covariates, random_state=0)
    for title, covariates in (("As recorded", None), ("Adjusted for quality", faults or None))
}

figure, axes = plt.subplots(2, 5, figsize=(18, 6.5), layout="constrained")
for row, (title, result) in zip(axes, results.items(), strict=True):
    print(result, end="\n\n")
    for ax, (name, matrix) in zip(row, result.to_matrices().items(), strict=True):
        viz.plot_pairs(matrix, result.ch_names, label=result.effect_size, limit=1.2, ax=ax)
        ax.set_title(f"{title}: {name.split('_')[-1]}")
figure.suptitle("Coherence that is higher (red) or lower (blue) in ADHD, at a corrected p of 0.05")
figure.savefig("what_differs.png")
