"""Bad input is refused with its value, the limit and the remedy."""

import sys

import mne
import numpy as np
import pytest
from scipy import sparse
from sklearn.exceptions import NotFittedError

import skeeg
from skeeg._utils.optional import require
from tests.helpers import NAMES, as_epochs, every_class, make, signals

X = signals()
RAW = mne.io.RawArray(X[0], mne.create_info(NAMES, 100, "eeg"), verbose="error")


@every_class
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (X[0], r"2-D with shape \(5, 200\).*X\[np.newaxis\]"),
        (list(X[0]), r"Sample 0 has shape \(200,\).*pass \[X\]"),
        (X[None, None], r"shape \(1, 1, 6, 5, 200\)"),
        (RAW, "Raw.*make_fixed_length_epochs"),
        ([RAW], "Raw.*make_fixed_length_epochs"),
        ([], "no samples"),
        (X[:0], "no samples"),
        ([X, X[:0]], "Sample 1 is empty"),
        (X * 1j, "real numbers, not complex"),
        (X.astype(str), "real numbers"),
        (sparse.eye(3), "X must be epochs"),
        ("recording.edf", "X is a str"),
        ([X, X[:, :4]], "4 channels in sample 1, but 5 are expected"),
        (np.ones((2, 2000, 19)), "2000 channels but only 19 samples. X looks transposed"),
        (X[:, :2, :2], "too short|no frequency bin"),
    ],
)
def test_x(cls, bad, message):
    with pytest.raises(ValueError, match=message):
        cls(sfreq=100).fit(bad)


@every_class
def test_one_channel_has_power_but_no_connectivity(cls):
    if cls is skeeg.BandPower:
        assert cls(sfreq=100).fit_transform(X[:, :1]).shape == (6, 6)
    else:
        with pytest.raises(ValueError, match="at least 2 channels, and X has 1"):
            cls(sfreq=100).fit(X[:, :1])


@pytest.mark.parametrize(
    ("kind", "params", "message"),
    [
        ("coherence", {"sfreq": None}, "sfreq=None. Pass sfreq"),
        ("ridge", {"sfreq": None}, "sfreq=None. Pass sfreq"),
        ("beta-pair", {"sfreq": None}, "needed for window"),
        ("correlation", {"sfreq": -1}, "sfreq=-1 must be a number > 0"),
        ("coherence", {"bands": (30, 60)}, "60 Hz, above the Nyquist frequency of 50 Hz. Lower"),
        ("ridge", {"bands": ["gamma"], "sfreq": 80}, "'gamma' reaches 45 Hz, above the Nyquist"),
        ("coherence", {"bands": (10.2, 10.7)}, r"no frequency bin.*1 Hz apart.*segment >= 2"),
        ("coherence", {"bands": ["mu"]}, "'mu' is not known.*delta"),
        ("coherence", {"bands": {"a": (8, 4)}}, r"\(8, 4\).*lo < hi"),
        ("ridge", {"bands": (0, 4)}, "0 < lo < hi"),
        ("envelope", {"bands": []}, "must be a dict"),
        ("coherence", {"segment": 2}, "one segment is always 1.*segment <= 1"),
        ("coherence", {"segment": 256}, "2 s are too short for segment=256 s"),
        ("coherence", {"segment": 0.01}, "1 samples at 100 Hz.*segment >= 0.04"),
        ("coherence", {"overlap": 50}, r"overlap=50 must be a fraction in \[0, 1\)"),
        ("coherence", {"taper": "kaiser"}, "taper='kaiser' is not a window"),
        ("coherence", {"measure": "coh"}, "measure='coh' is not known.*msc"),
        ("coherence", {"measure": ["msc", "msc"]}, "each once"),
        ("ridge", {"bands": (0.2, 4)}, "too short for one cycle of 0.2 Hz"),
        ("ridge", {"trim": 1}, "less 1 s of trim at each end are too short"),
        ("ridge", {"ratio": (1.5, 1)}, "two positive whole numbers"),
        ("ridge", {"decim": 500}, "leaves 1 instant"),
        ("ridge", {"decim": "fast"}, "'auto' or a whole number"),
        ("ridge", {"n_ridges": 5}, "n_freqs >= 9"),
        ("ridge", {"n_bins": 2}, "n_bins=2 must be a whole number of at least 3"),
        ("dcca", {"scales": [8, 50, 300]}, "200 samples are too short for scale 300.*up to 100"),
        ("dcca", {"scales": [0.1, 0.5]}, "in samples, not seconds"),
        ("dcca", {"scales": [8, 8.1]}, "at least 2 different scales"),
        ("dcca", {"scales": 12}, "list of segment lengths"),
        ("beta-pair", {"window": None}, "gives 1 correlation.*at least 3. Set window"),
        ("beta-pair", {"window": 3}, "too short for a window of 300"),
        ("beta-record", {"window": 0.5}, "cannot use window=0.5. Leave window out"),
        ("beta-record", {"pairs": [(0, 1), (0, 2)]}, "2 pair.*at least 3. Use more channels"),
        ("correlation", {"fisher_z": "no"}, "True or False"),
        ("correlation", {"on_invalid": "skip"}, "'skip' is not known"),
        ("correlation", {"n_jobs": 0}, "n_jobs=0"),
        ("correlation", {"memory": 1}, "a folder's path or a joblib.Memory"),
        ("correlation", {"ch_names": NAMES[:4]}, "5 channels in sample 0, but 4 are expected"),
        ("correlation", {"ch_names": list("abcda")}, r"repeats \['a'\]"),
        ("correlation", {"ch_names": "abcde"}, "list of strings"),
        ("correlation", {"pairs": [("F3", "F4")]}, "channel 'F3', which is not among"),
        ("correlation", {"pairs": [(0, 5)]}, "index from 0 to 4"),
        ("correlation", {"pairs": [(0, 1), (1, 0)]}, "twice"),
        ("correlation", {"pairs": [(2, 2)]}, "with itself"),
        ("correlation", {"pairs": ("ch0", "ch1")}, "not two channels"),
    ],
)
def test_parameters(kind, params, message):
    estimator = make(kind, **params)
    with pytest.raises(ValueError, match=message):
        estimator.fit(X)
    with pytest.raises(NotFittedError):
        estimator.transform(X)


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (as_epochs(X[:, :4], NAMES[:4]), r"\['O1'\] are missing from sample 0"),
        (as_epochs(X, sfreq=128), "128 Hz, but 100 Hz is expected. Resample"),
        (as_epochs(X, bads=["C3"]), "channel 'C3' is marked bad"),
        (X.mT, "looks transposed"),
        ([X[0], X[1, :, :80]], "sample 1: epochs of 0.8 s are too short"),
    ],
)
def test_transform_holds_x_to_the_fit(later, message):
    with pytest.raises(ValueError, match=message):
        skeeg.PhaseCoherence().fit(as_epochs(X)).transform(later)


def test_a_rate_that_conflicts_with_mne():
    with pytest.raises(ValueError, match="sfreq=250 conflicts with the 100 Hz"):
        skeeg.PhaseCoherence(sfreq=250).fit(as_epochs(X))


def test_more_channels_than_samples_warns():
    with pytest.warns(UserWarning, match="200 channels but only 5 samples. X looks transposed"):
        skeeg.CorrelationVectors().fit(X.mT)


def test_an_oversized_output_is_refused_before_any_signal_is_read():
    huge = np.broadcast_to(np.nan, (50_000, 256, 1000))
    with pytest.raises(ValueError, match=r"65.3 GB, above max_output_gb=4.*pairs="):
        skeeg.PhaseCoherence(sfreq=250).fit_transform(huge)
    with pytest.raises(ValueError, match="6 rows by 10 columns"):
        skeeg.CorrelationVectors(max_output_gb=1e-7).fit_transform(X)


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[io\]".*clone.*\.whl\[io\]'):
        require("pooch", "io")
