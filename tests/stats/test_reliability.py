"""Intraclass correlations, against a published table and pingouin."""

import numpy as np
import pandas as pd
import pingouin
import pytest

from skeeg.stats import reliability
from tests.stats.study import MSC, PEOPLE

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # pingouin's, to pandas

# Shrout and Fleiss (1979), Table 2: six targets and four judges.
RATINGS = np.c_[[9, 2, 5, 8, 6, 1, 3, 2, 8, 4, 6, 8, 7, 1, 2, 6, 10, 5, 6, 9, 6, 2, 4, 7]]


@pytest.mark.parametrize(
    ("options", "row", "published"),
    [({"visits": None}, 0, 0.17), ({}, 1, 0.29), ({"kind": "consistency"}, 2, 0.71)],
)
def test_reliability_equals_shrout_and_fleiss_and_pingouin(monkeypatch, options, row, published):
    for name in ("CI95", "CI95%"):  # by pingouin's version
        monkeypatch.setitem(pingouin.options, f"round.column.{name}", None)
    frame = pd.DataFrame({"x": RATINGS[:, 0], "person": PEOPLE // 4, "visit": PEOPLE % 4})
    result = reliability(None, RATINGS, frame["person"], **{"visits": frame["visit"]} | options)
    expected = pingouin.intraclass_corr(frame, "person", "visit", "x").iloc[row]
    assert result.icc[0] == pytest.approx(published, abs=0.005)
    found = result.to_frame().loc[0, ["icc", "low", "high"]].tolist()
    assert found == pytest.approx([expected["ICC"], *expected.filter(like="CI95").iloc[0]])


def test_reliability_with_missed_visits_is_unbiased_and_its_interval_covers(rng):
    person, visit = np.nonzero(rng.random((40, 3)) < [1, 0.7, 0.4])
    X = rng.normal(size=(40, 1000))[person] + rng.normal(visit[:, None], 1, (len(visit), 1000))
    X[5, :300] = np.nan
    result = reliability(None, X, person, visit, kind="consistency")
    assert np.median(result.icc) == pytest.approx(0.5, abs=0.02)
    assert np.mean((result.low < 0.5) & (result.high > 0.5)) == pytest.approx(0.95, abs=0.025)
    assert np.median(reliability(None, X, person, visit).icc) == pytest.approx(1 / 3, abs=0.02)


def test_length_alone_does_not_make_noise_reliable(rng):
    X = [x[: 2 + 6 * (k % 2)] for k, x in enumerate(rng.standard_normal((24, 8, 5, 100)))]
    assert np.median(reliability(MSC, X, PEOPLE % 12, equal_lengths=False).icc) > 0.4
    result = reliability(MSC, X, PEOPLE % 12)
    assert abs(np.median(result.icc)) < 0.2
    assert result.to_matrices()["msc_alpha"][0, 1] == result.icc[10]
    assert repr(result).startswith("ICC(1,1) of 20 features in 12 people")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": PEOPLE}, "more than one visit"),
        ({"kind": "consistency"}, "Pass visits"),
        ({"visits": PEOPLE}, "pass visits=None"),
    ],
)
def test_misuse_of_reliability(table, options, message):
    with pytest.raises(ValueError, match=message):
        reliability(None, table, **{"groups": PEOPLE // 2} | options)
