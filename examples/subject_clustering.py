"""Group recordings without labels, and ask whether the clusters are real.

The ready-made pipeline gets two recordings of each person, and should pair them up. The correlation
paper's three clusters of people, by the shape (u, v) of their correlations, get the same test.

    python examples/subject_clustering.py [eegmat folder]
"""

import numpy as np
from _recordings import rest_and_task
from sklearn.cluster import KMeans
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import BetaCorrelationFeatures, viz
from skeeg.evaluation import evaluate_clustering
from skeeg.pipelines import make_clustering_pipeline

study = rest_and_task()
recordings = [*study.rest, *study.task]
known = {
    "groups": np.tile(study.subjects, 2),
    "conditions": np.repeat(["rest", "task"], len(study.subjects)),
}

print(f"{study.title}: all recordings, with the number of clusters left open")
model = make_clustering_pipeline(sfreq=study.sfreq, ch_names=study.ch_names)
print(evaluate_clustering(model, recordings, n_resamples=5, **known))

# The paper draws three clusters in the plane of (u, v). k-means finds three in anything.
print("\nThree clusters by (u, v), at rest")
shapes = BetaCorrelationFeatures(scope="record").fit_transform(recordings)
at_rest = shapes[: len(study.rest)]
three = make_pipeline(StandardScaler(), KMeans(3, n_init=10))
result = evaluate_clustering(three, at_rest)
print(result)
for cluster in range(3):
    print(f"Cluster {cluster}:", *study.subjects[result.labels == cluster])
both = evaluate_clustering(three, shapes, n_resamples=0, **known)
print(f"Stability from rest to the task: {both.across_conditions:.2f} (chance 0)")

ax = viz.plot_beta_clusters(*at_rest.T, result.labels)
ax.set_title(study.title)
ax.figure.savefig("subject_clustering.png")
