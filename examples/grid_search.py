"""Search an estimator's settings without flattering the score.

`search_space` gives a small grid that is valid for the data. The folds keep each person on one
side, and the cache computes each recording only once for each setting.
"""

from tempfile import TemporaryDirectory

from sklearn.model_selection import GridSearchCV

from skeeg import PhaseCoherence, viz
from skeeg.datasets import make_cohort
from skeeg.evaluation import evaluate_classification, subject_splits
from skeeg.pipelines import make_classification_pipeline, search_space

cohort = make_cohort(n_controls=15, n_patients=15, n_epochs=10, random_state=0)
X, y, groups = cohort.task, cohort.y, cohort.subjects
features = {"eeg": PhaseCoherence.recommended(bands=["theta", "alpha"])}

with TemporaryDirectory() as cache:
    model = make_classification_pipeline(features=features, sfreq=cohort.sfreq, memory=cache)
    grid = search_space(model, X)
    search = GridSearchCV(model, grid, cv=subject_splits(y, groups), scoring="balanced_accuracy")
    search.fit(X, y)
    # The winner's own score is optimistic. To report one, repeat the search inside each fold.
    nested = evaluate_classification(model, X, y, groups, param_grid=grid)

print("Simulated EEG. The best settings:")
for name, value in search.best_params_.items():
    print(f"  {name} = {value}")
print(f"Balanced accuracy: their own {search.best_score_:.2f}; nested {nested.balanced_accuracy}")

figure = viz.plot_search(search)[0].figure
figure.suptitle("Simulated EEG")
figure.savefig("grid_search.png")
