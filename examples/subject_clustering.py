"""Sort people into three clusters by the shape (u, v) of their distribution of correlations.

python examples/subject_clustering.py [eegmat folder]
"""

from _recordings import rest_and_task
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import BetaCorrelationFeatures, viz

study = rest_and_task()
model = make_pipeline(
    BetaCorrelationFeatures(), StandardScaler(), KMeans(3, n_init=10, random_state=0)
)
clusters = model.fit_predict(study.rest)
for cluster in range(3):
    print(f"Cluster {cluster}:", *study.subjects[clusters == cluster])

# k-means finds three clusters in anything, so see whether they survive a change of condition.
stability = adjusted_rand_score(clusters, model.predict(study.task))
print(f"{study.title}: adjusted Rand index with the task's clusters {stability:.2f} (chance 0)")

ax = viz.plot_beta_clusters(*model[0].transform(study.rest).T, clusters)
ax.set_title(study.title)
ax.figure.savefig("subject_clustering.png")
