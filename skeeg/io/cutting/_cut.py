"""Cut a continuous signal into epochs, and drop those that cannot be used."""

import math

import numpy as np

from skeeg._engine.keys import digest
from skeeg.io._options import Options
from skeeg.io._runs import constant, runs, split
from skeeg.io.cutting._filters import check_frequencies, fill
from skeeg.io.cutting._placing import Places, check_growth, place
from skeeg.io.cutting._referencing import apply_reference, resulting_reference
from skeeg.io.cutting._report import Report, advice
from skeeg.io.formats._marks import is_bad, joins, span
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
    names, n_own = [*signal.channels.names, *signal.reference_data], len(signal.data)
    data = (
        np.vstack([signal.data, *signal.reference_data.values()])
        if signal.reference_data
        else signal.data
    )
    finite = np.isfinite(data)
    good = [name not in signal.bads and row.any() for name, row in zip(names, finite, strict=True)]
    if not any(good[:n_own]):
        raise ValueError("all its channels are marked bad or empty. Choose other channels=.")
    missing = ~(finite if all(good) else finite[good]).all(axis=0)
    with np.errstate(invalid="ignore"):
        padded = _padding(data if all(good) else data[good], signal.sfreq)
    breaks = joins(signal.marks, signal.sfreq, len(padded))
    places = place(signal, options, length, padded, breaks)
    _note_faults(places, length, signal, {"padding": padded, "missing": missing})

    kept = np.flatnonzero([not found for found in places.reasons])
    if options.max_epochs is not None and options.reject is None and options.reference is None:
        # Nothing else can drop an epoch now, so the later ones need not be filtered.
        for k in kept[options.max_epochs :]:
            places.reasons[k].append("max_epochs")
        kept = kept[: options.max_epochs]
    check_growth(signal, options, max(len(kept) * n_times, len(padded) * sfreq / signal.sfreq))
    epochs, starts = np.empty((len(kept), len(names), n_times)), places.starts[kept]
    # Each unbroken part is filtered alone, so that no step rings into the signal.
    for start, stop in split(runs(~padded & ~missing), breaks):
        inside = slice(*np.searchsorted(starts, [start, stop]))
        if len(offsets := starts[inside] - start):
            fill(epochs[inside], data[:, start:stop], offsets, length, signal.sfreq, options)
    epochs, verdicts = _finish(epochs, names, good, signal, options)
    for k, verdict in zip(kept, verdicts, strict=True):
        places.reasons[k] += [verdict] * bool(verdict)
    kept = kept[verdicts == ""]

    names = names[:n_own]
    bads = [name for name, ok in zip(names, good, strict=False) if not ok]
    if len(signal.reference_names) == 1 and not signal.reference_data:
        bads += signal.reference_names
        signal.notes.append(f"{bads[-1]} is the reference and so is zero: it is marked bad")
    drop_log = tuple(tuple(dict.fromkeys(found)) for found in places.reasons)
    return epochs, Report(
        channels=signal.channels,
        bads=bads,
        file_sfreq=signal.sfreq,
        sfreq=sfreq,
        n_times=n_times,
        onsets=places.starts[kept] / signal.sfreq,
        drop_log=drop_log,
        padding_seconds=padded.sum() / signal.sfreq,
        n_joins=len(breaks),
        notes=signal.notes,
        fingerprint=digest(epochs),
        reference=resulting_reference(signal, options),
        unit_known=signal.unit_known,
        positions=signal.positions or None,
        flat=tuple(
            n for n, row in zip(names, data, strict=False) if n not in bads and _is_flat(row)
        ),
        events=tuple(places.events[k] for k in kept) if places.events else (),
        advice="" if len(kept) else advice(drop_log, options, all_constant=bool(padded.all())),
    )


def _padding(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Mask the samples that hold no recording on any channel."""
    mask = constant(data, sfreq)
    # A few rows of zeros at either end count too, if the signal is nowhere near zero.
    for view, view_mask in ((data, mask), (data[:, ::-1], mask[::-1])):
        count = int(view[:, :8].any(axis=0).argmax())
        live = view[:, count : count + math.ceil(sfreq)]
        if count and np.any(np.abs(live[:, 0]) > 10 * live.std(axis=1)):
            view_mask[:count] = True
    return mask


def _is_flat(row: np.ndarray) -> bool:
    if np.fmin.reduce(row[:100]) < np.fmax.reduce(row[:100]):  # which spares most rows the rest
        return False
    return bool(np.fmin.reduce(row) == np.fmax.reduce(row))


def _note_faults(places: Places, length: int, signal: Signal, masks: dict[str, np.ndarray]) -> None:
    """Add the name of each mask or bad annotation to the reasons of the epochs that touch it."""
    faults = [(reason, runs(mask)) for reason, mask in masks.items()]
    for mark in filter(is_bad, signal.marks):
        start, stop = span(mark, signal.sfreq, signal.data.shape[1])
        if stop > start:
            faults.append((mark.name, np.array([[start, stop]])))
    for reason, spans in faults:
        for first, last in np.searchsorted(places.starts, spans - [length - 1, 0]):
            for found in places.reasons[first:last]:
                found.append(reason)


def _finish(
    epochs: np.ndarray, names: list[str], good: list[bool], signal: Signal, options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """Re-reference and select. Return the epochs that stay, and why each of the others goes."""
    n_own, verdicts = len(signal.data), np.full(len(epochs), "", dtype=object)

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
    if options.max_epochs is not None:
        verdicts[np.flatnonzero(verdicts == "")[options.max_epochs :]] = "max_epochs"
    stays = verdicts == ""
    return epochs if stays.all() and n_own == len(names) else epochs[stays, :n_own], verdicts
