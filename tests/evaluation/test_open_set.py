import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, normalize

from skeeg.evaluation import compare_models, evaluate_identification
from skeeg.pipelines import TemplateMatcher
from tests.evaluation.coverage import Cosines
from tests.helpers import assert_same


def visits(rng, n_people, n_probes=10, noise=1.0):
    y, faces = np.arange(n_people).repeat(n_probes), 1 + rng.standard_normal((n_people, 20))
    enrol, probe = (faces[y] + noise * rng.standard_normal((len(y), 20)) for _ in range(2))
    return enrol, y, probe, y


def test_two_people_are_scored_by_their_cosines_however_the_matcher_is_wrapped(rng):
    enrol, y, probe, _ = data = visits(rng, 2, 100, noise=3)
    cosines = normalize(probe) @ TemplateMatcher().fit(enrol, y).templates_.T
    own = y[:, None] == np.arange(2)
    literal = min(max(np.mean(cosines[~own] >= t), np.mean(cosines[own] < t)) for t in cosines.flat)
    nested = make_pipeline(FunctionTransformer(), "passthrough", make_pipeline(TemplateMatcher()))
    for model in (TemplateMatcher(), nested, GridSearchCV(nested, {}, cv=2)):
        result = evaluate_identification(model, *data)
        assert_same(result.scores, cosines)
        assert result.eer.value == pytest.approx(literal, abs=0.005)


def test_strangers_are_unseen_and_do_not_set_their_own_threshold(rng):
    enrol, y, probe, _ = data = visits(rng, 15)
    found = evaluate_identification(Cosines(), *data, false_accept_rate=0.1, cv=3).open_set
    trials = found.to_frame()
    strangers = trials[~trials["enrolled"]]
    assert sorted(strangers["probe"]) == list(range(150))
    for fold, own in trials.groupby("fold"):
        kept = ~np.isin(y, own["subject"][~own["enrolled"]])
        best = Cosines().fit(enrol[kept], y[kept]).decision_function(probe).max(axis=1)
        assert_same(own["score"].to_numpy(), best)
        tenth = np.sort(strangers["score"][strangers["fold"] != fold])[-10]  # of 100
        assert own["accepted"].tolist() == (best > tenth).tolist()
    known = trials[trials["enrolled"]]
    right = known["accepted"] & (known["best_match"] == known["subject"])
    assert found.identified.value == pytest.approx(right.mean())
    assert found.rejected.value == pytest.approx(1 - known["accepted"].mean())
    assert found.false_accepts.value == pytest.approx(strangers["accepted"].mean())


def test_the_rates_asked_for_are_reached_and_claims_meet_the_det_curve(rng):
    result = evaluate_identification(Cosines(), *visits(rng, 60, noise=2), false_accept_rate=0.05)
    found, (accepted, rejected, _) = result.open_set, result.det
    assert found.false_accepts.value == pytest.approx(0.05, abs=0.02)
    assert found.false_claims_accepted.value == pytest.approx(0.05, abs=0.01)
    assert found.true_claims_rejected.value == pytest.approx(
        np.interp(0.05, accepted, rejected), abs=0.03
    )
    assert found.threshold > found.claim_threshold
    assert "strangers given a name" in str(result)


def test_people_never_enrolled_are_strangers_once(rng):
    enrol, y, probe, _ = visits(rng, 10)
    result = evaluate_identification(Cosines(), enrol[:70], y[:70], probe, y, false_accept_rate=0.1)
    trials, table = result.open_set.to_frame(), result.to_frame()
    assert trials[trials["subject"] >= 7]["enrolled"].tolist() == [False] * 30
    assert table["rank"].isna().tolist() == (y >= 7).tolist()
    assert np.mean(table["rank"][:70] == 1) == pytest.approx(result.rank().value)


def test_identification_results_are_compared_by_person(rng):
    data = visits(rng, 20)
    good = evaluate_identification(Cosines(), *data)
    poor = type(good)(good.subjects, good.y, good.scores + rng.standard_normal(good.scores.shape))
    assert compare_models([good, poor]).difference().low > 0
    assert compare_models([good, poor], score="eer").difference().high < 0


@pytest.mark.parametrize(
    ("n_people", "rate", "message"),
    [(3, 0.1, "at least 5 probed people"), (10, 0.001, "from 80 probes"), (10, 5, "fraction")],
)
def test_too_little_to_set_a_threshold(rng, n_people, rate, message):
    with pytest.raises(ValueError, match=message):
        evaluate_identification(Cosines(), *visits(rng, n_people), false_accept_rate=rate)


def test_a_matchers_own_thresholds_are_the_ones_measured(rng):
    enrol, y, probe, _ = data = visits(rng, 10, noise=1.5)
    model = make_pipeline(FunctionTransformer(), TemplateMatcher(false_accept_rate=0.2))
    trials = evaluate_identification(model, *data).open_set.to_frame().query("fold == 0")
    known = trials["enrolled"].to_numpy()
    matcher = TemplateMatcher(false_accept_rate=0.2).fit(enrol[known], y[known])
    assert trials["best_match"].where(trials["accepted"], -1).tolist() == list(
        matcher.predict(probe)
    )
    claims = [matcher.verify(probe[~known], who, false_accept_rate=0.2) for who in matcher.classes_]
    assert_same(trials["claims_accepted"][~known].to_numpy(), np.mean(claims, axis=0))
    assert evaluate_identification(model, *visits(rng, 4)).open_set is None
    with pytest.raises(ValueError, match="on the model alone"):
        evaluate_identification(model, *data, false_accept_rate=0.1)
