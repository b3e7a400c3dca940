"""The containers, names and rates that X may come with."""

from dataclasses import dataclass, field

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from skeeg import BetaCorrelationFeatures, CorrelationVectors, DCCAScaling, PhaseCoherence
from skeeg._data.lazy import Recording
from tests.helpers import NAMES, as_epochs, assert_same, every_estimator, make, signals


@every_estimator
def test_any_kind_of_array_works_and_is_left_alone(kind, tmp_path):
    X = np.round(100 * signals())
    expected = make(kind).fit_transform(X.copy())
    np.save(tmp_path / "X.npy", X)
    arrays = [
        X,
        # Each new type and memory order is compiled anew, so these two try one of each.
        np.asfortranarray(X, np.int16),
        (X + 30_000).astype(np.uint16).repeat(2, axis=-1)[..., ::2],
        X.astype(np.float32),
        X.astype(">f8"),
        np.load(tmp_path / "X.npy", mmap_mode="r"),
        X.astype(object),
        X.tolist(),
    ]
    for array in arrays:
        assert_same(make(kind).fit_transform(array), expected, 1e-6)
    assert_same(X, np.round(100 * signals()), 0)


@every_estimator
def test_ragged_recordings_in_any_container(kind):
    recordings = [signals(n, seed=n) for n in (2, 5, 3)]
    estimator = make(kind, ch_names=NAMES).fit(recordings)
    expected = np.vstack([estimator.transform(r[None]) for r in recordings])
    objects = np.empty(3, object)
    objects[:] = recordings
    for X in (
        recordings,
        tuple(recordings),
        objects,
        pd.Series(objects),
        [*map(as_epochs, recordings)],
    ):
        assert_same(estimator.transform(X), expected)


def test_automatic_choices_follow_the_shortest_epoch_and_stay_fixed():
    X = [signals(1, 3, n)[0] for n in (400, 120, 300)]
    coherence, dcca = PhaseCoherence(sfreq=100).fit(X), DCCAScaling().fit(X)
    assert (coherence.segment_, dcca.scales_[-1]) == (0.6, 30)
    expected = PhaseCoherence(sfreq=100, segment=0.6).fit_transform(X[:1])
    assert_same(coherence.transform(X[:1]), expected)


def test_mne_supplies_rate_and_good_brain_channels():
    X = signals()
    epochs = as_epochs(X, types=["eeg", "eog", "ecog", "seeg", "mag"], bads=["C4"])
    fitted = PhaseCoherence().fit(epochs)
    assert (fitted.sfreq_, fitted.ch_names_) == (100, ["Fp1", "C3", "O1"])
    assert_same(fitted.transform(epochs), PhaseCoherence(sfreq=100).fit_transform(X[:, [0, 2, 4]]))


@every_estimator
def test_transform_aligns_by_name(kind):
    X = signals()
    fitted = make(kind, sfreq=None).fit(as_epochs(X))
    shuffled = as_epochs(np.hstack([X[:, ::-1], np.zeros_like(X[:, :1])]), [*NAMES[::-1], "Cz"])
    assert_same(fitted.transform(shuffled), fitted.transform(X))


def test_after_a_fit_without_names_samples_must_agree_in_order():
    X = signals()
    fitted = CorrelationVectors().fit(X)
    assert_same(fitted.transform(as_epochs(X)), fitted.transform(X))
    with pytest.raises(ValueError, match="Fit with ch_names"):
        fitted.transform([as_epochs(X), as_epochs(X[:, ::-1], NAMES[::-1])])


def test_an_index_that_a_dropped_channel_would_shift_is_refused():
    epochs = as_epochs(signals(), bads=["C3"])
    assert CorrelationVectors(pairs=[(0, 1), ("C4", 0)]).fit_transform(epochs).shape == (6, 2)
    with pytest.raises(ValueError, match="Index 2 in pairs is ambiguous"):
        CorrelationVectors(pairs=[(0, 2)]).fit(epochs)


def test_changed_method_parameters_need_a_new_fit():
    fitted = PhaseCoherence(sfreq=100).fit(signals())
    assert len(fitted.set_params(n_jobs=2).transform(signals())) == 6
    with pytest.raises(NotFittedError):
        fitted.set_params(bands=["theta"]).transform(signals())


def test_ch_names_choose_among_named_channels():
    X = signals()
    chosen = CorrelationVectors(ch_names=["O1", "C3"]).fit_transform(as_epochs(X))
    assert_same(chosen, CorrelationVectors().fit_transform(X[:, [4, 2]]))


def test_epochs_that_are_not_loaded_stay_so():
    X = signals()
    raw = mne.io.RawArray(np.hstack(X), mne.create_info(NAMES, 100, "eeg"), verbose="error")
    epochs = mne.make_fixed_length_epochs(raw, 2, verbose="error")
    assert_same(CorrelationVectors().fit_transform(epochs), CorrelationVectors().fit_transform(X))
    assert not epochs.preload


@dataclass(frozen=True)
class CountingSource:
    seed: int
    reads: list = field(default_factory=list, compare=False)

    def read(self):
        self.reads.append(1)
        return signals(seed=self.seed)


def test_lazy_epochs_are_read_once_per_file_and_not_at_fit():
    sources, wanted = [CountingSource(0), CountingSource(1)], [(1, 4), (0, 2), (1, 0), (0, 2)]
    X = [Recording(sources[file], tuple(NAMES), 100.0, 6, 200, epoch) for file, epoch in wanted]
    fitted = PhaseCoherence().fit(X)
    assert [len(source.reads) for source in sources] == [0, 0]
    expected = fitted.transform([signals(seed=file)[epoch] for file, epoch in wanted])
    assert_same(fitted.transform(X), expected)
    assert [len(source.reads) for source in sources] == [1, 1]


def test_columns_run_measure_then_band_then_pair():
    estimator = PhaseCoherence(
        measure=["msc", "plv"], bands=["alpha", "theta"], pairs=[("Fp1", "Fp2"), (4, "C3")]
    )
    table = pd.DataFrame(estimator.fit(as_epochs(signals())).describe_features())
    assert table["name"].tolist()[:5] == [
        *("msc_alpha_Fp1-Fp2", "msc_alpha_O1-C3", "msc_theta_Fp1-Fp2", "msc_theta_O1-C3"),
        "plv_alpha_Fp1-Fp2",
    ]
    assert table.loc[3, ["measure", "band", "first", "second"]].tolist() == [
        "msc",
        "theta",
        "O1",
        "C3",
    ]


def test_names_with_hyphens_stay_unique_and_described():
    fitted = CorrelationVectors(ch_names=["A-B", "C", "A", "B-C"]).fit(signals(n_channels=4))
    table = fitted.describe_features()
    assert len(set(table["name"])) == 6
    assert (table["first"][-1], table["second"][-1]) == ("A", "B-C")


def test_rows_turn_back_into_matrices():
    X = signals()
    estimator = CorrelationVectors()
    matrix = estimator.fit(X).to_matrices(estimator.transform(X)[0])["r"]
    np.testing.assert_allclose(matrix, np.corrcoef(X[0]) + np.diag([np.nan] * 5))
    by_channel = BetaCorrelationFeatures(scope="channel").fit(X).to_matrices(np.arange(10))
    assert by_channel["v"].diagonal().tolist() == [5, 6, 7, 8, 9]
    with pytest.raises(ValueError, match="each of the 10 features"):
        estimator.to_matrices(np.zeros(9))
    with pytest.raises(ValueError, match="no channel-by-channel matrix"):
        BetaCorrelationFeatures().fit(X).to_matrices([1, 2])


def test_verbose_shows_a_bar(capsys):
    CorrelationVectors().fit_transform(signals())
    assert not capsys.readouterr().err
    CorrelationVectors(verbose=1).fit_transform(signals())
    assert "6/6" in capsys.readouterr().err
