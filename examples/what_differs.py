"""Which pairs differ between children with ADHD and controls, and is it the brain?

The audit first looks for differences in how the groups were recorded. Coherence is then compared
twice: as it is, and adjusted for what the audit found. A pair that survives is still not shown to
be the brain's, since muscle lies in the beta bands too and the audit measures faults only roughly.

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
signals = {"sfreq": 128, "ch_names": CHANNELS.split()}  # the files state neither
cohort = load_cohort(sys.argv[1], **signals, band=(0.5, None), max_epochs=15)
X, y, people = cohort.to_array(), cohort.y, cohort.groups

# First, whether the groups were recorded alike.
audit = audit_confounds(X, y, people, **signals)
print(f"The audit finds that the groups differ in: {', '.join(audit.separating) or 'nothing'}\n")

# Then what differs, and what still does once the audit's findings are adjusted for.
row_of = [list(audit.classification.subjects).index(person) for person in people]
faults = {name: audit.measures[name][row_of] for name in audit.separating}
coherence = PhaseCoherence(**signals, measure="msc", pooling="median", on_invalid="nan")
clean = Cleaner(**signals).fit_transform(X)
results = {
    title: compare_groups(coherence, clean, y, people, covariates=covariates, random_state=0)
    for title, covariates in (("As recorded", None), ("Adjusted for quality", faults or None))
}

figure = plt.figure(figsize=(14, 6.5), layout="constrained")
for row, (title, result) in zip(figure.subfigures(2), results.items(), strict=True):
    print(f"{title}\n{result}\n")
    viz.plot_pairs(result, limit=1.2, ax=row.subplots(1, 5))
    row.suptitle(f"{title}: coherence that is higher (red) or lower (blue) in ADHD")
figure.savefig("what_differs.png")
