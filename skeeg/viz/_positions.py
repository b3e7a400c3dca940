"""Where channels lie on a head seen from above, from MNE's montages."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from skeeg._core.optional import require
from skeeg._core.sites import harmonise


def head_positions(ch_names: Sequence[str], montage: Any) -> np.ndarray:
    """(n_channels, 2), with the nose up and the head's equator at radius 1."""
    known = _builtin(montage) if isinstance(montage, str | None) else _project(montage)
    positions = []
    for name in ch_names:
        # A bipolar channel lies between its two sites.
        sites = [name] if name in known else harmonise(name).split("-")
        if not all(site in known for site in sites):
            raise ValueError(
                f"Channel {name!r} has no position in the montage. Use 10-20 or 10-10 names, or "
                "pass montage= as the name of one of MNE's or as a DigMontage."
            )
        positions.append(np.mean([known[site] for site in sites], axis=0))
    return np.array(positions)


@cache
def _builtin(name: str | None) -> dict[str, np.ndarray]:
    channels = require("mne", "plot").channels
    if name is None:  # MNE has renamed this montage
        renamed = "colin27_1005" in channels.get_builtin_montages()
        name = "colin27_1005" if renamed else "standard_1005"
    return _project(channels.make_standard_montage(name))


def _project(montage: Any) -> dict[str, np.ndarray]:
    """Azimuthal equidistant, around the top of the sphere that fits the electrodes best."""
    placed = {n: p for n, p in montage.get_positions()["ch_pos"].items() if np.isfinite(p).all()}
    points = np.array(list(placed.values()))
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, np.sum(points**2, axis=1))[0][:3]
    x, y, z = (points - centre).T
    radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    flat = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    return dict(zip(placed, flat, strict=True))
