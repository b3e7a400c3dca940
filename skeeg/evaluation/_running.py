"""Where every evaluation fits its models."""

from collections.abc import Sequence
from typing import Any, Self

from sklearn.utils.parallel import Parallel, delayed

from skeeg.evaluation._fold import Fold


class FoldRunner:
    """Runs any number of lists of folds on one X."""

    def __init__(
        self, X: Any, *, X_test: Any = None, n_jobs: int | None = None, verbose: bool | None = None
    ) -> None:
        self._inputs, self._n_jobs = (X, X if X_test is None else X_test), n_jobs

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def run(self, folds: Sequence[Fold]) -> list[Any]:
        """Each fold's response, in order. Test rows are those of X, unless X_test is given."""
        return Parallel(self._n_jobs)(delayed(fold.run)(*self._inputs) for fold in folds)


def run_folds(folds: Sequence[Fold], X: Any, **options: Any) -> list[Any]:
    """Run one list of folds, with the options of `FoldRunner`."""
    with FoldRunner(X, **options) as runner:
        return runner.run(folds)
