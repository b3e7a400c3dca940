"""Estimators saved by any release load in this one, and give what they gave then.

Each release adds its files to saved/ with: python -m tests.release.test_saved
The files of earlier releases are never rewritten.
"""

from pathlib import Path

import joblib
import numpy as np
import pytest
import sklearn

import skeeg
from skeeg.networks import CoupledPairs, NetworkSummary
from skeeg.pipelines import make_classification_pipeline, make_identification_pipeline
from tests.helpers import DEFAULTS, NAMES, PROTOTYPES, assert_same, make, signals

SAVED = Path(__file__).with_name("saved")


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
    ]
    whole = []
    for recipe in (make_identification_pipeline, make_classification_pipeline):
        model = recipe(**layout).fit(X, y)
        whole.append((model, "predict_proba", X))
        for _, block in model["blocks"].transformer_list:
            own += [
                (block[0], "transform", X),
                (
                    block[-2 if "normalize" in block.named_steps else -1],
                    "transform",
                    block[0].transform(X),
                ),
            ]
    matcher = whole[0][0]
    own.append((matcher[-1], "predict_proba", matcher[:-1].transform(X)))
    return own, whole


def check(path):
    cases = joblib.load(path)
    assert cases
    for estimator, method, X, expected, names in cases:
        assert_same(getattr(estimator, method)(X), expected, 1e-6)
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
        stored = [
            (
                e,
                method,
                X,
                getattr(e, method)(X),
                e.get_feature_names_out().tolist() if method == "transform" else None,
            )
            for e, method, X in cases
        ]
        with (SAVED / f"{skeeg.__version__}-{name}.joblib").open("xb") as file:
            joblib.dump(stored, file, compress=9)
