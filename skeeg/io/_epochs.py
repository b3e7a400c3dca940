"""Cut a continuous signal into epochs, filtering it on the way."""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.signal import firwin, resample_poly

from skeeg._core.cache import digest
from skeeg.io import _stretches
from skeeg.io._options import Options
from skeeg.io._signal import Channels, Signal, quiet_mne, runs


@dataclass
class Report:
    """What became of one file, without its signals."""

    channels: Channels
    bads: list[str]
    file_sfreq: float
    sfreq: float
    n_times: int
    onsets: np.ndarray  # of the kept epochs, in seconds
    drop_log: tuple[tuple[str, ...], ...]  # for every epoch, why it was dropped
    padding_seconds: float
    n_joins: int
    notes: list[str]
    fingerprint: str  # of the kept epochs

    @property
    def good(self) -> list[str]:
        """The channels that were read and are not marked bad."""
        return [name for name in self.channels.names if name not in self.bads]

    @property
    def dropped(self) -> Counter[str]:
        """The number of dropped epochs, each under its first reason."""
        return Counter(reasons[0] for reasons in self.drop_log if reasons)


def describe(dropped: Counter[str]) -> str:
    """Put counts by reason into words."""
    reasons = ", ".join(f"{count} {reason}" for reason, count in dropped.most_common())
    return f"{dropped.total()} dropped" + (f" ({reasons})" if reasons else "")


def cut(signal: Signal, options: Options) -> tuple[np.ndarray, Report]:
    """Return the kept epochs, of shape (n_epochs, n_channels, n_times), and the report."""
    sfreq = options.resample or signal.sfreq
    _check_frequencies(options, signal.sfreq, sfreq)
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
        padding = _stretches.padding(signal.data if all(good) else signal.data[good], signal.sfreq)

    starts = _tile(_stretches.chosen(signal, options.annotations), padding, length, signal.sfreq)
    reasons: list[list[str]] = [[] for _ in starts]
    faults = [("padding", runs(padding)), ("missing", runs(missing))]
    for mark in filter(_stretches.is_bad, signal.marks):
        if (span := _stretches.span(mark, signal)).stop > span.start:
            faults.append((mark.name, np.array([[span.start, span.stop]])))
    for reason, spans in faults:
        for first, last in np.searchsorted(starts, spans - [length - 1, 0]):
            for found in reasons[first:last]:
                found.append(reason)

    kept = np.flatnonzero([not found for found in reasons])
    joins = _stretches.joins(signal)
    epochs = np.empty((len(kept), len(names), n_times))
    # Each unbroken part is filtered alone, so that no step rings into the signal.
    for start, stop in _stretches.split(runs(~padding & ~missing), joins):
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
        padding_seconds=padding.sum() / signal.sfreq,
        n_joins=len(joins),
        notes=signal.notes,
        fingerprint=digest(epochs),
    )


def _check_frequencies(options: Options, before: float, after: float) -> None:
    for name, values, rate in (
        ("band", options.band, min(before, after)),
        ("notch", options.notch, before),
    ):
        # The notch is about 1 Hz wide, and all of it has to fit.
        limit = rate / 2 if name == "band" else (rate / 2 - 0.5) / 1.0025
        for value in values:
            if value is not None and value >= limit:
                raise ValueError(
                    f"{name} reaches {value:g} Hz, but at {rate:g} Hz the Nyquist frequency is "
                    f"{rate / 2:g} Hz. Lower it, or leave it out."
                )


def _tile(
    stretches: list[tuple[int, int]], padding: np.ndarray, length: int, sfreq: float
) -> np.ndarray:
    """Return the first sample of every epoch, lined up with each stretch's first live sample."""
    starts = [
        np.arange(start + padding[start:stop].argmin() % length, stop - length + 1, length)
        for start, stop in stretches
    ]
    if not any(map(len, starts)):
        longest = max((stop - start for start, stop in stretches), default=0)
        live = f", with {padding.sum() / sfreq:g} s of padding" if padding.any() else ""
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
    data = part if untouched else _filter(part, sfreq, options)
    for epoch, offset in zip(epochs, offsets, strict=True):
        first = min(round(offset * ratio), data.shape[1] - n_times)
        epoch[:] = data[:, first : first + n_times]
    if untouched:
        return
    # Filters smear live signal and rounding noise into a dead stretch, which would hide it.
    source = offsets[:, None] + np.minimum(np.arange(n_times) / ratio, length - 1).astype(int)
    for k, row in enumerate(part):
        dead = _stretches.constant(row[None], sfreq)[source]
        epochs[:, k][dead] = 0.0 if options.band[0] else row[source[dead]]


def _filter(part: np.ndarray, sfreq: float, options: Options) -> np.ndarray:
    # Without its offset, which can be 10,000 times the signal and would leak through.
    with quiet_mne() as mne, np.errstate(invalid="ignore"):
        offset = part.mean(axis=1, keepdims=True)
        data = part - offset
        if any(options.band):
            data = mne.filter.filter_data(data, sfreq, *options.band, copy=False)
        for frequency in options.notch:
            data = mne.filter.notch_filter(data, sfreq, frequency, copy=False)
    if options.resample is not None and options.resample != sfreq:
        data = _resample(data, options.resample / sfreq)
    return data if options.band[0] else data + offset


def _resample(data: np.ndarray, ratio: float) -> np.ndarray:
    # MNE's resampling rounds its padding, which shifts the signal by up to half a sample.
    up, down = Fraction(ratio).limit_denominator(20_000).as_integer_ratio()
    # Longer than SciPy's default, to stay flat up to 90% of the Nyquist frequency.
    taps = firwin(64 * max(up, down) + 1, 1 / max(up, down, 1.0001), window=("kaiser", 9.0))
    return resample_poly(data, up, down, axis=1, window=taps, padtype="antireflect")
