"""Many short inverse FFTs of sparse spectra at once.

SciPy's FFT took three quarters of the ridge estimator's time. This one keeps the transforms side
by side in memory, so that every step is a plain loop over them which the compiler turns into the
processor's widest vector instructions, and it skips the bins that a filter has removed.
"""

from functools import lru_cache
from itertools import count

import numpy as np

from skeeg._utils.compiled import compiled

LANES = 8  # transforms are best handled in multiples of this


def good_length(at_least: int) -> int:
    """The next length that is a power of 4 times a small factor."""
    lengths = (factor * 4**power for power in count() for factor in (4, 5, 6, 8, 12))
    return next(length for length in lengths if length >= at_least)


def inverse_fft(bins: np.ndarray, spectra: np.ndarray, length: int) -> np.ndarray:
    """Unnormalised inverse transforms of a `good_length`, from their non-zero ``bins``.

    ``spectra`` is (2, n_bins, n_transforms), real and imaginary parts in single precision, and the
    result is (2, length, n_transforms). Bins wrap around, and those that meet add up.
    """
    factor, starts, roots = _plan(length)
    out = _short_transforms(bins, spectra[0], spectra[1], factor, starts, roots)
    _merge_in_fours(factor, roots, out[0], out[1])
    return out


@lru_cache(maxsize=32)
def _plan(length: int) -> tuple[int, np.ndarray, np.ndarray]:
    """The length of the short transforms, where each starts, and the roots of unity."""
    factor, order = length, np.zeros(1, int)
    while factor % 4 == 0:
        factor //= 4
        order = np.concatenate([4 * order + digit for digit in range(4)])  # digits reversed
    roots = np.exp(2j * np.pi * np.arange(length) / length).astype(np.complex64)
    return factor, order * factor, roots


@compiled
def _short_transforms(
    bins: np.ndarray,
    real: np.ndarray,
    imag: np.ndarray,
    factor: int,
    starts: np.ndarray,
    roots: np.ndarray,
) -> np.ndarray:
    out = np.zeros((2, len(roots), real.shape[1]), np.float32)  # Numba aligns it for vectors
    x, y = out[0], out[1]
    for k in range(len(bins)):
        cycles, which = divmod(bins[k], len(starts))
        advance, angle = cycles % factor, 0
        for t in range(factor):
            root = roots[angle * len(starts)]
            angle += advance if angle + advance < factor else advance - factor
            row = np.uint64(starts[which] + t)  # unsigned spares the check for negative indices
            for lane in range(x.shape[1]):
                a, b = real[k, lane], imag[k, lane]
                x[row, lane] += a * root.real - b * root.imag
                y[row, lane] += a * root.imag + b * root.real
    return out


@compiled
def _merge_in_fours(size: int, roots: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Radix-4 Cooley-Tukey steps, in place: four transforms of ``size`` become one."""
    while size < len(x):
        stride = len(x) // (4 * size)
        for start in range(0, len(x), 4 * size):
            for t in range(size):
                u, v, w = roots[t * stride], roots[2 * t * stride], roots[3 * t * stride]
                a, b = np.uint64(start + t), np.uint64(start + t + size)
                c, d = np.uint64(start + t + 2 * size), np.uint64(start + t + 3 * size)
                for k in range(x.shape[1]):
                    ax, ay = x[a, k], y[a, k]
                    bx, by = (
                        x[b, k] * u.real - y[b, k] * u.imag,
                        x[b, k] * u.imag + y[b, k] * u.real,
                    )
                    cx, cy = (
                        x[c, k] * v.real - y[c, k] * v.imag,
                        x[c, k] * v.imag + y[c, k] * v.real,
                    )
                    dx, dy = (
                        x[d, k] * w.real - y[d, k] * w.imag,
                        x[d, k] * w.imag + y[d, k] * w.real,
                    )
                    x[a, k], y[a, k] = (ax + cx) + (bx + dx), (ay + cy) + (by + dy)
                    x[b, k], y[b, k] = (ax - cx) - (by - dy), (ay - cy) + (bx - dx)
                    x[c, k], y[c, k] = (ax + cx) - (bx + dx), (ay + cy) - (by + dy)
                    x[d, k], y[d, k] = (ax - cx) + (by - dy), (ay - cy) - (bx - dx)
        size *= 4
