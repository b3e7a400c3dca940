from collections import Counter

import numpy as np
import pytest
from sklearn.model_selection import LeaveOneGroupOut, PredefinedSplit

from skeeg.evaluation import evaluate_regression, permutation_test, subject_splits
from skeeg.evaluation._permutation import Shuffler
from skeeg.evaluation._study import Study
from tests.evaluation.coverage import Centroids, Ridge, labelled, valued


def shuffles(y, groups, n=30, cv=5, **options):
    study = Study.read(
        y, y, groups, continuous=False, cv=cv, n_repeats=1, random_state=0, **options
    )
    shuffler, rng = Shuffler(study), np.random.default_rng(0)
    return study, [shuffler.draw(rng) for _ in range(n)]


@pytest.mark.parametrize("n_people", [10, 30])
@pytest.mark.parametrize("kind", ["list", "predefined", "leave one out"])
def test_fixed_folds_keep_their_mix_of_labels(kind, n_people):
    people = np.arange(n_people).repeat(2)
    y = people % 2
    cv = {
        "list": subject_splits(y, people),
        "predefined": PredefinedSplit(people // 2 % 5),
        "leave one out": LeaveOneGroupOut(),
    }[kind]
    study, drawn = shuffles(y, people, cv=cv)
    mixes = [[Counter(y[side]) for side in split] for split in study.cv]
    for labels, [splits] in drawn:
        assert [[Counter(labels[side]) for side in split] for split in splits] == mixes
        assert np.array_equal(labels[::2], labels[1::2])
        assert all(not set(people[train]) & set(people[test]) for train, test in splits)
    assert len({tuple(labels) for labels, _ in drawn}) > 25


def test_conditions_swap_within_a_person_as_wholes():
    people, y = np.arange(10).repeat(6), np.tile(np.repeat([0, 1], 3), 10)
    labels = np.array([labels for labels, _ in shuffles(y, people)[1]]).reshape(-1, 10, 2, 3)
    assert np.ptp(labels, axis=3).max() == 0
    assert np.all(labels[:, :, 0] != labels[:, :, 1])
    assert labels[:, :, 0].mean() == pytest.approx(0.5, abs=0.1)


def test_labels_stay_within_their_site():
    sites, y = np.repeat([0, 1, 2], 4), np.array([0, 0, 0, 1, 0, 1, 1, 1, 0, 0, 1, 1])
    for labels, _ in shuffles(y, np.arange(12), sites=sites)[1]:
        assert np.bincount(sites, labels).tolist() == [1, 3, 2]
    with pytest.raises(ValueError, match="cannot be told from sites"):
        shuffles(np.arange(12) // 3 % 2, np.arange(12), sites=np.arange(12) // 3)


def test_regressors_three_groups_and_conditions_are_tested(rng):
    data = valued(rng, 20, effect=3)
    result = permutation_test(Ridge(), *data, n_permutations=9)
    assert (result.score, result.pvalue) == (evaluate_regression(Ridge(), *data).r2.value, 0.1)
    assert result.to_frame()["null"].tolist() == result.null.tolist()
    for setting, chance in (({"pattern": (0, 1, 2)}, 1 / 3), ({"within": True}, 1 / 2)):
        data = labelled(rng, 18, effect=8, **setting)
        result = permutation_test(Centroids(), *data, n_permutations=19)
        assert result.pvalue == 0.05
        assert result.null.mean() == pytest.approx(chance, abs=0.1)


class Cautious(Centroids):
    """Leans on the training set's share of each label, as a strongly regularised model does."""

    def fit(self, X, y):
        self.prior_ = np.log(np.bincount(y))
        return super().fit(X, y)

    def decision_function(self, X):
        return 0.05 * super().decision_function(X) + self.prior_


@pytest.mark.slow
def test_fixed_splits_hold_the_level(rng):
    y, people = np.arange(20) % 2, np.arange(20)
    options = {"cv": subject_splits(y, people), "n_permutations": 3, "random_state": rng}
    pvalues = [
        permutation_test(Cautious(), rng.standard_normal((20, 3)), y, people, **options).pvalue
        for _ in range(200)
    ]
    assert 0.1 < np.mean(np.array(pvalues) <= 0.25) < 0.3
