"""Estimators saved by any release load in this one, and give what they gave then.

Each release adds its files to saved/ with: python -m tests.release.test_saved
The files of earlier releases are never rewritten.
"""

from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pytest
import sklearn
from sklearn.impute import SimpleImputer
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import Normalizer

import skeeg
from skeeg import pipelines
from skeeg.networks import CoupledPairs, GraphMeasures, NetworkSummary
from skeeg.stats import RemoveCovariates
from tests.helpers import DEFAULTS, NAMES, PROTOTYPES, assert_same, make, signals

SAVED = Path(__file__).with_name("saved")
RECIPES = {
    pipelines.make_identification_pipeline: "predict_proba",
    pipelines.make_classification_pipeline: "predict_proba",
    pipelines.make_regression_pipeline: "predict",
    partial(pipelines.make_clustering_pipeline, n_clusters=2): "predict",
}
BORROWED = SimpleImputer | Normalizer  # skeeg's subclasses of these hold scikit-learn's state


def fitted_cases():
    """(estimator, method, input) for everything of skeeg's own, and for the whole pipelines."""
    X, y = signals(6, 4, 100).astype(np.float32), np.arange(6) % 2
    layout, couples = {"sfreq": 100, "ch_names": NAMES[:4]}, np.stack([X, X[::-1]], axis=1)
    marks = CoupledPairs(skeeg.CorrelationVectors(**layout), threshold=0.3)
    surrogates = CoupledPairs(
        make("ridge", **layout), threshold="surrogate", n_surrogates=19, random_state=0
    )
    plain = [*(cls(**layout) for cls in DEFAULTS), *(make(kind, **layout) for kind in PROTOTYPES)]
    own = [(each.fit(X, y), "transform", X) for each in (*plain, marks, NetworkSummary(marks))]
    own += [
        (surrogates.fit(X), "pvalues", X),
        (skeeg.TaskContrast(marks).fit(couples), "transform", couples),
        (GraphMeasures(make("envelope", **layout)).fit(X), "transform", X),
        (skeeg.BetaCorrelationFeatures(scope="record").fit(couples), "transform", couples),
        (skeeg.TangentCovariances(pooling="median", **layout).fit(couples), "transform", couples),
    ]
    whole = [(recipe(**layout).fit(X, y), method, X) for recipe, method in RECIPES.items()]
    for model, method, _ in whole:
        own += own_steps(model, X, method)
    table, known = X[:, 0, :3], {"age": np.arange(6.0)}
    remover = RemoveCovariates().fit(table, covariates=known)
    own.append((remover, partial(RemoveCovariates.transform, covariates=known), table))
    return own, whole


def own_steps(step, X, method="transform"):
    """The steps in a pipeline that are skeeg's alone, and so load in any scikit-learn."""
    if isinstance(step, FeatureUnion):
        for _, block in step.transformer_list:
            yield from own_steps(block, X)
    elif isinstance(step, Pipeline):
        for _, inner in step.steps[:-1]:
            yield from own_steps(inner, X)
            X = inner.transform(X)
        yield from own_steps(step[-1], X, method)
    elif type(step).__module__.startswith("skeeg") and not isinstance(step, BORROWED):
        yield step, method, X


def output(estimator, method, X):
    return getattr(estimator, method)(X) if isinstance(method, str) else method(estimator, X)


def feature_names(estimator, method):
    named = method == "transform" and hasattr(estimator, "get_feature_names_out")
    return estimator.get_feature_names_out().tolist() if named else None


def check(path):
    cases = joblib.load(path)
    assert cases
    for estimator, method, X, expected, names in cases:
        assert_same(output(estimator, method, X), expected, 1e-6)
        assert names is None or estimator.get_feature_names_out().tolist() == names
        assert repr(sklearn.clone(estimator))  # fails if a parameter added since has no value


@pytest.mark.parametrize("path", sorted(SAVED.glob("*-estimators.joblib")), ids=lambda p: p.stem)
def test_saved_estimators(path):
    check(path)


@pytest.mark.parametrize("path", sorted(SAVED.glob("*-pipelines-*.joblib")), ids=lambda p: p.stem)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_saved_pipelines(path):
    if not path.stem.endswith(f"-sklearn{minor_version()}"):
        pytest.skip("scikit-learn's own steps load only in the version that saved them")
    check(path)


def test_this_release_has_its_files():
    assert (SAVED / f"{skeeg.__version__}-estimators.joblib").exists()


def minor_version():
    return ".".join(sklearn.__version__.split(".")[:2])


if __name__ == "__main__":
    for name, cases in zip(
        ("estimators", f"pipelines-sklearn{minor_version()}"), fitted_cases(), strict=True
    ):
        stored = [(e, how, X, output(e, how, X), feature_names(e, how)) for e, how, X in cases]
        with (SAVED / f"{skeeg.__version__}-{name}.joblib").open("xb") as file:
            joblib.dump(stored, file, compress=9)
