"""Two groups of people, and the estimator that they are compared with."""

import numpy as np

from skeeg import PhaseCoherence

MSC = PhaseCoherence(sfreq=100, measure="msc", bands=["theta", "alpha"])
Y, PEOPLE = np.repeat([0, 1], [14, 10]), np.arange(24)


def with_drop_out(rng, n_features=30):
    """20 controls and 20 patients, who miss more of three visits: X, y, people and visits."""
    n_visits = np.r_[rng.choice([2, 3], 20, p=[0.1, 0.9]), rng.choice([1, 2, 3], 20)]
    people, visits = np.arange(40).repeat(n_visits), np.concatenate([range(n) for n in n_visits])
    X = rng.standard_normal((40, n_features))[people]
    return X + 0.5 * rng.standard_normal(X.shape), people // 20, people, visits
