"""Cut a continuous signal into epochs, filtering it on the way."""

import math

import numpy as np

from skeeg._core.cache import digest
from skeeg.io._options import Options
from skeeg.io._runs import runs, split
from skeeg.io.cutting._filters import check_frequencies, filtered
from skeeg.io.cutting._periods import chosen, constant, joins, padding, span
from skeeg.io.cutting._report import Report
from skeeg.io.formats._marks import is_bad
from skeeg.io.formats._signal import Signal


def cut(signal: Signal, options: Options) -> tuple[np.ndarray, Report]:
    """Return the kept epochs, of shape (n_epochs, n_channels, n_times), and the report."""
    sfreq = options.resample or signal.sfreq
    check_frequencies(options, signal.sfreq, sfreq)
    n_times = round(options.duration * sfreq)
    if n_times < 2:
        raise ValueError(f"duration={options.duration:g} is under two samples. It is in seconds.")
    length = math.ceil(n_times * signal.sfreq / sfreq - 1e-6)  # of an epoch, in the file's samples

    names, finite = signal.channels.names, np.isfinite(signal.data)
    good = [name not in signal.bads and row.any() for name, row in zip(names, finite, strict=True)]
    if not any(good):
        raise ValueError("all its channels are marked bad or empty. Choose other channels=.")
    missing = ~finite[good].all(axis=0)
    with np.errstate(invalid="ignore"):
        padded = padding(signal.data if all(good) else signal.data[good], signal.sfreq)

    starts = _tile(chosen(signal, options.annotations), padded, length, signal.sfreq)
    reasons: list[list[str]] = [[] for _ in starts]
    faults = [("padding", runs(padded)), ("missing", runs(missing))]
    for mark in filter(is_bad, signal.marks):
        if (bad := span(mark, signal)).stop > bad.start:
            faults.append((mark.name, np.array([[bad.start, bad.stop]])))
    for reason, spans in faults:
        for first, last in np.searchsorted(starts, spans - [length - 1, 0]):
            for found in reasons[first:last]:
                found.append(reason)

    kept = np.flatnonzero([not found for found in reasons])
    breaks = joins(signal)
    epochs = np.empty((len(kept), len(names), n_times))
    # Each unbroken part is filtered alone, so that no step rings into the signal.
    for start, stop in split(runs(~padded & ~missing), breaks):
        inside = slice(*np.searchsorted(starts[kept], [start, stop]))
        if len(offsets := starts[kept][inside] - start):
            part = signal.data[:, start:stop]
            _fill(epochs[inside], part, offsets, length, signal.sfreq, options)
    if options.reject is not None:
        loud = np.ptp(epochs[:, good], axis=2).max(axis=1) > options.reject
        for k in kept[loud]:
            reasons[k].append("amplitude")
        epochs, kept = epochs[~loud], kept[~loud]
    if options.max_epochs is not None:
        for k in kept[options.max_epochs :]:
            reasons[k].append("max_epochs")
        epochs, kept = epochs[: options.max_epochs], kept[: options.max_epochs]

    return epochs, Report(
        channels=signal.channels,
        bads=[name for name, ok in zip(names, good, strict=True) if not ok],
        file_sfreq=signal.sfreq,
        sfreq=sfreq,
        n_times=n_times,
        onsets=starts[kept] / signal.sfreq,
        drop_log=tuple(tuple(dict.fromkeys(found)) for found in reasons),
        padding_seconds=padded.sum() / signal.sfreq,
        n_joins=len(breaks),
        notes=signal.notes,
        fingerprint=digest(epochs),
    )


def _tile(
    periods: list[tuple[int, int]], padded: np.ndarray, length: int, sfreq: float
) -> np.ndarray:
    """Return the first sample of every epoch, lined up with each period's first live sample."""
    starts = [
        np.arange(start + padded[start:stop].argmin() % length, stop - length + 1, length)
        for start, stop in periods
    ]
    if not any(map(len, starts)):
        longest = max((stop - start for start, stop in periods), default=0)
        live = f", with {padded.sum() / sfreq:g} s of padding" if padded.any() else ""
        raise ValueError(
            f"it is too short for an epoch of {length / sfreq:g} s: its longest unbroken stretch "
            f"lasts {longest / sfreq:g} s{live}. Lower duration=."
        )
    return np.concatenate(starts)


def _fill(
    epochs: np.ndarray,
    part: np.ndarray,
    offsets: np.ndarray,
    length: int,
    sfreq: float,
    options: Options,
) -> None:
    """Write the epochs that begin at ``offsets`` of an unbroken part."""
    n_times = epochs.shape[2]
    ratio = (options.resample or sfreq) / sfreq
    untouched = ratio == 1 and not any(options.band) and not options.notch
    data = part if untouched else filtered(part, sfreq, options)
    for epoch, offset in zip(epochs, offsets, strict=True):
        first = min(round(offset * ratio), data.shape[1] - n_times)
        epoch[:] = data[:, first : first + n_times]
    if untouched:
        return
    # Filters smear live signal and rounding noise into a dead stretch, which would hide it.
    source = offsets[:, None] + np.minimum(np.arange(n_times) / ratio, length - 1).astype(int)
    for k, row in enumerate(part):
        dead = constant(row[None], sfreq)[source]
        epochs[:, k][dead] = 0.0 if options.band[0] else row[source[dead]]
