"""EDF and BDF through MNE, with the checks that it leaves out.

MNE reads a truncated file as a shorter one, joins the records of a discontinuous file, upsamples
slow channels and takes a unit that it does not know for volts. It keeps none of the header fields
that would tell, so those few are looked up here.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skeeg._core.units import volts_per
from skeeg.io._messages import listing, quiet_mne
from skeeg.io._options import Options
from skeeg.io.formats._channels import choose
from skeeg.io.formats._marks import Mark, breaks_at, marks_of
from skeeg.io.formats._scaling import to_volts
from skeeg.io.formats._sidecars import Sidecars
from skeeg.io.formats._signal import Signal

_MNE_UNITS = ("\xb5V", "\x83\xcaV", "uV", "mV")  # those that MNE converts to volts
_OTHER_QUANTITY = re.compile(
    r"%|bpm|deg.*|°.*|mmhg|cmh2o|k?ohms?|m?g|m/s.*|l/.*|[uµ]s", re.IGNORECASE
)


class _Header(NamedTuple):
    size: int
    discontinuous: bool
    n_records: int
    record_seconds: float
    units: list[str]
    record_bytes: list[int]  # of each signal
    annotation_signals: list[int]


def read_edf(path: Path, options: Options, sidecars: Sidecars) -> Signal:
    """Read the chosen channels alone, so that a faster sensor does not set the rate."""
    header = _read_header(path)
    expected = header.size + header.n_records * sum(header.record_bytes)
    if path.stat().st_size < expected:
        raise ValueError(
            f"it is truncated: the header promises {expected} bytes and the file has "
            f"{path.stat().st_size}. Copy or export it again."
        )
    signals = [i for i in range(len(header.units)) if i not in header.annotation_signals]
    units = [header.units[i] for i in signals]
    with quiet_mne() as mne:
        # Latin-1 decodes any annotation; UTF-8 is restored below.
        settings = {"stim_channel": None, "encoding": "latin1", "exclude_after_unique": True}
        labels = mne.io.read_raw(path, **settings).ch_names
        by_unit = [False if _OTHER_QUANTITY.fullmatch(unit) else None for unit in units]
        channels = choose(labels, options.channels, sidecars.declared(labels, by_unit))
        picked = [labels[i] for i in channels.picks]
        sizes = [header.record_bytes[signals[i]] for i in channels.picks]
        if len(set(sizes)) > 1:
            slower = [name for name, size in zip(picked, sizes, strict=True) if size < max(sizes)]
            raise ValueError(
                f"its channels have different sampling rates: {listing(slower)} is slower than "
                "the rest. Choose channels of one rate with channels=."
            )
        raw = mne.io.read_raw(path, include=picked, **settings)
        data = raw.get_data([raw.ch_names.index(name) for name in picked])
        sfreq = raw.info["sfreq"]
        marks = marks_of(raw.annotations)
        if header.discontinuous and header.annotation_signals:
            # The Raw has lost the annotations that lie beyond the length of the joined records.
            marks = marks_of(mne.read_annotations(path, encoding="latin1"))
            marks = _close_gaps(path, header, marks, sfreq)

    scales = [
        1.0 if units[i] in _MNE_UNITS else volts_per(_as_utf8(units[i])) for i in channels.picks
    ]
    notes = to_volts(data, scales, options.unit)
    marks = [mark._replace(name=_as_utf8(mark.name)) for mark in marks]
    return Signal(data, sfreq, channels, marks, sidecars.bads(labels, channels), notes)


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(256).decode("latin-1").replace("\0", " ")
        try:
            count = int(fixed[252:256])
            rest = file.read(256 * count)

            def field(offset: int, width: int) -> list[str]:
                starts = range(offset * count, (offset + width) * count, width)
                return [rest[i : i + width].strip().decode("latin-1") for i in starts]

            sample_bytes = 3 if path.suffix.lower() == ".bdf" else 2
            header = _Header(
                size=int(fixed[184:192]),
                discontinuous=fixed[195:197] == "+D",
                n_records=int(fixed[236:244]),  # -1 if the recorder never filled it in
                record_seconds=float(fixed[244:252]),
                units=field(96, 8),
                record_bytes=[int(n.split("\0")[0]) * sample_bytes for n in field(216, 8)],
                annotation_signals=[
                    i for i, n in enumerate(field(0, 16)) if n[1:] == "DF Annotations"
                ],
            )
        except ValueError as error:
            raise ValueError(
                "its header is truncated or not that of an EDF or BDF file. Copy it again."
            ) from error
    if fixed[1:8] == "BIOSEMI" and sample_bytes == 2:
        raise ValueError("it is a BDF file. Give it the extension .bdf.")
    return header


def _as_utf8(text: str) -> str:
    try:
        return text.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return text


def _close_gaps(path: Path, header: _Header, marks: list[Mark], sfreq: float) -> list[Mark]:
    """Move annotations from clock time to the joined records' time, and mark each join."""
    first = header.annotation_signals[0]
    offset = header.size + sum(header.record_bytes[:first])
    times = []
    with path.open("rb") as file:
        for position in range(offset, path.stat().st_size, sum(header.record_bytes)):
            file.seek(position)
            times.append(float(file.read(header.record_bytes[first]).split(b"\x14")[0]))
    starts, length = np.array(times) - times[0], header.record_seconds

    def joined(time: float) -> float:
        record = max(int(np.searchsorted(starts, time, side="right")) - 1, 0)
        return record * length + min(time - starts[record], length)

    joins = np.flatnonzero(np.abs(np.diff(starts) - length) > 0.5 / sfreq) + 1
    moved = [Mark(joined(t), joined(t + d) - joined(t), name) for t, d, name in marks]
    return moved + breaks_at(joins * round(length * sfreq), sfreq)
