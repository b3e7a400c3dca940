"""A study of focal injury, from its folder to a group result, a person and a change over visits.

The cohort is simulated. Each patient has slow waves at a site of their own, which fade over three
visits, and some patients drop out. The script writes it as files, and then treats them as you would
your own. None of this is a result on traumatic brain injury.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline

from skeeg import BandPower, viz
from skeeg.datasets import add_lesion, make_cohort
from skeeg.evaluation import evaluate_classification
from skeeg.io import load_cohort
from skeeg.pipelines import explain, make_classification_pipeline
from skeeg.preprocessing import Cleaner
from skeeg.report import person_report
from skeeg.stats import NormativeDeviation, compare_change

SIZES = {1: 0.8, 2: 0.5, 3: 0.2}  # of the slow waves at each visit, in multiples of the background


def write_study(folder: Path) -> dict:
    """Write a file for each person and visit, and return the rate and the channels."""
    people = make_cohort(n_controls=30, n_patients=0, n_epochs=18, random_state=0)
    layout = {"sfreq": people.sfreq, "ch_names": people.ch_names}
    rng = np.random.default_rng(0)
    for number, recording in enumerate(people.rest):
        label = "control" if number < 16 else "patient"
        site = rng.choice(people.ch_names)
        n_visits = 3 if label == "control" else rng.choice([1, 2, 3, 3])
        for visit, epochs in enumerate(np.split(recording, 3)[:n_visits], 1):
            size = SIZES[visit] * (label == "patient")
            epochs = add_lesion(epochs, "slowing", site=site, size=size, random_state=rng, **layout)
            np.save(folder / f"{label}_{number:02d}_{visit}.npy", np.hstack(epochs))
        if number == 16:
            print(f"Simulated EEG. Person 16 has slow waves at {site}.\n")
    return layout


with TemporaryDirectory() as name:
    layout = write_study(Path(name))
    cohort = load_cohort(f"{name}/{{label}}_{{subject}}_{{visit}}.npy", verbose=0, **layout)
    first = cohort.select(visit=1)

    # The groups, at the first visit.
    X, y, groups = first
    model = make_classification_pipeline()
    print(evaluate_classification(model, X, y, groups), end="\n\n")
    told = explain(model.fit(X, y), X)
    print(told, end="\n\n")

    # One person.
    print("Wrote", person_report(first, "16", "person.html").name, end="\n\n")

    # Recovery. The summaries name no site, and each control is scored without their own visits.
    power = make_pipeline(Cleaner(), BandPower(bands=["delta", "alpha", "beta1"], on_invalid="nan"))
    norm = NormativeDeviation(power, output="summary").set_output(transform="pandas")
    peaks, table = (
        norm.fit_transform(cohort.recordings, cohort.y, groups=cohort.groups),
        cohort.table,
    )
    print(compare_change(None, peaks, cohort.y, cohort.groups, table["visit"], random_state=0))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
sites = told.to_matrices()["focal_power"]["more relative power at 2-4 Hz"]
viz.plot_pairs(sites, told.ch_names, label="Pattern", ax=left)
left.set_title("Where the model finds slow waves")
for _, own in table.assign(z=peaks["highest_power_delta"]).groupby("subject"):
    colour = "#D55E00" if own["label"].iloc[0] == "patient" else "#0072B2"
    right.plot(own["visit"].astype(int), own["z"], "o-", color=colour, alpha=0.6)
right.set(xticks=list(SIZES), xlabel="Visit", ylabel="Highest z-score of delta power")
right.set_title("Patients (orange) and controls (blue)")
figure.suptitle("Simulated EEG")
figure.savefig("focal_injury.png")
