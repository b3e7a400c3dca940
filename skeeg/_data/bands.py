"""Frequency bands, from any of the ways in which they can be given."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from skeeg._utils import checks

Band = tuple[float, float]
BandsLike = Mapping[str, Band] | Sequence[str] | Band | str | None

STANDARD_BANDS: dict[str, Band] = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta1": (13.0, 20.0),
    "beta2": (20.0, 30.0),
    "gamma": (30.0, 45.0),
}
DELTA_TO_BETA = ("delta", "theta", "alpha", "beta1", "beta2")
THETA_TO_BETA = DELTA_TO_BETA[1:]
_NARROWEST = 0.001  # Hz; a filter that narrow rings for hours


class FittingBands(dict[str, Band]):
    """Bands of which those that do not fit the rate or the epochs are left out."""

    def within(self, n_times: int, sfreq: float, segment: float | None) -> dict[str, Band]:
        """Those that have a cycle in an epoch and a bin in a segment; all, if none has."""
        step = sfreq / max(round(segment * sfreq), 1) if segment else _NARROWEST
        kept = {
            name: (lo, hi)
            for name, (lo, hi) in self.items()
            if n_times >= int(sfreq / lo) and np.ceil(lo / step - 1e-9) * step < hi - 1e-9
        }
        return kept or dict(self)


def between(edges: Sequence[float]) -> FittingBands:
    """The bands from each edge to the next."""
    return FittingBands({f"{lo}-{hi}Hz": (lo, hi) for lo, hi in pairwise(edges)})


# Never under 2 Hz wide, so that each holds a bin even in an epoch of 1 s.
NARROW_BANDS = between([1, 4, 6, 8, 10, 12, 14, 17, 20, 24, 28, 33, 39, 45])


def resolve_bands(bands: Any, sfreq: float | None, *, from_zero: bool = False) -> dict[str, Band]:
    """Name each band and check it against the sampling rate."""
    checks.items("bands", bands)
    if isinstance(bands, str) and bands == "standard":
        bands = FittingBands(STANDARD_BANDS)
    if isinstance(bands, Mapping):
        named = [(str(name), edges) for name, edges in bands.items()]
    elif isinstance(bands, str) or _is_edges(bands):
        named = [_name(bands)]
    elif isinstance(bands, list | tuple | np.ndarray):
        named = [_name(band) for band in bands]
    else:
        named = []
    if not named or len(dict(named)) < len(named):
        raise ValueError(
            f"bands={bands!r} must be a dict of name to (lo, hi), a list of different standard "
            f"names ({', '.join(STANDARD_BANDS)}), or one (lo, hi)."
        )
    nyquist = checks.known_rate(sfreq, "frequency bands") / 2
    if isinstance(bands, FittingBands):
        named = [(name, edges) for name, edges in named if edges[1] <= nyquist] or named
    for name, edges in named:
        if not _is_edges(edges) or not 0 <= edges[0] < edges[1] or not (edges[0] or from_zero):
            raise ValueError(
                f"Band {name!r} is {edges!r}, but must be (lo, hi) in Hz with "
                f"0 {'<=' if from_zero else '<'} lo < hi."
            )
        if edges[1] - edges[0] < _NARROWEST:
            raise ValueError(
                f"Band {name!r} is {edges!r}, narrower than the limit of {_NARROWEST:g} Hz. "
                "Widen it."
            )
        if edges[1] > nyquist:
            raise ValueError(
                f"Band {name!r} reaches {edges[1]:g} Hz, above the Nyquist frequency of "
                f"{nyquist:g} Hz. Lower the band, or check sfreq={sfreq:g}."
            )
    resolved = {name: (float(lo), float(hi)) for name, (lo, hi) in named}
    return FittingBands(resolved) if isinstance(bands, FittingBands) else resolved


def resolve_band(band: Any, sfreq: float | None) -> Band:
    """One standard name or (lo, hi)."""
    if not (band != "standard" if isinstance(band, str) else _is_edges(band)):
        raise ValueError(f"band={band!r} must be one standard name or one (lo, hi) in Hz.")
    (edges,) = resolve_bands(band, sfreq).values()
    return edges


def _is_edges(value: Any) -> bool:
    return (
        isinstance(value, list | tuple | np.ndarray)
        and len(value) == 2
        and all(checks.is_number(edge) for edge in value)
    )


def _name(band: Any) -> tuple[str, Any]:
    if _is_edges(band):
        return f"{band[0]:g}-{band[1]:g}Hz", band
    return str(band), STANDARD_BANDS[checks.choice("bands", band, STANDARD_BANDS)]
