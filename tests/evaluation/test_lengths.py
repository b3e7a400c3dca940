"""The guard against unequal lengths counts only the epochs that hold a signal."""

import mne
import numpy as np
import pytest

from skeeg import PhaseCoherence, TaskContrast
from skeeg._data.lengths import stacks_of, valid_lengths, warn_if_lengths_differ


@pytest.mark.parametrize("lost", [np.nan, 0.0])
def test_labels_that_differ_in_valid_epochs(rng, lost):
    X, y = rng.standard_normal((4, 6, 3, 200)), np.array(list("aabb"))
    X[2:, :, 0] = lost  # a dead channel shortens no other
    warn_if_lengths_differ(X, y)
    X[2:, :3] = lost
    with pytest.warns(UserWarning, match="'a' are on average 100% longer.*valid epochs"):
        warn_if_lengths_differ(X, y)


def test_a_contrast_of_halves_that_differ_in_valid_epochs(rng):
    couples = rng.standard_normal((2, 2, 6, 3, 200))
    couples[:, 1, :4] = np.nan
    coherence = PhaseCoherence(sfreq=100, bands=["alpha"], on_invalid="nan")
    with pytest.warns(UserWarning, match="baselines are on average 200% longer"):
        TaskContrast(coherence).fit_transform(couples)


def test_triggers_and_bad_channels_do_not_count(rng):
    data = rng.standard_normal((6, 3, 200))
    data[1:, 1:] = 0
    info = mne.create_info(["Cz", "Pz", "STI"], 100, ["eeg", "eeg", "stim"])
    info["bads"] = ["Pz"]
    assert valid_lengths(stacks_of([mne.EpochsArray(data, info, verbose=0)])).tolist() == [1200]
