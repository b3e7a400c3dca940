"""The cache keeps within its limit, at the cost of the rows that have gone unused for longest."""

import pytest

from tests.helpers import assert_same, make, signals

BLOCK = 4096  # what one of these small rows takes on disk
X = signals(40)


def count(folder):
    return sum(path.is_file() for path in folder.rglob("*"))


@pytest.fixture(autouse=True)
def _room_for_twenty_rows(monkeypatch):
    monkeypatch.setenv("SKEEG_CACHE_GB", str(20 * BLOCK / 1e9))


def test_the_limit_is_for_all_settings_together_and_spares_other_files(tmp_path):
    (other := tmp_path / "joblib" / "theirs").parent.mkdir()
    other.write_bytes(bytes(30 * BLOCK))
    for kind in ("correlation", "beta-pooled", "coherence"):
        assert_same(make(kind, memory=tmp_path).fit_transform(X), make(kind).fit_transform(X), 0)
        assert 10 <= count(tmp_path / "joblib" / "skeeg") <= 20
    assert other.exists()
    assert len(list((tmp_path / "joblib" / "skeeg").iterdir())) == 1


def test_rows_in_use_outlast_newer_ones(tmp_path, computed):
    estimator = make("correlation", memory=tmp_path).fit(X)
    for start in range(0, 40, 4):
        estimator.transform(X[:4])
        estimator.transform(X[start : start + 4])
    assert computed() == 40
    estimator.transform(X[4:8])
    assert computed() == 4


def test_no_limit_and_a_limit_that_is_none(tmp_path, monkeypatch):
    monkeypatch.setenv("SKEEG_CACHE_GB", "inf")
    make("correlation", memory=tmp_path).fit_transform(X)
    assert count(tmp_path) == 40
    for wrong in ("lots", "0", "nan"):
        monkeypatch.setenv("SKEEG_CACHE_GB", wrong)
        with pytest.raises(ValueError, match=f"SKEEG_CACHE_GB is '{wrong}', but must be"):
            make("correlation", memory=tmp_path).fit_transform(X)
