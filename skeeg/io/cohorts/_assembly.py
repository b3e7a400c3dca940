"""From the table and the survey of its files to a cohort."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._data.lazy import WHOLE_EPOCHS, Recording
from skeeg._signal.quality import SignalQuality
from skeeg.io.cohorts._cohort import Cohort, Survey
from skeeg.io.cohorts._inventory import Inventory
from skeeg.io.cohorts._survey import Surveyor
from skeeg.io.cutting._source import lazy_recording


def assemble(
    table: Any, source: Inventory, files: Surveyor, *, by_epoch: bool, label_by_event: bool
) -> Cohort:
    """Give each usable file, or each of its epochs, a lazy recording and a row."""
    table = table[table["path"].isin(list(files.reports))].reset_index(drop=True)
    reports = [files.reports[path] for path in table["path"]]
    names = tuple(reports[0].good)
    options = replace(files.options, channels=names)
    recordings: list[Recording] = []
    for path, report in zip(table["path"], reports, strict=True):
        whole, invalid = (
            lazy_recording(Path(path), options, report, files.spool),
            files.invalid[path],
        )
        whole = replace(whole, _marks=_marks(files.quality[path]))
        if by_epoch:
            recordings += [replace(whole, epoch=k, _invalid=lost) for k, lost in enumerate(invalid)]
        else:
            recordings.append(replace(whole, _invalid=tuple(sorted(set().union(*invalid)))))

    if table["label"].dtype.kind == "f" and (table["label"] % 1 == 0).all():
        table["label"] = table["label"].astype(int)  # a missing label had made them floats
    table.insert(5, "n_epochs", [len(report.onsets) for report in reports])
    table.insert(6, "n_dropped", [report.dropped.total() for report in reports])
    if by_epoch:
        table = table.loc[table.index.repeat(table["n_epochs"])].reset_index(drop=True)
        table.insert(7, "epoch", [recording.epoch for recording in recordings])
        table.insert(8, "onset", np.concatenate([report.onsets for report in reports]))
    if by_epoch and options.events:
        table = table.rename(columns={"event": "source_event"})
        table.insert(9, "event", [event for report in reports for event in report.events])
        if label_by_event:
            table["label"] = table["event"]

    y, groups = (np.array(table[column].tolist()) for column in ("label", "subject"))
    skipped = {path: str(error) for path, error in files.problems.items()}
    survey = Survey(
        files.reports, files.lacking, [*source.absent], files.quality, source.notes, source.doubts
    )
    return Cohort(recordings, y, groups, table, [*names], reports[0].sfreq, skipped, _survey=survey)


def _marks(quality: SignalQuality) -> tuple[tuple[str, float, float], ...]:
    shares = quality.removed[0].tolist(), quality.ambiguous[0].tolist()
    spoilt = WHOLE_EPOCHS, len(quality.artefact_epochs[0]) / int(quality.n_epochs[0]), 0.0
    marks = [*zip(quality.ch_names, *shares, strict=True), spoilt]
    return tuple(mark for mark in marks if any(mark[1:]))
