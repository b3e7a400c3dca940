"""The figures of the ridge papers: ridges, phase histograms and the pairs that a task couples.

python examples/paper_ridge.py [eegmat folder]
"""

import matplotlib.pyplot as plt
import numpy as np
from _recordings import rest_and_task
from scipy import stats
from sklearn.base import clone

from skeeg import RidgePhaseLocking, networks, ridge, viz

study = rest_and_task()
rest, task = ([np.hstack(epochs) for epochs in each] for each in (study.rest, study.task))  # 60 s
locking = RidgePhaseLocking(sfreq=study.sfreq, ch_names=study.ch_names, bands=(2, 25), n_freqs=40)
rho_rest, rho_task = locking.fit_transform(rest), locking.transform(task)
table = locking.describe_features()
pairs = list(zip(table["first"], table["second"], strict=True))

specific = networks.task_specific(rho_task > 0.1, rho_rest > 0.1)
common = networks.common_pairs(specific)
strongest = np.argsort(-rho_rest.mean(axis=0))[:6]
print(study.title)
print("Strongest at rest:", *("-".join(pairs[index]) for index in strongest))
print(f"Above 0.1: {np.mean(rho_rest > 0.1):.0%} at rest, {np.mean(rho_task > 0.1):.0%} in task")
print(f"Task-specific pairs: median {np.median(specific.sum(axis=1)):.0f} per person")
print(f"Pairs common to most people: {common.sum():.0f}")
print(f"The commonest is in {specific.sum(axis=0).max():.0f} of {len(rest)} people")
side = networks.lateralisation(specific, pairs)
error = side.std(ddof=1) / len(side) ** 0.5
print(f"Lateralisation (1 is left): {side.mean():.2f}, standard error {error:.2f}")

# The earlier paper finds Fp1-Fp2 coupled in every task and not at rest. It has its own score.
frontal = clone(locking).set_params(pairs=[("Fp1", "Fp2")])
earlier = clone(frontal).set_params(measure="zero_lag", phase="nominal")
scores = {
    name: np.hstack([estimator.fit_transform(rest), estimator.transform(task)]).T
    for name, estimator in (("rho", frontal), ("the earlier paper's score", earlier))
}
for name, (before, during) in scores.items():
    print(
        f"Fp1-Fp2 by {name}: median {np.median(before):.3f} at rest, {np.median(during):.3f} in "
        f"task; rises in {np.sum(during > before)} of {len(rest)} people, "
        f"Wilcoxon p = {stats.wilcoxon(before, during).pvalue:.2f}"
    )
    at_rest, in_task = before > 0.1, during > 0.1
    print(
        f"  People above 0.1: {at_rest.sum()} at rest, {in_task.sum()} in task, "
        f"{np.sum(in_task & ~at_rest)} in task only"
    )

figure, axes = plt.subplots(4, 2, figsize=(10, 14), layout="constrained")
signal = study.rest[0, 0, study.ch_names.index("O1")]
picture = ridge.scalogram(signal, sfreq=study.sfreq), ridge.ridges(signal, sfreq=study.sfreq)
viz.plot_scalogram(*picture, ax=axes[0, 0]).set_title("O1 and its ridge")
for ax, names in zip(axes.flat[1:4], [("F3", "F7"), ("Fp1", "Fp2"), ("Fp1", "O2")], strict=True):
    pair = [study.ch_names.index(name) for name in names]
    histogram = ridge.phase_histogram(task[0], sfreq=study.sfreq, pairs=[pair])
    viz.plot_phase_histogram(histogram, ax=ax).set_title("-".join(names))
viz.plot_sorted_locking({"Rest": rho_rest[0], "Task": rho_task[0]}, ax=axes[2, 0])
axes[2, 1].plot(["Rest", "Task"], scores["rho"], "o-", color="#0072B2", alpha=0.6)
axes[2, 1].axhline(0.1, color="0.4", linestyle="--", label="Threshold 0.1")
axes[2, 1].set(title="Fp1-Fp2, a line for each person", ylabel="Locking rho", xlim=(-0.3, 1.3))
axes[2, 1].margins(y=0.2)
axes[2, 1].legend(frameon=False)
for ax, values, label in (
    (axes[3, 0], rho_rest.mean(axis=0), "Mean rho at rest"),
    (axes[3, 1], specific.mean(axis=0), "In task only (share of people)"),
):
    (matrix,) = locking.to_matrices(values).values()
    viz.plot_pairs(matrix, study.ch_names, n_pairs=12, label=label, ax=ax)
figure.suptitle(study.title)
figure.savefig("paper_ridge.png")
