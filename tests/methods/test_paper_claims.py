"""Figures that docs/papers.md reports of real EEG."""

import numpy as np
import pytest

from skeeg import BetaCorrelationFeatures, RidgePhaseLocking
from skeeg.datasets import fetch_eegmat

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def eegmat(data_dir):
    """The first minute of rest and of arithmetic, and the channels' names."""
    cohort = fetch_eegmat(data_dir / "eegmat")
    rest, task = (
        [recording.load()[:15] for recording in cohort.select(condition=name).recordings]
        for name in ("rest", "task")
    )
    return rest, task, cohort.ch_names


def test_the_whole_record_lies_18_percent_above_the_pooled_fit(eegmat):
    rest, _, _ = eegmat
    beta = BetaCorrelationFeatures(scope="record")
    record = beta.fit_transform(rest)
    pooled = BetaCorrelationFeatures().fit_transform(rest)
    assert np.median(record / pooled) == pytest.approx(1.18, abs=0.01)
    np.testing.assert_allclose(beta.transform([*map(np.hstack, rest)]), record, rtol=0.005)


def test_arithmetic_does_not_couple_fp1_and_fp2(eegmat):
    *conditions, names = eegmat
    locking = RidgePhaseLocking(
        sfreq=500, ch_names=names, pairs=[("Fp1", "Fp2")], bands=(2, 25), n_freqs=40
    )
    rest, task = (locking.fit_transform([*map(np.hstack, each)]) for each in conditions)
    assert (np.median(rest), np.median(task)) == pytest.approx((0.067, 0.065), abs=0.001)
    assert (np.sum(rest > 0.1), np.sum(task > 0.1)) == (6, 5)
