import numpy as np
import pytest
from mne_connectivity import envelope_correlation
from scipy import signal

from skeeg import EnvelopeCorrelation, SegmentSynchrony
from skeeg.datasets import make_long_range_series
from skeeg.envelope import analytic_signal, transitions
from tests import literal
from tests.helpers import assert_same, make, signals

SFREQ = 200


def bursts(edges, freq, rng, duration=30):
    """A rhythm whose amplitude switches between 1 and 3 at each edge."""
    t = np.arange(duration * SFREQ) / SFREQ
    amplitude = 1 + 2 * (np.searchsorted(edges, t) % 2)
    return amplitude * np.sin(2 * np.pi * freq * t) + 0.3 * rng.standard_normal(len(t))


@pytest.mark.parametrize(("freq", "gain"), [(10.5, 1), (8, 0.5), (13, 0.5), (5, 0), (16, 0)])
def test_the_filter_has_half_gain_at_the_edges_and_no_delay(freq, gain):
    tone = np.cos(2 * np.pi * freq * np.arange(2000) / SFREQ)
    filtered = analytic_signal(tone, band="alpha", sfreq=SFREQ)
    np.testing.assert_allclose(filtered[400:-400], gain * signal.hilbert(tone)[400:-400], atol=0.01)


@pytest.mark.parametrize("orthogonalize", [False, True])
def test_equals_mne_connectivity(orthogonalize):
    X = signals(3, 4, 400)
    theirs = envelope_correlation(
        analytic_signal(X, band="alpha", sfreq=100),
        orthogonalize="pairwise" if orthogonalize else False,
        absolute=False,
        verbose="error",
    )
    ours = EnvelopeCorrelation(sfreq=100, bands="alpha", orthogonalize=orthogonalize, trim=0)
    i, j = np.triu_indices(4, 1)
    assert_same(ours.fit_transform(X), theirs.get_data("dense")[:, j, i, 0])


def test_a_recording_pools_trimmed_envelopes():
    X = signals()
    envelopes = abs(analytic_signal(X, band="theta", sfreq=100))[..., 10:-10]
    ours = EnvelopeCorrelation(sfreq=100, bands="theta").fit_transform([X])[0]
    assert_same(ours, literal.whole_record_r(envelopes))


def test_orthogonalising_removes_the_mixing_of_gaussian_sources(rng):
    source, own = rng.standard_normal((2, 20_000))
    X = np.array([[source, source + 0.5 * own, 2 * source]])
    estimator = EnvelopeCorrelation(sfreq=100, bands="alpha", pairs=[(0, 1), (0, 2)])
    assert estimator.fit_transform(X).min() > 0.7
    assert abs(estimator.set_params(orthogonalize=True).fit_transform(X)).max() < 0.05


def test_planted_transitions_are_found(rng):
    edges = np.cumsum(rng.uniform(0.8, 2, 14))
    found = np.flatnonzero(transitions(bursts(edges, 10, rng), band="alpha", sfreq=SFREQ)) / SFREQ
    np.testing.assert_allclose(found, edges, atol=0.08)


def test_the_score_is_the_share_of_coincident_transitions(rng):
    edges = np.arange(1.0, 29, 1.4)
    half_moved = edges + 0.5 * (np.arange(20) >= 10)
    X = [
        [
            bursts(e, f, rng)
            for e, f in ((edges, 10), (edges, 11), (half_moved, 10.5), (edges + 0.7, 10))
        ]
    ]
    estimator = SegmentSynchrony(sfreq=SFREQ, bands="alpha", tolerance=0.1, correct_chance=False)
    assert estimator.fit_transform(np.array(X))[0, :3].tolist() == [1, 0.5, 0]


def test_synchrony_equals_a_count_by_hand():
    x = signals(1, 2, 1000)[0]
    a, b = (np.flatnonzero(row) for row in transitions(x, band="alpha", sfreq=100))
    instants = np.arange(10, 990)

    def near(times, others):
        return (abs(times[:, None] - others) <= 3).any(axis=1)

    matched = near(a, b).sum() + near(b, a).sum()
    chance = len(a) * near(instants, b).mean() + len(b) * near(instants, a).mean()
    score = SegmentSynchrony(sfreq=100, bands="alpha").fit_transform([x])[0, 0]
    assert score == pytest.approx((matched - chance) / (len(a) + len(b) - chance))


@pytest.mark.parametrize("cls", [EnvelopeCorrelation, SegmentSynchrony])
def test_epoch_edges_do_not_couple_unrelated_channels(cls):
    X = make_long_range_series(
        n_epochs=100, n_channels=8, n_times=400, exponent=1.2, correlation=0, random_state=0
    )
    by_band = cls(sfreq=SFREQ).fit_transform([X]).reshape(4, -1).mean(axis=1)
    assert abs(by_band).max() < 0.02


@pytest.mark.parametrize("n_times", [90, 777])
def test_the_filter_is_a_convolution_of_the_mirrored_epoch(n_times):
    x = signals(1, 1, n_times)[0, 0]
    lags = np.arange(-83, 84)  # 3.3 s over the 2 Hz of each edge
    taps = 2 * signal.firwin(167, 2.5, fs=100) * np.exp(2j * np.pi * 10.5 * lags / 100)
    expected = np.convolve(np.pad(x - x.mean(), 83, mode="reflect"), taps, mode="valid")
    assert_same(analytic_signal(x, band="alpha", sfreq=100), expected)


@pytest.mark.parametrize("kind", ["envelope", "envelope-orthogonal", "synchrony"])
@pytest.mark.parametrize("patchy", [False, True])
def test_skipping_instants_hardly_moves_the_features(kind, patchy, monkeypatch):
    X = signal.lfilter([1, -1], [1, -0.97], signals(6, 4, 2000))  # or it would drift at this rate
    if patchy:
        X[0, 1, 500:800], X[2, 3] = 0, np.nan
    estimator = make(kind, sfreq=500, on_invalid="nan")
    quick = estimator.fit_transform([X])
    with monkeypatch.context() as patch:  # a long epoch is filtered in parts
        patch.setattr("skeeg._signal.filters.WORK_BYTES", 1)
        assert_same(estimator.transform([X]), quick)
    del estimator._as_released  # as if 0.1.0 had saved it
    assert (
        0 < abs(estimator.transform([X]) - quick).mean() < (0.008 if kind == "synchrony" else 0.004)
    )
