"""Missing channels that go with the labels, and batches unlike the training data."""

import numpy as np
import pytest
from scipy import signal
from sklearn.metrics import roc_auc_score

from skeeg.exceptions import SignalQualityWarning, StudyDesignWarning
from skeeg.pipelines import HeldOutScores, make_classification_pipeline
from tests import protocols

Y = np.arange(400) % 2


def with_gaps(rng, effect, shares):
    """Whoever lacks the first feature has the others shifted."""
    X, lacks = rng.standard_normal((400, 40)), rng.random(400) < np.array(shares)[Y]
    X[:, 20:] += effect * Y[:, None]
    X[lacks, :20] += 2
    X[lacks, 0] = np.nan
    return X


def held_out_auc(X, **options):
    scorer = HeldOutScores(**options).fit(X[:200], Y[:200])
    return roc_auc_score(Y[200:], scorer.transform(X[200:])[:, 0])


def test_the_shift_from_gaps_is_taken_out_and_a_real_effect_is_kept(rng):
    noise = with_gaps(rng, 0, (0.1, 0.7))
    assert held_out_auc(noise, abstain=False) > 0.7
    assert held_out_auc(noise) == pytest.approx(0.5, abs=0.1)
    assert held_out_auc(with_gaps(rng, 0.8, (0.1, 0.5))) > 0.85
    assert HeldOutScores().fit(with_gaps(rng, 0.8, (0, 1)), Y).abstains_


def test_one_persons_gap_changes_nothing(rng):
    X = rng.standard_normal((12, 5))
    X[1, 0] = np.nan
    guarded, plain = (HeldOutScores(abstain=a).fit_transform(X, Y[:12]) for a in (True, False))
    np.testing.assert_array_equal(guarded, plain)


def small_pipeline():
    features = ["correlation", "power"]
    return make_classification_pipeline(features=features, sfreq=100, on_invalid="nan")


def test_a_pipeline_says_which_blocks_it_adjusts(rng):
    X = rng.standard_normal((24, 2, 5, 200))
    X[1:14:2, :, 2] = 0
    with pytest.warns(SignalQualityWarning, match="adjusted the blocks correlation, power"):
        small_pipeline().fit(X, Y[:24])


def test_a_batch_from_another_set_up_is_told_from_patients(rng):
    X = rng.standard_normal((40, 2, 5, 200))
    X[1::2, :, 1] += X[1::2, :, 0]
    model, own = small_pipeline().fit(X[:24], Y[:24]), X[24:]
    other = signal.lfilter([1], [1, -0.7], own)
    for method in (model.predict, model.predict_proba, model.decision_function):
        with pytest.warns(StudyDesignWarning, match=r"unlike those.*: power \(") as caught:
            method(other)
        assert len(caught) == 1
    one_odd = np.concatenate([own[:5], other[:1]])
    for batch in (own, own[1::2], one_odd, other[:1], other[:, 0]):
        assert len(model.predict(batch)) == len(batch)  # and a warning would be an error


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skeeg.exceptions.SignalQualityWarning")
def test_another_laboratorys_controls_are_unlike_moscows(data_dir):
    X, y, _ = protocols.moscow(data_dir).study()
    X = np.array(X)[:, :4]
    model = make_classification_pipeline(sfreq=128, on_invalid="nan").fit(X[::3], y[::3])
    model.predict(X[1::6])
    names = protocols.ADHD_CHANNELS.split()
    order = [
        "F7",
        "F3",
        "F4",
        "F8",
        "T7",
        "C3",
        "Cz",
        "C4",
        "T8",
        "P7",
        "P3",
        "Pz",
        "P4",
        "P8",
        "O1",
        "O2",
    ]
    children = np.array(protocols.adhd(data_dir).study()[0][-8:])
    with pytest.warns(StudyDesignWarning, match="unlike those"):
        model.predict(children[:, :4, [names.index(name) for name in order]])
