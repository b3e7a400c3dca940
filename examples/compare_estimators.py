"""Enrol people at rest and identify them during a task, with each of the five estimators.

python examples/compare_estimators.py [eegmat folder]
"""

from _recordings import by_epoch, rest_and_task
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skeeg
from skeeg.evaluation import evaluate_identification

study = rest_and_task()
estimators = {
    "correlation vectors": skeeg.CorrelationVectors(),
    "similarity": skeeg.CorrelationVectorSimilarity(),
    "beta per pair": skeeg.BetaCorrelationFeatures(
        scope="pair", window=0.5, output="location_concentration"
    ),
    "coherence, phase": skeeg.PhaseCoherence(),
    "coherence, msc": skeeg.PhaseCoherence(measure="msc"),
    "ridge locking": skeeg.RidgePhaseLocking(),
    "DCCA, lambda and mu": skeeg.DCCAScaling(),
    "DCCA, rho": skeeg.DCCAScaling(measure="rho"),
}

print(f"{study.title}: rank-1 accuracy per 4 s epoch (chance {1 / len(study.subjects):.2f})")
for name, estimator in estimators.items():
    estimator.set_params(sfreq=study.sfreq)
    model = make_pipeline(estimator, StandardScaler(), LogisticRegression(max_iter=2000))
    print(f"{name:21}{evaluate_identification(model, *by_epoch(study)).rank(1)}")
