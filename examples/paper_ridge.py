"""The figures of the ridge papers: ridges, phase histograms and the pairs that a task couples.

python examples/paper_ridge.py [eegmat folder]
"""

import matplotlib.pyplot as plt
import numpy as np
from _recordings import rest_and_task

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

figure, axes = plt.subplots(2, 3, figsize=(13, 7.5), layout="constrained")
signal = study.rest[0, 0, study.ch_names.index("O1")]
picture = ridge.scalogram(signal, sfreq=study.sfreq), ridge.ridges(signal, sfreq=study.sfreq)
viz.plot_scalogram(*picture, ax=axes[0, 0]).set_title("O1 and its ridge")
for ax, names in zip(axes[0, 1:], [("F3", "F7"), ("Fp1", "O2")], strict=True):
    pair = [study.ch_names.index(name) for name in names]
    histogram = ridge.phase_histogram(task[0], sfreq=study.sfreq, pairs=[pair])
    viz.plot_phase_histogram(histogram, ax=ax).set_title("-".join(names))
viz.plot_sorted_locking({"Rest": rho_rest[0], "Task": rho_task[0]}, ax=axes[1, 0])
for ax, values, label in (
    (axes[1, 1], rho_rest.mean(axis=0), "Mean rho at rest"),
    (axes[1, 2], specific.mean(axis=0), "Share of people with the pair in the task only"),
):
    (matrix,) = locking.to_matrices(values).values()
    viz.plot_pairs(matrix, study.ch_names, n_pairs=12, label=label, ax=ax)
figure.suptitle(study.title)
figure.savefig("paper_ridge.png")
