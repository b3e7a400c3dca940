"""Sums of cross-spectra over segments, and the measures of coherence that they give.

G is X conj(Y) for one segment's spectra. Only the sums that the measures need are taken.
"""

import numpy as np

from skeeg._engine.kernel import Statistics
from skeeg._utils.compiled import compiled

MEASURES = (
    *("phase", "msc", "vector", "magnitude", "imaginary", "plv", "wpli"),
    *("ppc", "wpli_debiased", "pli", "ciplv"),
)
# The measures that say which channel leads, and their values where neither does.
DIRECTIONAL = {"psi": 0.0, "dpli": 0.5}
OF_COUPLES = {"ppc", "wpli_debiased"}  # means over couples of segments that share no samples
_OF_MODULI = {"vector", "plv", "wpli", "pli", "ciplv", "dpli", *OF_COUPLES}
_NO_LAG = 1e-6  # |Im G| / |G| below this is rounding, as between a channel and its copy

_PLAIN = ("Re G", "Im G", "|X|^2", "|Y|^2", "|G|^2")
_MODULI = ("|G|", "|Im G|", "Re G/|G|", "Im G/|G|", "sign Im G")
# Over the couples that do share samples, each segment with itself included, in both orders.
_COUPLES = ("close couples", "close G/|G|", "close Im G", "close |Im G|")


def empty_sums(n_epochs: int, n_pairs: int, n_bins: int, measures: tuple[str, ...]) -> Statistics:
    sizes = {"sums": len(_PLAIN) - ("phase" not in measures)}
    if _OF_MODULI & set(measures):
        sizes["moduli"] = len(_MODULI)
    if OF_COUPLES & set(measures):
        sizes["couples"] = len(_COUPLES)
    totals = {key: np.zeros((n_epochs, size, n_pairs, n_bins)) for key, size in sizes.items()}
    return {"n": np.zeros((n_epochs, n_pairs, 1))} | totals


def add_segments(
    totals: Statistics,
    spectra: np.ndarray,
    usable: np.ndarray,
    pairs: np.ndarray,
    n_close: int = 0,
    n_earlier: int = 0,
) -> None:
    """Add spectra (2, n_epochs, n_segments, n_channels, n_bins): real and imaginary parts.

    A segment shares samples with the ``n_close`` before it. The first ``n_earlier`` segments were
    added before, and are there only to be those.
    """
    pairs = np.ascontiguousarray(pairs)
    _add_plain(spectra, usable, pairs, n_earlier, totals["n"], totals["sums"])
    if "moduli" in totals:
        couples = totals.get("couples", np.empty((0, 0, 0, 0)))
        _add_moduli(spectra, usable, pairs, n_earlier, n_close, totals["moduli"], couples)


@compiled
def _add_plain(
    spectra: np.ndarray,
    usable: np.ndarray,
    pairs: np.ndarray,
    first: int,
    n: np.ndarray,
    sums: np.ndarray,
) -> None:
    # A matrix product for each bin is too small to pay for its call.
    _, n_epochs, n_segments, n_channels, n_bins = spectra.shape
    power, total = np.empty(spectra.shape[2:]), np.empty((n_channels, n_bins))
    for e in range(n_epochs):
        real, imag = spectra[0, e], spectra[1, e]
        for row in range(n_channels):
            for k in range(n_bins):
                total[row, k] = 0.0
            for s in range(first, n_segments):
                weight = 1.0 if usable[e, s, row] else 0.0
                for k in range(n_bins):
                    a, b = real[s, row, k], imag[s, row, k]
                    power[s, row, k] = a * a + b * b
                    total[row, k] += weight * power[s, row, k]
        for p in range(len(pairs)):
            i, j = np.uint64(pairs[p, 0]), np.uint64(pairs[p, 1])
            alike = True  # then the channels' own powers are the pair's, and two sums remain
            for s in range(first, n_segments):
                alike &= usable[e, s, i] == usable[e, s, j]
            for k in range(n_bins if alike else 0):
                sums[e, 2, p, k] += total[i, k]
                sums[e, 3, p, k] += total[j, k]
            for s in range(np.uint64(first), np.uint64(n_segments)):
                if not (usable[e, s, i] and usable[e, s, j]):
                    continue
                n[e, p, 0] += 1
                for k in range(n_bins):
                    a, b, c, d = real[s, i, k], imag[s, i, k], real[s, j, k], imag[s, j, k]
                    sums[e, 0, p, k] += a * c + b * d
                    sums[e, 1, p, k] += b * c - a * d
                for k in range(0 if alike else n_bins):
                    sums[e, 2, p, k] += power[s, i, k]
                    sums[e, 3, p, k] += power[s, j, k]
                for k in range(n_bins if sums.shape[1] > 4 else 0):
                    sums[e, 4, p, k] += power[s, i, k] * power[s, j, k]


@compiled
def _add_moduli(
    spectra: np.ndarray,
    usable: np.ndarray,
    pairs: np.ndarray,
    first: int,
    n_close: int,
    sums: np.ndarray,
    couples: np.ndarray,
) -> None:
    _, n_epochs, n_segments, _, n_bins = spectra.shape
    cos, sin, lag = np.empty((3, n_segments, n_bins))
    for e in range(n_epochs):
        real, imag = spectra[0, e], spectra[1, e]
        for p in range(len(pairs)):
            i, j = np.uint64(pairs[p, 0]), np.uint64(pairs[p, 1])
            for s in range(n_segments):
                if not (usable[e, s, i] and usable[e, s, j]):
                    continue
                new = 1.0 if s >= first else 0.0
                for k in range(n_bins):
                    a, b, c, d = real[s, i, k], imag[s, i, k], real[s, j, k], imag[s, j, k]
                    x, y = a * c + b * d, b * c - a * d
                    modulus = np.sqrt(x * x + y * y)
                    inverse = 1 / modulus if modulus > 0 else 0.0
                    cos[s, k], sin[s, k], lag[s, k] = x * inverse, y * inverse, y
                    sums[e, 0, p, k] += new * modulus
                for k in range(n_bins if new else 0):
                    sums[e, 1, p, k] += abs(lag[s, k])
                    sums[e, 2, p, k] += cos[s, k]
                    sums[e, 3, p, k] += sin[s, k]
                    sums[e, 4, p, k] += (sin[s, k] > 0) - 1.0 * (sin[s, k] < 0)
                for r in range(max(s - n_close, 0), s + 1 if new and len(couples) else 0):
                    orders = 1.0 if r == s else 2.0
                    for k in range(n_bins if usable[e, r, i] and usable[e, r, j] else 0):
                        couples[e, 0, p, k] += orders
                        couples[e, 1, p, k] += orders * (
                            cos[s, k] * cos[r, k] + sin[s, k] * sin[r, k]
                        )
                        couples[e, 2, p, k] += orders * lag[s, k] * lag[r, k]
                        couples[e, 3, p, k] += orders * abs(lag[s, k] * lag[r, k])


def named_sums(totals: Statistics) -> Statistics:
    """Each sum by its name, as (n_samples, n_pairs, n_bins)."""
    groups = {"sums": _PLAIN, "moduli": _MODULI, "couples": _COUPLES}
    return {
        name: values
        for key in groups.keys() & totals.keys()
        for name, values in zip(groups[key], totals[key].swapaxes(0, 1), strict=False)
    }


def ratio(totals: Statistics, measure: str) -> np.ndarray:
    """One measure, (n_samples, n_pairs, n_bins); NaN for pairs with too few segments."""
    n, sums = totals["n"], named_sums(totals)
    if measure in ("wpli", "wpli_debiased", "pli", "ciplv", "dpli"):
        lagged = sums["|Im G|"] > _NO_LAG * sums["|G|"]
        value = np.where(lagged, _of_lags(measure, n, sums), DIRECTIONAL.get(measure, 0.0))
    elif measure == "plv":
        value = np.hypot(sums["Re G/|G|"], sums["Im G/|G|"]) / n
    elif measure == "ppc":
        value = sums["Re G/|G|"] ** 2 + sums["Im G/|G|"] ** 2 - sums["close G/|G|"]
        value /= n**2 - sums["close couples"]
    elif measure == "imaginary":
        value = np.abs(sums["Im G"]) / np.sqrt(sums["|X|^2"] * sums["|Y|^2"])
    else:
        value = sums["Re G"] ** 2 + sums["Im G"] ** 2
        if measure == "phase":
            value /= n * sums["|G|^2"]
        elif measure == "vector":
            value /= sums["|G|"] ** 2
        else:
            value /= sums["|X|^2"] * sums["|Y|^2"]
        if measure == "magnitude":
            np.sqrt(value, out=value)
    np.clip(value, -1.0, 1.0, out=value)
    value[n**2 <= sums["close couples"] if measure in OF_COUPLES else n[..., 0] < 2] = np.nan
    return value


def phase_slopes(totals: Statistics) -> np.ndarray:
    """The phase slope index of each bin and the next, (n_samples, n_pairs, n_bins - 1)."""
    sums = named_sums(totals)
    coherency = (sums["Re G"] + 1j * sums["Im G"]) / np.sqrt(sums["|X|^2"] * sums["|Y|^2"])
    slopes = np.imag(coherency[..., :-1].conj() * coherency[..., 1:])
    return np.where(totals["n"] < 2, np.nan, slopes)


def _of_lags(measure: str, n: np.ndarray, sums: Statistics) -> np.ndarray:
    """The measures that are 0 / 0 for channels that have no lag at all."""
    if measure == "wpli":
        return np.abs(sums["Im G"]) / sums["|Im G|"]
    if measure == "pli":
        return np.abs(sums["sign Im G"]) / n
    if measure == "dpli":
        return (1 + sums["sign Im G"] / n) / 2
    if measure == "ciplv":
        return np.abs(sums["Im G/|G|"]) / np.sqrt(n**2 - sums["Re G/|G|"] ** 2)
    return (sums["Im G"] ** 2 - sums["close Im G"]) / (sums["|Im G|"] ** 2 - sums["close |Im G|"])
