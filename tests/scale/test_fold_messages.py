"""An evaluation warns once, and shows its progress."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

from skeeg import CorrelationVectors
from skeeg._kernels.correlation import CorrelationKernel
from skeeg.evaluation._running import run_folds
from tests.scale.studies import (
    MODELS,
    RECORDINGS,
    classifier,
    coherence,
    folds_of,
)


@dataclass(frozen=True, eq=False)
class DoubtfulKernel(CorrelationKernel):
    flag_messages: ClassVar = ("something is amiss.",)

    def flag_detail(self, *found):
        return ""

    def flags(self, totals):
        return [np.ones(len(next(iter(totals.values()))), dtype=bool)]


class Doubtful(CorrelationVectors):
    def _kernel(self, pairs):
        return DoubtfulKernel(**vars(super()._kernel(pairs)))


def grumble(X):
    warnings.warn(f"{len(X)} rows are too few.", RuntimeWarning, stacklevel=1)
    return X


@pytest.mark.parametrize("n_jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_each_warning_comes_once_and_doubts_count_all_of_x(n_jobs):
    folds = folds_of(classifier(Doubtful(), FunctionTransformer(grumble)))
    with warnings.catch_warnings(record=True, action="always") as caught:
        run_folds(folds, RECORDINGS, n_jobs=n_jobs)
    assert [str(warning.message) for warning in caught] == [
        "In 8 of 8 samples (first in sample 0), something is amiss.",
        "6 rows are too few.",
    ]
    folds = folds_of(classifier(coherence(), FunctionTransformer(grumble)))
    with pytest.raises(RuntimeWarning):  # the caller's filters hold in the workers too
        run_folds(folds, RECORDINGS, n_jobs=n_jobs)


def test_progress_shows_on_request_and_by_itself_only_to_someone_watching(capsys, monkeypatch):
    folds = folds_of(MODELS["union"])
    monkeypatch.setattr("skeeg.evaluation._running._QUIET_SECONDS", 0)
    run_folds(folds, RECORDINGS)
    assert not capsys.readouterr().err
    run_folds(folds, RECORDINGS, verbose=True)
    shown = capsys.readouterr().err
    assert all(part in shown for part in ("Features: 100%", "Fits: 100%", "4/4"))
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    for verbose, expected in ((None, True), (False, False)):
        run_folds(folds, RECORDINGS, verbose=verbose)
        assert ("Fits" in capsys.readouterr().err) == expected
