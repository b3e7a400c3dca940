"""Cut a continuous signal into epochs, and drop those that cannot be used."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from skeeg._engine.keys import digest
from skeeg.io._options import Options
from skeeg.io._runs import merged
from skeeg.io.cutting._batches import batches
from skeeg.io.cutting._filters import check_frequencies
from skeeg.io.cutting._placing import Places, check_growth, place
from skeeg.io.cutting._referencing import apply_reference, resulting_reference
from skeeg.io.cutting._report import Report, advice
from skeeg.io.cutting._windows import Windows
from skeeg.io.formats._marks import count_joins, is_bad, span
from skeeg.io.formats._signal import Signal


def cut(signal: Signal, options: Options) -> tuple[np.ndarray, Report]:
    """Return the kept epochs, of shape (n_epochs, n_channels, n_times), and the report."""
    sfreq = options.resample or signal.sfreq
    check_frequencies(options, signal.sfreq, sfreq)
    n_times = round(options.duration * sfreq)
    if n_times < 2:
        raise ValueError(
            f"duration={options.duration:g} is under two samples at {sfreq:g} Hz. It is in seconds."
        )
    length = math.ceil(n_times * signal.sfreq / sfreq - 1e-6)  # of an epoch, in the file's samples

    # Channels that only serve as the reference come last, and are left out at the end.
    names, n_own = [*signal.channels.names, *signal.spare_names], len(signal.channels.names)
    filled = signal.samples.have_values()
    good = [name not in signal.bads and bool(ok) for name, ok in zip(names, filled, strict=True)]
    if not any(good[:n_own]):
        raise ValueError("all its channels are marked bad or empty. Choose other channels=.")
    windows = Windows(signal, good)
    places = place(signal, options, length, windows)
    bad_spans = [(m.name, span(m, signal.sfreq, signal.n_times)) for m in signal.marks if is_bad(m)]
    marked = _touching(places, length, bad_spans)
    unmarked = np.flatnonzero(
        [not a and not b for a, b in zip(places.reasons, marked, strict=True)]
    )
    most = min(len(unmarked), options.max_epochs or len(unmarked))
    check_growth(signal, options, max(most * n_times, signal.n_times * sfreq / signal.sfreq))

    # An epoch that is never judged either has no signal or comes after the last that is needed.
    verdicts = np.full(len(places.starts), "max_epochs", dtype=object)
    epochs, count = np.empty((most, n_own, n_times)), 0
    for at, batch in batches(signal, options, windows, places.starts[unmarked], length, n_times):
        batch, verdicts[unmarked[at]] = _finish(batch, names, good, signal, options, most - count)
        if len(batch) == most:
            epochs = batch
        else:
            epochs[count : count + len(batch)] = batch
        count += len(batch)
        if count == most:
            break
    epochs, kept = epochs[:count], np.flatnonzero(verdicts == "")

    padding = merged(windows.padding).tolist()
    faults = [("padding", each) for each in padding] + [("missing", s) for s in windows.missing]
    drop_log = []
    for *found, verdict in zip(
        places.reasons, _touching(places, length, faults), marked, verdicts, strict=True
    ):
        reasons = [reason for some in found for reason in some] or [verdict]
        drop_log.append(tuple(dict.fromkeys(filter(None, reasons))))
    n_padded = sum(stop - start for start, stop in padding)

    names = names[:n_own]
    bads = [name for name, ok in zip(names, good, strict=False) if not ok]
    if len(signal.reference_names) == 1 and not signal.spare_names:
        bads += signal.reference_names
        signal.notes.append(f"{bads[-1]} is the reference and so is zero: it is marked bad")
    remedy = ""
    if not len(kept):
        remedy = advice(drop_log, options, all_constant=n_padded == signal.n_times)
    return epochs, Report(
        channels=signal.channels,
        bads=bads,
        file_sfreq=signal.sfreq,
        sfreq=sfreq,
        n_times=n_times,
        onsets=places.starts[kept] / signal.sfreq,
        drop_log=tuple(drop_log),
        padding_seconds=n_padded / signal.sfreq,
        n_joins=count_joins(signal.marks, signal.sfreq, signal.n_times),
        notes=signal.notes,
        fingerprint=digest(epochs),
        reference=resulting_reference(signal, options),
        unit_known=signal.unit_known,
        positions=signal.positions or None,
        flat=tuple(n for k, n in enumerate(names) if n not in bads and _is_flat(epochs[:, k])),
        events=tuple(places.events[k] for k in kept) if places.events else (),
        advice=remedy,
    )


def _is_flat(channel: np.ndarray) -> bool:
    """Tell whether a channel is constant in each of its epochs, if there are any."""
    return len(channel) > 0 and not any(np.ptp(epoch) for epoch in channel)


def _touching(
    places: Places, length: int, faults: Iterable[tuple[str, Sequence[int]]]
) -> list[list[str]]:
    """Return for each epoch the names of the spans that it touches."""
    names: list[list[str]] = [[] for _ in places.starts]
    for name, (start, stop) in faults:
        if stop > start:
            first, last = np.searchsorted(places.starts, [start - length + 1, stop])
            for found in names[first:last]:
                found.append(name)
    return names


def _finish(
    epochs: np.ndarray,
    names: list[str],
    good: list[bool],
    signal: Signal,
    options: Options,
    most: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Re-reference and select. Return the epochs that stay, and why each of the others goes."""
    n_own, verdicts = len(signal.channels.names), np.full(len(epochs), "", dtype=object)

    def reject_loud() -> None:
        if options.reject is not None:
            swings = np.ptp(epochs[:, :n_own], axis=2)[:, good[:n_own]]
            verdicts[swings.max(axis=1) > options.reject] = "amplitude"

    if options.reference == "laplacian":  # whose result is not in volts
        reject_loud()
    apply_reference(epochs, names, good, signal, options)
    if options.reference != "laplacian":
        reject_loud()
    if options.reference is not None:
        verdicts[np.isnan(epochs[:, good, 0]).any(axis=1)] = "reference"
    verdicts[np.flatnonzero(verdicts == "")[most:]] = "max_epochs"
    stays = verdicts == ""
    return epochs if stays.all() and n_own == len(names) else epochs[stays, :n_own], verdicts
