"""Estimating mains hum and slow drift, so that they can be subtracted.

Both are a carrier times a polynomial in time: the mains frequency and its harmonics for hum, and
0 Hz for drift. Terms are fitted by least squares, weighted against EEG's falling spectrum so that
strong rhythms do not leak into them. Only the terms that stand out from the neighbouring
frequencies are kept, because each one takes a little of the EEG with it.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft, linalg

from skeeg._signal.hum_drift import detect

HARMONICS = np.arange(1, 8)
_LIKE_DRIFT = 2.0  # Hz: a harmonic that aliases below this is left to the fit of drift
_FEWEST_CYCLES = 9  # of a harmonic that has aliased down among the rhythms
_HUM_WINDOW, _DRIFT_WINDOW = 4.0, 8.0  # s: longer signals are fitted in overlapping windows
_KNEES = (3.0, 100.0)  # Hz: between these, EEG's power is taken to fall as 1 / f^2
_NEIGHBOURS = 24  # coefficients around a carrier that give the EEG's level there
# In multiples of that level: what each term must explain, and a line of hum on top of that.
_TERM_COST, _LINE_GAIN = 4.0, 25.0
_FASTEST_DRIFT = 0.35  # Hz


class _Model(NamedTuple):
    """Orthonormal terms in the weighted cosine spectrum: drift's first, then each harmonic's."""

    analysis: np.ndarray  # (n_times, n_terms): gives the coefficients from a cosine spectrum
    carriers: list[slice]  # the terms of each; empty for a harmonic that is left out
    near: np.ndarray  # the bins that are near a carrier; the residual is needed only there
    near_terms: np.ndarray  # (n_terms, n_near), unweighted
    neighbours: np.ndarray  # (n_near, n_carriers), to weight and average the squared residual with
    shapes: np.ndarray  # (n_terms, n_times): what each term subtracts

    def analyse(self, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The terms' coefficients, and the power that EEG alone gives one at each carrier."""
        spectrum = fft.dct(signals, norm="ortho")
        coefficients = spectrum @ self.analysis
        residual = spectrum.take(self.near, axis=1) - coefficients @ self.near_terms
        return coefficients, residual**2 @ self.neighbours


class Hum(NamedTuple):
    """Frequencies are (n_signals, n_harmonics), in Hz as sampled, or 0 where there is none."""

    lines: np.ndarray  # that were found
    unresolved: np.ndarray  # likely lines, with too few cycles in the signal to tell them from EEG


def subtract_hum(signals: np.ndarray, sfreq: float) -> Hum:
    """Subtract the hum from signals (n_signals, n_times), in place."""
    parts, fits = list(windows(signals.shape[1], _HUM_WINDOW * sfreq)), []
    seen, mains = np.zeros((len(signals), len(HARMONICS))), np.zeros(len(signals))
    length = parts[0][0].stop
    # Round the frequency so that models can be reused. The polynomials absorb the error.
    step = min(0.05, sfreq / (8 * length))
    for window, fade in parts:
        grid = np.round(detect.mains_frequency(signals[:, window], sfreq) / step) * step
        for freq in np.unique(grid).tolist():
            model = _model(length, sfreq, *freq * HARMONICS)
            rows = np.flatnonzero(grid == freq)
            coefficients, present = _significant_hum(model, signals[as_slice(rows), window])
            fits.append((rows, window, fade, coefficients, model.shapes))
            seen[rows] += present
            mains[rows[present[:, 0]]] = freq
    for rows, window, fade, coefficients, shapes in fits:  # only now, because the windows overlap
        kept = coefficients.any(axis=0)  # most terms are kept in no signal
        signals[as_slice(rows), window] -= coefficients[:, kept] @ (shapes[kept] * fade)
    lines = detect.alias(mains[:, None] * HARMONICS, sfreq)
    found = seen > seen[:, :1] / 2
    likely = np.where(HARMONICS <= 3, found[:, :1], found[:, 1:3].any(axis=1, keepdims=True))
    unresolved = likely & (lines * length / sfreq < _FEWEST_CYCLES) & (lines > _LIKE_DRIFT)
    return Hum(lines * found, lines * unresolved)


def as_slice(rows: np.ndarray) -> slice | np.ndarray:
    """Rising indices, as a slice if they have no gap, which spares copying the rows."""
    if rows.size and rows[-1] - rows[0] == len(rows) - 1:
        return slice(rows[0], rows[-1] + 1)
    return rows


def _significant_hum(model: _Model, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    coefficients, levels = model.analyse(signals)
    keep = np.zeros(coefficients.shape, bool)
    present = np.zeros((len(signals), len(HARMONICS)), bool)
    for k, terms in enumerate(model.carriers[1:]):
        worthwhile, gain = _worthwhile(coefficients[:, terms] ** 2, levels[:, [k + 1]])
        present[:, k] = (gain > _LINE_GAIN * levels[:, k + 1]) & (present[:, 0] | (k == 0))
        keep[:, terms] = worthwhile & present[:, [k]]
    return coefficients * keep, present


def find_drift(signals: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The slow part of signals (n_signals, n_times), and whether three numbers describe it."""
    drift, simple = np.zeros_like(signals), np.ones(len(signals), bool)
    for window, fade in windows(signals.shape[1], _DRIFT_WINDOW * sfreq):
        part = signals[:, window]
        model = _model(part.shape[1], sfreq)
        coefficients, level = model.analyse(part)
        varying = coefficients[:, 1:]  # the constant is always kept
        keep, gain = _worthwhile(varying**2, level)
        # A regular swing, as of breathing, takes three numbers where a polynomial takes many.
        swings = _swings(part.shape[1], sfreq)
        along = varying @ swings
        best = (along[0] ** 2 + along[1] ** 2).argmax(axis=1)
        along = along[:, np.arange(len(part)), best]
        regular = np.sum(along**2, axis=0) - 3 * _TERM_COST * level[:, 0] > gain
        varying *= keep
        varying[regular] = np.einsum("ar,akr->rk", along, swings[..., best])[regular]
        drift[:, window] += coefficients @ model.shapes * fade
        simple &= regular | (keep.sum(axis=1) <= 3)
    return drift, simple


def _worthwhile(power: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The leading terms that explain the most power beyond their cost, and that power."""
    gains = np.cumulative_sum(power - _TERM_COST * level, axis=1, include_initial=True)
    return np.arange(power.shape[1]) < gains.argmax(axis=1)[:, None], gains.max(axis=1)


@lru_cache(maxsize=8)
def _swings(n_times: int, sfreq: float) -> np.ndarray:
    """Slow cosines and sines as unit vectors of drift's varying terms: (2, n_terms, n_freqs)."""
    model, seconds = _model(n_times, sfreq), n_times / sfreq
    nodes = np.linspace(-1, 1, min(n_times, 64))
    angles = np.pi * np.outer(nodes, np.arange(0.1, _FASTEST_DRIFT * seconds + 0.2, 0.001))
    degree = len(model.shapes) - 1
    in_terms = np.linalg.pinv(model.shapes.T) @ legvander(np.linspace(-1, 1, n_times), degree)
    from_nodes = in_terms @ np.linalg.pinv(legvander(nodes, degree))
    waves = from_nodes[1:] @ [np.cos(angles), np.sin(angles)]
    return waves / np.linalg.norm(waves, axis=1, keepdims=True)  # even and odd, so orthogonal


def windows(n_times: int, longest: float) -> Iterator[tuple[slice, np.ndarray | float]]:
    """Windows that overlap by half or more, with fades that add up to 1 at every sample."""
    length = round(longest)
    if n_times <= 1.25 * length:
        yield slice(0, n_times), 1.0
        return
    count = -(-2 * (n_times - length) // length) + 1
    starts = np.linspace(0, n_times - length, count).round().astype(int)
    parts = [slice(start, start + length) for start in starts]
    fade, total = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 4, np.zeros(n_times)
    for window in parts:
        total[window] += fade
    for window in parts:
        yield window, fade / total[window]


@lru_cache(maxsize=16)
def _model(n_times: int, sfreq: float, *harmonics: float) -> _Model:
    """The model of drift, or of hum at ``harmonics`` Hz, which fits drift too but leaves it."""
    seconds, t = n_times / sfreq, np.arange(n_times)
    freqs = t / (2 * seconds)
    weights = (1 / (_KNEES[0] ** 2 + freqs**2) + 1 / _KNEES[1] ** 2) ** -0.5

    def polynomials(degree: float) -> np.ndarray:
        return legvander(np.linspace(-1, 1, n_times), int(np.ceil(degree)))

    # These degrees follow drift, or a swell of the hum, up to `_FASTEST_DRIFT`.
    groups, centres = [polynomials(min(2.5 + 1.5 * seconds, n_times // 4))], [0.0]
    for freq in harmonics:
        degree = 2.5 + 2 * seconds if freq == harmonics[0] else 1 + seconds / 2
        terms = np.exp(2j * np.pi * freq * t / sfreq)[:, None] * polynomials(degree)
        centres.append(float(detect.alias(freq, sfreq)))
        resolved = centres[-1] * seconds >= _FEWEST_CYCLES
        groups.append(np.ascontiguousarray(terms).view(float) * resolved)

    raw = np.hstack(groups)
    weighted = fft.dct(raw, axis=0, norm="ortho") * weights[:, None]
    chosen = _independent(weighted, int(0.7 * n_times))
    terms, triangle = linalg.qr(weighted[:, chosen], mode="economic")
    edges = np.searchsorted(chosen, np.cumsum([0, *(group.shape[1] for group in groups)]))
    if harmonics:
        raw[:, : groups[0].shape[1]] = 0
    shapes = np.ascontiguousarray(linalg.solve_triangular(triangle, raw[:, chosen].T, trans="T"))

    spare = 1 - np.vecdot(terms, terms)  # of each coefficient's power, what the fit leaves
    neighbours = np.zeros((n_times, len(centres)))
    for column, centre in zip(neighbours.T, centres, strict=True):
        order = np.argsort(np.abs(freqs - centre), kind="stable")
        near = order[: np.searchsorted(np.cumsum(spare[order]), _NEIGHBOURS) + 1]
        column[near] = 1 / spare[near].sum()
    near, weights = np.flatnonzero(neighbours.any(axis=1)), weights[:, None]
    carriers = list(map(slice, edges[:-1], edges[1:]))
    near_terms, neighbours = (terms / weights)[near].T, (neighbours * weights**2)[near]
    return _Model(terms * weights, carriers, near, near_terms, neighbours, shapes)


def _independent(columns: np.ndarray, most: int) -> np.ndarray:
    """The first linearly independent columns. Two harmonics can alias to one frequency."""
    gram = columns.T @ columns
    floor = 1e-10 * gram.diagonal().mean()
    chosen: list[int] = []
    for k in range(len(gram)):
        if gram[k, k] > floor and len(chosen) < most:
            chosen.append(k)
            gram -= np.outer(gram[k], gram[k] / gram[k, k])
    return np.array(chosen)
