"""The estimators inside scikit-learn."""

from collections import Counter

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator
from sklearn.utils.validation import check_is_fitted, validate_data

import skeeg
from skeeg.datasets import make_coupled_oscillators
from tests.helpers import DEFAULTS, as_epochs, assert_same, every_class, signals

PATTERNS = signals(64, 4, 100)


class RowsAsEpochs:
    """Expands each row of a table into a valid epoch, since the checks feed 2-D data only.

    The real constructor, fit and transform run. What the checks ask of the table itself (its
    width, sparsity, NaN) is answered here, and of epochs in test_messages.py.
    """

    def _epochs(self, X, reset):
        width = self.__dict__.pop("table_width_", None)
        if not reset:
            self.n_features_in_ = width
        try:
            table = validate_data(self, X, reset=reset, dtype=float)
        finally:
            self.table_width_ = self.__dict__.get("n_features_in_")
        return PATTERNS[0] + np.tensordot(np.tanh(table), PATTERNS[1 : 1 + table.shape[1]], 1)

    def fit(self, X, y=None):
        super().fit(self._epochs(X, reset=True), y)
        self.n_features_in_ = self.table_width_
        return self

    def transform(self, X):
        check_is_fitted(self)
        return super().transform(self._epochs(X, reset=False))

    def fit_transform(self, X, y=None):
        return self.fit(X, y).transform(X)

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags


# At module level, so that pickle finds them.
globals().update(
    {
        f"Table{cls.__name__}": type(
            f"Table{cls.__name__}", (RowsAsEpochs, cls), {"__module__": __name__}
        )
        for cls in DEFAULTS
    }
)
EXEMPT = {
    "check_array_api_input": "skeeg is NumPy-only; scikit-learn skips it without SCIPY_ARRAY_API"
}


@every_class
def test_the_full_set_of_estimator_checks(cls):
    quick = {"bands": ["alpha", "beta1"]} if getattr(cls, "bands", None) == "standard" else {}
    estimator = globals()[f"Table{cls.__name__}"](sfreq=100, **quick)
    results = check_estimator(estimator, on_skip=None, on_fail=None)
    others = {r["check_name"]: r["exception"] for r in results if r["status"] != "passed"}
    assert {name: error for name, error in others.items() if name not in EXEMPT} == {}
    assert Counter(r["status"] for r in results)["passed"] >= 45


@every_class
def test_parameters_are_keyword_only(cls):
    with pytest.raises(TypeError, match="positional"):
        cls(100)


def study(container):
    """Twelve samples of six people; in class 1 the first two channels are locked at 10 Hz."""
    y, groups = np.arange(12) // 2 % 2, np.arange(12) // 2
    recordings = [
        make_coupled_oscillators(n_epochs=2 + i % 3, n_channels=4, sfreq=100, random_state=i)[
            :, 1 - label :
        ][:, :3]
        for i, label in enumerate(y)
    ]
    epochs, names = np.array([recording[0] for recording in recordings]), ["C3", "C4", "Cz"]
    X = {
        "array": epochs,
        "ragged": recordings,
        "mne": as_epochs(epochs, names),
        "mne-list": [as_epochs(recording, names) for recording in recordings],
    }[container]
    return X, y, groups, {"sfreq": 100, "ch_names": names}


containers = pytest.mark.parametrize("container", ["array", "ragged", "mne", "mne-list"])


@containers
def test_grid_search_over_method_parameters_by_person(container):
    X, y, groups, layout = study(container)
    model = Pipeline(
        [
            ("eeg", skeeg.PhaseCoherence(**layout)),
            ("scale", StandardScaler()),
            ("fit", LogisticRegression()),
        ]
    )
    grid = {"eeg__bands": [(35, 40), (9, 12)], "eeg__measure": ["msc", "plv"]}
    search = GridSearchCV(model, grid, cv=GroupKFold(3), error_score="raise").fit(
        X, y, groups=groups
    )
    assert search.best_params_["eeg__bands"] == (9, 12)
    assert search.best_score_ > 0.9


@containers
def test_names_survive_union_pipeline_and_pandas(container):
    X, y, _, layout = study(container)
    union = FeatureUnion([(cls.__name__, cls(**layout)) for cls in DEFAULTS])
    model = Pipeline([("eeg", union), ("scale", StandardScaler())]).set_output(transform="pandas")
    frame = model.fit_transform(X, y)
    assert len(frame) == 12
    assert frame.columns.is_unique
    assert frame.columns.tolist() == model.get_feature_names_out().tolist()
    assert {
        "PhaseCoherence__phase_alpha_C3-C4",
        "CorrelationVectorSimilarity__similarity_1",
    } <= set(frame)
    assert_same(model.transform(X).to_numpy(), frame.to_numpy())
