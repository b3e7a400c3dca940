import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg.pipelines import TemplateMatcher, enrol, verify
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
    assert np.mean(rates, axis=0) == pytest.approx([0.2] * 3, abs=0.06)


def test_a_claim_is_accepted_from_its_owner_alone(rng):
    X, y = people(rng, 12)
    names = np.char.add("p", y.astype(str))
    model = fitted(X[::2], names[::2], false_accept_rate=0.05)
    assert verify(model, X[1::2], names[1::2]).all()
    assert verify(model, X[1::2], np.roll(names[1::2], 3)).mean() < 0.1
    assert model.predict(X.mean(axis=0, keepdims=True) + people(rng, 1, 1)[0]) == "unknown"
    with pytest.raises(ValueError, match="'nobody' is not enrolled"):
        verify(model, X, "nobody")
    with pytest.raises(ValueError, match="at least 3 people"):
        fitted(X[y < 2], y[y < 2], false_accept_rate=0.05)


def test_each_visit_counts_equally_however_long():
    matcher = TemplateMatcher().fit([[1, 0, 0], [0, 0, -1]], ["a", "b"])
    matcher.enrol([[0, 1, 0]] * 5, ["a"] * 5, revisit=True).enrol([[0, 0, 9]], ["a"], revisit=True)
    assert_same(matcher.templates_, np.array([[3**-0.5] * 3, [0, 0, -1]]))
