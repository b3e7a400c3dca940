"""ANT Neuro's ``.cnt``, through antio, which MNE reads it with.

MNE also asks antio for the date of birth, and in a file without one that crashes the interpreter.
"""

from pathlib import Path

from skeeg._data.units import volts_per
from skeeg.io._limits import check_channel_count, check_claim, check_rate
from skeeg.io._options import Options
from skeeg.io.formats._files import beside, check_length, head, staged
from skeeg.io.formats._marks import Mark, breaks_at
from skeeg.io.formats._signal import Contents, numbered_if_repeated

ANT_SUFFIXES = (".evt", ".trg", ".seg")


def read_ant(path: Path, options: Options) -> Contents:
    from antio import parser, read_cnt

    if (start := head(path, 8))[:4] == b"RIFF":
        check_length(path, 8 + int.from_bytes(start[4:], "little"))
    events = {path.stem + s: beside(path, path.stem + s) for s in ANT_SUFFIXES}
    file = read_cnt(staged({f"{path.stem}.cnt": path} | events))
    sfreq, count = file.get_sample_frequency(), file.get_channel_count()
    n_times = file.get_sample_count()
    check_rate(sfreq)
    check_channel_count(count)
    check_claim(count * n_times, path.stat().st_size)
    names, units, references, *_ = parser.read_info(file, encoding="latin-1")
    onsets, durations, texts, _, cable = parser.read_triggers(file)

    labels = numbered_if_repeated(names)
    marks = [
        Mark(onset / sfreq, duration / sfreq, "BAD_impedance" if text == "impedance" else text)
        for onset, duration, text in zip(onsets, durations, texts, strict=True)
    ]
    for lost in cable["start"]:
        back = min((sample for sample in cable["stop"] if sample >= lost), default=n_times)
        marks.append(Mark(lost / sfreq, (back - lost) / sfreq, "BAD_disconnection"))
    return Contents(
        labels=labels,
        sfreq=float(sfreq),
        n_times=n_times,
        read=lambda rows, start, stop: parser.read_data(file, start, stop)[rows],
        units=dict(zip(labels, map(volts_per, units), strict=True)),
        marks=marks + breaks_at(cable["stop"], sfreq),
        references=dict(zip(labels, references, strict=True)),
    )
