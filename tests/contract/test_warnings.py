"""Warnings have a category, point at the user's line, and name the file and the band."""

import ast
from pathlib import Path

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline, make_union

import skeeg
from skeeg import PhaseCoherence
from skeeg.evaluation import evaluate_classification
from skeeg.exceptions import SignalQualityWarning, StudyDesignWarning
from skeeg.io import load_cohort
from tests.helpers import signals


@pytest.fixture
def humming(tmp_path, rng):
    """Four files, of which one has hum whose fifth harmonic folds down to 5 Hz."""
    phase = 2 * np.pi * 50.2 * np.arange(256 * 20) / 256
    for name in ("a_1", "a_2", "b_3", "b_4"):
        hum = (name == "b_3") * (200 * np.sin(phase) + 40 * np.sin(5 * phase))
        np.save(tmp_path / f"{name}.npy", rng.normal(0, 10, (3, len(phase))) + hum)
    pattern = tmp_path / "{label}_{subject}.npy"
    return load_cohort(pattern, sfreq=256, ch_names=["F3", "C3", "O1"], verbose=0)


@pytest.mark.parametrize(
    "how", ["alone", "nested", "evaluated", pytest.param("on workers", marks=pytest.mark.slow)]
)
def test_hum_is_told_once_at_this_file_with_its_recording_and_band(humming, how):
    X, y, groups = humming
    coherence = PhaseCoherence(bands=["alpha", "theta"])
    nested = make_pipeline(make_union(coherence), DummyClassifier())
    calls = {
        "alone": lambda: coherence.fit_transform(X),
        "nested": lambda: nested.fit(X, y),
        "evaluated": lambda: evaluate_classification(nested, X, y, groups, cv=2, positive="b"),
        "on workers": lambda: evaluate_classification(
            nested, X, y, groups, cv=2, positive="b", n_jobs=2
        ),
    }
    with pytest.warns(SignalQualityWarning, match=r"b_3\.npy\).*band: theta \(4-8 Hz\)\.$") as said:
        calls[how]()
    assert [each.filename for each in said] == [__file__]


def test_unequal_lengths_are_a_matter_of_design():
    X = [signals(2 + 2 * (k % 2), seed=k) for k in range(4)]
    model = make_pipeline(PhaseCoherence(sfreq=100), DummyClassifier())
    with pytest.warns(StudyDesignWarning, match="by length alone") as said:
        evaluate_classification(model, X, np.arange(4) % 2, range(4), cv=2)
    assert said[0].filename == __file__


def test_every_warning_goes_through_one_function():
    callers = {
        path.name
        for path in Path(skeeg.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "warnings.warn"
    }
    assert callers == {"notices.py"}
