import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, normalize

from skeeg.evaluation import evaluate_identification
from skeeg.exceptions import StudyDesignWarning
from skeeg.pipelines import TemplateMatcher, enrol, make_identification_pipeline, verify
from skeeg.pipelines._strangers import as_strangers
from tests import protocols
from tests.helpers import assert_same


def people(rng, n_people, n_each=6):
    y = np.arange(n_people).repeat(n_each)
    return rng.standard_normal((n_people, 60))[y] + 0.5 * rng.standard_normal((len(y), 60)), y


def fitted(X, y, **options):
    return make_pipeline(StandardScaler(), TemplateMatcher(**options)).fit(X, y)


def test_thresholds_hold_their_rate_on_strangers_as_the_gallery_grows(rng):
    rates = []
    for _ in range(20):
        (X, y), (strangers, _) = people(rng, 40), people(rng, 200, 1)
        small = fitted(X[y < 15], y[y < 15], false_accept_rate=0.2)
        large = enrol(small, X[y >= 15], y[y >= 15])
        assert (large.predict(X) == y).all()
        accepted = [np.mean(model.predict(strangers) != -1) for model in (small, large)]
        rates.append([*accepted, verify(small, strangers, 3, false_accept_rate=0.2).mean()])
    at_first, grown, claims = np.mean(rates, axis=0)
    assert [at_first, claims] == pytest.approx([0.2] * 2, abs=0.06)
    assert 0.1 < grown < 0.2  # more runners-up make a chance margin smaller


def test_a_claim_is_accepted_from_its_owner_alone(rng):
    X, y = people(rng, 12)
    names = np.char.add("p", y.astype(str))
    model = fitted(X[::2], names[::2], false_accept_rate=0.05)
    assert verify(model, X[1::2], names[1::2]).all()
    assert verify(model, X[1::2], np.roll(names[1::2], 3)).mean() < 0.1
    assert model.predict(X.mean(axis=0, keepdims=True) + people(rng, 1, 1)[0]) == "unknown"
    with pytest.raises(ValueError, match="'nobody' is not enrolled"):
        verify(model, X, "nobody")
    with pytest.warns(StudyDesignWarning, match="from only 12 samples of 12 people"):
        fitted(X[::6], names[::6], false_accept_rate=0.2)
    with pytest.raises(ValueError, match="at least 3 people"):
        fitted(X[y < 2], y[y < 2], false_accept_rate=0.05)


def test_each_visit_counts_equally_however_long():
    matcher = TemplateMatcher().fit([[1, 0, 0], [0, 0, -1]], ["a", "b"])
    matcher.enrol([[0, 1, 0]] * 5, ["a"] * 5, revisit=True).enrol([[0, 0, 9]], ["a"], revisit=True)
    assert_same(matcher.templates_, np.array([[3**-0.5] * 3, [0, 0, -1]]))


def test_a_stranger_is_judged_as_if_the_centre_had_never_seen_them(rng):
    X, y = people(rng, 6)
    directions = normalize(X)
    means = np.array([directions[y == k].mean(axis=0) for k in range(6)])
    cosines, leads = as_strangers(directions, y, means)
    shift = (means[2] - means.mean(axis=0)) / 5
    own, others = normalize(directions[y == 2] + shift), normalize(np.delete(means, 2, 0) + shift)
    assert_same(cosines[y == 2], own @ others.T)
    weights = 1.03 * Ridge(alpha=0.03, fit_intercept=False).fit(others.T, own.T).coef_
    for lead, row, best in zip(leads[y == 2], weights, cosines[y == 2].argmax(axis=1), strict=True):
        assert lead == pytest.approx(row[best] - np.sort(np.delete(row, best))[-3:].mean())


def test_galleries_of_five_hold_the_rate(rng):
    rates = [
        np.mean(
            fitted(*people(rng, 5), false_accept_rate=0.05).predict(people(rng, 50, 1)[0]) != -1
        )
        for _ in range(60)
    ]
    assert 0.005 < np.mean(rates) < 0.07


@pytest.mark.parametrize(("noise", "offset"), [(2.5, 0), (4, 0), (3, 20)])
def test_probabilities_are_as_sure_as_they_are_right(rng, noise, offset):
    y = np.arange(20).repeat(40)
    X = offset + rng.standard_normal((20, 60))[y] + noise * rng.standard_normal((len(y), 60))
    matcher = TemplateMatcher().fit(X[::2], y[::2])
    sure = matcher.predict_proba(X[1::2]).max(axis=1).mean()
    assert sure == pytest.approx(matcher.score(X[1::2], y[1::2]), abs=0.06)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skeeg.exceptions.SignalQualityWarning")
def test_people_are_named_with_their_eyes_closed_and_strangers_are_not(data_dir):
    visits = protocols.depression_visits(data_dir)
    model = make_identification_pipeline(sfreq=visits.sfreq, false_accept_rate=0.05)
    found = evaluate_identification(model, *visits.epochs()).open_set
    assert found.identified.value > 0.3
    assert found.false_accepts.value < 0.08
    enrolled, people, probes, _ = visits.epochs()
    probabilities = model.fit(enrolled, people).predict_proba(probes)
    right = np.mean(probabilities.argmax(axis=1) == people)
    assert probabilities.max(axis=1).mean() == pytest.approx(right, abs=0.08)
