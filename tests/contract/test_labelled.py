"""DataFrames and xarrays are aligned by their channel labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from skeeg import CorrelationVectors, PhaseCoherence
from skeeg.correlation import correlation_vector
from tests.helpers import NAMES, SFREQ, as_epochs, assert_same, signals

X = signals()
SHUFFLED = [NAMES[i] for i in (3, 0, 4, 2, 1)]
FRAMES = [pd.DataFrame(epoch, index=NAMES) for epoch in X]
CUBE = xr.DataArray(X, dims=("epoch", "channel", "time"), coords={"channel": NAMES})
EXPECTED = np.array([np.corrcoef(epoch)[np.triu_indices(5, 1)] for epoch in X])
CONTAINERS = {
    "frames": [frame.loc[SHUFFLED] for frame in FRAMES],
    "two index levels": [pd.concat({"eeg": frame.loc[SHUFFLED]}) for frame in FRAMES],
    "one more row": [pd.concat([frame[:1].set_axis(["ECG"]), frame]) for frame in FRAMES],
    "xarray": CUBE.sel(channel=SHUFFLED),
    "list of xarrays": list(CUBE.sel(channel=SHUFFLED)),
    "time first": CUBE.sel(channel=SHUFFLED).transpose("time", "epoch", "channel"),
    "any axis name": CUBE.sel(channel=SHUFFLED).rename(channel="space"),
    "bytes": CUBE.assign_coords(channel=np.array(NAMES, "S"))[:, ::-1],
    "side coordinate": CUBE.drop_vars("channel").assign_coords(ch_name=("channel", NAMES))[:, ::-1],
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_channels_are_found_by_label(kind):
    for fitted in (CorrelationVectors(ch_names=NAMES).fit(X), CorrelationVectors().fit(FRAMES)):
        assert_same(fitted.transform(CONTAINERS[kind]), EXPECTED, 1e-6)


def test_labels_name_the_columns_and_the_pairs():
    assert CorrelationVectors().fit(CUBE).get_feature_names_out()[0] == "r_Fp1-Fp2"
    found = correlation_vector(FRAMES[0].loc[SHUFFLED], pairs=[("Fp1", "Fp2")])
    assert_same(found, EXPECTED[0, :1], 1e-6)


def test_the_epochs_of_one_recording_are_aligned_with_each_other():
    fitted = CorrelationVectors(ch_names=NAMES).fit(X)
    recording = [FRAMES[0].loc[SHUFFLED], *FRAMES[1:]]
    assert_same(fitted.transform([recording]), fitted.transform([X]))
    with pytest.raises(ValueError, match="Epoch 1 has the channel labels"):
        fitted.transform([[FRAMES[0], FRAMES[1][:4]]])


def test_the_rate_comes_from_the_parameter_or_from_other_samples():
    expected = PhaseCoherence(sfreq=SFREQ).fit_transform([X, X])
    assert_same(PhaseCoherence(sfreq=SFREQ).fit_transform([CUBE, CUBE]), expected)
    assert_same(PhaseCoherence().fit_transform([CUBE, as_epochs(X)]), expected)


def test_rows_without_labels_are_taken_in_order():
    found = CorrelationVectors(ch_names=NAMES).fit_transform([pd.DataFrame(x) for x in X])
    assert_same(found, EXPECTED, 1e-6)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAMES[0].rename(index=str.lower), "missing from sample 0.*pass it as a NumPy array"),
        (FRAMES[0].rename(index={"C3": "C4"}), r"repeat \['C4'\]"),
        (FRAMES[0].T, "looks transposed"),
    ],
)
def test_labels_that_do_not_fit_are_refused(frame, message):
    with pytest.raises(ValueError, match=message):
        CorrelationVectors(ch_names=NAMES).fit_transform([frame])
