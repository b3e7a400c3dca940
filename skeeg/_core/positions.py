"""Where electrodes lie on the head, from the recording or from MNE's standard montage."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from skeeg._core.optional import require
from skeeg._core.sites import harmonise


def directions(ch_names: Sequence[str], measured: Mapping[str, Any] | None = None) -> np.ndarray:
    """Unit vectors (n_channels, 3) from the head's centre: x right, y to the nose, z up.

    Measured positions are used where all the channels have one, since they mix with no others.
    """
    placed = _finite(measured or {})
    if len(placed) >= 4 and all(name in placed for name in ch_names):
        known = on_sphere(placed)
        return np.array([known[name] for name in ch_names])
    known = builtin_montage(None)
    if unplaced := [name for name in ch_names if harmonise(name) not in known]:
        raise ValueError(
            f"Channels {unplaced[:10]} have no known position. Use names of the 10-05 system, "
            "such as 'Fp1', or give mne.Epochs with a montage."
        )
    return np.array([known[harmonise(name)] for name in ch_names])


@cache
def builtin_montage(name: str | None) -> dict[str, np.ndarray]:
    """The directions of one of MNE's montages, by default the 10-05 system."""
    channels = require("mne", "io").channels
    if name is None:  # MNE has renamed this montage
        renamed = "colin27_1005" in channels.get_builtin_montages()
        name = "colin27_1005" if renamed else "standard_1005"
    return on_sphere(channels.make_standard_montage(name).get_positions()["ch_pos"])


def on_sphere(positions: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Directions from the centre of the sphere that fits the electrodes best."""
    placed = _finite(positions)
    points = np.array(list(placed.values()))
    design = np.column_stack([2 * points, np.ones(len(points))])
    points -= np.linalg.lstsq(design, np.sum(points**2, axis=1))[0][:3]
    return dict(zip(placed, points / np.linalg.norm(points, axis=1, keepdims=True), strict=True))


def _finite(positions: Mapping[str, Any]) -> dict[str, np.ndarray]:
    points = {name: np.asarray(point, dtype=float) for name, point in positions.items()}
    return {name: p for name, p in points.items() if np.isfinite(p).all() and p.any()}
