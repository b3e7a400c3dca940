"""Published and first-measured figures, on public recordings."""

import numpy as np
import pytest

import skeeg
from skeeg.correlation import similarity_matrix
from skeeg.evaluation import evaluate_identification
from skeeg.networks import CoupledPairs
from skeeg.pipelines import make_identification_pipeline
from tests import protocols

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def eegmat(data_dir):
    return protocols.eegmat(data_dir)


def test_over_90_percent_of_similarities_exceed_0_6(eegmat):
    similarity = similarity_matrix(skeeg.CorrelationVectors().fit_transform(eegmat.enrol))
    assert np.mean(similarity[np.triu_indices(len(similarity), 1)] > 0.6) > 0.9


def test_table_1_of_the_ridge_paper(eegmat):
    ridge = skeeg.RidgePhaseLocking(
        sfreq=500, ch_names=eegmat.ch_names, bands={"all": (2, 25)}, n_freqs=40
    )
    strongest = np.argsort(-ridge.fit_transform(eegmat.enrol).mean(axis=0))[:6]
    expected = {f"peak_all_{row}{side}-{row}z" for row in "FCP" for side in "34"}
    assert set(ridge.get_feature_names_out()[strongest]) == expected


def test_surrogates_hold_their_level_between_different_people(eegmat):
    X = protocols.strangers(eegmat.enrol, n_samples=30, n_times=2000)
    ridge = skeeg.RidgePhaseLocking(sfreq=500, bands=["alpha"])
    test = CoupledPairs(
        ridge, threshold="surrogate", correction=None, n_surrogates=19, random_state=0
    )
    assert test.fit_transform(X).mean() == pytest.approx(0.05, abs=0.015)


def test_the_identification_pipeline(eegmat, data_dir):
    for visits, target in ((eegmat, 0.94), (protocols.eegmmidb(data_dir), 0.98)):
        model = make_identification_pipeline(sfreq=visits.sfreq)
        assert evaluate_identification(model, *visits.epochs()).rank().value >= target
