"""Slips in the arguments of evaluations, statistics and simulators."""

import numpy as np
import pandas as pd
import pytest
from sklearn.naive_bayes import GaussianNB

from skeeg.datasets import add_fault, make_cohort, make_coupled_oscillators
from skeeg.evaluation import (
    audit_confounds,
    evaluate_classification,
    permutation_test,
    subject_splits,
)
from skeeg.stats import compare_groups

Y, PEOPLE = np.repeat([0, 1], 10), np.arange(20)
X = np.random.default_rng(0).standard_normal((20, 3))


@pytest.mark.parametrize("seed", [1.5, -1, "a"])
@pytest.mark.parametrize(
    "call",
    [
        lambda **seed: subject_splits(Y, PEOPLE, **seed),
        lambda **seed: evaluate_classification(GaussianNB(), X, Y, PEOPLE, **seed),
        lambda **seed: compare_groups(None, X, Y, PEOPLE, **seed),
        lambda **seed: add_fault(X.T[None], "hum", sfreq=250, **seed),
        make_cohort,
        make_coupled_oscillators,
    ],
)
def test_a_bad_seed_is_named(call, seed):
    with pytest.raises(ValueError, match="random_state=.* must be a whole number"):
        call(random_state=seed)


def test_a_long_seed_gives_the_folds_that_the_evaluations_use():
    seed = 2**100 + 7
    splits = subject_splits(Y, PEOPLE, random_state=seed)
    drawn, given = (
        evaluate_classification(GaussianNB(), X, Y, PEOPLE, **options).scores.tolist()
        for options in ({"random_state": seed}, {"cv": splits})
    )
    assert drawn == given


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_jobs": 2**40}, "n_jobs=.* above the limit"),
        ({"n_jobs": "all"}, "n_jobs='all' must be"),
        ({"n_permutations": 10**6, "n_repeats": 1000}, "n_permutations=.* above the limit"),
        ({"within_person": np.array([True, False])}, "must be True, False or None"),
        ({"param_grid": {"var_smoothing": [1]}, "inner_cv": 9}, "inner_cv cannot split"),
    ],
)
def test_absurd_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        permutation_test(GaussianNB(), X, Y, PEOPLE, **options)


def test_input_of_the_wrong_kind_is_named():
    with pytest.raises(ValueError, match="X is a GaussianNB.*order of the arguments"):
        evaluate_classification(X, GaussianNB(), Y, PEOPLE)
    with pytest.raises(ValueError, match="groups holds .* not one label"):
        compare_groups(None, X, Y, pd.Series(zip(Y, PEOPLE, strict=True)))
    with pytest.raises(ValueError, match="reference=.* is not a label"):
        compare_groups(None, X, Y, PEOPLE, reference=Y)
    with pytest.raises(ValueError, match="no signal quality to audit"):
        audit_confounds(X, Y, PEOPLE)
