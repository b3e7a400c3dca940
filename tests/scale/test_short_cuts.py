"""What spares overhead changes no result and lets no bad input through."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.preprocessing import FunctionTransformer, Normalizer

from skeeg import CorrelationVectors, PhaseCoherence
from skeeg._estimators.union import SharedUnion
from skeeg.pipelines._tables import QuickImputer, QuickNormalizer, learn_table, read_table
from tests.helpers import assert_same, make, signals

TABLE = np.random.default_rng(0).standard_normal((6, 4))
GAPS = np.where(TABLE > 0.8, np.nan, TABLE) * [1, 1, np.nan, 1]


@pytest.mark.parametrize(
    "params",
    [
        {"keep_empty_features": True},
        {"keep_empty_features": True, "add_indicator": True},
        {"keep_empty_features": True, "missing_values": TABLE[0, 0]},
    ],
)
def test_the_imputer_is_scikit_learns(params):
    tables = [TABLE] if "missing_values" in params else [GAPS, TABLE]
    ours, theirs = (kind(**params).fit(tables[0]) for kind in (QuickImputer, SimpleImputer))
    for table in tables:
        assert_same(ours.transform(table), theirs.transform(table), 0)
        assert not np.shares_memory(ours.transform(table), table)


@pytest.mark.parametrize("norm", ["l1", "l2"])
def test_the_normalizer_is_scikit_learns(norm):
    for table in (TABLE, TABLE * (np.arange(6) > 0)[:, None], TABLE.astype("f4")):
        ours, theirs = (kind(norm).fit(table) for kind in (QuickNormalizer, Normalizer))
        assert_same(ours.transform(table), theirs.transform(table), 0)


def test_bad_tables_are_refused_as_before():
    class Step(BaseEstimator):
        def fit(self):
            return self

    learn_table(step := Step(), TABLE, np.arange(6))
    imputer, normalizer = QuickImputer(keep_empty_features=True), QuickNormalizer()
    readers = imputer.fit(TABLE).transform, normalizer.fit(TABLE).transform
    for read in (lambda X: read_table(step, X), *readers):
        for bad, cause in ((TABLE[:, :3], "3 features"), (TABLE + np.inf, "infinity")):
            with pytest.raises(ValueError, match=cause):
                read(bad)
    for X, y, cause in ((GAPS, np.arange(6), "NaN"), (TABLE, np.arange(5), "inconsistent")):
        with pytest.raises(ValueError, match=cause):
            learn_table(Step(), X, y)
    learn_table(step, pd.DataFrame(TABLE, columns=list("abcd")), np.arange(6))
    with pytest.warns(UserWarning, match="does not have valid feature names"):
        read_table(step, TABLE)


@pytest.mark.parametrize("last", [np.negative, sparse.csr_matrix])
def test_a_union_transforms_arrays_as_scikit_learns_does(last):
    block = make_pipeline(PhaseCoherence(sfreq=100), "passthrough", FunctionTransformer(last))
    blocks, X = [("a", CorrelationVectors()), ("b", block), ("c", "drop")], signals()
    options = {"n_jobs": 1, "transformer_weights": {"a": 3.0}}
    ours, theirs = (clone(kind(blocks, **options)) for kind in (SharedUnion, FeatureUnion))
    with pytest.raises(NotFittedError):
        ours.transform(X)
    got, expected = ours.fit(X).transform(X), theirs.fit(X).transform(X)
    assert type(got) is type(expected)
    assert abs(got - expected).max() == 0


def test_a_kernel_is_built_once_but_follows_every_change(monkeypatch):
    built, build = [], PhaseCoherence._kernel
    monkeypatch.setattr(PhaseCoherence, "_kernel", lambda *a: built.append(1) or build(*a))
    X, bands = signals(), {"unusual": (7.25, 19.5)}
    first, again = (make("coherence", bands=bands).fit(X) for _ in range(2))
    before = first.transform(X)
    assert len(built) == 1
    again.overlap = 0.25
    assert not np.allclose(again.transform(X), before)
    assert_same(first.transform(X), before, 0)
