"""Where channels are drawn on a head seen from above."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from skeeg._data.positions import builtin_montage, known_positions, on_sphere, positions_of
from skeeg._data.sites import harmonise
from skeeg._estimators.introspection import fitted_positions
from skeeg._utils.optional import require
from skeeg.stats._results import FeatureResult

# Caps that number their electrodes. Smaller ones cannot be told from one another by name.
_CAPS = ("biosemi128", "biosemi160", "biosemi256", "GSN-HydroCel-129", "GSN-HydroCel-257")
_NUMBERED = re.compile(r"[A-H]\d+")
_SAME_CAP = 0.85  # the share of names in common: a study may have dropped some channels
_THINNEST = 0.1  # of a cloud of points against its width, for a sphere to be fitted to it
_CENTRE = np.array([0, 0, 0.04])  # of a typical head, in MNE's head frame
_REMEDY = (
    "Pass montage= as the recording, its mne.Info, a DigMontage or the name of one of MNE's "
    "montages, or draw kind='matrix', which needs no positions."
)


def carried_positions(source: Any) -> dict[str, np.ndarray]:
    """The positions that recordings hold, or that a model or a result has kept of them."""
    fitted = source.estimator if isinstance(source, FeatureResult) else source
    return positions_of(source) or fitted_positions(fitted) or {}


def locate(ch_names: Sequence[str], montage: Any, carried: Any) -> tuple[np.ndarray, str]:
    """Points (n_channels, 2), NaN for a channel without a place, and a note on any guess.

    The nose is up and the head's equator has radius 1. Positions come from ``montage``, or else
    from those ``carried`` by the input, or else from the names.
    """
    if isinstance(montage, str):
        require("mne", "plot")
        points, note = _look_up(ch_names, _from_above(builtin_montage(montage))), ""
    elif (given := _given(montage)) is not None:
        points, note = _look_up(ch_names, _flatten(given)), ""
    else:
        points, note = _recorded_or_named(ch_names, carried_positions(montage) or carried)
    if not _count(points):
        raise ValueError(
            f"Channel {ch_names[0]!r} has no position, and nor has any other. {_REMEDY}"
        )
    return points, note


def _given(montage: Any) -> dict[str, np.ndarray] | None:
    """The positions of a DigMontage or a dict; None for what may carry positions or not."""
    if hasattr(montage, "get_positions"):
        stated = montage.get_positions()
        landmarks = all(stated[name] is not None for name in ("nasion", "lpa", "rpa"))
        if landmarks and stated["coord_frame"] not in ("head", "mri"):  # any axis may be the nose's
            montage = montage.copy()
            montage.apply_trans(require("mne", "plot").channels.compute_native_head_t(montage))
        return known_positions(montage.get_positions()["ch_pos"] or {})
    if hasattr(montage, "ch_names") or hasattr(montage, "fit") or montage is None:
        return None
    if isinstance(montage, Mapping):
        if all(np.shape(point) in ((2,), (3,)) for point in montage.values()):
            # A point on a plane is lifted, since zeros would say that it is not known.
            return known_positions({name: [*p, 1][:3] for name, p in montage.items()})
    elif np.iterable(montage) and all(hasattr(each, "ch_names") for each in montage):
        return None
    raise ValueError(
        f"montage is a {type(montage).__name__} that gives no positions. A dict must hold (x, y) "
        f"or (x, y, z) for each name. {_REMEDY}"
    )


def _recorded_or_named(ch_names: Sequence[str], recorded: Any) -> tuple[np.ndarray, str]:
    measured = _look_up(ch_names, _flatten(recorded or {}))
    if 2 * _count(measured) > len(ch_names):
        return measured, ""
    require("mne", "plot")
    standard = _look_up(ch_names, _from_above(builtin_montage(None)))
    # Such caps have a C3 and an F4 too, which lie far from the 10-05 sites of those names.
    numbered = [
        name
        for name, point in zip(ch_names, standard, strict=True)
        if np.isnan(point[0]) and _NUMBERED.fullmatch(name)
    ]
    if len(numbered) <= _count(standard):
        return max(measured, standard, key=_count), ""
    names = set(ch_names)
    for cap in _CAPS:
        sites = builtin_montage(cap)
        if len(names & set(sites)) >= _SAME_CAP * len(names | set(sites)):
            note = f"Positions assumed from the names: {cap}"
            return _look_up(ch_names, _from_above(sites)), note
    raise ValueError(
        f"Channel {numbered[0]!r} has no position: such names are numbers on a cap, and do not "
        f"say which cap. {_REMEDY}"
    )


def _count(points: np.ndarray) -> int:
    return int(np.isfinite(points[:, 0]).sum())


def _look_up(ch_names: Sequence[str], known: dict[str, np.ndarray]) -> np.ndarray:
    known = {harmonise(name): point for name, point in known.items()} | known
    points = np.full((len(ch_names), 2), np.nan)
    for at, name in enumerate(ch_names):
        whole = next((each for each in (name, harmonise(name)) if each in known), None)
        sites = harmonise(name).split("-") if whole is None else [whole]
        if all(site in known for site in sites):  # a bipolar channel lies between its two sites
            points[at] = np.mean([known[site] for site in sites], axis=0)
    return points


def _flatten(positions: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Positions in any unit, as they look from above."""
    if not positions:
        return {}
    points = np.array(list(positions.values()))
    if not np.ptp(points[:, 2]):  # a drawing already
        flat = points[:, :2] / (np.hypot(*points[:, :2].T).max() or 1)
        return dict(zip(positions, flat, strict=True))
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(points) > 4 and extents[-1] > _THINNEST * extents[0]:
        return _from_above(on_sphere(positions))
    # A headband's few electrodes lie in one ring, through which any number of spheres pass.
    return _from_above({name: point - _CENTRE for name, point in positions.items()})


def _from_above(directions: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The azimuthal equidistant projection around the top of the head."""
    x, y, z = np.transpose(list(directions.values()))
    radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    flat = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    return dict(zip(directions, flat, strict=True))
