"""Which estimator best tells people apart?

People are enrolled at rest and identified during a task. Each estimator in turn gives the features
for the same logistic regression. Band power is no connectivity, and is there as the baseline.

    python examples/compare_estimators.py [eegmat folder]
"""

import matplotlib.pyplot as plt
from _recordings import by_epoch, rest_and_task
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skeeg
from skeeg.evaluation import evaluate_identification

study = rest_and_task()
estimators = {
    "band power": skeeg.BandPower(),
    "correlation vectors": skeeg.CorrelationVectors(),
    "similarity": skeeg.CorrelationVectorSimilarity(),
    "beta per pair": skeeg.BetaCorrelationFeatures(
        scope="pair", window=0.5, output="location_concentration"
    ),
    "log correlations": skeeg.LogCorrelations(),
    "tangent covariances": skeeg.TangentCovariances(),
    "coherence, phase": skeeg.PhaseCoherence(),
    "coherence, msc": skeeg.PhaseCoherence(measure="msc"),
    "envelope correlation": skeeg.EnvelopeCorrelation(),
    "segment synchrony": skeeg.SegmentSynchrony(),
    "ridge locking": skeeg.RidgePhaseLocking(),
    "DCCA, lambda and mu": skeeg.DCCAScaling(),
    "DCCA, rho": skeeg.DCCAScaling(measure="rho"),
}

chance, epochs = 1 / len(study.subjects), by_epoch(study)
print(f"{study.title}: rank-1 accuracy per 4 s epoch (chance {chance:.2f})")
figure, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
for name, estimator in estimators.items():
    estimator.set_params(sfreq=study.sfreq)
    model = make_pipeline(estimator, StandardScaler(), LogisticRegression(max_iter=2000))
    score = evaluate_identification(model, *epochs).rank(1)
    print(f"{name:22}{score}")
    ax.plot([score.low, score.high], [name, name], color="#0072B2")
    ax.plot(score.value, name, "o", color="#0072B2")

ax.axvline(chance, color="grey", linestyle=":")
ax.set(title=study.title, xlabel="Rank-1 accuracy and 95% interval; chance is dotted", xlim=(0, 1))
ax.invert_yaxis()
figure.savefig("compare_estimators.png")
