"""The ready-made pipelines find simulated lesions at any site, and say where they are."""

import numpy as np
import pytest

from skeeg.datasets import add_lesion, make_cohort
from skeeg.evaluation import evaluate_classification, evaluate_regression
from skeeg.pipelines import explain, make_classification_pipeline, make_regression_pipeline
from skeeg.report import study_report
from tests import protocols

SITES = ["F7", "F4", "T8", "C3", "Pz", "O1", "P8", "Fz", "T7", "C4"]
Y = np.arange(20) % 2


@pytest.fixture(scope="module")
def study():
    cohort = make_cohort(n_controls=20, n_patients=0, n_epochs=4, random_state=0)
    X, layout = cohort.rest, {"sfreq": cohort.sfreq, "ch_names": cohort.ch_names}
    X[Y == 1] = add_lesion(
        X[Y == 1], "slowing", site=SITES, size=1, width=0.02, random_state=0, **layout
    )
    return X, layout


@pytest.mark.parametrize("labels", [[0, 1], ["healthy", "TBI"], ["H", "A"]])
def test_lesions_at_different_sites_are_found_whatever_the_labels(study, labels):
    X, layout = study
    model, y = make_classification_pipeline(**layout), np.array(labels)[Y]
    assert evaluate_classification(model, X, y, range(20), positive=y[1]).auc.value > 0.9


def test_a_regression_finds_a_score_that_follows_the_lesion(study, rng):
    X, layout = study
    score = 10 * Y + rng.standard_normal(20)
    assert (
        evaluate_regression(make_regression_pipeline(**layout), X, score, range(20)).r2.value > 0.3
    )


def test_explain_and_the_report_show_the_sites(study, tmp_path):
    X, layout = study
    model = make_classification_pipeline(**layout)
    told = explain(model.fit(X, Y), X)
    assert next(iter(told.shares)) == "focal_power"
    pattern = told.to_matrices()["focal_power"]["more relative power at 2-4 Hz"].diagonal()
    assert set(np.array(told.ch_names)[pattern > 0.1]) == set(SITES)
    assert "have a site with more" in str(told)
    page = study_report(model, (X, Y, range(20)), tmp_path / "study.html").read_text("utf-8")
    assert "have a site with more" in page
    assert "<figcaption>More relative power at 2-4 Hz (focal power block)" in page


def test_explain_says_who_makes_the_norm(study):
    X, layout = study
    model = make_classification_pipeline(**layout)
    assert "labelled 0, who make" in str(explain(model.fit(X, Y), X))
    assert "norm of all the training" in str(explain(model.fit(X, np.array(["H", "A"])[Y]), X))


def test_a_model_says_when_missing_channels_switch_its_focal_blocks_off(study):
    X, layout = study
    X = X.copy()
    X[Y == 1, :, 0] = np.nan
    model = make_classification_pipeline(on_invalid="nan", **layout)
    with pytest.warns(UserWarning, match="may miss a focal injury"):
        assert not model.fit(X, Y)["fuse"].weights_[-2:].any()


@pytest.mark.slow
@pytest.mark.parametrize(
    "lesion",
    [
        {"kind": "slowing", "size": 2},
        {"kind": "slowing", "size": 4},
        {"kind": "slowing", "size": 3, "site": "T7", "width": 0.02},
        {"kind": "bursts", "site": "T7"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:Slow waves at one electrode")
def test_lesions_in_real_eeg(data_dir, lesion):
    X, y, ch_names, sfreq = protocols.moscow(data_dir)
    X, layout = X[y == "control"], {"sfreq": sfreq, "ch_names": ch_names}
    y = np.random.default_rng(10).permutation(len(X)) % 2
    X[y == 1] = add_lesion(X[y == 1], random_state=10, **lesion, **layout)
    model = make_classification_pipeline(**layout)
    assert evaluate_classification(model, X, y, range(len(y))).auc.value >= 0.9
