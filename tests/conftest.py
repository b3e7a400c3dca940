import os
import sys
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings."""
    if not os.environ.get("SKEEG_DATA"):
        pytest.skip("needs real EEG: set SKEEG_DATA to the folder that holds it")
    return Path(os.environ["SKEEG_DATA"]).resolve()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True)
def _silent_compiling(monkeypatch):
    """Any test may be the first to compile, and some of them check stderr."""
    monkeypatch.setattr("skeeg._utils.compiled._announce", lambda: None)


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    """The matrices here are small, and test workers would fight over BLAS threads."""
    with threadpool_limits(1):
        yield
