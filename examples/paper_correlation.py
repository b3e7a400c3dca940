"""The figures of the correlation paper: beta distributions of r, and similarity between people.

python examples/paper_correlation.py [eegmat folder]
"""

import matplotlib.pyplot as plt
import numpy as np
from _recordings import rest_and_task
from sklearn.cluster import KMeans

from skeeg import BetaCorrelationFeatures, CorrelationVectors, correlation, viz

study = rest_and_task()
vectors = CorrelationVectors().fit_transform(study.rest)
similarity = correlation.similarity_matrix(vectors)
shapes = BetaCorrelationFeatures(scope="record").fit_transform(study.rest)
excess = shapes / BetaCorrelationFeatures(scope="pooled").fit_transform(study.rest) - 1
by_window = correlation.windowed_correlations(study.rest[0], sfreq=study.sfreq, window=0.5)

couples = similarity[np.triu_indices(len(similarity), 1)]
tests = [correlation.beta_goodness_of_fit(r, n_resamples=199, random_state=0) for r in vectors]
two_modes = [len(correlation.fit_beta_mixture(r).weights) == 2 for r in by_window.T[::3]]
print(study.title)
print(f"Similarity: {np.mean(couples > 0.6):.0%} above 0.6, median {np.median(couples):.2f}")
print(
    f"Whole-record u and v against the pooled fit: median {np.median(excess):+.0%}, "
    f"from {excess.min():+.0%} to {excess.max():+.0%}"
)
print(f"Distance from a beta over all pairs: median {np.median([t.statistic for t in tests]):.3f}")
print(f"People for whom p < 0.05: {sum(t.pvalue < 0.05 for t in tests)} of {len(tests)}")
print(f"First person's pairs for which BIC prefers two betas: {sum(two_modes)} of {len(two_modes)}")

figure, axes = plt.subplots(2, 3, figsize=(13, 7.5), layout="constrained")
viz.plot_beta_fit(vectors[0], ax=axes[0, 0]).set_title("All pairs of one person")
viz.plot_beta_fit(by_window[:, 40], mixture=True, ax=axes[1, 0]).set_title("One pair over time")
u, v = correlation.beta_trajectory(study.rest[0])
viz.plot_beta_trajectory(u, v, times=4 * np.arange(len(u)), ax=axes[0, 1]).set_title("One person")
axes[0, 1].plot(*shapes[0], "s", color="#D55E00", markersize=9, label="Whole record")
axes[0, 1].legend()
clusters = KMeans(3, n_init=10, random_state=0).fit_predict(shapes)
viz.plot_beta_clusters(*shapes.T, clusters, ax=axes[1, 1]).set_title("Everyone, in three clusters")
viz.plot_similarity_matrix(similarity, ax=axes[0, 2])
viz.plot_similarity_distribution(similarity, ax=axes[1, 2])
figure.suptitle(study.title)
figure.savefig("paper_correlation.png")
