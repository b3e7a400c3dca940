"""The measures that say which channel leads."""

import numpy as np
import pytest
from matplotlib.quiver import Quiver
from mne_connectivity import phase_slope_index, spectral_connectivity_epochs
from scipy import signal

from skeeg import PhaseCoherence
from skeeg.base import check_estimator
from skeeg.networks import GraphMeasures
from skeeg.viz import plot_pairs, plot_weights
from tests.helpers import assert_same, signals

NAMES = ["Fz", "Oz", "T7"]


def delayed(n_times=100):
    """Oz follows Fz by 20 ms, and Fz follows T7 by 10 ms."""
    X = 0.2 * np.random.default_rng(1).standard_normal((30, 3, n_times))
    source = np.random.default_rng(0).standard_normal((30, n_times))
    return X + np.stack([np.roll(source, lag, axis=-1) for lag in (1, 3, 0)], axis=1)


def estimator(measure, **params):
    return PhaseCoherence(
        **{"sfreq": 100, "ch_names": NAMES, "bands": (8, 14)} | params, measure=measure
    )


def test_equals_mne_connectivity(monkeypatch):
    X = delayed() + signals(30, 3, 100)
    options = {
        "sfreq": 100,
        "mode": "fourier",
        "indices": np.triu_indices(3, 1),
        "verbose": "error",
    }
    psi = phase_slope_index(X, fmin=7.5, fmax=13.5, **options).get_data()
    dpli = spectral_connectivity_epochs(
        X, method="dpli", fmin=8, fmax=13, faverage=True, **options
    ).get_data()
    monkeypatch.setattr(signal, "get_window", lambda _, length: np.hanning(length))  # as MNE's is
    bands = {"low": (2, 8), "high": (8, 14)}  # neighbours, whose common edge is in neither slope
    found = estimator(["psi", "dpli"], segment=1, bands=bands).fit_transform([X]).reshape(2, 2, 3)
    assert_same(found[:, 1], np.hstack([psi, dpli]).T)


def test_the_sign_follows_the_order_of_the_pair():
    pairs = [("Fz", "Oz"), ("Oz", "Fz"), ("Fz", "T7")]
    psi, dpli = estimator(["psi", "dpli"], pairs=pairs).fit_transform([delayed(400)]).reshape(2, 3)
    # Each of the five steps of 1 Hz turns the phase by 2 pi times the delay.
    assert psi == pytest.approx(5 * np.sin(2 * np.pi * np.array([0.02, -0.02, -0.01])), rel=0.15)
    assert dpli == pytest.approx([1, 0, 0], abs=0.08)


def test_mixing_has_no_direction():
    source = signals(4, 1, 400)
    copies = np.concatenate([source, 3 * source, -source], axis=1)
    assert_same(estimator(["psi", "dpli"]).fit_transform([copies])[0], np.repeat([0, 0.5], 3))


def test_matrices_mirror_each_measure_in_its_own_way():
    fitted = estimator(["msc", "psi", "dpli"], pooling=["trimmed", "spread"])
    X = delayed(400)
    matrices = fitted.to_matrices(fitted.fit_transform([X])[0])
    turned = fitted.set_params(ch_names=NAMES[::-1])
    expected = turned.to_matrices(turned.fit_transform([X[:, ::-1]])[0])
    for label, matrix in matrices.items():
        np.testing.assert_allclose(matrix, expected[label][::-1, ::-1], atol=1e-9)
        assert np.isfinite(matrix).sum() == 6


def test_promises_and_refusals():
    check_estimator(PhaseCoherence(measure=["psi", "dpli"]))
    with pytest.raises(ValueError, match="band '8-9Hz' holds only one bin"):
        estimator("psi", bands=(8, 9)).fit(delayed(400))
    with pytest.raises(ValueError, match="strength of coupling"):
        GraphMeasures(estimator("dpli")).fit(delayed(400))


def arrows(ax):
    return [each for each in ax.collections if isinstance(each, Quiver)]


@pytest.mark.parametrize("measure", ["psi", "dpli"])
@pytest.mark.parametrize("pair", [("Fz", "Oz"), ("Oz", "Fz")])
def test_an_arrow_points_from_the_leader(measure, pair):
    fitted = estimator([measure, "msc"], pairs=[pair])
    row = fitted.fit_transform([delayed(400)])[0]
    directed, plain = plot_pairs(fitted.to_matrices(row), fitted)
    assert arrows(directed)[0].V.tolist() == pytest.approx([-1], abs=0.01)  # towards the back
    assert not arrows(plain)
    # A weight belongs to the pair as it was asked for.
    weighted = arrows(plot_weights(fitted, [-1.0, 0.0], group=f"{measure}_8-14Hz"))[0]
    assert weighted.V.tolist() == pytest.approx([-1 if pair[0] == "Fz" else 1], abs=0.01)
