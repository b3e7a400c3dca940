"""Identify people by their EEG, and enrol one more without refitting.

The ready-made pipeline learns people at rest and must name them during a task. The left curve shows
how often the right person is among the first guesses. The right one shows the two errors of
verifying a claimed identity.

    python examples/subject_identification.py [eegmat folder]
"""

import matplotlib.pyplot as plt
from _recordings import by_epoch, rest_and_task

from skeeg import viz
from skeeg.evaluation import evaluate_identification
from skeeg.pipelines import enrol, make_identification_pipeline

study = rest_and_task()
X_enrol, y_enrol, X_probe, y_probe = by_epoch(study)
model = make_identification_pipeline(sfreq=study.sfreq)

result = evaluate_identification(model, X_enrol, y_enrol, X_probe, y_probe)
print(f"{study.title}\nPer epoch: {result}\nPer recording: {result.per_recording()}")

newcomer = y_enrol == study.subjects[-1]
model.fit(X_enrol[~newcomer], y_enrol[~newcomer])
model = enrol(model, X_enrol[newcomer], y_enrol[newcomer])
print(f"Enrolled after the fit: rank-1 {model.score(X_probe[newcomer], y_probe[newcomer]):.2f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for label, each in (("Epoch", result), ("Recording", result.per_recording())):
    viz.plot_cmc(each, label=label, ax=left)
    viz.plot_det(each, label=label, ax=right)
figure.suptitle(study.title)
figure.savefig("subject_identification.png")
