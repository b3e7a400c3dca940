"""Absurd parameters are refused against a stated limit, before anything is allocated."""

import itertools

import pytest

from skeeg import CorrelationVectors, DCCAScaling, PhaseCoherence, RidgePhaseLocking
from skeeg._utils import checks
from skeeg.correlation import beta_goodness_of_fit
from tests.helpers import SFREQ, signals


@pytest.mark.parametrize(
    ("cls", "params", "limit"),
    [
        (RidgePhaseLocking, {"n_freqs": 10**7}, "2,000"),
        (RidgePhaseLocking, {"n_bins": 10**9}, "10,000"),
        (RidgePhaseLocking, {"ratio": (10**30, 1)}, "100"),
        (RidgePhaseLocking, {"trim": 1e300}, "2,592,000"),
        (PhaseCoherence, {"segment": 1e7}, "3,600"),
        (PhaseCoherence, {"sfreq": 1e12}, "1,000,000"),
        (DCCAScaling, {"scales": range(8, 10**9)}, "10,000"),
        (DCCAScaling, {"order": 10**6}, "50"),
        (CorrelationVectors, {"bands": (10, 10 + 1e-9)}, "0.001 Hz"),
        (CorrelationVectors, {"bands": ["alpha"] * 1001}, "1,000"),
        (CorrelationVectors, {"ch_names": map(str, itertools.count())}, "1,000,000"),
    ],
)
def test_estimators_state_the_limit(cls, params, limit):
    with pytest.raises(ValueError, match=rf"limit of {limit}\."):
        cls(**{"sfreq": SFREQ} | params).fit(signals())


def test_functions_state_the_limit():
    with pytest.raises(ValueError, match=r"n_resamples=1000000000 .* limit of 1,000,000\."):
        beta_goodness_of_fit([0.1, 0.2, 0.5, 0.6], n_resamples=10**9)


def test_a_limit_itself_is_allowed():
    assert checks.integer("n_bins", 10_000, 3) == 10_000
    checks.affordable(n_epochs=10**4, n_times=10**5)
    with pytest.raises(ValueError, match="n_epochs=10,001 by n_times=100,000 makes"):
        checks.affordable(n_epochs=10**4 + 1, n_times=10**5)


def test_an_integer_too_large_for_a_float_is_no_number():
    with pytest.raises(ValueError, match="must be a number"):
        checks.positive("window", 10**400)
