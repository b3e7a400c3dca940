"""Where electrodes lie on the head, from the recording or from MNE's standard montage."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from skeeg._data.lazy import Recording
from skeeg._data.sites import harmonise
from skeeg._utils.optional import require

HEAD_RADIUS = 0.095  # metres
Positions = Mapping[str, Any]  # each channel's (x, y, z): x right, y to the nose, z up


def measured_positions(source: Any) -> Positions:
    """What a lazy recording or an MNE object holds, where NaN or zeros may stand for none."""
    if isinstance(source, Recording):
        return source.positions or {}
    info = getattr(source, "info", source)
    if "mne" in sys.modules and isinstance(info, sys.modules["mne"].Info):
        return {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    return {}


def known_positions(positions: Positions) -> dict[str, np.ndarray]:
    """A copy without the channels that have no position."""
    points = np.array(list(positions.values()), dtype=float).reshape(len(positions), 3)
    known = np.isfinite(points).all(axis=1) & points.any(axis=1)
    return {name: point for name, point, ok in zip(positions, points, known, strict=True) if ok}


def first_known(candidates: Iterable[Positions]) -> dict[str, np.ndarray]:
    """The known positions of the first of several recordings that has any."""
    return next(filter(None, map(known_positions, filter(None, candidates))), {})


def positions_of(source: Any) -> dict[str, np.ndarray]:
    """The known positions of an MNE object, a recording, a list of either, or a cohort."""
    source = getattr(source, "recordings", source)
    if isinstance(source, np.ndarray) and source.dtype == object:
        source = list(source.flat)
    several = source if isinstance(source, list | tuple) else [source]
    return first_known(map(measured_positions, several))


def directions(ch_names: Sequence[str], measured: Positions | None = None) -> np.ndarray:
    """Unit vectors (n_channels, 3) from the head's centre: x right, y to the nose, z up.

    Measured positions are used where all the channels have one, since they mix with no others.
    """
    placed = known_positions(measured or {})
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


def on_sphere(positions: Positions) -> dict[str, np.ndarray]:
    """Directions from the centre of the sphere that fits the electrodes best."""
    placed = known_positions(positions)
    points = np.array(list(placed.values()))
    design = np.column_stack([2 * points, np.ones(len(points))])
    points -= np.linalg.lstsq(design, np.sum(points**2, axis=1))[0][:3]
    return dict(zip(placed, points / np.linalg.norm(points, axis=1, keepdims=True), strict=True))
