"""Filter a long recording in batches of epochs, with the values that one pass would give."""

from collections.abc import Iterator

import numpy as np

from skeeg.io._options import Options
from skeeg.io._resampling import resampling_span
from skeeg.io.cutting._filters import _reach, fill
from skeeg.io.cutting._windows import Windows
from skeeg.io.formats._signal import Signal

_MARGINS = 6  # a batch is at least this many margins long, since those are filtered twice
# Below this rate, harmonics of the mains fold down. Telling them from EEG takes about a minute.
_FOLDING_RATE, _HUM_SECONDS = 500.0, 64


def batches(
    signal: Signal,
    options: Options,
    windows: Windows,
    starts: np.ndarray,
    length: int,
    n_times: int,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield positions in ``starts``, and the epochs there. Those without signal are passed over.

    An epoch takes ``length`` of the file's samples, and has ``n_times`` after resampling.
    """
    if not len(starts):
        return
    margin, grid = _margin_and_grid(signal, options)
    least = round(_HUM_SECONDS * signal.sfreq) if margin and signal.sfreq < _FOLDING_RATE else 0
    size = max(signal.samples.block, _MARGINS * margin, least)
    is_new = (np.diff(starts) > max(length + 2 * margin, least)) | (np.diff(starts // size) > 0)
    # Unless a later step can drop an epoch, those after max_epochs need not be filtered.
    wanted = len(starts)
    if options.max_epochs and options.reject is None and options.reference is None:
        wanted = options.max_epochs
    for batch in np.split(np.arange(len(starts)), np.flatnonzero(is_new) + 1):
        first, last = int(starts[batch[0]]) - margin, int(starts[batch[-1]]) + length + margin
        first = min(first, last - least)
        epochs = np.empty((min(len(batch), wanted), len(signal.samples.rows), n_times))
        filled = _fill(
            epochs, windows.parts(first, last, grid), starts[batch], length, signal.sfreq, options
        )
        wanted -= len(filled)
        yield batch[filled], epochs[: len(filled)]


def _fill(
    epochs: np.ndarray,
    parts: list[tuple[int, np.ndarray]],
    starts: np.ndarray,
    length: int,
    sfreq: float,
    options: Options,
) -> list[int]:
    """Write as many epochs as lie within a part and fit the array; return which those are."""
    filled: list[int] = []
    # Each unbroken part is filtered alone, so that no step rings into the signal.
    for start, part in parts:
        first, last = np.searchsorted(starts, [start, start + part.shape[1] - length + 1])
        count = min(last - first, len(epochs) - len(filled))
        if count > 0:
            offsets = starts[first : first + count] - start
            fill(epochs[len(filled) :][:count], part, offsets, length, sfreq, options)
            filled += range(first, first + count)
    return filled


def _margin_and_grid(signal: Signal, options: Options) -> tuple[int, int]:
    """Return the samples that a batch needs on either side, and the step at which it may begin."""
    if signal.n_times <= signal.samples.block:
        return signal.n_times, 1
    margin, grid = 0, 1
    if options.resample and options.resample != signal.sfreq:
        margin, grid = resampling_span(options.resample / signal.sfreq)
    if any(options.band) or options.notch:
        margin += _reach(signal.sfreq, options)
    return margin + grid - 1, grid
