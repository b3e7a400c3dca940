import numpy as np
import pytest

from tests.stats.study import Y


@pytest.fixture
def table(rng):
    return rng.standard_normal((24, 4)) * (1 + Y[:, None]) + np.outer(Y, [0, 1, -2, 6])


@pytest.fixture
def recordings(rng):
    """The second group has Fp1 in Fp2."""
    X = rng.standard_normal((24, 4, 5, 200))
    X[14:, :, 1] += X[14:, :, 0]
    return X
