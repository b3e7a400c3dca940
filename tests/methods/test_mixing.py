"""What the docs say of volume conduction, on mixtures of different people's EEG."""

import numpy as np
import pytest

from skeeg import EnvelopeCorrelation, PhaseCoherence
from tests import protocols

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sources_and_mixtures(data_dir):
    """Recordings whose channels are unrelated, before and after each leaks into the others."""
    people = protocols.eegmat(data_dir).enrol
    sources = np.array([people[:6, :, 4], people[6:12, :, 14], people[12:, :, 17]]).swapaxes(1, 2)
    sources = sources / sources.std(axis=(1, 3), keepdims=True)
    return sources, (0.5 * np.eye(6) + 0.5) @ sources


def means(estimator, recordings):
    return [estimator.set_params(sfreq=500).fit_transform(X).mean() for X in recordings]


@pytest.mark.parametrize("measure", ["imaginary", "wpli", "wpli_debiased", "pli", "ciplv"])
def test_mixing_does_not_raise_the_lagged_measures(sources_and_mixtures, measure):
    apart, mixed = means(PhaseCoherence(measure=measure), sources_and_mixtures)
    assert mixed < apart + 0.01


@pytest.mark.parametrize("measure", ["phase", "msc", "vector", "magnitude", "plv", "ppc"])
def test_mixing_raises_the_others(sources_and_mixtures, measure):
    apart, mixed = means(PhaseCoherence(measure=measure), sources_and_mixtures)
    assert mixed > apart + 0.3


def test_orthogonalising_reduces_the_mixing_of_real_sources_but_leaks(sources_and_mixtures):
    _, plain = means(EnvelopeCorrelation(), sources_and_mixtures)
    apart, mixed = means(EnvelopeCorrelation(orthogonalize=True), sources_and_mixtures)
    assert apart + 0.01 < mixed < plain / 5
