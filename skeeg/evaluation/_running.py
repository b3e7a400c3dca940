"""Where every evaluation fits its models."""

from collections.abc import Sequence
from typing import Any

from sklearn.utils.parallel import Parallel, delayed

from skeeg.evaluation._fold import Fold


def run_folds(
    folds: Sequence[Fold], X: Any, *, X_test: Any = None, n_jobs: int | None = None
) -> list[Any]:
    """Each fold's response, in order. Test rows are those of X, unless X_test is given."""
    X_test = X if X_test is None else X_test
    return Parallel(n_jobs)(delayed(fold.run)(X, X_test) for fold in folds)
