"""Could the score have come about by chance?"""

from typing import Any

import numpy as np
from scipy.special import gammaln
from sklearn.base import is_regressor

from skeeg._utils import checks
from skeeg.evaluation._classification import PermutationResult
from skeeg.evaluation._common import Rows
from skeeg.evaluation._splits import Split
from skeeg.evaluation._study import Run, Study
from skeeg.evaluation._targets import is_kind

_ENOUGH_ORDERS = 1000


def permutation_test(
    model: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    n_permutations: int = 199,
    cv: Any = 5,
    param_grid: Any = None,
    inner_cv: Any = 3,
    n_jobs: int | None = None,
    random_state: Any = 0,
    n_repeats: int = 1,
    covariates: Any = None,
    sites: Any = None,
    within_person: bool | None = None,
    verbose: bool | None = None,
) -> PermutationResult:
    """Repeat all of `evaluate_classification`, or of `evaluate_regression`, with y shuffled.

    Labels are shuffled between people, and also within each person who has several. A person's
    samples with one label stay together. scikit-learn's ``permutation_test_score`` shuffles samples
    within each group, which changes nothing when a person has one label.

    Folds are as well balanced for the shuffled labels as for the true ones: a number of folds is
    drawn anew, and with any other ``cv`` each fold keeps its mix of labels. With ``sites``, labels
    stay within their site. ``covariates`` stay with their samples.

    Examples
    --------
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> y, people = np.repeat([0, 1], 10), np.arange(20)
    >>> X = 5.0 * y[:, None] + np.random.default_rng(0).standard_normal((20, 3))
    >>> permutation_test(KNeighborsClassifier(), X, y, people, n_permutations=19).pvalue
    0.05
    """
    count = checks.integer("n_permutations", n_permutations, 1)
    study = Study.read(
        X,
        y,
        groups,
        continuous=is_kind(model, is_regressor),
        within_person=within_person,
        cv=cv,
        n_repeats=n_repeats,
        sites=sites,
        covariates=covariates,
        param_grid=param_grid,
        inner_cv=inner_cv,
        n_jobs=n_jobs,
        random_state=random_state,
        verbose=verbose,
    )
    n_folds = int(study.cv) * len(study.seeds) if not isinstance(study.cv, list) else 1
    checks.affordable(n_permutations=count, folds=n_folds, samples=len(study.y))
    study.warn_if_lengths_differ()
    shuffler, rng = Shuffler(study), np.random.default_rng(study.seeds[0])
    runs = [Run(model, study.y, study.splits(study.y))]
    runs += [Run(model, *shuffler.draw(rng)) for _ in range(count)]
    scores = np.array([r._scores()[study.target.main_score].value for r in study.run(runs)])
    pvalue = np.mean(scores >= scores[0] - 1e-12)
    return PermutationResult(float(scores[0]), scores[1:], float(pvalue))


class Shuffler:
    """Gives each person the labels of a donor from the same block."""

    def __init__(self, study: Study) -> None:
        self.study, self.rows = study, Rows.of(study.y, study.groups)
        self.person = self.rows.person[self.rows.member_of]
        self.row_labels = study.y[self.rows.first]
        self.n_labels = np.bincount(self.rows.person)
        self.blocks, self.moves_splits = _blocks(self.n_labels), False
        if isinstance(study.cv, list):
            tested = [
                np.bincount(self.person[test], None, len(self.n_labels)) > 0 for _, test in study.cv
            ]
            within_folds = _blocks(self.n_labels, *tested)
            orders = self._log_orders(within_folds)
            if study.sites is not None and orders < np.log(1.5):
                raise ValueError(
                    "Everyone at a site has the same label, so labels cannot be told from sites or "
                    "shuffled within them. Leave sites= out to shuffle between all people."
                )
            # Small folds, as in leave-one-out, allow too few orders. There a person takes the
            # donor's place in the splits too, which keeps each fold's mix of labels just as well.
            self.moves_splits = study.sites is None and orders < np.log(_ENOUGH_ORDERS)
            if not self.moves_splits:
                self.blocks = within_folds

    def labels(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Shuffled labels for all samples, and each person's donor."""
        donor = np.empty(len(self.n_labels), dtype=int)
        for block in self.blocks:
            donor[block] = rng.permutation(block)
        owner = self.rows.person
        starts = np.cumsum(self.n_labels) - self.n_labels
        rows = np.arange(len(owner))
        if len(owner) > len(donor):
            rows = np.lexsort([rng.random(len(owner)), owner])
        return self.row_labels[rows + (starts[donor] - starts)[owner]][self.rows.member_of], donor

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, list[list[Split]]]:
        """Shuffled labels, and each repeat's splits for them."""
        y, donor = self.labels(rng)
        repeats = self.study.splits(y)
        if self.moves_splits:
            trains, tests = (self._moved(side, donor) for side in zip(*repeats[0], strict=True))
            repeats = [list(zip(trains, tests, strict=True))]
        return y, repeats

    def _moved(self, sets: tuple[np.ndarray, ...], donor: np.ndarray) -> list[np.ndarray]:
        used = np.unique(np.concatenate(sets))  # splits may train on only one kind of sample
        return [used[np.isin(donor[self.person[used]], self.person[rows])] for rows in sets]

    def _log_orders(self, blocks: list[np.ndarray]) -> float:
        """The logarithm of the number of distinct labellings that shuffling in blocks can give."""
        theirs = [tuple(own) for own in np.split(self.row_labels, np.cumsum(self.n_labels)[:-1])]
        total = gammaln(self.n_labels + 1).sum()
        for block in blocks:
            alike = np.unique([theirs[person] for person in block], axis=0, return_counts=True)[1]
            total += gammaln(len(block) + 1) - gammaln(alike + 1).sum()
        return float(total)


def _blocks(*traits: np.ndarray) -> list[np.ndarray]:
    """The sets of people who agree in every trait."""
    kind = np.unique(np.column_stack(traits), axis=0, return_inverse=True)[1].ravel()
    return [np.flatnonzero(kind == each) for each in range(kind.max() + 1)]
