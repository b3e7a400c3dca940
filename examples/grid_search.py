"""Search an estimator's settings without flattering the score.

The settings of an estimator can be searched like those of any scikit-learn step. The folds keep
each person on one side, and the cache computes each recording only once for each setting.
"""

from tempfile import TemporaryDirectory

from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import PhaseCoherence, viz
from skeeg.datasets import make_cohort
from skeeg.evaluation import evaluate_classification, subject_splits

cohort = make_cohort(n_controls=15, n_patients=15, n_epochs=10, random_state=0)
X, y, groups = cohort.task, cohort.y, cohort.subjects
grid = {
    "eeg__measure": ["msc", "imaginary"],
    "eeg__segment": [0.5, 2.0],
    "classify__alpha": [10, 1000],
}

with TemporaryDirectory() as cache:
    eeg = PhaseCoherence(
        sfreq=cohort.sfreq, ch_names=cohort.ch_names, bands=["theta", "alpha"], memory=cache
    )
    model = Pipeline([("eeg", eeg), ("scale", StandardScaler()), ("classify", RidgeClassifier())])
    search = GridSearchCV(model, grid, cv=subject_splits(y, groups), scoring="balanced_accuracy")
    search.fit(X, y)
    # The winner's own score is optimistic. To report one, repeat the search inside each fold.
    nested = evaluate_classification(model, X, y, groups, param_grid=grid)

print("Simulated EEG. The best settings:")
for name, value in search.best_params_.items():
    print(f"  {name} = {value}")
print(f"Balanced accuracy: their own {search.best_score_:.2f}; nested {nested.balanced_accuracy}")

ax = viz.plot_weights(search.best_estimator_["eeg"], search.best_estimator_["classify"], n_pairs=12)
ax.set_title("Simulated EEG: the largest weights")
ax.figure.savefig("grid_search.png")
