"""The compiled loops of DCCA: sums over the detrended segments of one scale.

They do not call BLAS. A segment's matrices are so small that, except with AVX-512, it spends far
longer on packing them than on multiplying.
"""

from functools import lru_cache, partial

import numpy as np

from skeeg._utils.batching import count_segments
from skeeg._utils.compiled import compiled

_VECTOR = 8  # residuals are padded to a multiple of this, so that no loop has a remainder


def add_scale(
    profile: np.ndarray,
    live: np.ndarray | None,
    scale: int,
    step: int,
    order: int,
    pairs: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add to ``sums`` (n_sums, n_epochs, n_pairs) each segment in which both channels are live.

    The lower channel of each pair comes first. ``live`` has the shape of ``profile``, or a last
    axis of 1 if it is the same throughout.
    """
    n_epochs, n_channels, n_times = profile.shape
    usable = np.ones((n_epochs, n_channels, count_segments(n_times, scale, step)))
    sums[0] = usable.shape[-1]
    if live is not None:
        usable *= live.any(axis=-1, keepdims=True)
        for where in map(tuple, np.argwhere(live.any(axis=-1) & ~live.all(axis=-1))):
            gaps = np.cumulative_sum(~live[where], include_initial=True)
            usable[where] = gaps[scale::step] == gaps[:-scale:step]
        sums[0] = (usable @ usable.mT)[:, pairs[:, 0], pairs[:, 1]]
    _add_segments(profile, usable, _trend_basis(scale, order), scale, step, pairs, sums)


@lru_cache(maxsize=64)
def _trend_basis(scale: int, order: int) -> np.ndarray:
    """Orthonormal polynomials as rows, padded with zeros to two rows and to whole vectors."""
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, scale), order)
    basis = np.zeros((max(order + 1, 2), scale + -scale % _VECTOR))
    basis[: order + 1, :scale] = np.linalg.qr(polynomials).Q.T
    return basis


@partial(compiled, reorder=True)
def _add_segments(
    profile: np.ndarray,
    usable: np.ndarray,
    basis: np.ndarray,
    scale: int,
    step: int,
    pairs: np.ndarray,
    sums: np.ndarray,
) -> None:
    n_channels, length = profile.shape[1], basis.shape[1]
    n_rows = (n_channels + 2) // 3 * 3
    x, gram = np.zeros((n_rows, length)), np.empty((n_rows, n_rows))
    products = np.empty(len(pairs))
    for epoch in range(len(profile)):
        for index in range(usable.shape[2]):
            start = index * step
            for c in range(n_channels):
                # Loops this short cost more to enter than to run, so each does all that it can.
                on, level, slope = usable[epoch, c, index], 0.0, 0.0
                for t in range(scale):
                    value = profile[epoch, c, np.uint64(start + t)]
                    level, slope = level + basis[0, t] * value, slope + basis[1, t] * value
                for t in range(scale):
                    value = profile[epoch, c, np.uint64(start + t)]
                    x[c, t] = on * (value - level * basis[0, t] - slope * basis[1, t])
                for term in range(2, len(basis)):
                    size = 0.0
                    for t in range(length):
                        size += basis[term, t] * x[c, t]
                    for t in range(length):
                        x[c, t] -= size * basis[term, t]
            _multiply(x, gram)
            for pair in range(len(pairs)):
                products[pair] = gram[pairs[pair, 0], pairs[pair, 1]]
            for pair in range(len(pairs)):
                sums[1, epoch, pair] += products[pair]
                sums[2, epoch, pair] += abs(products[pair])
                sums[3, epoch, pair] += np.sqrt(abs(products[pair]))
            for pair in range(len(pairs) if len(sums) > 4 else 0):
                i, j = pairs[pair, 0], pairs[pair, 1]
                sums[4, epoch, pair] += gram[i, i] * usable[epoch, j, index]
                sums[5, epoch, pair] += gram[j, j] * usable[epoch, i, index]


@partial(compiled, reorder=True)
def _multiply(x: np.ndarray, gram: np.ndarray) -> None:
    """The upper triangle of x times its transpose, in tiles whose nine sums stay in registers."""
    for row in range(len(x) // 3):
        for column in range(row, len(x) // 3):
            i, j = 3 * row, 3 * column
            ad = ae = af = bd = be = bf = cd = ce = cf = 0.0
            for t in range(x.shape[1]):
                a, b, c = x[i, t], x[i + 1, t], x[i + 2, t]
                d, e, f = x[j, t], x[j + 1, t], x[j + 2, t]
                ad, ae, af = ad + a * d, ae + a * e, af + a * f
                bd, be, bf = bd + b * d, be + b * e, bf + b * f
                cd, ce, cf = cd + c * d, ce + c * e, cf + c * f
            gram[i, j], gram[i, j + 1], gram[i, j + 2] = ad, ae, af
            gram[i + 1, j], gram[i + 1, j + 1], gram[i + 1, j + 2] = bd, be, bf
            gram[i + 2, j], gram[i + 2, j + 1], gram[i + 2, j + 2] = cd, ce, cf
