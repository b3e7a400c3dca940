import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg.io import read_epochs
from skeeg.io._runs import constant
from tests.io.files import joined, noise, starts, write


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.fif"


@pytest.mark.parametrize("first_samp", [0, 777])
def test_bad_annotations_drop_the_epochs_that_they_touch(path, first_samp):
    marks = [(2, 1, "BAD_blink"), (5.5, 1, "bad muscle"), (8.5, 0, "BAD_pop"), (0, 9, "fine")]
    epochs = read_epochs(write(path, marks=marks, first_samp=first_samp), duration=1)
    assert starts(epochs) == [0, 1, 3, 4, 7, 9]
    assert epochs.drop_log[2] == ("BAD_blink",)
    assert "4 dropped (2 bad muscle, 1 BAD_blink, 1 BAD_pop)" in epochs.info["description"]
    assert_allclose(epochs.get_data()[2] * 1e6, noise()[:, 300:400])


@pytest.mark.parametrize("name", ["boundary", "BAD boundary", "EDGE boundary", "New Segment/"])
def test_no_epoch_or_filter_spans_a_boundary(path, name):
    data = noise()
    data[:, 350:] += 1e5
    epochs = read_epochs(write(path, data, marks=[(3.5, 0, name)]), duration=2, band=(2, None))
    assert starts(epochs) == [0, 3.5, 5.5, 7.5]
    assert np.abs(joined(epochs)).max() < 150


def test_annotations_choose_stretches_by_whole_words(path):
    write(path, marks=[(0.5, 1.5, "T1"), (2, 1.5, "T1"), (3.5, 2.5, "T2"), (6, 4, "T10")])
    assert starts(read_epochs(path, duration=1, annotations="t1")) == [0.5, 1.5, 2.5]
    assert starts(read_epochs(path, duration=2, annotations=["T1", "T2"])) == [0.5, 3.5]
    with pytest.raises(ValueError, match="no annotation 'rest'.*'T1', 'T10', 'T2'"):
        read_epochs(path, annotations="rest")


@pytest.mark.parametrize("suffix", [".fif", ".vhdr", ".set", ".edf"])
def test_runs_of_instants_are_stretches(path, suffix):
    ticks = [(t, 0, "Eyes Closed: Every 1000 ms") for t in (1, 2, 3, 4, 12, 13, 14)]
    path = write(path.with_suffix(suffix), noise(3, 2000), marks=ticks)
    assert starts(read_epochs(path, duration=2, annotations="Eyes Closed")) == [1, 3, 12]


def test_lone_instants_are_not_stretched(path):
    write(path, marks=[(1, 0, "closed"), (7, 0, "closed")])
    with pytest.raises(ValueError, match="lone instants"):
        read_epochs(path, duration=1, annotations="closed")


def test_padding_is_found_before_filtering(path):
    data = noise()
    data[:, :130], data[:, 880:] = 0, [[9000], [-4000], [1]]
    epochs = read_epochs(write(path, data), duration=1, band=(2, 30))
    assert starts(epochs) == pytest.approx(np.arange(1.3, 8))
    assert "2 dropped (2 padding); 2.5 s of padding" in epochs.info["description"]
    alone = mne.filter.filter_data(data[:, 130:880], 100, 2, 30, verbose="error")
    assert_allclose(joined(epochs), alone[:, :700], atol=0.05)


def test_a_signal_that_starts_at_zero_is_not_padding(path):
    waves = 30 * np.sin(np.outer([3, 5, 7], np.arange(800) / 100 * 2 * np.pi))
    assert starts(read_epochs(write(path, waves))) == [0, 4]


@pytest.mark.parametrize(
    "options", [{"band": (1, 30)}, {"band": (None, 30)}, {"notch": 20}, {"resample": 128}]
)
def test_dead_signal_stays_exactly_constant(path, options):
    data = noise()
    data[0], data[1, 200:450] = 123.456, -7.7
    epochs = read_epochs(write(path, data), duration=2, **options).get_data()
    assert not np.ptp(epochs[:, 0], axis=1).any()
    assert np.ptp(epochs[1, 1]) == np.ptp(epochs[2, 1, :45]) == 0
    assert np.ptp(epochs[[0, 2, 3, 4], 1], axis=1).all()


def test_filters_and_resampling_leave_the_wanted_wave(path):
    def wave(frequency, sfreq):
        return 20 * np.sin(2 * np.pi * frequency * np.arange(20 * sfreq) / sfreq)

    data = 60000 + wave(10, 500) + wave(50, 500) + wave(110, 500)
    write(path, data[None], ["Cz"], 500)
    epochs = read_epochs(path, band=(1, 60), notch=50, resample=256)
    assert epochs.get_data().shape == (5, 1, 1024)
    assert_allclose(joined(epochs)[0, 1024:-1024], wave(10, 256)[1024:-1024], atol=0.5)


def test_amplitude_and_missing_samples_ignore_bad_channels(path):
    data = noise()
    data[0, 250], data[1, 650], data[2, 50], data[2, 850] = 900, np.nan, 900, np.nan
    epochs = read_epochs(write(path, data, bads=["O1"]), duration=2, reject=300e-6)
    assert epochs.drop_log == ((), ("amplitude",), (), ("missing",), ())
    assert epochs.info["bads"] == ["O1"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 11}, "too short.*lasts 10 s"),
        ({"duration": -1}, "positive"),
        ({"reject": 150}, "150e-6"),
        ({"reject": 1e-6}, "no usable epoch: 2 dropped .2 amplitude.*Raise reject"),
        ({"band": (30, 1)}, "low below high"),
        ({"band": (1, 40), "resample": 64}, "Nyquist frequency is 32"),
        ({"notch": 50}, "Nyquist"),
        ({"sfreq": 250}, "100 Hz.*resample="),
        ({"channels": []}, "list of names"),
        ({"unit": "kg"}, "unit must be"),
    ],
)
def test_bad_options(path, options, message):
    with pytest.raises(ValueError, match=message):
        read_epochs(write(path), **options)


@pytest.mark.parametrize("band", [(2, 30), (None, 20), (0.5, None)])
@pytest.mark.parametrize("n_times", [661, 662, 5000])
def test_the_band_pass_is_that_of_mne(band, n_times):
    data = 1e-5 * np.random.default_rng(0).standard_normal((3, n_times)).cumsum(axis=1)
    data -= data.mean(axis=1, keepdims=True)
    raw = mne.io.RawArray(data, mne.create_info(["C3", "Cz", "C4"], 100, "eeg"), verbose="error")
    ours = read_epochs(raw, duration=n_times / 100, band=band).get_data()[0]
    assert_allclose(ours, mne.filter.filter_data(data, 100, *band, verbose="error"), atol=1e-16)


@pytest.mark.parametrize("sfreq", [50, 125, 500])
def test_a_dead_stretch_is_found_wherever_it_starts(sfreq):
    shortest = int(np.ceil(max(8, 0.1 * sfreq)))
    for start in range(40):
        for length in (shortest - 1, shortest):
            row = np.arange(200.0)
            row[start : start + length] = -1
            assert_array_equal(constant(row[None], sfreq), (row == -1) & (length == shortest))


@pytest.mark.parametrize("name", ["a.fif", "a.edf"])
@pytest.mark.parametrize("options", [{}, {"band": (1, 30), "reference": "average"}])
def test_a_channel_without_any_signal_is_among_the_bads(tmp_path, name, options):
    data = noise(4)
    data[1], data[2, :400] = 0, 0
    epochs = read_epochs(write(tmp_path / name, data, ["C3", "Cz", "C4", "Pz"]), **options)
    assert epochs.info["bads"] == ["Cz"]
    assert "flat, and so marked bad: Cz" in epochs.info["description"]
