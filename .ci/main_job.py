"""The main job, as run from an installed skeeg that has only its required dependencies."""

from importlib.resources import files
from importlib.util import find_spec

import numpy as np

import skeeg
import skeeg.evaluation
import skeeg.io
import skeeg.networks
import skeeg.pipelines
import skeeg.viz
from skeeg.datasets import make_coupled_oscillators

assert not any(find_spec(name) for name in ("mne", "pandas", "matplotlib"))
assert "site-packages" in skeeg.__file__
assert (files("skeeg") / "py.typed").is_file()
X = make_coupled_oscillators(n_channels=4, random_state=0)
for name in sorted(set(skeeg.__all__) - {"TaskContrast", "ChannelFeatures"}):
    features = getattr(skeeg, name)(sfreq=250).fit_transform(X)
    assert len(features) == len(X)
    assert np.isfinite(features).all()
print("Every estimator that needs no further input ran.")
